"""The pictures of a long-term plan."""

from collections.abc import Mapping
from textwrap import fill

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from forebay.framework.arrays import Floats
from forebay.framework.expressions.functions import FUNCTIONS
from forebay.framework.formatting import printable
from forebay.results.plots.style import (
    CHOSEN,
    FOUND,
    LIMITS,
    TODAY,
    legend,
    legend_columns,
    series_styles,
)

_MOST_LINES = 8


def _criterion_labels(criteria: xr.Dataset) -> list[str]:
    """Label the criteria by their functions' names alone, if those tell them apart."""
    texts = criteria["criterion"].values.tolist()
    names = [text.partition("(")[0].replace("_", " ") for text in texts]
    return [
        printable(x)
        for x in (
            names
            if FUNCTIONS.keys().isdisjoint(names) and all(names) and len(set(names)) == len(names)
            else texts
        )
    ]


def lines(axes: Axes, across: Floats, each: Mapping[str, Floats], **words: str) -> None:
    named = {}
    for (name, values), (color, line, marker) in zip(
        list(each.items())[:_MOST_LINES], series_styles(), strict=False
    ):
        look = {"today": (TODAY, "--"), "found": (FOUND, "-")}.get(name, (color, line))
        (named[printable(name)],) = axes.plot(
            across, values, color=look[0], ls=look[1], marker=marker, ms=2.5
        )
    axes.xaxis.set_major_locator(ticker.MaxNLocator(7, integer=True, min_n_ticks=1))
    axes.yaxis.set_major_formatter(
        ticker.EngFormatter(sep="") if axes.dataLim.y1 > 1e5 else ticker.ScalarFormatter()
    )
    axes.set(**words)
    legend(axes, legend_columns(named), named)


def by_generation(axes: Axes, criteria: xr.Dataset) -> None:
    each = dict(zip(_criterion_labels(criteria), criteria["of_best"].values.T, strict=True))
    title = "The criteria of the best plan so far"
    lines(
        axes, criteria["generation"].values, each, title=title, xlabel="Generation", ylabel="Value"
    )


def best_against_worst(axes: Axes, criteria: xr.Dataset) -> None:
    plans, places = criteria["plan"].values.tolist(), np.arange(criteria.sizes["criterion"])
    colors, height = (
        {"today": TODAY, "found": FOUND, "worst": CHOSEN, "best": LIMITS},
        0.8 / len(plans),
    )
    for at, (plan, values) in enumerate(zip(plans, criteria["of_plan"].values, strict=True)):
        axes.barh(
            places - 0.4 + (at + 0.5) * height,
            values,
            height,
            color=colors[plan.split()[0]],
            label=plan,
        )
    axes.set_yticks(places, [fill(name, 22) for name in _criterion_labels(criteria)])
    axes.invert_yaxis()
    axes.set(title="Best against worst", xlabel="Value")
    legend(axes, columns=1)
