"""The `schedule` adapter."""

from collections.abc import Mapping, Sequence

from forebay.adapters.bounded_values import BoundedValues
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable


class Schedule(BoundedValues):
    """Searches one real number for each step."""

    form = "schedule"

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        self.shape = (next(iter(inputs.values())).steps,)
        return super().bind(inputs)
