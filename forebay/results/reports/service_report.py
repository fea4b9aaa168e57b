"""Levels of service, in words and as a table."""

from collections.abc import Iterator, Mapping
from typing import Any

from forebay.framework.formatting import count_of, format_number
from forebay.results.analysis.levels_of_service import CONFIDENCE, LevelOfService, Service
from forebay.results.reports.sections import Section, Table, without_blanks

_FEW_TRACES = 20
_NO_INTERVAL = {
    "overlapping": "The scenarios overlap, so they are no separate samples, and get no interval.",
    "same flows": "The scenarios all come from the same flows, so there is no interval.",
}


def service_section(
    policies: Mapping[Any, Service | None], title: str = "Levels of service", brief: bool = True
) -> Section:
    """Set policies that ran on the same scenarios side by side. A lone one's name is None."""
    known = {name: service for name, service in policies.items() if service}
    if not known:
        return Section("")
    opening = f"{title}, counting each stage while it or a deeper one is in force."
    if not brief:  # a page has the title above it
        notes = "A stage counts while it or a deeper one is in force.", *_notes(known)
        return Section(title, [" ".join(notes)], [_table(known, title)])
    return Section(title, [opening, *_notes(known)], [_table(known, title)])


def _table(policies: Mapping[str | None, Service], title: str) -> Table:
    stages = dict.fromkeys(key for service in policies.values() for key in service.levels)
    with_trigger = len(dict(list(stages))) > 1
    rows = [
        [f"{trigger}: {stage}" if with_trigger else stage, name, *_cells(level)]
        for trigger, stage in stages
        for name, service in policies.items()
        if (level := service.levels.get((trigger, stage)))
    ]
    header = ["Stage", "Rule", "Comes", f"{CONFIDENCE:.0%} interval", "Events"]
    left = 1 + (None not in policies)
    return without_blanks(title, [*header, "Mean days", "Longest days"], rows, left=left, digits=3)


def _cells(level: LevelOfService) -> list[str | float | None]:
    days = (x if x is None or x < 100 else round(x) for x in (level.mean_days, level.longest_days))
    return [describe_frequency(level), _describe_interval(level), level.events, *days]


def _one_in(frequency: float) -> str:
    years = 1 / frequency
    return f"{years:,.0f}" if years >= 100 else format_number(years, 3)


def describe_frequency(level: LevelOfService) -> str:
    if level.frequency is None:
        return "no whole year was run"
    if not level.frequency:
        return f"not in {count_of(level.years, 'whole year' if level.events else 'year')}"
    return "every year" if level.frequency > 1 - 1e-12 else f"1 year in {_one_in(level.frequency)}"


def _describe_interval(level: LevelOfService) -> str | None:
    if level.frequency_interval is None:
        return None
    low, high = level.frequency_interval
    if low and _one_in(low) == _one_in(high):
        return "every year" if low > 1 - 1e-12 else f"about 1 in {_one_in(low)}"
    return f"1 in {_one_in(high)} " + (f"to {_one_in(low)}" if low else "or rarer")


def _notes(policies: Mapping[str | None, Service]) -> Iterator[str]:
    first = next(iter(policies.values()))
    if first.sampling != "single":
        yield "Events are the mean number in a scenario, and the longest is that of any."
    if first.sampling in _NO_INTERVAL:
        yield _NO_INTERVAL[first.sampling]
    elif any(x.frequency_interval for each in policies.values() for x in each.levels.values()):
        yield (
            "The interval comes from resampling whole scenarios. It covers sampling alone, and "
            "not any fault of the generator or the record that they were made from."
        )
        if first.traces < _FEW_TRACES:
            yield f"With only {first.traces} scenarios of the flows, it is too narrow."
    if any(service.not_run for service in policies.values()):
        yield "Scenarios that could not be run are left out."
