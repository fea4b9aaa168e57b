"""The Scenario set contract."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from forebay.framework.arrays import Floats, Ints

RECORD = "record"


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """Named series on a (scenario, time) grid. The default is one scenario with no series."""

    series: Mapping[str, Floats] = field(default_factory=dict)
    labels: tuple[str, ...] = (RECORD,)
    weights: Floats | None = None  # equal if None; need not sum to 1
    # The rest have the scenario as their first axis. A study's factors fill them in.
    coordinates: Mapping[str, NDArray[Any]] = field(default_factory=dict)  # what tells them apart
    values: Mapping[str, NDArray[Any]] = field(default_factory=dict)  # by path, as a batch
    scales: Mapping[str, Floats] = field(default_factory=dict)  # by path: one factor, or twelve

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
        """Without weights, which mean something only for the whole."""
        chosen = range(len(self))[rows] if isinstance(rows, slice) else rows
        series, *others = (
            {name: array[rows] for name, array in each.items()}
            for each in (self.series, self.coordinates, self.values, self.scales)
        )
        return ScenarioSet(series, tuple(self.labels[at] for at in chosen), None, *others)
