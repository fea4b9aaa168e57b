"""The `rbf` rule, for direct policy search."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from forebay.adapters.rule import Range, Rule, parameter_codes
from forebay.adapters.rule_scaling import RuleScaling
from forebay.adapters.shared_inputs import check_same_for_all, default_shared_inputs
from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable
from forebay.framework.expressions.programs import ProgramCode
from forebay.framework.files.options import Whole

_CENTRES, _RADII = (0.0, 1.0), (0.05, 2.0)  # in shares of an input's range


class RadialBasis(Rule):
    """Searches the rule c + Σₖ wₖ exp(-Σᵢ ((xᵢ - centreₖᵢ) / radiusₖᵢ)²).

    With `shared`, each path has its own c and w over the same bases (Giuliani and others 2016). The
    variables are then each path's c, and for each basis each path's w, the centres and the radii.
    """

    class Options(Rule.Options):
        bases: Annotated[Whole, Field(ge=1, le=40)] | None = None  # by default, inputs + 1
        coefficients: Range = Field(default_factory=lambda: [-2, 2])
        shared: bool = False

    @property
    def _bases(self) -> int:
        return int(self._options.bases or len(self._input_ranges) + 1)

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        self._weighted_paths = list(inputs) if self._options.shared else []
        if self._options.shared:
            self._input_ranges = self._options.inputs or default_shared_inputs(inputs)
            check_same_for_all(self._input_ranges, inputs)
        return super().bind(inputs)

    def _variables(self) -> list[Variable]:
        lowest, highest = self._options.coefficients
        suffixes = [f", {path}" for path in self._weighted_paths] or [""]
        variables = [Variable("real", lowest, highest, f"constant{x}") for x in suffixes]
        for basis in range(1, self._bases + 1):
            variables += [Variable("real", lowest, highest, f"weight {basis}{x}") for x in suffixes]
            for word, (low, high) in (("centre", _CENTRES), ("radius", _RADII)):
                variables += [
                    Variable("real", low, high, f"{word} {basis}, {x}") for x in self._input_ranges
                ]
        return variables

    def _variables_of(self, path: str, rows: Floats) -> Floats:
        if not (count := len(self._weighted_paths)):
            return rows
        own, bases = self._weighted_paths.index(path), rows[:, count:]
        bases = bases.reshape(len(rows), self._bases, -1)
        kept = bases[..., [own, *range(count, bases.shape[2])]]
        return np.column_stack([rows[:, own], kept.reshape(len(rows), -1)])

    def _body_code(self, scaling: RuleScaling, first: int) -> ProgramCode:
        count, terms = len(self._input_ranges), ["k0"]
        parameters = 1 + self._bases * (2 * count + 1)
        for weight in range(1, parameters, 2 * count + 1):
            centres = enumerate(range(weight + 1, weight + 1 + count))
            squares = [f"((x{x} - k{centre}) / k{centre + count}) ** 2" for x, centre in centres]
            terms.append(f"k{weight} * exp(-({' + '.join(squares)}))")
        inputs = {f"x{at}": code for at, code in enumerate(scaling.inputs)}
        return scaling.code(" + ".join(terms), **inputs, **parameter_codes(first, parameters))

    def _formula_parameters(self, scaling: RuleScaling, rows: Floats) -> Floats:
        """Convert the centres and radii from shares of a range into the inputs' own units."""
        count, given = len(self._input_ranges), rows.copy()
        for first in range(2, rows.shape[1], 2 * count + 1):
            centres, radii = slice(first, first + count), slice(first + count, first + 2 * count)
            given[:, centres] = scaling.lows + scaling.widths * rows[:, centres]
            given[:, radii] *= scaling.widths
        return given

    def _constant_rule(self, *shares: float) -> Sequence[float]:
        basis = [0.0] * len(shares) + [0.5] * (2 * len(self._input_ranges))
        return [*shares, *basis * self._bases]

    def today(self) -> Floats | None:
        if not self._weighted_paths:
            return super().today()
        shares = [each.today() for each in self._scalings.values()]
        if all(share is None for share in shares):
            return None
        return np.array(self._constant_rule(*(0.5 if x is None else x for x in shares)))
