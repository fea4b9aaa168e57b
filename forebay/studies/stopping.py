"""Reading a study's `stop`."""

import math
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from forebay.framework.errors import input_error, show_value
from forebay.framework.files.documents import Place
from forebay.framework.files.options import Options, Whole, parse
from forebay.framework.search.stopping import GAIN, Stop
from forebay.scenarios.time.durations import seconds_in


def read_seconds(written: Any) -> float:
    """Infinite for None. Raises InputError."""
    try:
        return seconds_in(written) or math.inf
    except ValueError as error:
        raise input_error(f"{show_value(written)} will not do", f"Give {error}.") from None


class StopKeys(Options):
    time: Annotated[Any, AfterValidator(seconds_in)] = None
    stall: Annotated[Whole, Field(ge=1)] | None = None
    gain: Annotated[float, Field(ge=0, lt=1)] = GAIN


def read_stop(place: Place) -> Stop:
    stop = parse(place, StopKeys) if isinstance(place.value, dict) else None
    if stop is None:
        return Stop()
    if "gain" in place.value and stop.stall is None:
        place.at("gain").fault(
            'this goes with "stall"', 'Add "stall": how many evaluations to wait.'
        )
    return Stop(stop.time, stop.stall, stop.gain)
