"""What the numeric adapters share: bounds, their unit, and today's values."""

import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from forebay.framework.adapter import Adapter
from forebay.framework.arrays import Floats
from forebay.framework.errors import InputError, refusal, shown
from forebay.framework.options import Options as BaseOptions
from forebay.framework.simulator import Input
from forebay.framework.space import Variable, VariableKind
from forebay.framework.values import Values


def _two(bounds: Any) -> Any:
    if not isinstance(bounds, list) or len(bounds) != 2:
        raise ValueError("two values, as [lowest, highest]")
    return bounds


class Bounded(Adapter):
    """Numbers between bounds, given alike to every path. Each number is one variable."""

    class Options(BaseOptions):
        bounds: Annotated[Any, AfterValidator(_two)]

    kind: VariableKind = "real"
    shape: tuple[int, ...] = ()
    labels: Sequence[str] = ()

    def __init__(self, options: Options) -> None:
        self._bounds = options.bounds
        self._unit = _unit(options.bounds)
        self._inputs: Mapping[str, Input] = {}

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        self._inputs = inputs
        lower, upper = (self._bound(written).ravel() for written in self._bounds)
        if (lower > upper).any():
            at = np.argmax(lower > upper)
            problem = f"the lower bound, {lower[at]:g}, is above the upper, {upper[at]:g}"
            raise refusal(problem, "Write [lowest, highest].", "bounds")
        if self.kind == "integer" and (np.concatenate([lower, upper]) % 1).any():
            raise refusal("these are not whole numbers", "Round them, or use a scalar.", "bounds")
        labels = self.labels or [""] * len(lower)
        return [Variable(self.kind, *each) for each in zip(lower, upper, labels, strict=True)]

    def decode(self, candidates: Floats) -> Values:
        shaped = candidates.reshape(len(candidates), *self.shape)
        numbers = shaped.astype(np.int64) if self.kind == "integer" else shaped
        batch = {"value": numbers, "unit": self._unit} if self._unit else numbers
        return dict.fromkeys(self._inputs, batch)

    def today(self) -> Floats | None:
        """Where today's values differ by path or by date, the typical one."""
        rows = []
        for target in self._inputs.values():
            if target.today is None:
                continue
            try:
                numbers = self._read(target, target.today)
            except InputError:  # today's value is no number
                continue
            fitted = numbers if numbers.shape in ((), self.shape) else numbers.mean()
            rows.append(np.broadcast_to(fitted, self.shape).ravel())
        return np.median(rows, axis=0) if rows else None

    def _bound(self, written: Any) -> Floats:
        numbers = [self._read(target, written) for target in self._inputs.values()][-1]
        if numbers.shape not in ((), self.shape):
            remedy = f"Give one number, or {self.shape[0]}." if self.shape else "Give one number."
            raise refusal(
                f"the bound {shown(written)} has {numbers.size} numbers", remedy, "bounds"
            )
        return np.broadcast_to(numbers, self.shape)

    def _read(self, target: Input, written: Any) -> Floats:
        try:
            if target.read:
                return target.read(written, self._unit)
            numbers = np.array(written, dtype=float)
        except InputError as error:
            fault = error.faults[0]
            raise refusal(fault.problem, fault.remedy, "bounds") from None
        except (TypeError, ValueError):
            numbers = np.array(np.nan)
        if not np.isfinite(numbers).all():
            raise refusal(f"{shown(written)} is not a finite number", "Give one.", "bounds")
        return numbers


def _unit(bounds: list[Any]) -> str | None:
    """A decision is in the unit of its bounds, if they have one."""
    units = []
    for bound in bounds:
        match = isinstance(bound, str) and re.fullmatch(r"[-+.\d]+(?:[eE][-+]?\d+)? *(\D.*)", bound)
        if isinstance(bound, dict):
            units.append(bound.get("unit"))
        elif bound != 0:  # nothing is nothing in any unit
            units.append(match[1] if match else None)
    if any(units) and not all(units):
        raise refusal("only one bound has a unit", "Give both the same unit.", "bounds")
    return str(units[-1]) if any(units) else None
