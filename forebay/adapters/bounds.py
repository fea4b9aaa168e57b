"""A decision's bounds and today's values, read as numbers in the bounds' own unit."""

import re
from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.values import Batch
from forebay.framework.errors import InputError, errors_at, input_error, show_value


def _two(bounds: Any) -> Any:
    if not isinstance(bounds, list) or len(bounds) != 2:
        raise ValueError("two values, as [lowest, highest]")
    return bounds


Written = Annotated[Any, AfterValidator(_two)]


class Bounds:
    """Every value is read to one shape. With `by_step`, that is one number for each step."""

    def __init__(
        self, written: list[Any], by_step: bool = False, years: Ints | None = None
    ) -> None:
        """`years` has the item of each step, where the numbers are by year."""
        self._years = years
        self._written = written
        self._by_step = by_step
        self.unit = _unit(written)

    def read(self, targets: Iterable[Input], shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """The lowest and the highest, which all of the targets must be able to take."""
        for target in targets:
            lower, upper = (self.shaped(target, each, shape, "bounds") for each in self._written)
        if (crossed := lower > upper).any():
            low, high = lower[crossed][0], upper[crossed][0]
            problem = f"the lower bound, {low:g}, is above the upper, {high:g}"
            raise input_error(problem, "Write [lowest, highest].", "bounds")
        return lower, upper

    def shaped(self, target: Input, written: Any, shape: tuple[int, ...], key: str) -> Floats:
        """`key` is the option that a fault is reported under."""
        with errors_at(key):
            numbers = self._numbers(target, written, self._by_step)
        if numbers.shape not in ((), shape):
            remedy = f"Give one number, or {shape[0]}." if shape else "Give one number."
            raise input_error(
                f"the bound {show_value(written)} has {numbers.size} numbers", remedy, key
            )
        return np.broadcast_to(numbers, shape)

    def today(self, targets: Iterable[Input], shape: tuple[int, ...]) -> Floats | None:
        """Where today's values differ by path or by date, the typical one."""
        rows = []
        for target in targets:
            try:
                numbers = self._numbers(target, target.today, self._by_step)
                by_date = numbers.shape == (target.steps,) and not self._by_step
                if by_date and shape == (12,) and target.months is not None:
                    numbers = _by_month(self._numbers(target, target.today, True), target.months)
            except InputError:  # there is none, or it is no number
                continue
            if self._years is not None and numbers.shape == self._years.shape:
                numbers = np.bincount(self._years, numbers) / np.bincount(self._years)
            fitted = numbers if numbers.shape in ((), shape) else numbers.mean()
            rows.append(np.broadcast_to(fitted, shape).ravel())
        return np.median(rows, axis=0) if rows else None

    def batch(self, numbers: Any, form: str = "value") -> Batch:
        """The numbers in their form and unit."""
        if self.unit:
            return {form: numbers, "unit": self.unit}
        return numbers if form == "value" else {form: numbers}

    def _numbers(self, target: Input, written: Any, by_step: bool) -> Floats:
        if target.read:
            numbers = target.read(written, self.unit, by_step)
        else:
            try:
                numbers = np.array(written, dtype=float)
            except (TypeError, ValueError):
                numbers = np.array(np.nan)
        if not np.isfinite(numbers).all():
            raise input_error(f"{show_value(written)} is not a finite number", "Give one.")
        return numbers


def _by_month(by_step: Floats, months: Ints) -> Floats:
    counts, totals = np.bincount(months, minlength=12), np.bincount(months, by_step, minlength=12)
    return np.where(counts > 0, totals / np.maximum(counts, 1), by_step.mean())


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
        raise input_error("only one bound has a unit", "Give both the same unit.", "bounds")
    return str(units[-1]) if any(units) else None
