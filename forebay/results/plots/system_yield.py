"""The picture of a yield: how the requirements fail as the demand grows."""

import textwrap
from collections.abc import Mapping
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from forebay.framework.arrays import Flags
from forebay.framework.formatting import format_number, one_line
from forebay.results.analysis.failure_curves import FailureCurves
from forebay.results.plots.style import CHOSEN, FOUND, LIMITS, STYLE, series_styles

_MOST_LINES, _MOST_PANELS = 5, 3


def yield_picture(facts: Mapping[str, Any], curves: FailureCurves) -> Figure:
    end = 2 * facts["factor"] if facts["factor"] else 2.0
    shown = curves.factors <= 1.001 * end
    # The requirements that fail soonest come first, and those that never do may be left out.
    order = np.argsort([x.argmax() if x.any() else len(x) for x in curves.fails.T], kind="stable")
    are_numbers = [np.isfinite(each).any() for each in curves.limits.T]
    numbers = [at for at in order.tolist() if are_numbers[at]][:_MOST_PANELS]
    series = [at for at in order.tolist() if not are_numbers[at]]
    failing = [at for at in series if (curves.levels[shown, at] > 0).any()]
    series = (failing if failing or numbers else series)[:_MOST_LINES]
    count = bool(series) + len(numbers) + (curves.scenarios_failing is not None)
    with matplotlib.rc_context(STYLE):
        picture = Figure(figsize=(7, 1.8 + 2.2 * count), layout="constrained")
        panels = list(picture.subplots(count, sharex=True, squeeze=False)[:, 0])
        unused = iter(panels)
        if series:
            _draw_steps(next(unused), curves, series, shown)
        for at in numbers:
            _draw_sides(next(unused), curves, at, shown)
        if curves.scenarios_failing is not None:
            axes = next(unused)
            axes.plot(curves.factors[shown], 100 * curves.scenarios_failing[shown], color=FOUND)
            axes.set(ylabel="Scenarios (%)", title="Scenarios that fail, each judged alone")
        for axes in panels:
            marks = _mark_yield(axes, facts, curves, shown)
        label = one_line(f"Factor on the demand of {facts['demand']}")
        panels[-1].set(xlabel=label, xlim=(0, end))
        picture.legend(handles=marks, loc="outside lower left", ncols=3)
        picture.suptitle(_title(facts), x=0.01, ha="left")
    return picture


def _title(facts: Mapping[str, Any]) -> str:
    if facts["factor"] is None:
        why = "never fail" if facts["binding"] is None else "fail even with no demand"
        return one_line(f"There is no yield of {facts['demand']}: the requirements {why}")
    yearly = f"{format_number(facts['yearly'], 5)} {facts['unit']} a year"
    return one_line(f"The yield of {facts['demand']} is {yearly}")


def _short(text: str) -> str:
    return textwrap.shorten(one_line(text), 70, placeholder=" ...")


def _draw_steps(axes: Axes, curves: FailureCurves, places: list[int], shown: Flags) -> None:
    lines = [
        axes.plot(curves.factors[shown], 100 * curves.levels[shown, at], color=color, ls=style)[0]
        for at, (color, style, _) in zip(places, series_styles(), strict=False)
    ]
    axes.set(ylabel="Share of the time (%)", title="How often a requirement fails")
    axes.legend(lines, [_short(curves.requirements[at]) for at in places], loc="best")


def _draw_sides(axes: Axes, curves: FailureCurves, at: int, shown: Flags) -> None:
    factors = curves.factors[shown]
    axes.plot(factors, curves.levels[shown, at], color=FOUND, label="left side")
    axes.plot(factors, curves.limits[shown, at], color=LIMITS, ls="--", lw=1, label="right side")
    axes.set(title=_short(curves.requirements[at]), ylabel="Value")
    axes.legend(loc="best")


def _mark_yield(
    axes: Axes, facts: Mapping[str, Any], curves: FailureCurves, shown: Flags
) -> list[Any]:
    factors, fails = curves.factors[shown], curves.fails[shown].any(axis=1)
    marks: list[Any] = []
    if factor := facts["factor"]:
        label = f"the yield, {format_number(factor)}"
        marks.append(axes.axvline(factor, color="black", lw=1, label=label))
    if factors[-1] >= 1:
        marks.append(axes.axvline(1, color=LIMITS, ls=":", lw=1, label="today's demand"))
    shading = axes.fill_between(
        factors,
        0,
        1.0 * fails,
        step="mid",
        transform=axes.get_xaxis_transform(),
        color=CHOSEN,
        alpha=0.1,
        lw=0,
        label="a requirement fails",
    )
    return [*marks, shading]
