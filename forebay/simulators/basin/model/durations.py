"""A stage's least time, which is held in steps and may be written as a time."""

from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, input_error, show_value
from forebay.scenarios.time.steps import DAYS
from forebay.scenarios.time.timeline import Timeline
from forebay.scenarios.time.units import Unit
from forebay.simulators.basin.model.windows import that_long_before

_WORDS = ("step", "hour", "day", "week", "month", "year")
_SPELLINGS = {"h": "hour"} | {word + end: word for word in _WORDS for end in ("", "s")}
_LONGEST = 1e7  # in any unit, this outlasts every run


def is_a_time(unit_text: Any) -> bool:
    return _word(unit_text) is not None


def _word(unit_text: Any) -> str | None:
    return _SPELLINGS.get(str(unit_text).strip().lower())


def not_a_time_error(written: Any) -> InputError:
    remedy = "Give a number of steps, or of hours, days, weeks, months or years, as in 12 weeks."
    problem = f"{show_value(written)} is not a length of time"
    return input_error(problem, remedy, code=Code.INVALID_VALUE)


def formula_in_time_error() -> InputError:
    problem = "a least time that is worked out from other values cannot take a unit of time"
    return input_error(problem, "Give it as a number of steps, with no unit.", code=Code.WRONG_UNIT)


def time_unit(text: Any, timeline: Timeline) -> Unit:
    """Its size is its mean length in steps, which serves to compare one time with another."""
    if (word := _word(text)) is None:
        raise not_a_time_error(text)
    days = DAYS[timeline.step] if word == "step" else 1 / 24 if word == "hour" else DAYS[word]
    return Unit(str(text), "time", days / DAYS[timeline.step])


def steps_to_last(numbers: Floats, unit: Unit, timeline: Timeline) -> Floats:
    """Count, for each step, the fewest steps before it that together last that long.

    The last axis of `numbers` has every step, or one number for them all.
    """
    word = str(_word(unit.text))
    if word in ("step", timeline.step):
        return np.ceil(numbers)
    numbers = np.clip(np.nan_to_num(numbers), 0, _LONGEST)
    if word == "year":
        numbers, word = 12 * numbers, "month"
    whole = numbers.astype(np.int64)
    near, far = (that_long_before(x, word, timeline).astype(np.int64) for x in (whole, whole + 1))
    since = near - np.round((numbers - whole) * (near - far))
    starts = timeline.starts.astype("datetime64[s]").astype(np.int64)
    return np.arange(1.0, len(starts) + 1) - np.searchsorted(starts, since, side="right")
