"""The pictures of a comparison."""

from collections.abc import Iterator, Sequence
from textwrap import fill
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from forebay.framework.formatting import printable
from forebay.results.analysis.comparison import MethodGroup
from forebay.results.plots.style import (
    LIMITS,
    STYLE,
    legend,
    legend_columns,
    log_scale,
    series_styles,
)


def overview(groups: Sequence[MethodGroup]) -> Figure:
    with matplotlib.rc_context(STYLE):
        picture = Figure(figsize=(12, 4.5 * len(groups)), layout="constrained")
        for row, group in zip(
            picture.subfigures(len(groups), squeeze=False).flat, groups, strict=True
        ):
            row.suptitle(printable(group.name))
            left, right = row.subplots(1, 2)
            convergence(left, group)
            final_scores(right, group)
    return picture


def _styled_methods(group: MethodGroup) -> Iterator[tuple[str, xr.Dataset, str, str, str]]:
    """Yield each method's name and data, with its colour, line and marker."""
    for name, look in zip(group.data["approach"].values.tolist(), series_styles(), strict=False):
        yield printable(name), group.data.sel(approach=name), *look


def _measure_label(group: MethodGroup) -> str:
    return printable(group.measure)


def convergence(axes: Axes, group: MethodGroup) -> None:
    named: dict[str, Any] = {}
    marks = group.data["checkpoint"].values
    for name, own, color, line, _ in _styled_methods(group):
        if not own["searches"]:
            continue
        losses = np.nan_to_num(group.sign * own["progress"].values, nan=np.inf)
        ordered = group.sign * np.sort(losses, axis=0)
        ordered[~np.isfinite(ordered)] = np.nan  # until a run is feasible
        median = ordered[[(len(ordered) - 1) // 2, len(ordered) // 2]].mean(axis=0)
        axes.fill_between(marks, ordered[0], ordered[-1], color=color, alpha=0.18, lw=0)
        (named[name],) = axes.plot(marks, median, color=color, ls=line)
    bounds = np.unique(group.data["bound"].values)
    if group.data.sizes["objective"] == len(bounds) == 1 and np.isfinite(bounds[0]) and bounds[0]:
        (named["the bound"],) = axes.plot(marks[[0, -1]], bounds[[0, 0]], color=LIMITS, lw=0.8)
    axes.set(
        xlabel="Evaluations", ylabel=_measure_label(group), title="Median, and range over the seeds"
    )
    axes.margins(x=0)
    log_scale(axes)
    legend(axes, legend_columns(named), named)


def final_scores(axes: Axes, group: MethodGroup) -> None:
    names = []
    for at, ((name, own, color, _, marker), final) in enumerate(
        zip(_styled_methods(group), group.final, strict=True)
    ):
        final = final[np.isfinite(final)][: None if own["searches"] else 1]
        across = at + (
            np.linspace(-0.2, 0.2, len(final)) if len(final) > 1 else np.zeros(len(final))
        )
        axes.plot(across, final, marker, color=color, mfc="none", ms=5)
        if len(final):
            axes.plot([at - 0.3, at + 0.3], [np.median(final)] * 2, color="black", lw=1)
        names.append(name)
    upright = len(names) > 6
    texts = [fill(name, 24 if upright else 64 // len(names)) for name in names]
    axes.set_xticks(range(len(names)), texts, rotation=90 * upright)
    axes.set(
        ylabel=_measure_label(group),
        title="Where each run ended, and the median",
        xlim=(-0.6, len(names) - 0.4),
    )
    log_scale(axes, evaluations_otherwise=False)


def fronts(axes: Axes, group: MethodGroup, points: xr.Dataset) -> None:
    """Draw the front of each method's median run, in the first two objectives."""
    names, named = group.data["objective"].values[:2], {}
    for (name, own, color, _, marker), final in zip(
        _styled_methods(group), group.final, strict=True
    ):
        seed = own["seed"].values[np.argsort(final)[max(np.isfinite(final).sum() - 1, 0) // 2]]
        rows = (points["approach"] == own["approach"].item()) & (points["of_seed"] == seed)
        scores = points["score"].sel(objective=names).values[rows.values]
        (named[name],) = axes.plot(*scores.T, marker, color=color, mfc="none", ms=4, mew=0.7)
    axes.set(
        xlabel=printable(names[0]),
        ylabel=printable(names[1]),
        title="The front of each method's median run",
    )
    legend(axes, legend_columns(named), named)
