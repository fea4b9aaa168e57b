"""Ranges, written as `{between: [0.6, 1.1]}`, and the Latin hypercube that samples them."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.values import is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import errors_at, input_error, show_value, suggest
from forebay.scenarios.time.units import split_quantity

MOST_SAMPLES = 100_000

_KEYS = ("between", "unit", "samples")
_STREAM = 0x4C4853  # keeps the samples apart from the flows that a generator draws with that seed


class Range(NamedTuple):
    """The ends of a range, in the unit in which they are written."""

    key: tuple[str, ...]  # where it lies in its factor: nowhere, or at a point such as years.2060
    low: float
    high: float
    unit: str
    samples: Any  # if the set's count is written in the range

    @property
    def text(self) -> str:
        return " to ".join(with_unit(f"{end:.12g}", self.unit) for end in (self.low, self.high))

    def at(self, share: float) -> float | str:
        """Give the value that lies this share of the way up, as a file would write it."""
        number = (1 - share) * self.low + share * self.high
        return with_unit(repr(number), self.unit) if self.unit else number

    def number_in(self, level: Any) -> float:
        """Read back the number that one level of its factor has for this range."""
        for part in self.key:
            level = level[part]
        quantity = split_quantity(level) if self.unit else None
        return quantity[0] if quantity else float(level)


def with_unit(number: str, unit: str) -> str:
    return f"{number}{unit}" if unit in ("", "%") else f"{number} {unit}"


def is_range(written: Any) -> bool:
    return isinstance(written, dict) and "between" in written


def has_range(written: Any) -> bool:
    """Tell whether there is a range anywhere in what is written, even in a list."""
    if isinstance(written, dict):
        return is_range(written) or any(map(has_range, written.values()))
    return isinstance(written, list) and any(map(has_range, written))


def ranges_in(written: Any, key: tuple[str, ...] = ()) -> Iterator[Range]:
    """Read a range, or those at the points of a curve. Raises InputError."""
    if is_range(written):
        with errors_at(*key):
            found = _read_range(written, key)
        yield found
    elif isinstance(written, dict):
        for name, item in written.items():
            yield from ranges_in(item, (*key, name))
    elif has_range(written):
        raise input_error(
            "a range cannot be one item of a list",
            "Give either a list of levels, or one range such as {between: [0.6, 1.1]}.",
            *key,
            code=Code.INVALID_VALUE,
        )


def with_ranges_as(written: Any, values: Iterable[Any]) -> Any:
    """Put these values in the places of the ranges, in the order in which `ranges_in` has them."""
    values = iter(values)
    if is_range(written):
        return next(values)
    if isinstance(written, dict):
        return {name: with_ranges_as(item, values) for name, item in written.items()}
    return written


def latin_hypercube(samples: int, ranges: int, seed: int) -> Floats:
    """Give shares on (sample, range). Each range has one in each of `samples` equal parts."""
    from scipy.stats import qmc

    points = qmc.LatinHypercube(ranges, seed=np.random.default_rng([seed, _STREAM])).random(samples)
    if samples <= ranges + 1:
        return points
    # A chance correlation would lend one factor's effect to another. So each column is put in the
    # order of what the earlier columns leave unexplained, which keeps its numbers.
    unexplained, triangle = np.linalg.qr(points - points.mean(axis=0))
    ranks = (unexplained * np.sign(np.diag(triangle))).argsort(axis=0).argsort(axis=0)
    return np.take_along_axis(np.sort(points, axis=0), ranks, axis=0)


def _read_range(written: dict[str, Any], key: tuple[str, ...]) -> Range:
    for name in sorted(written.keys() - _KEYS):
        remedy = suggest(name, _KEYS, "keys")
        if name == "seed":
            remedy = 'Write "seed" beside "vary", since all the ranges are sampled together.'
        raise input_error("unknown key", remedy, name, code=Code.UNKNOWN_KEY)
    ends = written["between"]
    if not isinstance(ends, list) or len(ends) != 2:
        raise input_error(
            f"{show_value(ends)} is not the two ends of a range",
            "Give the lowest and the highest, as in {between: [0.6, 1.1]}.",
            "between",
            code=Code.INVALID_BOUNDS,
        )
    (low, unit), (high, other_unit) = map(_read_end, ends)
    if unit != other_unit or (unit and "unit" in written):
        raise input_error(
            "the ends of this range are not in one unit",
            "Write the same unit on both ends, as in [30%, 90%], and nowhere else.",
            "between",
            code=Code.WRONG_UNIT,
        )
    if not low < high:
        raise input_error(
            f"the range {show_value(ends)} {'has no width' if low == high else 'runs backwards'}",
            "Give the lowest end and then a higher one. For one level, give a list of one.",
            "between",
            code=Code.INVALID_BOUNDS,
        )
    if "unit" in written:
        _, unit = split_quantity(f"1 {written['unit']}") or (1, "")
        if not unit or not isinstance(written["unit"], str):
            problem = f"{show_value(written['unit'])} is not a unit"
            raise input_error(problem, "Give one such as m3/s.", "unit", code=Code.UNKNOWN_UNIT)
    return Range(key, low, high, unit, written.get("samples"))


def _read_end(end: Any) -> tuple[float, str]:
    quantity = split_quantity(end) if isinstance(end, str) else None
    number, unit = quantity or (end, "")
    if not is_number(number) or not abs(number) <= 1e30:
        raise input_error(
            f"{show_value(end)} cannot be the end of a range",
            "Give a finite number, with a unit if it needs one, as in [30%, 90%].",
            "between",
            code=Code.INVALID_NUMBER,
        )
    return float(number), unit
