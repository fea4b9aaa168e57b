"""The Scenario set contract."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from forebay.framework.arrays import Floats, Ints

RECORD = "record"


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """The scenarios that a simulator is run over. The default is one scenario with no series.

    A study's factors fill in `coordinates`, `values` and `scales`.

    Attributes:
        series: Series by name, each of shape (scenario, time), in the simulator's own units.
        labels: The name of each scenario.
        weights: Shape (scenario,). They need not sum to 1, and None means equal weights.
        coordinates: Arrays of shape (scenario,), by name, that tell the scenarios apart.
        values: Values that replace the simulator's, by path, with the scenario as the first axis.
        scales: Factors that multiply the simulator's values, by path. The shape is (scenario, 1),
            (scenario, 12) with a factor for each month, or (scenario, time) with one for each step.
            Twelve are always months, even in a run of twelve steps. They may be read-only.

    Raises:
        ValueError: A series or the weights do not match the labels, or the weights are negative or
            all zero.
    """

    series: Mapping[str, Floats] = field(default_factory=dict)
    labels: tuple[str, ...] = (RECORD,)
    weights: Floats | None = None
    coordinates: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    values: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    scales: Mapping[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, values in self.series.items():
            if values.ndim != 2 or len(values) != len(self):
                raise ValueError(f'"{name}" must be (scenario, time), with a row for each label')
        weights = self.weights
        if weights is not None and (
            weights.shape != (len(self),) or weights.min() < 0 or not weights.sum() > 0
        ):
            raise ValueError("weights must be one for each label, none negative, not all zero")

    def __len__(self) -> int:
        return len(self.labels)

    def some(self, rows: slice | Ints) -> "ScenarioSet":
        """Return some of the scenarios, without weights, which apply only to the whole set.

        Args:
            rows: A slice, or the indices of the scenarios to keep.
        """
        chosen = range(len(self))[rows] if isinstance(rows, slice) else rows
        series, *others = (
            {name: array[rows] for name, array in each.items()}
            for each in (self.series, self.coordinates, self.values, self.scales)
        )
        return ScenarioSet(series, tuple(self.labels[at] for at in chosen), None, *others)
