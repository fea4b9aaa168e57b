"""The pictures of a reservoir's release: its formula's curves, or its schedule."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from forebay.framework.formatting import format_number, printable
from forebay.results.analysis.aggregates import counted_scenarios, scenario_mean, scored_steps
from forebay.results.plots.style import (
    FOUND,
    LIMITS,
    TODAY,
    ZONES,
    legend,
    shade_warmup,
    step_ends,
    time_axis,
)
from forebay.simulators.basin.running.release_tables import MARKED_QUANTILES

_LINES = (("#CC79A7", ":"), (FOUND, "-"), (ZONES[1], "--"))  # low, middle and high
_MOST_DOTS = 2000


def against_storage(axes: Axes, name: str, found: xr.Dataset, rules: xr.Dataset) -> None:
    rule, own = rules.sel(reservoir=name), counted_scenarios(found.sel(reservoir=name))
    _, wetness = rule["release"].dims
    for place, (color, style) in enumerate(_LINES, -len(MARKED_QUANTILES)):
        at = rule.isel({wetness: place})
        label = f"inflow {format_number(at['inflow'].item(), 3)}"
        axes.plot(rule["storage"], at["release"], color=color, ls=style, lw=2, label=label)
    starts = np.column_stack([own["initial"].values, own["storage"].values[:, :-1]])
    scored = scored_steps(own.assign(start=(("scenario", "time"), starts)))
    every = max(1, scored["start"].size // _MOST_DOTS)
    dots = [scored[key].values.ravel()[::every] for key in ("start", "release")]
    axes.plot(*dots, ".", color=LIMITS, ms=3, alpha=0.5, zorder=1, label="released")
    _label_axes(axes, f"{printable(name)}: release against storage", "Storage at the start", rule)


def against_inflow(axes: Axes, name: str, rules: xr.Dataset) -> None:
    _, fill, wetness = rules["release"].dims
    rule = rules.sel(reservoir=name).isel({wetness: slice(-len(MARKED_QUANTILES))})
    for share, (color, style) in zip((0.25, 0.75, 1.0), _LINES, strict=True):
        at = rule.isel({fill: round(share * (rule.sizes[fill] - 1))})
        label = f"storage {format_number(at['storage'].item(), 4)}"
        axes.plot(rule["inflow"], at["release"], color=color, ls=style, lw=2, label=label)
    _label_axes(axes, f"{printable(name)}: release against inflow", "Inflow a step", rule)


def _label_axes(axes: Axes, title: str, across: str, rule: xr.Dataset) -> None:
    unit = rule["release"].attrs["unit_name"]
    axes.set(title=title, xlabel=f"{across} ({unit})", ylabel=f"Release a step ({unit})")
    legend(axes, columns=2)


def over_time(axes: Axes, name: str, found: xr.Dataset, today: xr.Dataset | None) -> None:
    runs = [(today, "today", TODAY), (found, "found" if today is not None else "release", FOUND)]
    for dataset, label, color in runs:
        if dataset is not None:
            release = scenario_mean(dataset["release"].sel(reservoir=name))
            label += ": mean" if dataset.sizes["scenario"] > 1 else ""
            axes.step(step_ends(found), release, color=color, lw=0.8, label=label)
    shade_warmup(axes, found)
    time_axis(axes)
    axes.set_ylim(bottom=0)
    unit = found["release"].attrs["unit_name"]
    axes.set(title=f"{printable(name)}: release", ylabel=f"Release a step ({unit})")
    legend(axes)
