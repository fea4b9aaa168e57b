"""The sections of a report that show how a basin was run."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from forebay.framework.formatting import count_of
from forebay.framework.store.result_files import Groups, stored_input
from forebay.results.analysis.aggregates import scenario_mean
from forebay.results.analysis.power import has_plants
from forebay.results.analysis.solution import Solution
from forebay.results.analysis.water_indices import INDEX_NAMES
from forebay.results.files.archive import stored_basin
from forebay.results.plots import releases, stages, storages, supplies
from forebay.results.plots.network import network_picture
from forebay.results.plots.style import panel
from forebay.results.reports import solution_tables, wording
from forebay.results.reports.sections import Picture, Section, Table, without_blanks
from forebay.scenarios.time.calendars import to_day_or_minute
from forebay.simulators.basin.reading.basin_file import read_model
from forebay.simulators.basin.running.release_tables import has_formula

_MOST_NODES = 150  # that can be read on a page
_MOST_CURVES = 6
_MOST_ROWS = 100_000  # of a sheet of trajectories
_TRAJECTORIES = (
    "storage",
    "release",
    "spill",
    "evaporation",
    "power",
    "link_power",
    "pump_power",
    "required",
    "allowed",
    "supply",
    "flow",
    "stage",
)


def basin_sections(
    found: Solution, today: Solution | None, groups: Groups, file: str
) -> list[Section]:
    return [
        _network(found, groups, file),
        _reservoirs(found, today, groups.get("/rules")),
        _plants_and_pumps(found, today),
        _shortages(found, today),
        _durations(found, today),
        _indices(found, today),
    ]


def _network(found: Solution, groups: Groups, file: str) -> Section:
    def draw() -> Figure:
        return network_picture(read_model(stored_basin(groups, file)))

    nodes = stored_input(groups, "basin")["nodes"]
    count, kinds = len(nodes), Counter(node["type"] for node in nodes.values())
    words = ", ".join(count_of(each, kind) for kind, each in kinds.items())
    too_many = f" Its {count:,} nodes are too many for this page." * (count > _MOST_NODES)
    return Section(
        "The network",
        [f"The basin has {words}.{too_many}"],
        [solution_tables.negative_inflow_table(found)],
        pictures=[] if too_many else [Picture("network", draw, wide=True)],
        long_tables=partial(_trajectories, found.dataset),
    )


def _trajectories(found: xr.Dataset) -> Iterator[Table]:
    dates = to_day_or_minute(found["time_bounds"].values)[:, 0].tolist()
    by_scenario = 1 < found.sizes["scenario"] <= _MOST_ROWS // len(dates)
    if "weight" in found.coords:
        weights = zip(*(found[key].values.tolist() for key in ("scenario", "weight")), strict=True)
        yield Table("Weights", ["Scenario", "Weight"], list(weights))
    for key in (key for key in _TRAJECTORIES if key in found.data_vars):
        array = found[key]
        if not array.size or (key == "power" and "installed" not in found):
            continue
        unit = array.attrs.get("unit_name", array.attrs["units"])
        title = key if key == "stage" else f"{key} ({unit})"
        header = ["Date", *array[array.dims[-1]].values.tolist()]
        if by_scenario:
            steps = [(name, date) for name in found["scenario"].values.tolist() for date in dates]
            rows = zip(steps, array.values.reshape(len(steps), -1).tolist(), strict=True)
            yield Table(title, ["Scenario", *header], [[*a, *b] for a, b in rows])
        else:
            means = zip(dates, scenario_mean(array).tolist(), strict=True)
            name = f"{'mean ' * (found.sizes['scenario'] > 1)}{title}"
            yield Table(name, header, [[date, *row] for date, row in means])


def _reservoirs(found: Solution, today: Solution | None, rules: xr.Dataset | None) -> Section:
    runs = found.dataset, today.dataset if today else None
    names, pictures = storages.reservoirs_to_draw(*runs), []
    for name in names:
        plots = {"rule curves": partial(panel, storages.rule_curves, name, *runs)}
        if rules is not None and has_formula(rules, name):
            plots["release against storage"] = partial(
                panel, releases.against_storage, name, found.dataset, rules
            )
            plots["release against inflow"] = partial(panel, releases.against_inflow, name, rules)
        elif storages.has_release(found.dataset, name):
            plots = {"release": partial(panel, releases.over_time, name, *runs)}
        plots["storage"] = partial(panel, storages.over_time, name, *runs)
        pictures += [Picture(f"{name}: {subject}", draw) for subject, draw in plots.items()]
    tables = [solution_tables.storage_table(found, today)]
    if not _has_links_with_power(found):
        tables.append(solution_tables.hydropower_table(found, today))
    count = len(found.storages)
    some = f"{len(names)} of the {count} are drawn." if len(names) < count else ""
    return Section("The reservoirs", [some], tables, pictures)


def trigger_pictures(found: Solution, today: Solution | None) -> list[Picture]:
    runs, pictures = (found.dataset, today.dataset if today else None), []
    for name in stages.triggers_to_draw(found.dataset):
        pictures += [
            Picture(f"{name}: lines", partial(panel, stages.trigger_curves, name, *runs)),
            Picture(f"{name}: stages", partial(panel, stages.stages_over_time, name, runs[0])),
        ]
    return pictures


def _has_links_with_power(found: Solution) -> bool:
    return not found.dataset.sizes.keys().isdisjoint(("plant_link", "pump_link"))


def _plants_and_pumps(found: Solution, today: Solution | None) -> Section:
    """Show the power apart from the reservoirs, unless all of it is made at them."""
    if not _has_links_with_power(found):
        return Section("")
    tables = [
        solution_tables.hydropower_table(found, today),
        solution_tables.pump_table(found, today),
    ]
    apart = "What the pumps use is not taken off what the plants make."
    return Section("Power", [apart] * bool(found.plants and found.pumps), tables)


def _shortages(found: Solution, today: Solution | None) -> Section:
    if not found.demands:
        return Section("")
    shares = {
        f", {rule}" if rule else "": solution.yearly_shortages
        for rule, solution in solution_tables.by_rule(found, today).items()
    }
    worst = np.max([each.values.max(axis=0) for each in shares.values()], axis=0)

    def tables() -> Iterator[Table]:
        for rule, each in shares.items():
            years = zip(each["year"].values.tolist(), each.values.tolist(), strict=True)
            header = ["Year", *each["demand"].values.tolist()]
            yield Table(f"Shortage by year{rule} (%)", header, [[a, *b] for a, b in years])

    if not worst.any():
        return Section("Shortages", ["No demand is ever short."], long_tables=tables)
    size = 5.4, 1.6 + 0.17 * min(len(worst), supplies.MOST_DEMANDS)
    pictures = [
        Picture(
            f"shortages{rule}",
            partial(panel, supplies.shortages, each, worst, f"Shortage{rule}", size=size),
        )
        for rule, each in shares.items()
    ]
    meaning = "The share of each year's demand that was not supplied."
    return Section(
        "Shortages by demand and year",
        [f"{meaning} {wording.means_note(found.scenarios)}".strip()],
        pictures=pictures,
        long_tables=tables,
    )


def _durations(found: Solution, today: Solution | None) -> Section:
    runs, size = (found.dataset, today.dataset if today else None), (5.4, 3.0)
    totals = ["storage"] * bool(found.storages) + ["power"] * has_plants(found.dataset)
    totals += ["pumping"] * bool(found.pumps)
    pictures = [
        Picture(
            f"{name}: supply duration",
            partial(panel, supplies.supply_duration, name, *runs, size=size),
        )
        for name in list(found.demands)[:_MOST_CURVES]
    ]
    pictures += [
        Picture(f"{key} duration", partial(panel, supplies.total_duration, key, *runs, size=size))
        for key in totals
    ]
    pooled = ", over the steps of all the scenarios" if found.scenarios.total > 1 else ""
    meaning = f"How often each level is reached{pooled}. The driest steps are at the right."
    return Section("Duration curves", [meaning] * bool(pictures), pictures=pictures)


def _indices(found: Solution, today: Solution | None) -> Section:
    rules = solution_tables.by_rule(found, today)
    rows = [
        [use, rule, *solution.indices[use].values()]
        for use in found.indices
        for rule, solution in rules.items()
    ]
    header = ["Use", "Rule", *(name.replace("_", " ") for name in INDEX_NAMES)]
    means = wording.means_note(found.scenarios)
    note = f"{means} {wording.WORST_FAILURE_IS_A_MEAN} " * bool(means) + wording.INDEX_LEGEND
    table = without_blanks("Indices", header, rows, left=len(rules), digits=3, note=note)
    return Section("Indices", tables=[table])
