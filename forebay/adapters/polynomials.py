"""The `linear` and `quadratic` release rules."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from forebay.adapters.rule import Range, Rule, parameters
from forebay.adapters.scales import Scales
from forebay.framework.arrays import Floats
from forebay.framework.contracts.space import Variable
from forebay.framework.expressions.programs import ProgramCode


class Linear(Rule):
    """Σ aᵢ xᵢ + c. It is written out on the inputs themselves.

    It is searched on inputs scaled from -1 to 1, so that a slope, a bend and the constant can
    each move without the others having to make up for it.
    """

    class Options(Rule.Options):
        coefficients: Range = Field(default_factory=lambda: [-2, 2])
        by_month: bool = False

    _powers: tuple[str, ...] = ("",)

    def _variables(self) -> list[Variable]:
        labels = [f"{name}{power}" for name in self._names for power in self._powers]
        lowest, highest = self._options.coefficients
        return [Variable("real", lowest, highest, label) for label in (*labels, "constant")]

    def _body(self, scales: Scales, first: int) -> ProgramCode:
        factors = [f"x{at}{power}" for at in range(len(self._names)) for power in self._powers]
        terms = [f"k{at} * {factor}" for at, factor in enumerate(factors)]
        inputs = {f"x{at}": code for at, code in enumerate(scales.inputs)}
        text = " + ".join([*terms, f"k{len(terms)}"])
        return scales.code(text, **inputs, **parameters(first, len(terms) + 1))

    def _parameters(self, scales: Scales, rows: Floats) -> Floats:
        """With z = (x - m) / h:  a z² + b z = (a / h²) x² + (b / h - 2 m a / h²) x + the rest."""
        half = scales.widths / 2
        middle, by_input = (
            scales.lows + half,
            rows[:, :-1].reshape(len(rows), -1, len(self._powers)),
        )
        slope = by_input[..., -1] / half
        bend = by_input[..., 0] / half**2 * (len(self._powers) > 1)
        constant = rows[:, -1] + ((bend * middle - slope) * middle).sum(axis=1)
        terms = np.stack([bend, slope - 2 * bend * middle], axis=-1)[..., -len(self._powers) :]
        expanded = np.column_stack([terms.reshape(len(rows), -1), constant])
        if scales.steady:
            expanded *= scales.high - scales.low
            expanded[:, -1] += scales.low
        return expanded

    def _whole(self, scales: Scales, body: ProgramCode) -> ProgramCode:
        if scales.steady:
            return scales.code("clip(y, low, high)", y=body)
        return super()._whole(scales, body)

    def _steady(self, share: float) -> Sequence[float]:
        return [0.0] * (len(self._names) * len(self._powers)) + [share]


class Quadratic(Linear):
    """Σ (aᵢ xᵢ² + bᵢ xᵢ) + c, which on storage and inflow is S2Q2."""

    class Options(Linear.Options):
        # With wider ones, most rules lie on a bound everywhere, and a search finds no slope.
        coefficients: Range = Field(default_factory=lambda: [-1, 1])

    _powers = (" ** 2", "")
