"""The `yearly` adapter."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from forebay.adapters.bounded_values import BoundedValues
from forebay.adapters.bounds import Bounds
from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable
from forebay.framework.contracts.values import Values
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.files.options import Whole


class Yearly(BoundedValues):
    """Searches one real number for each year, or for each period of `every` years."""

    class Options(BoundedValues.Options):
        every: Annotated[Whole, Field(ge=1, le=10_000)] = 1

    form = "yearly"

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._every = options.every

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        if (years := next(iter(inputs.values())).years) is None:
            raise input_error(
                "a yearly decision needs dates, but this simulator has no calendar",
                'Use "type: vector", and give its "size".',
                "type",
                code=Code.UNSUITABLE_DECISION,
            )
        self._periods = np.arange(years[-1] + 1) // self._every
        self.shape = (int(self._periods[-1]) + 1,)
        if self.shape == (1,):  # a short run has one period, so never_falling has nothing to do
            self._options = self._options.model_copy(update={"never_falling": False})
        self.labels = [f"year {1 + at * self._every}" for at in range(self.shape[0])]
        self._bounds = Bounds(self._options.bounds, years=self._periods[years])
        return super().bind(inputs)

    def decode(self, candidates: Floats) -> Values:
        return {
            path: {**batch, "yearly": batch["yearly"][:, self._periods]}  # type: ignore[dict-item]
            for path, batch in super().decode(candidates).items()
        }
