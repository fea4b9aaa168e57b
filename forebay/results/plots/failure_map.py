"""The map of where each policy fails."""

from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from forebay.framework.formatting import format_number, printable
from forebay.results.analysis.aggregates import scenario_shares
from forebay.results.analysis.stress import StressOutcome
from forebay.results.plots.style import CHOSEN, FOUND, STYLE, legend

_MOST_PANELS, _ACROSS, _MOST_LEVELS = 12, 3, 16
_OF_THE_RECORD = " (share of the record's mean inflow)"


def policies_to_draw(stress: StressOutcome) -> list[str]:
    names = list(stress.policies)
    chosen = np.unique(np.linspace(0, len(names) - 1, _MOST_PANELS).round().astype(int))
    return [names[at] for at in chosen]


def of_policy(axes: Axes, stress: StressOutcome, policy: str) -> None:
    """Draw one policy's map: a grid if the factors have few levels, or else a scatter."""
    factors = {name: stress.factors[name] for name in _factors_to_draw(stress)}
    is_grid = factors and all(len(np.unique(x)) <= _MOST_LEVELS for x in factors.values())
    (_draw_grid if is_grid else _draw_scatter)(axes, stress.dataset.sel(policy=policy), factors)
    axes.set_title(f"{printable(policy)}: satisfied in {stress.policies[policy].satisficing:.0%}")


def failure_map(stress: StressOutcome) -> Figure:
    policies = policies_to_draw(stress)
    across = min(_ACROSS, len(policies))
    down = -(-len(policies) // across)
    with matplotlib.rc_context(STYLE):
        picture = Figure(figsize=(max(4.6 * across, 7), 0.6 + 4 * down), layout="constrained")
        requirements = " and ".join(stress.requirements)
        picture.suptitle(printable(f"Satisfied where {requirements}"), wrap=True)
        panels = list(picture.subplots(down, across, squeeze=False).flat)
        for axes, policy in zip(panels, policies, strict=False):
            of_policy(axes, stress, policy)
        for axes in panels[len(policies) :]:
            axes.set_visible(False)
    return picture


def _factors_to_draw(stress: StressOutcome) -> list[str]:
    """Choose the two factors that were varied on purpose, or else that explain most."""
    factors = stress.factors
    explained = [score.failure.explained for score in stress.policies.values() if score.failure]
    ranked = sorted(factors, key=lambda name: -sum(each[name] for each in explained))
    levelled = [name for name in ranked if len(np.unique(factors[name])) <= _MOST_LEVELS]
    return levelled[:2] if len(levelled) > 1 else ranked[:2]


def _axis_label(own: xr.Dataset, name: str) -> str:
    measured = "feature" in own.coords and name in own["feature"].values
    return printable(name + _OF_THE_RECORD if measured else name.replace("_factor", " factor"))


def _draw_grid(axes: Axes, own: xr.Dataset, factors: dict[str, NDArray[Any]]) -> None:
    weights = scenario_shares(own)
    (x_name, xs), (y_name, ys) = [*factors.items(), ("", np.full(len(weights), ""))][:2]
    (x_levels, columns), (y_levels, rows) = (np.unique(v, return_inverse=True) for v in (xs, ys))
    satisfied, total = np.zeros((2, len(y_levels), len(x_levels)))
    np.add.at(satisfied, (rows, columns), weights * own["satisfied"].values)
    np.add.at(total, (rows, columns), weights)
    shares = satisfied / np.where(total > 0, total, np.nan)
    colours = matplotlib.colors.LinearSegmentedColormap.from_list("", [CHOSEN, "#F5F5F5", FOUND])
    axes.imshow(shares, colours, vmin=0, vmax=1, origin="lower", aspect="auto")
    for row, column in np.argwhere(total > 0):
        share = shares[row, column]
        ink = "white" if abs(share - 0.5) > 0.35 else "black"
        axes.text(column, row, f"{share:.0%}", ha="center", va="center", color=ink, size=8)
    for axis, levels in ((axes.xaxis, x_levels), (axes.yaxis, y_levels)):
        texts = [
            printable(x)[:20] if isinstance(x, str) else format_number(x, 4)
            for x in levels.tolist()
        ]
        axis.set_ticks(range(len(levels)), texts)
    axes.set(xlabel=_axis_label(own, x_name), ylabel=_axis_label(own, y_name))


def _draw_scatter(axes: Axes, own: xr.Dataset, factors: dict[str, NDArray[Any]]) -> None:
    satisfied = own["satisfied"].values == 1
    spare = [("Scenario", np.arange(len(satisfied)) + 1), ("Satisfied", 1 * satisfied)]
    (x_name, xs), (y_name, ys) = [*factors.items(), *spare[len(factors) :]][:2]
    size = float(np.clip(4000 / len(satisfied), 3, 30))
    for rows, label, colour, marker in (
        (satisfied, "satisfied", FOUND, "o"),
        (~satisfied, "fails", CHOSEN, "x"),
    ):
        axes.scatter(
            xs[rows],
            ys[rows],
            size,
            colour,
            marker=marker,
            lw=0.7 * (marker == "x"),
            alpha=0.7,
            label=label,
            rasterized=True,
        )
    axes.set(xlabel=_axis_label(own, x_name), ylabel=_axis_label(own, y_name))
    legend(axes)
