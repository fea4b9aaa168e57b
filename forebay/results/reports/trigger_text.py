"""What `check` understood of a basin's triggers and cuts."""

from collections.abc import Iterator

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.formatting import format_number, one_line, text_table
from forebay.scenarios.time.calendars import HIJRI_MONTHS, MONTHS
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.profile import Profile
from forebay.simulators.basin.model.triggers import Trigger
from forebay.simulators.basin.running.inputs import Inputs


def trigger_paragraphs(model: BasinModel) -> Iterator[str]:
    inputs = Inputs(model, {}, ScenarioSet()) if model.triggers else None
    for trigger in model.triggers.values():
        assert inputs is not None
        yield f"{_describe(trigger, inputs)}\n{_stage_table(trigger, inputs)}"


def _describe(trigger: Trigger, inputs: Inputs) -> str:
    names = HIJRI_MONTHS if inputs.model.timeline.calendar == "solar-hijri" else MONTHS
    when = "in every step"
    if trigger.review is not None:
        when = f"in the first step of {', '.join(names[month] for month in trigger.review)}"
    programs = inputs.programs.get(trigger.watch)
    text = f'The trigger "{trigger.name}" looks at {programs[0] if programs else "a value"} {when}.'
    if trigger.initial:
        text += f' It starts at "{trigger.stages[trigger.initial - 1].name}".'
    return one_line(text)


def _stage_table(trigger: Trigger, inputs: Inputs) -> str:
    model = inputs.model
    cuts = {x.name: x.cuts[trigger.name] for x in model.demands.values() if trigger.name in x.cuts}
    rows = [
        [
            f"{number} {stage.name}",
            _span(stage.below, inputs),
            _span(stage.lift_above if inputs.has(stage.lift_above) else stage.below, inputs),
            _duration(stage.min_duration, inputs),
            *(_span(inputs.cut_in_force(paths, number), inputs) for paths in cuts.values()),
        ]
        for number, stage in enumerate(trigger.stages, 1)
    ]
    header = ["Stage", "Begins below", "Is lifted at", "Lasts at least"]
    return text_table([*header, *(f"Cuts {name} by" for name in cuts)], rows)


def _duration(path: str, inputs: Inputs) -> str:
    value = inputs.model.values[path]
    if isinstance(value.written, str) and not value.parameter:
        return value.written
    if value.unit and isinstance(given := value.numbers_or_column, Profile):
        ends = dict.fromkeys(format_number(x) for x in (given.data.min(), given.data.max()))
        return f"{' to '.join(ends)} {value.unit.text}"
    return f"{_span(path, inputs)} steps"


def _span(path: str | None, inputs: Inputs) -> str:
    """Word a value's numbers in the basin's units, or their range if they vary."""
    if path is None or inputs.is_simulated(path):
        return "nothing" if path is None else "a formula"
    kind, numbers = inputs.model.kinds[path], inputs(path).data
    unit = f" {inputs.model.units[kind.units].text}" if kind.units else ""
    if kind.demand and inputs.is_share(path).data.item():
        numbers, unit = 100 * numbers, "%"
    ends = dict.fromkeys(format_number(float(x), 5) for x in (numbers.min(), numbers.max()))
    return " to ".join(ends) + unit
