"""Reading the settings of a study's search: its optimizer, and when it stops."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from forebay.framework.contracts.optimizer import Capabilities, Optimizer
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, show_value
from forebay.framework.files.documents import Place
from forebay.framework.files.options import Options, Whole, parse
from forebay.framework.plugins import find_part, instantiate
from forebay.framework.search.stopping import GAIN, Stop
from forebay.scenarios.time.durations import seconds_in


@dataclass(frozen=True, eq=False)
class OptimizerSpec:
    part: Any  # a class, or a live object
    options: Any

    def build(self) -> Optimizer:
        optimizer: Optimizer = instantiate(self.part, self.options)
        return optimizer


@dataclass(frozen=True, eq=False)
class SearchSettings:
    optimizer: OptimizerSpec
    capabilities: Capabilities  # the optimizer's
    budget: int
    seed: int
    stop: Stop
    polish: int  # true, false, or a budget of its own


def with_type(optimizer: Any) -> dict[str, Any]:
    """Spell an optimizer out, since `optimizer: ga` is short for `{type: ga}`."""
    return optimizer if optimizer and isinstance(optimizer, dict) else {"type": optimizer or "auto"}


def read_optimizer(place: Place) -> OptimizerSpec | None:
    found = find_part(replace(place, value=with_type(place.value)), "optimizers")
    return OptimizerSpec(*found) if found else None


def read_seconds(written: Any) -> float:
    """Read a time limit, which is infinite if none is given."""
    try:
        return seconds_in(written) or math.inf
    except ValueError as error:
        problem = f"{show_value(written)} is not a length of time"
        raise input_error(problem, f"Give {error}.", code=Code.INVALID_VALUE) from None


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
            '"gain" has no meaning without "stall"',
            'Add "stall", the number of evaluations to wait for such a gain.',
            code=Code.MISSING_KEY,
        )
    return Stop(stop.time, stop.stall, stop.gain)
