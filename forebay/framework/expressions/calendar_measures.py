"""The measures by year, by season and by event, for a simulator whose steps have dates."""

from collections.abc import Callable
from functools import partial

import numpy as np

from forebay.framework.arrays import Flags, Floats, Ints
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.expressions.axes import (
    Axis,
    Season,
    StepCalendar,
    Years,
    axis_text,
    places_of_years,
    spans_of,
)
from forebay.framework.expressions.events import by_year, count_runs, longest_run, years_with
from forebay.framework.expressions.functions import DatedFunction, Function
from forebay.framework.expressions.syntax import Number, Tree
from forebay.framework.expressions.warmup import ScoredSteps
from forebay.framework.expressions.writing import expression_text

_YEARLY: dict[str, np.ufunc] = {
    "yearly_sum": np.add,
    "yearly_mean": np.add,
    "yearly_min": np.minimum,
    "yearly_max": np.maximum,
}
CALENDAR_MEASURES = (*_YEARLY, "frequency", "events", "longest", "during")


def calendar_measures(calendar: StepCalendar) -> dict[str, Function]:
    """Give the measures as functions for expressions."""

    def measure(
        apply: Callable[..., Floats], check: Callable[..., Axis] | None, *parameters: str
    ) -> Function:
        gives = partial(check, calendar) if check else None
        return DatedFunction(
            partial(apply, calendar), parameters, reduces=1, calendar=calendar, gives=gives
        )

    return {
        **{name: measure(partial(_yearly, name), _check_yearly, "x") for name in _YEARLY},
        "frequency": measure(_frequency, _check_whole_year, "condition"),
        "events": measure(_events, None, "condition"),
        "longest": measure(_longest, None, "condition"),
        "during": measure(_during, _check_season, "x", "first", "last"),
    }


def _yearly(name: str, calendar: StepCalendar, axis: Axis, steps: ScoredSteps, x: Floats) -> Floats:
    edges = places_of_years(calendar, axis, steps)
    # In one layout, so that later sums add in the same order whatever else is in the batch.
    found = np.ascontiguousarray(by_year(_YEARLY[name], x, edges))
    return found / np.diff(edges) if name == "yearly_mean" else found


def _frequency(calendar: StepCalendar, axis: Axis, steps: ScoredSteps, condition: Floats) -> Floats:
    edges = places_of_years(calendar, axis, steps)
    if not len(edges):
        return np.full((1, 1, 1), np.nan)
    share = years_with(condition != 0, edges).sum(axis=-1) / (len(edges) - 1)
    return _unless_broken(share, condition[..., edges[0] : edges[-1]])


def _events(_: StepCalendar, axis: Axis, steps: ScoredSteps, condition: Floats) -> Floats:
    return _unless_broken(count_runs(condition != 0, _follows(axis, steps)), condition)


def _longest(calendar: StepCalendar, axis: Axis, steps: ScoredSteps, condition: Floats) -> Floats:
    firsts, ends = spans_of(axis, steps)
    days = calendar.days[firsts]
    if isinstance(axis, Years):
        days = by_year(np.add, calendar.days, np.append(firsts, ends[-1]))
    return _unless_broken(longest_run(condition != 0, days, _follows(axis, steps)), condition)


def _during(
    calendar: StepCalendar, _: Axis, steps: ScoredSteps, x: Floats, first: Floats, last: Floats
) -> Floats:
    season = Season(calendar, int(first.item()), int(last.item()))
    return x.take(season.holds(calendar.months[steps.covered]), axis=-1)


def _follows(axis: Axis, steps: ScoredSteps) -> Flags:
    """A run ends with its season: the last step of August is not next to the first of June."""
    firsts, ends = spans_of(axis, steps)
    return np.equal(firsts[1:], ends[:-1])


def _unless_broken(found: Floats | Ints, condition: Floats) -> Floats:
    return np.where(np.isnan(condition).any(axis=-1), np.nan, found)[..., None]


def _check_whole_year(calendar: StepCalendar, name: str, *_: object) -> None:
    if not len(calendar.years.firsts):
        raise input_error(
            f"{name}() counts whole years, which begin in month {calendar.year_starts}, and the "
            f"scored steps ({calendar.scored_dates}) hold none",
            'Run for longer, shorten the warm-up, or set "time.year_starts" to the month in which '
            "your years begin.",
            code=Code.RECORD_TOO_SHORT,
        )


def _check_yearly(calendar: StepCalendar, name: str, axis: Axis, _: ScoredSteps) -> Axis:
    if isinstance(axis, Years):
        raise input_error(
            f"{name}() is given a series that has one value for each year already",
            f"Remove it, or write {name.removeprefix('yearly_')}() for one number over all years.",
            code=Code.WRONG_ARGUMENTS,
        )
    _check_whole_year(calendar, name)
    return Years(calendar)


def _check_season(
    calendar: StepCalendar, _: str, axis: Axis, steps: ScoredSteps, first: Tree, last: Tree
) -> Axis:
    season = Season(calendar, _month(first), _month(last))
    if axis:
        raise input_error(
            f"during() chooses among all of the steps, but is given a value for {axis_text(axis)}",
            "Use it once, and innermost, as in yearly_sum(during(x, 6, 8)).",
            code=Code.WRONG_ARGUMENTS,
        )
    if not len(season.spans(steps).firsts):
        raise input_error(
            f"none of the scored steps ({calendar.scored_dates}) begins in the months that "
            "during() is given",
            "Give other months, or run for longer.",
            code=Code.RECORD_TOO_SHORT,
        )
    return season


def _month(written: Tree) -> int:
    if isinstance(written, Number) and written.value in range(1, 13):
        return int(written.value)
    raise input_error(
        f"during() cannot take {expression_text(written)} as a month",
        "Give whole numbers from 1 to 12, as in during(x, 11, 2).",
        code=Code.OUT_OF_RANGE if isinstance(written, Number) else Code.WRONG_ARGUMENTS,
    )
