"""The `hedging` rule. Its upper bound is the demand that it rations."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from forebay.adapters.rule import Rule, parameter_codes
from forebay.adapters.rule_scaling import RuleScaling, number_code
from forebay.framework.arrays import Floats
from forebay.framework.contracts.space import Variable
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.expressions.programs import ProgramCode
from forebay.framework.files.options import Whole


class Hedging(Rule):
    """Searches a two-point hedging rule, or a rule with zones of storage.

    The two-point rule releases min(A, start · demand + slope · A, demand), where A is the water
    above the lowest value of the input. With `zones`, the rule releases a share of the demand in
    each zone, and the whole demand in the highest.
    """

    class Options(Rule.Options):
        zones: Annotated[Whole, Field(ge=2, le=12)] | None = None
        by_month: bool = False

    def _default_inputs(self) -> Sequence[str]:
        return ("storage",) if self._options.zones else ("storage + inflow",)

    def _variables(self) -> list[Variable]:
        labels = ["start", "end"]
        if zones := self._options.zones:
            labels = [f"{word} {at}" for word in ("top", "share") for at in range(1, zones)]
        return [Variable("real", 0, 1, label) for label in labels]

    def repair(self, candidates: Floats) -> Floats:
        """Sort the zones' tops and their shares, so that both rise with storage."""
        if not (zones := self._options.zones):
            return candidates
        return np.sort(candidates.reshape(-1, zones - 1), axis=1).reshape(candidates.shape)

    def _body_code(self, scaling: RuleScaling, first: int) -> ProgramCode:
        if len(scaling.inputs) > 1:
            remedy = "Give a single input, such as storage + inflow."
            raise input_error(
                f"a hedging rule has one input, but {len(scaling.inputs)} are given",
                remedy,
                "inputs",
                code=Code.WRONG_LENGTH,
            )
        if zones := self._options.zones:
            steps = [f"k{zones - 1 + at} if x < k{at} else " for at in range(zones - 1)]
            numbers = parameter_codes(first, 2 * (zones - 1))
            return scaling.code("".join(steps) + "1", x=scaling.inputs[0], **numbers)
        if scaling.unit:
            remedy = "Give the bounds as volumes per step with no unit, or as required(name)."
            raise input_error(
                "a two-point hedging rule compares its bounds with a volume of water, "
                "so they cannot have a unit",
                remedy,
                "bounds",
                code=Code.WRONG_UNIT,
            )
        water = scaling.code("x - least", x=scaling.inputs[0], least=number_code(scaling.lows[0]))
        return scaling.code("min(a, k0 * high + k1 * a)", a=water, **parameter_codes(first, 2))

    def _formula_parameters(self, scaling: RuleScaling, rows: Floats) -> Floats:
        if self._options.zones:
            tops, shares = np.split(rows, 2, axis=1)
            return np.hstack([scaling.lows + scaling.widths * tops, shares])
        # Hedging ends at the greatest demand plus the share `end` of the input's range.
        start, end = rows.T
        reach = np.maximum(scaling.high + end * scaling.widths[0], 1e-300)
        return np.column_stack([start, (1 - start) * scaling.high / reach])

    def _bounded_code(self, scaling: RuleScaling, body: ProgramCode) -> ProgramCode:
        if self._options.zones:
            return scaling.code("low + width * y", y=body)
        return scaling.code("clip(y, low, high)", y=body)

    def _constant_rule(self, share: float) -> Sequence[float]:
        if zones := self._options.zones:
            return [1.0] * (zones - 1) + [share] * (zones - 1)
        return [share, 1.0]
