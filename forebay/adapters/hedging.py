"""The `hedging` release rule. Its upper bound is the demand that it rations."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from forebay.adapters.rule import Rule, parameters
from forebay.adapters.scales import Scales, number
from forebay.framework.arrays import Floats
from forebay.framework.contracts.space import Variable
from forebay.framework.errors import input_error
from forebay.framework.expressions.programs import ProgramCode
from forebay.framework.files.options import Whole


class Hedging(Rule):
    """Two-point: with A the water above its least, min(A, start · demand + slope · A, demand).

    With `zones`, a share of the demand for each zone of storage, and all of it in the highest.
    """

    class Options(Rule.Options):
        zones: Annotated[Whole, Field(ge=2, le=12)] | None = None
        by_month: bool = False

    def _usual_inputs(self) -> Sequence[str]:
        return ("storage",) if self._options.zones else ("storage + inflow",)

    def _variables(self) -> list[Variable]:
        labels = ["start", "end"]
        if zones := self._options.zones:
            labels = [f"{word} {at}" for word in ("top", "share") for at in range(1, zones)]
        return [Variable("real", 0, 1, label) for label in labels]

    def repair(self, candidates: Floats) -> Floats:
        """Tops and shares both rise."""
        if not (zones := self._options.zones):
            return candidates
        return np.sort(candidates.reshape(-1, zones - 1), axis=1).reshape(candidates.shape)

    def _body(self, scales: Scales, first: int) -> ProgramCode:
        if len(scales.inputs) > 1:
            remedy = "Give one, such as storage + inflow."
            raise input_error("a hedging rule has one input", remedy, "inputs")
        if zones := self._options.zones:
            steps = [f"k{zones - 1 + at} if x < k{at} else " for at in range(zones - 1)]
            numbers = parameters(first, 2 * (zones - 1))
            return scales.code("".join(steps) + "1", x=scales.inputs[0], **numbers)
        if scales.unit:
            remedy = "Give plain volumes a step, or required(name)."
            raise input_error(
                "this rule compares its bounds with a volume of water", remedy, "bounds"
            )
        water = scales.code("x - least", x=scales.inputs[0], least=number(scales.lows[0]))
        return scales.code("min(a, k0 * high + k1 * a)", a=water, **parameters(first, 2))

    def _parameters(self, scales: Scales, rows: Floats) -> Floats:
        if self._options.zones:
            tops, shares = np.split(rows, 2, axis=1)
            return np.hstack([scales.lows + scales.widths * tops, shares])
        # Hedging ends at the greatest demand plus the share `end` of the input's range.
        start, end = rows.T
        reach = np.maximum(scales.high + end * scales.widths[0], 1e-300)
        return np.column_stack([start, (1 - start) * scales.high / reach])

    def _whole(self, scales: Scales, body: ProgramCode) -> ProgramCode:
        if self._options.zones:
            return scales.code("low + width * y", y=body)
        return scales.code("clip(y, low, high)", y=body)

    def _steady(self, share: float) -> Sequence[float]:
        if zones := self._options.zones:
            return [1.0] * (zones - 1) + [share] * (zones - 1)
        return [share, 1.0]
