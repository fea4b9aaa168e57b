"""The Scenario set contract."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from forebay.framework.arrays import Floats


@dataclass(frozen=True, eq=False)
class ScenarioSet:
    """Named series on a (scenario, time) grid. The default is one scenario with no series."""

    series: Mapping[str, Floats] = field(default_factory=dict)
    labels: tuple[str, ...] = ("record",)
    weights: Floats | None = None  # equal if None; need not sum to 1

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
