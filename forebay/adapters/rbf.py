"""The `rbf` release rule, for direct policy search."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from forebay.adapters.release_rule import Range, ReleaseRule, parameter_codes
from forebay.adapters.rule_scaling import RuleScaling
from forebay.framework.arrays import Floats
from forebay.framework.contracts.space import Variable
from forebay.framework.expressions.programs import ProgramCode
from forebay.framework.files.options import Whole

_CENTRES, _RADII = (0.0, 1.0), (0.05, 2.0)  # in shares of an input's range


class RadialBasis(ReleaseRule):
    """Searches the rule c + Σₖ wₖ exp(-Σᵢ ((xᵢ - centreₖᵢ) / radiusₖᵢ)²)."""

    class Options(ReleaseRule.Options):
        bases: Annotated[Whole, Field(ge=1, le=40)] | None = None  # by default, inputs + 1
        coefficients: Range = Field(default_factory=lambda: [-2, 2])

    @property
    def _bases(self) -> int:
        return int(self._options.bases or len(self._input_ranges) + 1)

    def _variables(self) -> list[Variable]:
        lowest, highest = self._options.coefficients
        variables = [Variable("real", lowest, highest, "constant")]
        for basis in range(1, self._bases + 1):
            variables.append(Variable("real", lowest, highest, f"weight {basis}"))
            for word, (low, high) in (("centre", _CENTRES), ("radius", _RADII)):
                variables += [
                    Variable("real", low, high, f"{word} {basis}, {x}") for x in self._input_ranges
                ]
        return variables

    def _body_code(self, scaling: RuleScaling, first: int) -> ProgramCode:
        count, terms = len(self._input_ranges), ["k0"]
        for weight in range(1, self._bases * (2 * count + 1), 2 * count + 1):
            centres = enumerate(range(weight + 1, weight + 1 + count))
            squares = [f"((x{x} - k{centre}) / k{centre + count}) ** 2" for x, centre in centres]
            terms.append(f"k{weight} * exp(-({' + '.join(squares)}))")
        inputs = {f"x{at}": code for at, code in enumerate(scaling.inputs)}
        return scaling.code(
            " + ".join(terms), **inputs, **parameter_codes(first, len(self._variables()))
        )

    def _formula_parameters(self, scaling: RuleScaling, rows: Floats) -> Floats:
        """Convert the centres and radii from shares of a range into the inputs' own units."""
        count, given = len(self._input_ranges), rows.copy()
        for first in range(2, rows.shape[1], 2 * count + 1):
            centres, radii = slice(first, first + count), slice(first + count, first + 2 * count)
            given[:, centres] = scaling.lows + scaling.widths * rows[:, centres]
            given[:, radii] *= scaling.widths
        return given

    def _constant_rule(self, share: float) -> Sequence[float]:
        return [share] + [0.0, *[0.5] * (2 * len(self._input_ranges))] * self._bases
