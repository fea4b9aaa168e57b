"""What a basin offers to decisions and expressions."""

from functools import partial
from typing import NoReturn

from forebay.framework.errors import refusal
from forebay.framework.expressions.binding import output_name
from forebay.framework.scenario_set import ScenarioSet
from forebay.framework.simulator import Description, Input, Output
from forebay.simulators.basin.indices import INDICES
from forebay.simulators.basin.loops import Loops, circling_release
from forebay.simulators.basin.model import Model

OF_RESERVOIRS = ("storage", "release", "spill", "evaporation")
OF_DEMANDS = ("supply", "required", "shortage")


def describe(model: Model) -> Description:
    volume = Output(over_time=True, unit=model.units["volume"].text)
    subjects = {
        **{kind: [*model.reservoirs, *model.reservoir_groups] for kind in OF_RESERVOIRS},
        **{kind: [*model.demands, *model.demand_groups] for kind in OF_DEMANDS},
        "flow": list(model.links),
        "inflow": model.named("reservoir", "junction", "source"),
    }
    outputs = {
        output_name(kind, name): volume for kind, names in subjects.items() for name in names
    }
    for name, reservoir in model.reservoirs.items():
        if reservoir.level:
            outputs[output_name("level", name)] = Output(True, model.units["level"].text)
    record = model.reader.series.record
    for column in (*model.reader.series.names, *record):
        outputs[output_name("series", column)] = Output(over_time=True)
    outputs |= {output_name("value", path): Output(over_time=True) for path in model.kinds}
    return Description(
        inputs=_inputs(model),
        outputs=outputs,
        steps=len(model.timeline),
        warmup=model.warmup,
        record=ScenarioSet({name: values[None] for name, values in record.items()}),
        functions=INDICES,
        thread_safe=True,
    )


def _inputs(model: Model) -> dict[str, Input]:
    inputs = {path: _input(model, path) for path in model.kinds}
    circling = Loops(link for link in model.links.values() if not link.lag).nodes
    for name in circling & model.reservoirs.keys():
        inputs[f"{name}.release"] = Input(read=partial(_refuse_release, name))
    return inputs


def _refuse_release(reservoir: str, *_: object) -> NoReturn:
    raise refusal(*circling_release(reservoir))


def _input(model: Model, path: str) -> Input:
    kind = model.kinds[path]
    unit = model.units[kind.units].text if kind.units else ""
    value = model.values.get(path)
    today = value.written if value else None
    if value is None and path.endswith(".initial"):
        capacity = model.reader.today(path.removesuffix("initial") + "capacity")
        today = capacity.first_step(model.timeline.months).data.item()
    if kind.each_step:
        unit = f"{unit} a {model.timeline.step}"
    return Input(today, unit, partial(model.reader.express, kind), model.timeline.step)


def members(model: Model, kind: str, subject: str) -> list[str]:
    """The parts that an output sums over."""
    groups = model.reservoir_groups if kind in OF_RESERVOIRS else model.demand_groups
    return groups.get(subject, [subject])
