"""Reads a decision's bounds and today's values as numbers in the unit of the bounds."""

import re
from collections.abc import Iterable
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.values import Batch
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, errors_at, input_error, show_value


def _check_pair(bounds: Any) -> Any:
    if not isinstance(bounds, list) or len(bounds) != 2:
        raise ValueError("two values, as [lowest, highest]")
    return bounds


BoundPair = Annotated[Any, AfterValidator(_check_pair)]


class Bounds:
    """Holds a decision's [lowest, highest] as written, and reads values in the same unit.

    With `by_step`, each value is read as one number for each step. For a decision by year, `years`
    gives the index of the number that applies in each step.
    """

    def __init__(
        self, written: list[Any], by_step: bool = False, years: Ints | None = None
    ) -> None:
        self._years = years
        self._written = written
        self._by_step = by_step
        self.unit = _unit_of_bounds(written)

    def read(self, targets: Iterable[Input], shape: tuple[int, ...]) -> tuple[Floats, Floats]:
        """Return the lower and upper bounds, after checking that every target accepts them."""
        for target in targets:
            lower, upper = (
                self.read_to_shape(target, each, shape, "bounds") for each in self._written
            )
        if (crossed := lower > upper).any():
            low, high = lower[crossed][0], upper[crossed][0]
            problem = f"the lower bound, {low:g}, is above the upper, {high:g}"
            raise input_error(
                problem,
                "Write the bounds as [lowest, highest].",
                "bounds",
                code=Code.INVALID_BOUNDS,
            )
        return lower, upper

    def read_to_shape(
        self, target: Input, written: Any, shape: tuple[int, ...], key: str
    ) -> Floats:
        """Read a value as an array of this shape. A fault is reported under the option `key`."""
        with errors_at(key):
            numbers = self._read_numbers(target, written, self._by_step)
        if numbers.shape not in ((), shape):
            remedy = f"Give one number, or a list of {shape[0]}." if shape else "Give one number."
            raise input_error(
                f"the bound {show_value(written)} has {numbers.size} numbers",
                remedy,
                key,
                code=Code.WRONG_LENGTH,
            )
        return np.broadcast_to(numbers, shape)

    def today(self, targets: Iterable[Input], shape: tuple[int, ...]) -> Floats | None:
        """Return today's values: the median over paths, and the mean where they vary by date."""
        rows = []
        for target in targets:
            try:
                numbers = self._read_numbers(target, target.today, self._by_step)
                by_date = numbers.shape == (target.steps,) and not self._by_step
                if by_date and shape == (12,) and target.months is not None:
                    numbers = _monthly_means(
                        self._read_numbers(target, target.today, True), target.months
                    )
            except InputError:  # today's value is absent, or is not a number
                continue
            if self._years is not None and numbers.shape == self._years.shape:
                numbers = np.bincount(self._years, numbers) / np.bincount(self._years)
            matching = numbers if numbers.shape in ((), shape) else numbers.mean()
            rows.append(np.broadcast_to(matching, shape).ravel())
        return np.median(rows, axis=0) if rows else None

    def as_batch(self, numbers: Any, form: str = "value") -> Batch:
        """Label the numbers with their form and unit, as a simulator expects them."""
        if self.unit:
            return {form: numbers, "unit": self.unit}
        return numbers if form == "value" else {form: numbers}

    def _read_numbers(self, target: Input, written: Any, by_step: bool) -> Floats:
        if target.read:
            numbers = target.read(written, self.unit, by_step)
        else:
            try:
                numbers = np.array(written, dtype=float)
            except (TypeError, ValueError):
                numbers = np.array(np.nan)
        if not np.isfinite(numbers).all():
            raise input_error(
                f"{show_value(written)} is not a finite number",
                "Give a number, such as 10.",
                code=Code.INVALID_VALUE,
            )
        return numbers


def _monthly_means(by_step: Floats, months: Ints) -> Floats:
    counts, totals = np.bincount(months, minlength=12), np.bincount(months, by_step, minlength=12)
    return np.where(counts > 0, totals / np.maximum(counts, 1), by_step.mean())


def _unit_of_bounds(bounds: list[Any]) -> str | None:
    """Return the unit in which the bounds are written, if they have one."""
    units = []
    for bound in bounds:
        match = isinstance(bound, str) and re.fullmatch(r"[-+.\d]+(?:[eE][-+]?\d+)? *(\D.*)", bound)
        if isinstance(bound, dict):
            units.append(bound.get("unit"))
        elif bound != 0:  # zero is the same in any unit
            units.append(match[1] if match else None)
    if any(units) and not all(units):
        raise input_error(
            "only one bound has a unit",
            "Give both bounds the same unit.",
            "bounds",
            code=Code.WRONG_UNIT,
        )
    return str(units[-1]) if any(units) else None
