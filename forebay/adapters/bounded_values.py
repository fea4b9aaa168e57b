"""The base of the adapters whose search variables are the decision's own numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forebay.adapters.bounds import BoundPair, Bounds
from forebay.adapters.repairs import Repairs
from forebay.framework.arrays import Floats
from forebay.framework.contracts.adapter import Adapter
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable, VariableKind
from forebay.framework.contracts.values import Values, is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import errors_at, input_error
from forebay.framework.files.options import Options as BaseOptions


class BoundedValues(Adapter):
    """Searches numbers between bounds. All paths get the same ones, unless they are `separate`."""

    class Options(BaseOptions):
        bounds: BoundPair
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
        self._field_roundings = [
            (index, target.fit)
            for index, group in enumerate(self._groups)
            for target in group.values()
            if target.fit and self.kind == "real"
        ]
        limits = np.array([self._bounds.read(each.values(), self.shape) for each in self._groups])
        lower, upper = limits.reshape(len(limits), 2, -1).swapaxes(0, 1)
        if self.kind == "integer" and (limits % 1).any():
            raise input_error(
                "the bounds of an integer decision are not whole numbers",
                'Round the bounds, or use "type: scalar".',
                "bounds",
                code=Code.INVALID_BOUNDS,
            )
        if options.ordered and (limits != limits[0]).any():
            raise input_error(
                "the bounds come to different numbers for the paths that are to be ordered",
                "Write bounds that mean the same for every path, such as plain numbers.",
                "bounds",
                code=Code.INVALID_BOUNDS,
            )
        rules = options.ordered, options.never_falling, self._sum_at_most()
        repairs = Repairs(lower, upper, *rules, integers=self.kind == "integer")
        lower, upper = repairs.tighten_bounds()
        with errors_at("bounds"):
            lower = self._round_to_fields(lower[None], 1)[0]
            upper = self._round_to_fields(upper[None], -1)[0]
        if (lower > upper).any():
            raise input_error(
                "no number between the bounds fits its field in the model's template",
                "Widen the bounds, or widen the field.",
                "bounds",
                code=Code.FIELD_TOO_NARROW,
            )
        self._repairs = replace(repairs, lower=lower, upper=upper)
        each = zip(lower.flat, upper.flat, self._labels(lower.shape[1]), strict=True)
        return [Variable(self.kind, *variable) for variable in each]

    def _sum_at_most(self) -> Floats | None:
        written = self._options.sum_at_most
        if written is None:
            return None
        target = next(iter(self._groups[0].values()))
        if is_number(written):  # in the bounds' unit; a sum may exceed what one path allows
            return self._bounds.read_to_shape(Input(), written, (), "sum_at_most")
        if len(self._groups) > 1:
            return self._bounds.read_to_shape(target, written, self.shape, "sum_at_most")
        remedy = "Give a plain number, in the unit of the bounds."
        raise input_error(
            "the limit on the sum of a list must be a single number",
            remedy,
            "sum_at_most",
            code=Code.INVALID_VALUE,
        )

    def _labels(self, items: int) -> list[str]:
        labels = list(self.labels) or [str(item) for item in range(items)]
        if len(self._groups) == 1:
            return labels
        paths = [path for group in self._groups for path in group]
        return [f"{path}, {label}" for path in paths for label in labels] if self.shape else paths

    def repair(self, candidates: Floats) -> Floats:
        numbers = candidates.reshape(len(candidates), len(self._groups), -1)
        toward = 0 if self._options.sum_at_most is None else -1
        return self._round_to_fields(self._repairs.apply(numbers), toward).reshape(candidates.shape)

    def _round_to_fields(self, numbers: Floats, toward: int) -> Floats:
        """Round numbers on (candidate, group, item) as a model's template fields will hold them."""
        for index, fit in self._field_roundings:
            numbers = numbers.copy()
            numbers[:, index] = fit(numbers[:, index], toward)
        return numbers

    def decode(self, candidates: Floats) -> Values:
        by_group = candidates.reshape(len(candidates), len(self._groups), *self.shape)
        numbers = by_group.astype(np.int64) if self.kind == "integer" else by_group
        return {
            path: self._bounds.as_batch(numbers[:, index], self.form if target.read else "value")
            for index, group in enumerate(self._groups)
            for path, target in group.items()
        }

    def today(self) -> Floats | None:
        rows = [self._bounds.today(group.values(), self.shape) for group in self._groups]
        known = [row for row in rows if row is not None]
        return np.concatenate(known) if len(known) == len(rows) else None
