"""A factor: something that differs between scenarios, by listed levels or by samples of ranges."""

import json
from collections.abc import Sequence
from typing import Any, NamedTuple

from forebay.framework.contracts.values import is_number
from forebay.scenarios.ensembles.ranges import Range, ranges_in, with_ranges_as, with_unit
from forebay.scenarios.ensembles.trends import is_trend, trend_text


class Factor(NamedTuple):
    """Something that a study varies between scenarios, with the levels that it takes."""

    name: str
    levels: Sequence[Any]
    scales: bool  # whether a level multiplies, or else is a value
    # The factor as it is written, if it has ranges. Then its levels are the set's samples, and go
    # one for one with those of every other such factor.
    sampled: Any = None

    @property
    def coordinate(self) -> str:
        return f"{self.name}_factor" if self.scales else self.name

    @property
    def ranges(self) -> dict[str, Range]:
        """Its ranges, by the name of each one's coordinate."""
        suffix = "_factor" * self.scales
        return {self._range_name(x, "_") + suffix: x for x in ranges_in(self.sampled)}

    @property
    def extremes(self) -> Sequence[Any]:
        """The levels to check: those listed, or with every range at its low end and at its high."""
        if self.sampled is None:
            return self.levels
        ranges = self.ranges.values()
        return [with_ranges_as(self.sampled, (x.at(end) for x in ranges)) for end in (0, 1)]

    @property
    def stored(self) -> Sequence[Any]:
        """As files and fingerprints hold it: without ranges, as every release has held it."""
        return self[:3] if self.sampled is None else self

    @property
    def text(self) -> str:
        """Word the factor for a summary, as in "inflow times 0.8 or 1"."""
        verb = "times" if self.scales else "at"
        if self.sampled is None:
            each = (trend_text(x) if self.scales and is_trend(x) else str(x) for x in self.levels)
            return f"{self.name} {verb} {' or '.join(each)}"
        ranges = (f"{self._range_name(x, ' in ')} {verb} {x.text}" for x in self.ranges.values())
        return f"{' and '.join(ranges)}, in {len(self.levels):,} samples"

    def level_text(self, level: Any) -> str:
        if is_number(level):
            return f"{level:.12g}"
        if self.scales and is_trend(level):
            return trend_text(level)
        return level if isinstance(level, str) else json.dumps(level, ensure_ascii=False)

    def labels(self, levels: Sequence[Any]) -> list[str]:
        """Word some of its levels, for the labels of scenarios."""
        if self.sampled is None:
            return [f"{self.name} {self.level_text(level)}" for level in levels]
        named = {self._range_name(x, " in "): x for x in self.ranges.values()}
        return [
            ", ".join(
                f"{name} {with_unit(f'{x.number_in(level):.4g}', x.unit)}"
                for name, x in named.items()
            )
            for level in levels
        ]

    def _range_name(self, one: Range, separator: str) -> str:
        points = (part for part in one.key if part not in ("value", "years", "dates"))
        return separator.join([self.name, *points])
