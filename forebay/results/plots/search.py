"""The pictures of a search: how it converged, and its front."""

from itertools import pairwise
from textwrap import fill

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from forebay.framework.arrays import Flags, Floats
from forebay.framework.formatting import format_number, printable
from forebay.framework.search import fronts
from forebay.results.analysis.goal_scores import is_feasible
from forebay.results.plots.style import CHOSEN, FOUND, TODAY, legend, log_scale

_CHECKPOINTS = 40


def _feasible_evaluations(history: xr.Dataset) -> Flags:
    state = history["state"]
    meanings = state.attrs["flag_meanings"].split()
    return state.values == state.attrs["flag_values"][meanings.index("feasible")]


def _signs(scores: xr.Dataset) -> Floats:
    return np.where(scores["sense"].values == "maximize", -1.0, 1.0)


def _today_label(today: xr.Dataset) -> str:
    return "today" if is_feasible(today) else "today (not feasible)"


def convergence(axes: Axes, history: xr.Dataset, today: xr.Dataset | None) -> None:
    name, feasible = printable(history["objective"].values[0]), _feasible_evaluations(history)
    if feasible.any():
        scores = np.where(feasible, history["score"].values[:, 0], np.nan)
        better = np.fmax if _signs(history)[0] < 0 else np.fmin
        if today is not None:
            before = float(today["score"][0])
            label = f"{_today_label(today)}: {format_number(before, 4)}"
            axes.axhline(before, color=TODAY, ls="--", label=label)
    else:
        scores, better = history["violation"].values.sum(axis=1), np.fmin
        name = "Violation (nothing was feasible)"
    best = better.accumulate(scores)
    corners = np.append(np.flatnonzero(np.diff(best, prepend=np.nan) != 0), len(best) - 1)
    label = f"best so far: {format_number(best[-1], 4)}"
    axes.step(corners + 1, best[corners], where="post", color=FOUND, label=label)
    axes.set(xlabel="Evaluations", ylabel=name, title="Convergence")
    axes.margins(x=0)
    log_scale(axes)
    legend(axes)


def hypervolume_growth(axes: Axes, history: xr.Dataset, front: xr.Dataset) -> None:
    """Draw the hypervolume of all that had been found, as the search went on."""
    signs, feasible = _signs(history), _feasible_evaluations(history)
    scores, reference = history["score"].values * signs, front["reference"].values * signs
    ends = np.unique(np.linspace(0, len(scores), _CHECKPOINTS + 1).astype(int))
    exact = front["hypervolume"].attrs["method"] == "exact"
    points, volumes = scores[:0], [0.0]
    for start, end in pairwise(ends):
        points = np.concatenate([points, scores[start:end][feasible[start:end]]])
        points = points[fronts.undominated(points)]
        volumes.append(fronts.hypervolume(points, reference, exact))
    axes.plot(ends, volumes, color=FOUND, label=f"at the end: {format_number(volumes[-1], 4)}")
    axes.set(xlabel="Evaluations", ylabel="Hypervolume", title="Convergence")
    axes.margins(x=0)
    legend(axes)


def trade_off(axes: Axes, front: xr.Dataset, today: xr.Dataset | None) -> None:
    names = [
        f"{printable(name)} ({'higher' if sign < 0 else 'lower'} is better)"
        for name, sign in zip(front["objective"].values, _signs(front), strict=True)
    ]
    points, chosen = front["score"].values, front.attrs["chosen"]
    marked = [(points[chosen - 1], f"compromise: point {chosen}", CHOSEN, "D")]
    if today is not None:
        marked.append((today["score"].values, _today_label(today), TODAY, "s"))
    label = f"{len(points):,} on the front"
    if len(names) == 2:
        axes.scatter(points[:, 0], points[:, 1], s=9, color=FOUND, lw=0, label=label)
        for (x, y), text, color, marker in marked:
            axes.scatter(x, y, s=55, color=color, marker=marker, edgecolor="white", label=text)
        axes.set(xlabel=names[0], ylabel=names[1], title="Trade-off")
    else:
        _parallel_axes(axes, front, marked, label)
    legend(axes)


def _parallel_axes(
    axes: Axes, front: xr.Dataset, marked: list[tuple[Floats, str, str, str]], label: str
) -> None:
    """Draw an upright axis for each objective, with its best at the top."""
    signs, points = _signs(front), front["score"].values
    everything = np.array([*points, *(point for point, *_ in marked)]) * signs
    best, worst = everything.min(axis=0), everything.max(axis=0)
    heights = (worst - everything) / np.where(worst > best, worst - best, 1.0)
    places = range(len(signs))
    lines = [np.column_stack([places, row]) for row in heights[: len(points)]]
    faintness = max(0.05, min(0.8, 30 / len(points)))
    axes.add_collection(LineCollection(lines, color=FOUND, lw=0.7, alpha=faintness))
    axes.plot([], [], color=FOUND, label=label)
    for row, (_, text, color, marker) in zip(heights[len(points) :], marked, strict=True):
        axes.plot(places, row, color=color, marker=marker, lw=2, label=text)
    for place, top, bottom in zip(places, best * signs, worst * signs, strict=True):
        axes.plot([place, place], [0, 1], color="black", lw=0.8)
        axes.text(place, 1.04, format_number(top, 4), ha="center", va="bottom")
        axes.text(place, -0.04, format_number(bottom, 4), ha="center", va="top")
    axes.set_xticks(
        places, [fill(printable(name), 80 // len(signs) + 1) for name in front["objective"].values]
    )
    axes.set(yticks=[], ylim=(-0.14, 1.14), title="Trade-off (best at the top)")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
