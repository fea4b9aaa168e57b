"""The `linear` and `quadratic` rules."""

from collections.abc import Sequence

import numpy as np
from pydantic import Field

from forebay.adapters.rule import Range, Rule, parameter_codes
from forebay.adapters.rule_scaling import RuleScaling
from forebay.framework.arrays import Floats
from forebay.framework.contracts.space import Variable
from forebay.framework.expressions.programs import ProgramCode


class Linear(Rule):
    """Searches the rule Σ aᵢ xᵢ + c, which is printed in the inputs' own units.

    The search works on inputs scaled from -1 to 1, so that a slope, a curvature and the constant
    can each change without the others having to make up for it.
    """

    class Options(Rule.Options):
        coefficients: Range = Field(default_factory=lambda: [-2, 2])
        by_month: bool = False

    _powers: tuple[str, ...] = ("",)

    def _variables(self) -> list[Variable]:
        labels = [f"{name}{power}" for name in self._input_ranges for power in self._powers]
        lowest, highest = self._options.coefficients
        return [Variable("real", lowest, highest, label) for label in (*labels, "constant")]

    def _body_code(self, scaling: RuleScaling, first: int) -> ProgramCode:
        factors = [
            f"x{at}{power}" for at in range(len(self._input_ranges)) for power in self._powers
        ]
        terms = [f"k{at} * {factor}" for at, factor in enumerate(factors)]
        inputs = {f"x{at}": code for at, code in enumerate(scaling.inputs)}
        text = " + ".join([*terms, f"k{len(terms)}"])
        return scaling.code(text, **inputs, **parameter_codes(first, len(terms) + 1))

    def _formula_parameters(self, scaling: RuleScaling, rows: Floats) -> Floats:
        """Convert coefficients of the scaled inputs z into coefficients of the inputs x.

        With z = (x - m) / h:  a z² + b z = (a / h²) x² + (b / h - 2 m a / h²) x + a constant.
        """
        half = scaling.widths / 2
        middle, by_input = (
            scaling.lows + half,
            rows[:, :-1].reshape(len(rows), -1, len(self._powers)),
        )
        slope = by_input[..., -1] / half
        curvature = by_input[..., 0] / half**2 * (len(self._powers) > 1)
        constant = rows[:, -1] + ((curvature * middle - slope) * middle).sum(axis=1)
        expanded, count = np.empty(rows.shape), len(self._powers)
        expanded[:, :-1:count] = curvature  # a linear rule has none, and its slopes take the place
        expanded[:, count - 1 : -1 : count] = slope - 2 * curvature * middle
        expanded[:, -1] = constant
        if scaling.constant_bounds:
            expanded *= scaling.high - scaling.low
            expanded[:, -1] += scaling.low
        return expanded

    def _bounded_code(self, scaling: RuleScaling, body: ProgramCode) -> ProgramCode:
        if scaling.constant_bounds:
            return scaling.code("clip(y, low, high)", y=body)
        return super()._bounded_code(scaling, body)

    def _constant_rule(self, share: float) -> Sequence[float]:
        return [0.0] * (len(self._input_ranges) * len(self._powers)) + [share]


class Quadratic(Linear):
    """Searches the rule Σ (aᵢ xᵢ² + bᵢ xᵢ) + c. On storage and inflow, it is known as S2Q2."""

    class Options(Linear.Options):
        # With a wider range, most rules always give a bound, and so all score alike.
        coefficients: Range = Field(default_factory=lambda: [-1, 1])

    _powers = (" ** 2", "")
