"""The map of where each policy fails."""

from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from forebay.framework.arrays import Floats
from forebay.framework.formatting import format_number, printable
from forebay.results.analysis.failure_factors import factors_of, weights_of
from forebay.results.analysis.stress import stress_facts
from forebay.results.plots.style import CHOSEN, FOUND, STYLE, legend

_MOST_PANELS, _ACROSS, _MOST_LEVELS = 12, 3, 16
_OF_THE_RECORD = " (share of the record's mean inflow)"


def drawn_policies(facts: dict[str, Any]) -> list[str]:
    chosen = np.unique(np.linspace(0, len(facts) - 1, _MOST_PANELS).round().astype(int))
    return [list(facts)[at] for at in chosen]


def of_policy(axes: Axes, stress: xr.Dataset, facts: dict[str, Any], policy: str) -> None:
    factors = factors_of(stress)
    axes_of = {name: factors[name] for name in _telling(facts, factors)}
    is_grid = axes_of and all(len(np.unique(x)) <= _MOST_LEVELS for x in axes_of.values())
    (_grid if is_grid else _scatter)(axes, stress.sel(policy=policy), axes_of)
    axes.set_title(f"{printable(policy)}: satisfied in {facts[policy]['satisficing']:.0%}")


def failure_map(stress: xr.Dataset) -> Figure:
    facts = stress_facts(stress)
    policies = drawn_policies(facts)
    across = min(_ACROSS, len(policies))
    down = -(-len(policies) // across)
    with matplotlib.rc_context(STYLE):
        picture = Figure(figsize=(max(4.6 * across, 7), 0.6 + 4 * down), layout="constrained")
        criteria = " and ".join(stress["constraint"].values.tolist())
        picture.suptitle(printable(f"Satisfied where {criteria}"), wrap=True)
        panels = list(picture.subplots(down, across, squeeze=False).flat)
        for axes, policy in zip(panels, policies, strict=False):
            of_policy(axes, stress, facts, policy)
        for axes in panels[len(policies) :]:
            axes.set_visible(False)
    return picture


def _telling(facts: dict[str, Any], factors: dict[str, NDArray[Any]]) -> list[str]:
    """The two factors that were varied on purpose, or else that explain most."""
    findings = [own["failure"]["explained"] for own in facts.values() if own["failure"]]
    ranked = sorted(factors, key=lambda name: -sum(each[name] for each in findings))
    levelled = [name for name in ranked if len(np.unique(factors[name])) <= _MOST_LEVELS]
    return levelled[:2] if len(levelled) > 1 else ranked[:2]


def _label(own: xr.Dataset, name: str) -> str:
    measured = "feature" in own.coords and name in own["feature"].values
    return printable(name + _OF_THE_RECORD if measured else name.replace("_factor", " factor"))


def _grid(axes: Axes, own: xr.Dataset, factors: dict[str, NDArray[Any]]) -> None:
    weights: Floats = weights_of(own)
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
    axes.set(xlabel=_label(own, x_name), ylabel=_label(own, y_name))


def _scatter(axes: Axes, own: xr.Dataset, factors: dict[str, NDArray[Any]]) -> None:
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
    axes.set(xlabel=_label(own, x_name), ylabel=_label(own, y_name))
    legend(axes)
