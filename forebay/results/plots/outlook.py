"""An outlook's picture: the chance of rationing, and fans of storage."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from forebay.framework.formatting import printable
from forebay.results.analysis.aggregates import scenario_quantiles
from forebay.results.plots.stages import MOST_TRIGGERS, stage_colours
from forebay.results.plots.style import FOUND, LIMITS, SERIES, STYLE, legend, time_axis

Chances = Mapping[str, Mapping[str, float]]  # by what may happen, and then by month

_MOST_RESERVOIRS = 5
_BANDS = {"whole range": (0, 1), "10 to 90%": (0.1, 0.9), "25 to 75%": (0.25, 0.75)}


def fan_chart(
    dataset: xr.Dataset, chances: Chances, of_stages: Mapping[str, Chances], basis: str
) -> Figure:
    """`of_stages` is by trigger, and `basis` says what the scenarios are."""
    triggers = list(of_stages)[:MOST_TRIGGERS]
    sizes = dataset["capacity"].max(("scenario", "time")).to_series()
    names = list(sizes.sort_values(ascending=False, kind="stable").index[:_MOST_RESERVOIRS])
    down = (len(names) + len(triggers) + 2) // 2
    with matplotlib.rc_context(STYLE):
        picture = Figure(figsize=(12, 0.5 + 3.4 * down), layout="constrained")
        picture.suptitle(f"{printable(dataset.attrs['title'])}: the outlook by {basis}")
        first, *others = picture.subplots(down, 2, squeeze=False).flat
        likeliest = sorted(chances, key=lambda name: -sum(chances[name].values()))[: len(SERIES)]
        _draw_chances(first, {name: chances[name] for name in likeliest}, SERIES, "rationing")
        for name in triggers:
            colours, what = stage_colours(len(of_stages[name])), f"a stage of {printable(name)}"
            _draw_chances(others.pop(0), of_stages[name], colours, f"{what}, or a deeper one,")
        for axes, name in zip(others, names, strict=False):
            _draw_storage_fan(axes, dataset.sel(reservoir=name), name)
        for axes in others[len(names) :]:
            axes.set_visible(False)
    return picture


def _draw_chances(axes: Axes, chances: Chances, colours: Sequence[Any], what: str) -> None:
    for name, colour, marker in zip(chances, colours, cycle("os^Dvp"), strict=False):
        months, own = list(chances[name]), list(chances[name].values())
        axes.plot(
            own, color=colour, marker=marker, ms=4, clip_on=False, label=f" {printable(name)}"
        )
        ticks = range(0, len(months), -(-len(months) // 6))
        axes.set_xticks(ticks, [months[at] for at in ticks])
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(ylim=(0, 1), ylabel="Chance", title=f"Chance of {what} in the month")
    if chances:
        legend(axes)


def _draw_storage_fan(axes: Axes, own: xr.Dataset, name: str) -> None:
    edges = np.append(own["time"].values[:1], own["time_bounds"].values[:, 1])

    def from_today(shares: tuple[float, ...]) -> np.ndarray:
        return np.column_stack(
            [scenario_quantiles(own[key], shares) for key in ("initial", "storage")]
        )

    for (label, shares), alpha in zip(_BANDS.items(), (0.12, 0.2, 0.3), strict=True):
        axes.fill_between(edges, *from_today(shares), color=FOUND, alpha=alpha, lw=0, label=label)
    axes.plot(edges, from_today((0.5,))[0], color=FOUND, label="median")
    for key, style in (("capacity", "-"), ("dead", ":")):
        limit = own[key].values[0]
        axes.step(
            edges,
            np.append(limit, limit[-1]),
            where="post",
            color=LIMITS,
            ls=style,
            lw=1,
            label=key,
        )
    time_axis(axes)
    axes.set(ylabel=f"Storage ({own['storage'].attrs['unit_name']})", title=printable(name))
    axes.set_ylim(bottom=0)
    legend(axes, 3)
