"""What a basin offers to decisions and expressions."""

from functools import partial
from typing import Any

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description, Input, Output
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.evaluation.binding import output_name
from forebay.scenarios.time.steps import a_step
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import owner_of
from forebay.simulators.basin.model.indices import INDICES
from forebay.simulators.basin.model.loops import circling_message, same_step_loops
from forebay.simulators.basin.model.value_kinds import DURATION, MEGAWATTS
from forebay.simulators.basin.running.formulas import formula_input_range, resolve_formula_inputs

OF_RESERVOIRS = ("storage", "release", "spill", "evaporation", "total_inflow")
OF_PLANTS = {"power": "MW", "energy": "MWh"}
OF_DEMANDS = ("supply", "required", "allowed", "shortage")


def describe(model: BasinModel) -> Description:
    """List the values that decisions can set, and the outputs that expressions can use."""
    volume = Output(over_time=True, unit=model.units["volume"].text)
    subjects = {
        **{kind: [*model.reservoirs, *model.reservoir_groups] for kind in OF_RESERVOIRS},
        **{kind: [*model.demands, *model.demand_groups] for kind in OF_DEMANDS},
        "flow": list(model.links),
        "inflow": model.nodes_of_type("reservoir", "junction", "source"),
    }
    outputs = {
        output_name(kind, name): volume for kind, names in subjects.items() for name in names
    }
    outputs |= {output_name("stage", name): Output(over_time=True) for name in model.triggers}
    for name, reservoir in model.reservoirs.items():
        if reservoir.level:
            outputs[output_name("level", name)] = Output(True, model.units["level"].text)
    for subject in (*model.plants, *model.pumps, *model.reservoir_groups):
        if output_members(model, "power", subject):
            outputs |= {output_name(k, subject): Output(True, u) for k, u in OF_PLANTS.items()}
    record = model.reader.series.record
    for column in (*model.reader.series.names, *record):
        outputs[output_name("series", column)] = Output(over_time=True)
    outputs |= {output_name("value", path): Output(over_time=True) for path in model.kinds}
    return Description(
        inputs=_describe_inputs(model),
        outputs=outputs,
        steps=len(model.timeline),
        warmup=model.warmup,
        record=ScenarioSet({name: values[None] for name, values in record.items()}),
        functions=INDICES,
        thread_safe=True,
    )


def _describe_inputs(model: BasinModel) -> dict[str, Input]:
    on_loops = same_step_loops(model).nodes
    return {path: _describe_input(model, path, owner_of(path) in on_loops) for path in model.kinds}


def _read(
    model: BasinModel, path: str, on_loop: bool, written: Any, unit: str | None, by_step: bool
) -> Floats:
    if on_loop and path.endswith((".release", ".min_release")):
        message = circling_message(owner_of(path), "meet its release")
        raise input_error(*message, code=Code.NETWORK_LOOP)
    value = model.reader.read(written, model.kinds[path], path)
    if value.programs:
        resolve_formula_inputs(value.programs, path, model)
    return model.reader.convert_value(value, unit, by_step)


def _describe_input(model: BasinModel, path: str, on_loop: bool) -> Input:
    kind = model.kinds[path]
    unit = model.units[kind.units].text if kind.units else ""
    value = model.values.get(path)
    today = value.written if value else None
    if value is None and path.endswith(".initial"):
        capacity = model.reader.today(path.removesuffix("initial") + "capacity")
        today = capacity.first_step(model.timeline.months).data.item()
    if value is None and path in model.drought_plan_paths:
        today = _stand_in(model, path)
    if kind is MEGAWATTS or kind is DURATION:
        unit = "MW" if kind is MEGAWATTS else "steps"
    if kind.each_step and unit:
        unit = f"{unit} {a_step(model.timeline.step)}"
    return Input(
        today,
        unit,
        partial(_read, model, path, on_loop),
        partial(formula_input_range, model, path),
        step=model.timeline.step,
        months=model.timeline.months,
        years=model.reader.years,
    )


def _stand_in(model: BasinModel, path: str) -> Any:
    """Give what holds in place of a `lift_above` or a cut that is not written."""
    if path.endswith(".lift_above"):
        return model.values[path.removesuffix("lift_above") + "below"].written
    paths = next(x for each in model.demands.values() for x in each.cuts.values() if path in x)
    milder = [model.values[x].written for x in paths[: paths.index(path)] if x in model.values]
    return milder[-1] if milder else 0


def output_members(model: BasinModel, kind: str, subject: str) -> list[str]:
    """List the parts that an output sums over: a group's members, or the one part named."""
    if kind in OF_PLANTS:
        if subject in model.links:
            return [subject]
        return [name for name in output_members(model, "storage", subject) if name in model.plants]
    groups = model.reservoir_groups if kind in OF_RESERVOIRS else model.demand_groups
    return groups.get(subject, [subject])


def has_cuts(model: BasinModel, subject: str) -> bool:
    """Tell whether a demand, or any of a group, may be allowed less than it requires."""
    return any(model.demands[name].cuts for name in output_members(model, "allowed", subject))
