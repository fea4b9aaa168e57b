"""The map of where each policy fails."""

import textwrap
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.figure import Figure
from numpy.typing import NDArray

from forebay.framework.arrays import Flags
from forebay.framework.formatting import format_number, printable
from forebay.results.analysis.aggregates import scenario_shares
from forebay.results.analysis.sensitivity import sampled_ranges
from forebay.results.analysis.stress import StressOutcome
from forebay.results.plots.style import CHOSEN, FOUND, LIMITS, STYLE, legend

_MOST_PANELS, _ACROSS, _MOST_LEVELS = 12, 3, 16
_OF_THE_RECORD = " (share of the record's mean inflow)"


def policies_to_draw(stress: StressOutcome) -> list[str]:
    names = list(stress.policies)
    chosen = np.unique(np.linspace(0, len(names) - 1, _MOST_PANELS).round().astype(int))
    return [names[at] for at in chosen]


def of_policy(axes: Axes, stress: StressOutcome, policy: str) -> None:
    """Draw one policy's map: its samples, a grid if the factors have few levels, or a scatter."""
    own = stress.dataset.sel(policy=policy)
    factors = {name: stress.factors[name] for name in _factors_to_draw(stress)}
    if factors.keys() & stress.ranges:
        _draw_samples(axes, own, factors)
    elif factors and all(len(np.unique(x)) <= _MOST_LEVELS for x in factors.values()):
        _draw_grid(axes, own, factors)
    else:
        _draw_scatter(axes, own, factors)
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
    if sampled := [name for name in ranked if name in stress.ranges]:
        # One threshold misses a factor that does harm at both ends, and an index does not.
        indices = [x.sensitivity.failure for x in stress.policies.values() if x.sensitivity]
        sampled.sort(key=lambda name: -sum(each.get(name, 0) for each in indices))
        measured = stress.dataset["feature"].values if "feature" in stress.dataset.coords else ()
        return [*sampled, *(x for x in levelled if x not in sampled and x not in measured)][:2]
    return levelled[:2] if len(levelled) > 1 else ranked[:2]


def _axis_label(own: xr.Dataset, name: str) -> str:
    measured = "feature" in own.coords and name in own["feature"].values
    if (sampled := sampled_ranges(own).get(name)) and sampled.unit:
        name = f"{name} ({sampled.unit})"
    return printable(name + _OF_THE_RECORD if measured else name.replace("_factor", " factor"))


def _tick_text(level: Any) -> str:
    if not isinstance(level, str):
        return format_number(level, 4)
    return textwrap.fill(printable(level), 14, max_lines=3, placeholder="…")


def _share_colours() -> Colormap:
    return LinearSegmentedColormap.from_list("", [CHOSEN, "#F5F5F5", FOUND])


def _draw_samples(axes: Axes, own: xr.Dataset, factors: dict[str, NDArray[Any]]) -> None:
    """Draw each sample once, with the share of its scenarios that are satisfied."""
    weights, satisfied = scenario_shares(own), own["satisfied"].values
    places = np.transpose([np.unique(x, return_inverse=True)[1] for x in factors.values()])
    _, firsts, point = np.unique(places, axis=0, return_index=True, return_inverse=True)
    total, met = (np.bincount(point.ravel(), x) for x in (weights, weights * satisfied))
    shares = met / total
    drawn = {_axis_label(own, name): x[firsts] for name, x in factors.items()}
    if len(drawn) == 1 and len(firsts) == len(satisfied) and own.sizes["objective"]:
        scores = own["score"].values[firsts, 0]
        if np.isfinite(scores).all():  # or else the samples that could not be run would not show
            drawn[printable(str(own["objective"].values[0]))] = scores
    (x_label, xs), (y_label, ys) = [*drawn.items(), ("Satisfied (%)", 100 * shares)][:2]
    if ys.dtype.kind not in "fiu":
        levels, ys = np.unique(ys, return_inverse=True)
        axes.set_yticks(range(len(levels)), map(_tick_text, levels.tolist()))
        axes.set_ylim(-0.5, len(levels) - 0.5)
    elif len(drawn) == 1:
        axes.set_ylim(-4, 104)
    axes.set(xlabel=x_label, ylabel=y_label)
    if np.isin(shares, (0, 1)).all():
        _mark_outcomes(axes, xs, ys, shares == 1)
        return
    size = float(np.clip(6000 / len(xs), 4, 45))
    style: dict[str, Any] = {"edgecolors": LIMITS, "lw": 0.4 * (size > 10), "rasterized": size < 10}
    dots = axes.scatter(
        xs, ys, size, 100 * shares, cmap=_share_colours(), vmin=0, vmax=100, **style
    )
    if len(drawn) > 1:
        axes.figure.colorbar(dots, ax=axes, label="Satisfied at that sample (%)")


def _draw_grid(axes: Axes, own: xr.Dataset, factors: dict[str, NDArray[Any]]) -> None:
    weights = scenario_shares(own)
    (x_name, xs), (y_name, ys) = [*factors.items(), ("", np.full(len(weights), ""))][:2]
    (x_levels, columns), (y_levels, rows) = (np.unique(v, return_inverse=True) for v in (xs, ys))
    satisfied, total = np.zeros((2, len(y_levels), len(x_levels)))
    np.add.at(satisfied, (rows, columns), weights * own["satisfied"].values)
    np.add.at(total, (rows, columns), weights)
    shares = satisfied / np.where(total > 0, total, np.nan)
    axes.imshow(shares, _share_colours(), vmin=0, vmax=1, origin="lower", aspect="auto")
    for row, column in np.argwhere(total > 0):
        share = shares[row, column]
        ink = "white" if abs(share - 0.5) > 0.35 else "black"
        axes.text(column, row, f"{share:.0%}", ha="center", va="center", color=ink, size=8)
    for axis, levels in ((axes.xaxis, x_levels), (axes.yaxis, y_levels)):
        axis.set_ticks(range(len(levels)), map(_tick_text, levels.tolist()))
    axes.set(xlabel=_axis_label(own, x_name), ylabel=_axis_label(own, y_name))


def _draw_scatter(axes: Axes, own: xr.Dataset, factors: dict[str, NDArray[Any]]) -> None:
    satisfied = own["satisfied"].values == 1
    spare = [("Scenario", np.arange(len(satisfied)) + 1), ("Satisfied", 1 * satisfied)]
    (x_name, xs), (y_name, ys) = [*factors.items(), *spare[len(factors) :]][:2]
    axes.set(xlabel=_axis_label(own, x_name), ylabel=_axis_label(own, y_name))
    _mark_outcomes(axes, xs, ys, satisfied)


def _mark_outcomes(axes: Axes, xs: NDArray[Any], ys: NDArray[Any], satisfied: Flags) -> None:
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
    legend(axes)
