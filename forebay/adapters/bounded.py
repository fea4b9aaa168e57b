"""What the adapters share whose variables are the values themselves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forebay.adapters.bounds import Bounds, Written
from forebay.adapters.repairs import Repairs
from forebay.framework.arrays import Floats
from forebay.framework.contracts.adapter import Adapter
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable, VariableKind
from forebay.framework.contracts.values import Values, is_number
from forebay.framework.errors import errors_at, input_error
from forebay.framework.files.options import Options as BaseOptions


class Bounded(Adapter):
    """Numbers between bounds, given alike to every path unless they are `separate`."""

    class Options(BaseOptions):
        bounds: Written
        separate: bool = False
        ordered: bool = False
        never_falling: bool = False
        sum_at_most: Any = None

    kind: VariableKind = "real"
    shape: tuple[int, ...] = ()
    labels: Sequence[str] = ()
    form = "value"

    def __init__(self, options: Options) -> None:
        self._options = options
        self._bounds = Bounds(options.bounds, by_step=self.form == "schedule")

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        options = self._options
        # The paths that share each set of numbers.
        self._groups = [{p: inputs[p]} for p in inputs] if options.separate else [dict(inputs)]
        self._fits = [
            (index, target.fit)
            for index, group in enumerate(self._groups)
            for target in group.values()
            if target.fit and self.kind == "real"
        ]
        ends = np.array([self._bounds.read(each.values(), self.shape) for each in self._groups])
        lower, upper = ends.reshape(len(ends), 2, -1).swapaxes(0, 1)
        if self.kind == "integer" and (ends % 1).any():
            raise input_error(
                "these are not whole numbers", "Round them, or use a scalar.", "bounds"
            )
        if options.ordered and (ends != ends[0]).any():
            remedy = "Write them in a way that means the same for all, such as plain numbers."
            raise input_error("these differ between the paths to be ordered", remedy, "bounds")
        rules = options.ordered, options.never_falling, self._sum_at_most()
        repairs = Repairs(lower, upper, *rules, whole=self.kind == "integer")
        lower, upper = repairs.tightened()
        with errors_at("bounds"):
            lower, upper = self._fitted(lower[None], 1)[0], self._fitted(upper[None], -1)[0]
        if (lower > upper).any():
            remedy = "Widen them, or the field in the template."
            raise input_error("no number between these fits its field", remedy, "bounds")
        self._repairs = replace(repairs, lower=lower, upper=upper)
        each = zip(lower.flat, upper.flat, self._labels(lower.shape[1]), strict=True)
        return [Variable(self.kind, *variable) for variable in each]

    def _sum_at_most(self) -> Floats | None:
        written = self._options.sum_at_most
        if written is None:
            return None
        target = next(iter(self._groups[0].values()))
        if is_number(written):  # in the bounds' unit, and free of any one path's own range
            return self._bounds.shaped(Input(), written, (), "sum_at_most")
        if len(self._groups) > 1:
            return self._bounds.shaped(target, written, self.shape, "sum_at_most")
        remedy = "Give a plain number, in the unit of the bounds."
        raise input_error("a sum along a list is one number", remedy, "sum_at_most")

    def _labels(self, items: int) -> list[str]:
        labels = list(self.labels) or [str(item) for item in range(items)]
        if len(self._groups) == 1:
            return labels
        paths = [path for group in self._groups for path in group]
        return [f"{path}, {label}" for path in paths for label in labels] if self.shape else paths

    def repair(self, candidates: Floats) -> Floats:
        numbers = candidates.reshape(len(candidates), len(self._groups), -1)
        toward = 0 if self._options.sum_at_most is None else -1
        return self._fitted(self._repairs.apply(numbers), toward).reshape(candidates.shape)

    def _fitted(self, numbers: Floats, toward: int) -> Floats:
        """On (candidate, group, item), rounded as the model will get them."""
        for index, fit in self._fits:
            numbers = numbers.copy()
            numbers[:, index] = fit(numbers[:, index], toward)
        return numbers

    def decode(self, candidates: Floats) -> Values:
        shaped = candidates.reshape(len(candidates), len(self._groups), *self.shape)
        numbers = shaped.astype(np.int64) if self.kind == "integer" else shaped
        return {
            path: self._bounds.batch(numbers[:, index], self.form if target.read else "value")
            for index, group in enumerate(self._groups)
            for path, target in group.items()
        }

    def today(self) -> Floats | None:
        rows = [self._bounds.today(group.values(), self.shape) for group in self._groups]
        known = [row for row in rows if row is not None]
        return np.concatenate(known) if len(known) == len(rows) else None
