"""Finding the lines of a trigger that are out of order, and the same plan with them in order."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from forebay.framework.error_codes import Code
from forebay.simulators.basin.model.profile import Profile, align_profiles
from forebay.simulators.basin.model.triggers import ON_THE_LINE, Trigger
from forebay.simulators.basin.running.inputs import Inputs


class LowLine(NamedTuple):
    """A line that lies under another, which it should never do."""

    path: str
    other: str
    raised: Profile  # to the other line, wherever it is lower. The stages then come as before


def low_lines(inputs: Inputs) -> Iterator[LowLine]:
    """A line that depends on the run cannot be looked at beforehand."""
    for trigger in inputs.model.triggers.values():
        yield from _low_lines_of(trigger, inputs)


def _low_lines_of(trigger: Trigger, inputs: Inputs) -> Iterator[LowLine]:
    deeper: tuple[str, Profile] | None = None
    for stage in reversed(trigger.stages):
        if inputs.is_simulated(stage.below):
            continue
        below = inputs(stage.below)
        if deeper and (low := _if_lower(stage.below, *deeper, inputs)):
            below = low.raised
            yield low
        deeper = stage.below, below
        if inputs.has(stage.lift_above) and not inputs.is_simulated(stage.lift_above):
            yield from filter(None, [_if_lower(stage.lift_above, *deeper, inputs)])


def _if_lower(path: str, other: str, line: Profile, inputs: Inputs) -> LowLine | None:
    (own, least), cycle = align_profiles((inputs(path), line), inputs.months)
    if (own >= least - ON_THE_LINE * abs(least)).all():
        return None
    return LowLine(path, other, Profile(np.maximum(own, least), cycle))


def check_lines(inputs: Inputs) -> None:
    """Refuse a file's lines that are out of order. Those that are set, as a search's, only warn."""
    model, reported = inputs.model, set[str]()
    for path, other, raised in low_lines(inputs):
        if other in reported:
            continue
        reported.add(path)
        (own, least), cycle = align_profiles((inputs(path), raised), inputs.months)
        is_lower = Profile(least - own, cycle).by_step(inputs.months)[0, 0] > 0
        when = f" on {model.timeline.label(int(is_lower.argmax()))}" * (not is_lower.all())
        name = other.split(".")[2]
        if path.endswith(".below"):
            problem = f'this line is under that of the deeper stage "{name}"{when}'
            remedy = "List the stages from the mildest, which has the highest line, to the deepest."
        else:
            problem = f'this is under the "below" at which the stage begins{when}'
            remedy = 'Raise it, or leave it out to lift the stage at its "below".'
        place, replaced = model.places[path], model.document.replaced
        is_set = any(model.places[each].key in replaced for each in (path, other))
        report = place.warn if is_set or model.document.is_stored else place.fault
        report(problem, remedy, code=Code.INCONSISTENT_VALUES)
