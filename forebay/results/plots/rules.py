"""The pictures of rules that may set any value: a policy tree, and a formula's values over time."""

import textwrap
from collections.abc import Iterator
from itertools import count, cycle

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_hex, to_rgb
from matplotlib.patches import Patch

from forebay.framework.formatting import printable
from forebay.results.analysis.aggregates import counted_scenarios, scenario_mean
from forebay.results.analysis.rules import Action, Branch, action_totals, leaves_of, share_text
from forebay.results.plots.style import (
    FOUND,
    LIMITS,
    SERIES,
    legend,
    shade_warmup,
    step_ends,
    time_axis,
)

_ROW_HEIGHT, _COLUMN_WIDTH = 0.42, 1.75  # inches
_LETTERS = 20  # on a line of a box


def _depth(branch: Branch) -> int:
    return 0 if isinstance(branch, Action) else 1 + max(_depth(branch.yes), _depth(branch.no))


def tree_size(tree: Branch) -> tuple[float, float]:
    """Return the width and height in inches that a tree needs, with its title and legend."""
    rows = len(leaves_of(tree)) + len(action_totals(tree)) / 6
    return max(6.0, _COLUMN_WIDTH * (_depth(tree) + 1.3)), 1.2 + _ROW_HEIGHT * rows


def policy_tree(axes: Axes, path: str, tree: Branch) -> None:
    """Draw a tree from left to right, with a row for each leaf, so that its words stay level."""
    actions, last = action_totals(tree), _depth(tree)
    tints = {
        action.name: to_hex(0.62 + 0.38 * np.array(to_rgb(color)))
        for action, color in zip(actions, cycle((*SERIES, "#F0E442", LIMITS)))
    }

    def box(x: float, y: float, text: str, color: str, align: str) -> None:
        frame = {"boxstyle": "round,pad=0.3", "facecolor": color, "edgecolor": LIMITS, "lw": 0.6}
        axes.text(x, y, text, ha=align, va="center", bbox=frame, fontsize=8.5, in_layout=False)

    def draw(branch: Branch, column: int, rows: Iterator[int]) -> tuple[float, float]:
        if isinstance(branch, Action):
            place = last - 0.4, next(rows)
            text = f"{_wrapped(branch.name)}  {share_text(branch.share)}"
            box(*place, text, tints[branch.name], "left")
            return place
        ends = draw(branch.yes, column + 1, rows), draw(branch.no, column + 1, rows)
        middle = (ends[0][1] + ends[1][1]) / 2
        for word, (x, y) in zip(("yes", "no"), ends, strict=True):
            axes.plot([column, column, x], [middle, y, y], color=LIMITS, lw=0.8)
            axes.annotate(
                word,
                (column, y),
                (-3, 0),
                textcoords="offset points",
                ha="right",
                va="center",
                color=LIMITS,
                fontsize=7.5,
            )
        box(column, middle, _test_text(branch.text), "white", "center")
        return column, middle

    draw(tree, 0, count())
    axes.set(xlim=(-0.5, last + 0.8), ylim=(len(leaves_of(tree)) - 0.5, -0.5))
    axes.set_title(f"{printable(path)}: the policy tree, with shares of the time")
    axes.set_axis_off()
    named = {
        f"{_wrapped(x.name)}  {share_text(x.share)}": Patch(facecolor=tints[x.name], ec=LIMITS)
        for x in actions
    }
    legend(axes, columns=3, named=named)


def _test_text(text: str) -> str:
    input, _, threshold = printable(text).rpartition(" < ")
    return input + ("\n" if len(text) > _LETTERS else " ") + f"< {threshold}"


def _wrapped(text: str) -> str:
    return textwrap.fill(printable(text), _LETTERS, break_long_words=False)


def value_over_time(axes: Axes, path: str, values: xr.DataArray, found: xr.Dataset) -> None:
    ends, each = step_ends(found), counted_scenarios(values).values
    if len(each) > 1:
        spread = each.min(axis=0), each.max(axis=0)
        axes.fill_between(ends, *spread, step="pre", color=FOUND, alpha=0.2, lw=0, label="range")
    label = "mean" if len(each) > 1 else "value"
    axes.step(ends, scenario_mean(values), color=FOUND, lw=0.8, label=label)
    shade_warmup(axes, found)
    time_axis(axes)
    unit = values.attrs["unit_name"]
    axes.set(title=f"{printable(path)}: what its formula gave", ylabel=unit or "Value")
    legend(axes)
