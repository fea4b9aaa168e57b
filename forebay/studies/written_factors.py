"""Reading a scenario set's `scale`, `set` and `vary` as factors, and sampling their ranges."""

from collections.abc import Collection, Sequence
from typing import Any

from forebay.framework.contracts.values import is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import errors_at, input_error, show_value
from forebay.scenarios.ensembles.factor import Factor
from forebay.scenarios.ensembles.ranges import (
    MOST_SAMPLES,
    has_range,
    latin_hypercube,
    ranges_in,
    with_ranges_as,
)
from forebay.scenarios.ensembles.scenario_types import Generate, ScenarioType
from forebay.scenarios.ensembles.trends import trend_points


def read_factors(kind: ScenarioType, paths: Collection[str]) -> list[Factor]:
    """`paths` are the simulator's. Raises InputError."""
    factors: list[Factor] = []
    for key, given in (("scale", kind.scale), ("set", kind.set), ("vary", kind.vary)):
        for name, written in given.items():
            with errors_at(key, name):
                if name in (each.name for each in factors):
                    remedy = "Keep it under only one of scale, set and vary."
                    raise input_error(f'"{name}" is given twice', remedy, code=Code.DUPLICATE)
                is_path = "." in name or name in paths
                scales = key == "scale" or (key == "vary" and not is_path)
                factors.append(_read_factor(key, name, written, scales))
                _check_levels(factors[-1])
    return _with_samples(factors, kind)


def _read_factor(key: str, name: str, written: Any, scales: bool) -> Factor:
    if not has_range(written):
        if key == "vary" and not (isinstance(written, list) and written):
            raise input_error(
                f"{show_value(written)} is not a list of levels",
                "Give a list of its levels, such as [0.8, 1], or a range, such as "
                "{between: [0.6, 1.1]}.",
                code=Code.INVALID_VALUE,
            )
        return Factor(name, written if key == "vary" else [written], scales)
    if key != "vary":
        problem = f'"{key}" is the same in every scenario, so it cannot take a range'
        raise input_error(problem, 'Move it under "vary".', code=Code.KEY_NOT_APPLICABLE)
    if isinstance(written, list) and len(written) == 1:
        (written,) = written
    ranges = list(ranges_in(written))
    if scales and any(each.unit == "%" for each in ranges):
        plain = (
            {"between": [x.low / 100, x.high / 100], "samples": x.samples}
            if x.unit == "%"
            else {"between": [x.at(0), x.at(1)], "samples": x.samples}
            for x in ranges
        )
        written = with_ranges_as(written, plain)
    return Factor(name, [], scales, written)


def _check_levels(factor: Factor) -> None:
    for level in factor.extremes if factor.scales else ():
        numbers = level if isinstance(level, list) and len(level) == 12 else [level]
        if isinstance(level, dict) and "years" in level:
            numbers = list(trend_points(level).values())
        if not all(is_number(each) and 0 <= each <= 1e6 for each in numbers):
            raise input_error(
                f"{show_value(level)} is not a factor",
                "Give a number from 0, such as 0.9, twelve by month, or a trend such as "
                '{years: {2030: 1, 2060: 0.8}}. For several, use "vary".',
                code=Code.INVALID_VALUE,
            )
    texts = {factor.level_text(x) if isinstance(x, dict) else repr(x) for x in factor.levels}
    if len(texts) < len(factor.levels):
        remedy = "Remove one. To make a scenario count for more, give it a weight."
        raise input_error("a level is given twice", remedy, code=Code.DUPLICATE)


def _with_samples(factors: Sequence[Factor], kind: ScenarioType) -> list[Factor]:
    """Give each factor with ranges its levels, from one hypercube over all the ranges."""
    # By name, so that the order in which they are written does not change the samples.
    names = sorted((factor.name, name) for factor in factors for name in factor.ranges)
    if not names:
        _refuse_keys_of_ranges(kind)
        return list(factors)
    points = latin_hypercube(_count_samples(factors, kind), len(names), kind.seed)
    shares = dict(zip(names, points.T.tolist(), strict=True))

    def sample(factor: Factor) -> Factor:
        drawn = (map(x.at, shares[factor.name, name]) for name, x in factor.ranges.items())
        levels = [with_ranges_as(factor.sampled, each) for each in zip(*drawn, strict=True)]
        return factor._replace(levels=levels)

    return [factor if factor.sampled is None else sample(factor) for factor in factors]


def _refuse_keys_of_ranges(kind: ScenarioType) -> None:
    unused = {"samples"} if isinstance(kind, Generate) else {"samples", "seed"}
    for key in sorted(unused & kind.model_fields_set):
        raise input_error(
            f'"{key}" is for sampling ranges, and these scenarios have none',
            'Remove it, or give a range under "vary", such as inflow: {between: [0.6, 1.1]}.',
            key,
            code=Code.KEY_NOT_APPLICABLE,
        )


def _count_samples(factors: Sequence[Factor], kind: ScenarioType) -> int:
    """The count belongs beside `vary`, but may be written in the ranges if they all agree."""
    count = kind.samples if "samples" in kind.model_fields_set else None
    for factor in factors:
        for each in (x for x in factor.ranges.values() if x.samples is not None):
            key = "vary", factor.name, *each.key, "samples"
            if not (is_number(n := each.samples) and 2 <= n <= MOST_SAMPLES and n == int(n)):
                problem = f"{show_value(n)} is not a number of samples"
                remedy = f"Give a whole number from 2 to {MOST_SAMPLES:,}."
                raise input_error(problem, remedy, *key, code=Code.OUT_OF_RANGE)
            if count not in (None, n):
                raise input_error(
                    f"this range asks for {int(n):,} samples, and the set already has {count:,}",
                    'Write "samples" once, beside "vary", since the ranges are sampled together.',
                    *key,
                    code=Code.CONFLICTING_KEYS,
                )
            count = int(n)
    return count or kind.samples
