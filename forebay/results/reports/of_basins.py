"""The sections of a report that show how a basin was run."""

from collections import Counter
from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from forebay.framework.formatting import count_of
from forebay.framework.store.result_files import Groups, stored_input
from forebay.results.analysis.solution import (
    PLANT_COLUMNS,
    by_group,
    over_scenarios,
    plant_figures,
    storage_figures,
)
from forebay.results.analysis.water_indices import LEGEND, NAMES, water_indices
from forebay.results.files.archive import stored_basin
from forebay.results.plots import releases, storages, supplies
from forebay.results.plots.network import network_picture
from forebay.results.plots.style import panel
from forebay.results.reports.content import Picture, Section, Table, without_blanks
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
    "required",
    "supply",
    "flow",
)

Runs = dict[str | None, xr.Dataset]  # by "today" and "found"; or None, where there is one


def sections(groups: Groups, file: str) -> list[Section]:
    found, today = groups["/"], groups.get("/today")
    runs: Runs = {None: found} if today is None else {"today": today, "found": found}
    return [
        _network(groups, file),
        _reservoirs(groups, runs),
        _shortages(found, runs),
        _durations(found, today),
        _indices(found, runs),
    ]


def _network(groups: Groups, file: str) -> Section:
    def draw() -> Figure:
        return network_picture(read_model(stored_basin(groups, file)))

    nodes, found = stored_input(groups, "basin")["nodes"], groups["/"]
    count, kinds = len(nodes), Counter(node["type"] for node in nodes.values())
    words = ", ".join(count_of(each, kind) for kind, each in kinds.items())
    too_many = f" Its {count:,} nodes are too many for this page." * (count > _MOST_NODES)
    return Section(
        "The network",
        [f"The basin has {words}.{too_many}"],
        pictures=[] if too_many else [Picture("network", draw, wide=True)],
        data=partial(_trajectories, found),
    )


def _trajectories(found: xr.Dataset) -> Iterator[Table]:
    dates = found["time"].values.astype("datetime64[D]").tolist()
    each = 1 < found.sizes["scenario"] <= _MOST_ROWS // len(dates)
    if "weight" in found.coords:
        weights = zip(*(found[key].values.tolist() for key in ("scenario", "weight")), strict=True)
        yield Table("Weights", ["Scenario", "Weight"], list(weights))
    for key in _TRAJECTORIES:
        array = found[key]
        if not array.size or (key == "power" and "installed" not in found):
            continue
        unit = array.attrs.get("unit_name", array.attrs["units"])
        header = ["Date", *array[array.dims[-1]].values.tolist()]
        if each:
            steps = [(name, date) for name in found["scenario"].values.tolist() for date in dates]
            rows = zip(steps, array.values.reshape(len(steps), -1).tolist(), strict=True)
            yield Table(f"{key} ({unit})", ["Scenario", *header], [[*a, *b] for a, b in rows])
        else:
            means = zip(dates, over_scenarios(array).tolist(), strict=True)
            name = f"{'mean ' * (found.sizes['scenario'] > 1)}{key} ({unit})"
            yield Table(name, header, [[date, *row] for date, row in means])


def _reservoirs(groups: Groups, runs: Runs) -> Section:
    found, today = groups["/"], groups.get("/today")
    rules, names = groups.get("/rules"), storages.most_telling(found, today)
    pictures = []
    for name in names:
        drawn: dict[str, tuple] = {"rule curves": (storages.rule_curves, name, found, today)}  # type: ignore[type-arg]
        if has_formula(rules, name):
            drawn["release against storage"] = releases.against_storage, name, found, rules
            drawn["release against inflow"] = releases.against_inflow, name, rules
        elif storages.has_release(found, name):
            drawn = {"release": (releases.over_time, name, found, today)}
        drawn["storage"] = storages.storage, name, found, today
        pictures += [Picture(f"{name}: {key}", partial(panel, *x)) for key, x in drawn.items()]
    figures = {label: storage_figures(run).tolist() for label, run in runs.items()}
    reservoirs = list(enumerate(found["reservoir"].values.tolist()))
    unit = found["storage"].attrs["unit_name"]
    tables = [
        without_blanks(
            "Storage",
            ["Reservoir", "Rule", *(f"{x} ({unit})" for x in ("Lowest", "Mean", "Last"))],
            [[name, label, *figures[label][at]] for at, name in reservoirs for label in runs],
            left=len(runs),
        )
    ]
    if "installed" in found:
        plants = {label: plant_figures(run).tolist() for label, run in runs.items()}
        rows = [
            [name, label, *plants[label][at]]
            for at, name in reservoirs
            if found["installed"][at]
            for label in runs
        ]
        tables.append(
            without_blanks("Hydropower", ["Plant", "Rule", *PLANT_COLUMNS], rows, left=len(runs))
        )
    some = f"{len(names)} of the {len(reservoirs)} are drawn." * (len(names) < len(reservoirs))
    return Section("The reservoirs", [some], tables, pictures)


def _shortages(found: xr.Dataset, runs: Runs) -> Section:
    if not found.sizes["demand"]:
        return Section("")
    shares = {label: supplies.yearly_shortages(run) for label, run in runs.items()}
    worst = np.max([each.values.max(axis=0) for each in shares.values()], axis=0)

    def tables() -> Iterator[Table]:
        for label, each in shares.items():
            rows = zip(each["year"].values.tolist(), each.values.tolist(), strict=True)
            name = f"Shortage by year{f', {label}' * bool(label)} (%)"
            yield Table(name, ["Year", *each["demand"].values.tolist()], [[a, *b] for a, b in rows])

    if not worst.any():
        return Section("Shortages", ["No demand is ever short."], data=tables)
    size = 5.4, 1.6 + 0.17 * min(len(worst), supplies.MOST_DEMANDS)
    pictures = [
        Picture(
            f"shortages{f', {label}' * bool(label)}",
            partial(panel, supplies.shortages, each, worst, label, size=size),
        )
        for label, each in shares.items()
    ]
    means = f" These are {'weighted ' * ('weight' in found.coords)}means over the scenarios." * (
        found.sizes["scenario"] > 1
    )
    words = f"The share of each year's demand that was not supplied.{means}"
    return Section("Shortages by demand and year", [words], pictures=pictures, data=tables)


def _durations(found: xr.Dataset, today: xr.Dataset | None) -> Section:
    keys = ["storage"] * bool(found.sizes["reservoir"]) + ["power"] * ("installed" in found)
    pictures = [
        Picture(
            f"{name}: supply duration",
            partial(panel, supplies.supply_duration, name, found, today, size=(5.4, 3.0)),
        )
        for name in list(by_group(found))[:_MOST_CURVES]
    ]
    pictures += [
        Picture(
            f"{key} duration",
            partial(panel, supplies.total_duration, key, found, today, size=(5.4, 3.0)),
        )
        for key in keys
    ]
    words = "How often each level is reached. The driest steps are at the right."
    return Section("Duration curves", [words] * bool(pictures), pictures=pictures)


def _indices(found: xr.Dataset, runs: Runs) -> Section:
    each = {label: water_indices(run) for label, run in runs.items()}
    rows = [
        [use, label, *each[label][use].values()] for use in water_indices(found) for label in runs
    ]
    header = ["Use", "Rule", *(name.replace("_", " ") for name in NAMES)]
    return Section(
        "Indices",
        tables=[without_blanks("Indices", header, rows, left=len(runs), digits=3, note=LEGEND)],
    )
