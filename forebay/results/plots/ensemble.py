"""An ensemble against its record."""

from contextlib import suppress

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.errors import InputError
from forebay.framework.evaluation import weighting
from forebay.framework.formatting import printable
from forebay.results.analysis.ensemble_statistics import Statistics
from forebay.results.plots.style import FOUND, LIMITS, STYLE, TODAY, legend
from forebay.scenarios.ensembles.droughts import WINDOW, Climate, index_events, monthly_volumes
from forebay.scenarios.time.calendars import HIJRI_MONTHS, MONTHS
from forebay.scenarios.time.steps import a_step
from forebay.scenarios.time.timeline import Timeline
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.scenarios import total_inflow

_MOST_FOR_DROUGHTS = 300  # scenarios
_BAND_LABEL = "5 to 95% of scenarios"
Monthly = tuple[Floats, Timeline]  # volumes on (scenario, month)


def against_the_record(
    title: str,
    record: BasinModel,
    model: BasinModel,
    scenarios: ScenarioSet,
    both: tuple[Statistics, Statistics] | None,
) -> Figure:
    """Draw the statistics of scenarios beside the record's. Each scenario must have some weight."""
    old, new = total_inflow(record, ScenarioSet()), total_inflow(model, scenarios)
    monthly = monthly_volumes(old, record.timeline), monthly_volumes(new, model.timeline)
    unit, names = (
        record.units["volume"].text,
        HIJRI_MONTHS if model.timeline.calendar != "gregorian" else MONTHS,
    )
    with matplotlib.rc_context(STYLE):
        picture = Figure(figsize=(13, 8), layout="constrained")
        picture.suptitle(
            f"{printable(title)}: the basin's whole inflow in the ensemble and in the record"
        )
        means, spreads, persistence, sites, durations, droughts = picture.subplots(2, 3).flat
        for axes, measure, label, words in (
            (means, _mean, f"Inflow ({unit} a month)", "Monthly means"),
            (spreads, _spread, f"Standard deviation ({unit} a month)", "Monthly spreads"),
            (persistence, _persistence, "Correlation with the month before", "Persistence"),
        ):
            if both:
                by_month = (
                    np.array([measure(x, np.flatnonzero(t.months == m)) for m in range(12)]).T
                    for x, t in monthly
                )
                _draw_band_and_record(axes, np.arange(12), scenarios.weights, *by_month)
                axes.set_xticks(range(0, 12, 2), names[::2])
            axes.set(ylabel=label, title=words)
        _draw_site_correlations(sites, both)
        exceeded = np.linspace(0, 1, 201)
        _draw_band_and_record(
            durations,
            exceeded,
            scenarios.weights,
            *(np.quantile(x, 1 - exceeded, axis=1).T for x in (old, new)),
        )
        durations.set_yscale("log" if min(old.min(), new.min()) > 0 else "linear")
        durations.xaxis.set_major_formatter(PercentFormatter(1))
        durations.set(
            xlabel="Time exceeded",
            ylabel=f"Inflow ({unit} {a_step(record.timeline.step)})",
            title="Flow duration",
        )
        legend(durations, 2)
        with suppress(InputError):  # a record too short to say what is dry
            _draw_droughts(droughts, *monthly)
        for axes in picture.axes:
            axes.set_visible(axes.has_data())
    return picture


def _mean(volumes: Floats, at: Ints) -> Floats:
    return volumes[:, at].mean(axis=1)


def _spread(volumes: Floats, at: Ints) -> Floats:
    return volumes[:, at].std(axis=1)


def _persistence(volumes: Floats, at: Ints) -> Floats:
    at = at[at > 0]
    now, last = (volumes[:, x] - _mean(volumes, x)[:, None] for x in (at, at - 1))
    scale = now.std(axis=1) * last.std(axis=1)
    return (now * last).mean(axis=1) / np.where(scale > 0, scale, np.inf)


def _draw_band_and_record(
    axes: Axes, along: Floats | Ints, weights: Floats | None, record: Floats, ensemble: Floats
) -> None:
    low, middle, high = weighting.quantile(ensemble, weights, (0.05, 0.5, 0.95), axis=0)
    axes.fill_between(along, low, high, color=FOUND, alpha=0.2, lw=0, label=_BAND_LABEL)
    axes.plot(along, middle, color=FOUND, label="median")
    axes.plot(along, record[0], color=TODAY, ls="--", lw=2, label="record")
    legend(axes, 2)


def _draw_site_correlations(axes: Axes, both: tuple[Statistics, Statistics] | None) -> None:
    if not both or not np.isfinite(both[0].between_sites).any():
        return
    old, new = (each.between_sites.ravel() for each in both)
    axes.scatter(old, new, 8, FOUND, alpha=0.5, lw=0, label="two sites, in one month")
    axes.axline((1, 1), slope=1, color=LIMITS, lw=1, label="equal")
    axes.set(xlabel="In the record", ylabel="In the ensemble", title="Correlation between sites")
    legend(axes, 2)


def _draw_droughts(axes: Axes, record: Monthly, ensemble: Monthly) -> None:
    climate = Climate(record[0][0], record[1])
    for (volumes, months), label, colour, size in (
        (ensemble, "ensemble", FOUND, 6),
        (record, "record", TODAY, 40),
    ):
        indices = climate.index(volumes[:_MOST_FOR_DROUGHTS], months.months)
        events = [event for index in indices for event in index_events(index)]
        own = label == "record"
        axes.scatter(
            [x.length for x in events],
            [x.severity for x in events],
            size,
            colour,
            alpha=1 if own else 0.35,
            lw=0.6 * own,
            edgecolors="black",
            label=label,
        )
    axes.set(
        xlabel="Length (months)",
        ylabel="Severity (index, summed over months)",
        title=f"Droughts, by the {WINDOW}-month index",
    )
    legend(axes)
