"""Entropy weights and TOPSIS, as Mohammadi, Mousavi, Farzin and Karami rank their methods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.values import is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, show_value, suggest

_SAME_WITHIN = 1e-12  # relative


@dataclass(frozen=True)
class Ranking:
    """The rows of a table, ranked by their closeness to the ideal."""

    weights: dict[str, float]  # by column
    closeness: dict[str, float]  # by row, in their order: 1 at the ideal, and 0 at the worst
    minimized: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def order(self) -> list[str]:
        """The rows' names, best first."""
        return sorted(self.closeness, key=lambda name: -self.closeness[name])

    @property
    def places(self) -> dict[str, int]:
        """Each row's place, from 1. Equal rows share a place."""
        each = np.array([*self.closeness.values()])
        return {name: 1 + int((each > self.closeness[name] + 1e-12).sum()) for name in self.order}


def rank_by_topsis(
    rows: Sequence[str],
    columns: Mapping[str, Floats],
    minimized: Sequence[str],
    weights: Mapping[str, Any] | None = None,
    notes: Sequence[str] = (),
) -> Ranking:
    """Rank the rows by TOPSIS, with entropy weights unless `weights` are given.

    p is each column over its sum; w ∝ 1 + Σ p ln p / ln m; closeness = d⁻ / (d⁻ + d⁺) on p w.
    """
    values, notes = np.column_stack([*columns.values()]), list(notes)
    values = values / np.maximum(np.abs(values).max(axis=0), 1e-300)  # so that no sum overflows
    constant, negative = np.ptp(values, axis=0) <= _SAME_WITHIN, values.min(axis=0) < 0
    for name, same, shifted in zip(columns, constant, negative, strict=True):
        if same:
            notes.append(f'"{name}" is the same in every row, so it decides nothing.')
        elif shifted:
            notes.append(f'"{name}" has negative values, so it is counted from its lowest.')
    values = np.where(constant, 1.0, values - np.minimum(values.min(axis=0), 0.0))
    p = values / values.sum(axis=0)
    if weights is None:
        entropy = -(p * np.log(np.where(p > 0, p, 1.0))).sum(axis=0) / np.log(max(len(rows), 2))
        w = np.where(constant, 0.0, np.maximum(1 - entropy, 1e-300))
    else:
        w = checked_weights(weights, list(columns))
    w = w / w.sum() if w.any() else np.full(len(w), 1 / len(w))
    good = p * w * [-1 if name in minimized else 1 for name in columns]
    from_worst, from_ideal = (np.linalg.norm(good - x, axis=1) for x in (good.min(0), good.max(0)))
    apart = from_worst + from_ideal
    closeness = np.where(apart > 0, from_worst / np.where(apart > 0, apart, 1.0), 0.5)
    return Ranking(
        dict(zip(columns, w.tolist(), strict=True)),
        dict(zip(rows, closeness.tolist(), strict=True)),
        tuple(name for name in columns if name in minimized),
        tuple(notes),
    )


def checked_weights(weights: Mapping[str, Any], names: Sequence[str]) -> Floats:
    """Check the user's weights and put them in the order of `names`. One left out weighs 0."""
    for name, weight in weights.items():
        if name not in names:
            raise input_error(
                f'the ranking has no column "{name}"',
                suggest(name, names, "columns"),
                "weights",
                name,
                code=Code.UNKNOWN_NAME,
            )
        if not (is_number(weight) and 0 <= weight < 1e100):
            raise input_error(
                f"{show_value(weight)} cannot be a weight",
                "Give a number of 0 or more.",
                "weights",
                name,
                code=Code.OUT_OF_RANGE if is_number(weight) else Code.INVALID_VALUE,
            )
    if not any(weights.values()):
        raise input_error(
            "every weight is 0",
            "Give at least one column a weight above 0.",
            "weights",
            code=Code.OUT_OF_RANGE,
        )
    return np.array([weights.get(name, 0) for name in names], dtype=float)
