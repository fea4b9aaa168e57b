"""Reading a study's `stop`."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from forebay.framework.documents import Place
from forebay.framework.errors import refusal, shown
from forebay.framework.options import Options, Whole, parse
from forebay.framework.stopping import GAIN, Stop
from forebay.scenarios.units import split_quantity

_SECONDS = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
}


def _seconds(written: Any) -> float | None:
    if written is None:
        return None
    amount, unit = split_quantity(f"{written} s") or (0, "")  # a plain number is seconds
    seconds = amount * _SECONDS.get(unit.lower().removesuffix(" s"), 0)
    if not seconds > 0:
        raise ValueError("a time above 0, such as 90 s, 10 min, 2 h or 3 days")
    return float(seconds)


def read_seconds(written: Any) -> float:
    """Infinite for None. Raises InputError."""
    try:
        return _seconds(written) or math.inf
    except ValueError as error:
        raise refusal(f"{shown(written)} will not do", f"Give {error}.") from None


class _Stop(Options):
    time: Annotated[Any, AfterValidator(_seconds)] = None
    stall: Annotated[Whole, Field(ge=1)] | None = None
    gain: Annotated[float, Field(ge=0, lt=1)] = GAIN


def read_stop(place: Place) -> Stop:
    stop = parse(place, _Stop) if isinstance(place.value, dict) else None
    if stop is None:
        return Stop()
    if "gain" in place.value and stop.stall is None:
        place.at("gain").fault(
            'this goes with "stall"', 'Add "stall": how many evaluations to wait.'
        )
    return Stop(stop.time, stop.stall, stop.gain)
