"""Reading a basin's `triggers`, and the `cuts` of its demands."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, Protocol

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, show_value, suggest
from forebay.framework.expressions.syntax import BACK, Call, Name, Number, Tree, parse_expression
from forebay.framework.files.documents import Place
from forebay.framework.files.options import parse_partial
from forebay.simulators.basin.model import schema
from forebay.simulators.basin.model.basin_model import Demand, group_members
from forebay.simulators.basin.model.formula_inputs import BasinNames
from forebay.simulators.basin.model.triggers import NO_STAGE, Stage, Trigger
from forebay.simulators.basin.model.value_kinds import (
    DURATION,
    LEVEL,
    NET_FLOW,
    WATCHED,
    ValueKind,
    cut_of,
    storage_in,
)
from forebay.simulators.basin.model.windows import read_length
from forebay.simulators.basin.reading.names import check_name

_FLOWS = ("inflow", "total_inflow", "release", "spill", "flow", "supply", "shortage", "required")
# A cut's path ends in its stage's name, and the end of a path tells what its value is.
_TAKEN_NAMES = (
    *(NO_STAGE, "met", "storage", "fraction", "built", "allowed", "top", "share", "demand"),
    *schema.Reservoir.model_fields,
    *schema.Source.model_fields,
    *schema.LinkHydropower.model_fields,
    *schema.Stage.model_fields,
)


class BasinParts(BasinNames, Protocol):
    places: dict[str, Place]

    def read_value(
        self, owner: str, place: Place, key: str, kind: ValueKind, default: Any = None
    ) -> str: ...


def read_triggers(place: Place, parts: BasinParts) -> dict[str, Trigger]:
    groups = {*group_members(parts.reservoirs), *group_members(parts.demands)}
    triggers = {}
    for name, entry in place.entries().items():
        check_name(name, entry)
        if name in parts.places or name in groups:
            problem = f'"{name}" is already the name of a node, a link, a group or a parameter'
            entry.fault(problem, "Give the trigger a name of its own.", code=Code.DUPLICATE)
        else:
            parts.places[name] = entry
            triggers[name] = _read_trigger(name, entry, parts)
    return triggers


def _read_trigger(name: str, place: Place, parts: BasinParts) -> Trigger:
    if not place.is_mapping("the trigger as {watch: storage(dam), stages: {ban: {below: 40%}}}"):
        return Trigger(name, ())
    parse_partial(place, schema.Trigger)
    parts.read_value(name, place, "watch", WATCHED)
    if place.at("stages").value == {}:
        remedy = "List them from the mildest to the deepest, as in {ban: {below: 40%}}."
        place.at("stages").fault("no stages are listed", remedy, code=Code.MISSING_KEY)
    kind, stages = _kind_of_lines(place.at("watch").value, parts), []
    for stage, entry in place.at("stages").entries().items():
        check_name(stage, entry, reserved=_TAKEN_NAMES)
        stages.append(Stage(stage, path := f"{name}.stages.{stage}"))
        parts.places[path] = entry
        if entry.is_mapping("the stage as {below: 40%}"):
            parse_partial(entry, schema.Stage)
        parts.read_value(path, entry, "below", kind)
        parts.read_value(path, entry, "lift_above", kind)
        parts.read_value(path, entry, "min_duration", DURATION, default=0)
    initial = _read_initial(place.at("initial"), [stage.name for stage in stages])
    return Trigger(name, tuple(stages), _read_review(place.at("review")), initial)


def _read_initial(place: Place, names: list[str]) -> int:
    if place.value is None or place.value == NO_STAGE or not names:
        return 0
    if (name := str(place.value)) in names:
        return names.index(name) + 1
    remedy = suggest(name, [*names, NO_STAGE], "stages")
    place.fault(f"there is no stage {show_value(place.value)}", remedy, code=Code.UNKNOWN_NAME)
    return 0


def _read_review(place: Place) -> tuple[int, ...] | None:
    if place.value is None:
        return None
    months = place.value if isinstance(place.value, list) else [place.value]
    if months and all(type(month) is int and 1 <= month <= 12 for month in months):
        return tuple(month - 1 for month in months)
    place.fault(
        f"{show_value(place.value)} is not a list of months",
        'Give their numbers from 1 to 12, as in [4, 10], or leave "review" out for every step.',
        code=Code.INVALID_VALUE,
    )
    return None


def _kind_of_lines(watch: Any, parts: BasinParts) -> ValueKind:
    """A line may have a unit, or be a percentage, only if the watch shows what it measures."""
    text = watch.get("formula") if isinstance(watch, dict) else watch
    with suppress(InputError):  # which is reported where the watch is read
        if isinstance(text, str):
            return _kind_of(parse_expression(text), parts)
    return WATCHED


def _kind_of(watch: Tree, parts: BasinParts) -> ValueKind:
    if stored := _summed_reservoirs(watch, parts):
        return storage_in(*stored)
    match watch:
        case Call("level", (Name(name),)) if name in parts.reservoirs:
            return replace(LEVEL, reservoirs=(name,), percent=True)
        case Call(function, (inner, span)) if function in (BACK, "past_mean"):
            if not ((kind := _kind_of(inner, parts)).each_step and kind.units):
                return kind
            back = (
                int(span.value)
                if function == BACK and isinstance(span, Number)
                else read_length(span)
            )
            return replace(kind, looks_back=(*kind.looks_back, back))
        case Call(function) if function in _FLOWS:
            return NET_FLOW
        case Call("past_sum" | "year_sum", (inner, *_)):
            if replace(_kind_of(inner, parts), looks_back=()) == NET_FLOW:
                return replace(NET_FLOW, each_step=False)
        case Name(name) if name in parts.parameters:
            own = parts.kinds[name]
            return own if own.units or own.percent else WATCHED
    return WATCHED


def _summed_reservoirs(watch: Tree, parts: BasinParts) -> list[str]:
    """List the reservoirs, if the watch is nothing but a sum of their storages."""
    match watch:
        case Call("storage", (Name(name),)):
            members = group_members(parts.reservoirs).get(name, [name])
            return members if members[0] in parts.reservoirs else []
        case Call("+", terms):
            each = [_summed_reservoirs(term, parts) for term in terms]
            return [name for names in each for name in names] if all(each) else []
    return []


def with_cuts(demand: Demand, triggers: Mapping[str, Trigger], parts: BasinParts) -> Demand:
    """Read a demand's `cuts`. Every stage of a trigger that it names gets a path."""
    owner = demand.path.removesuffix(".demand")
    place, cuts = parts.places[owner].at("cuts"), {}
    for name, entry in place.entries().items():
        if name not in triggers:
            entry.fault(
                f'there is no trigger "{name}"',
                _unknown_trigger_remedy(name, triggers),
                code=Code.UNKNOWN_NAME,
            )
            continue
        stages = [stage.name for stage in triggers[name].stages]
        if stages and entry.is_mapping(f"the cuts by stage, as in {{{stages[0]}: 10%}}"):
            _check_stage_names(entry, name, stages)
            path, kind = f"{owner}.cuts.{name}", cut_of(demand.path)
            cuts[name] = tuple(parts.read_value(path, entry, stage, kind) for stage in stages)
    if cuts:
        parts.places[f"{demand.name}.allowed"] = place
    return replace(demand, cuts=cuts)


def _unknown_trigger_remedy(name: str, triggers: Mapping[str, Trigger]) -> str:
    for trigger in triggers.values():
        if name in (stage.name for stage in trigger.stages):
            return f"Put the stage under its trigger, as in {{{trigger.name}: {{{name}: 10%}}}}."
    if not triggers:
        return 'Add it under "triggers", at the top level of the basin.'
    return suggest(name, triggers, "triggers")


def _check_stage_names(place: Place, trigger: str, stages: Collection[str]) -> None:
    for name, entry in place.entries().items():
        if name not in stages:
            problem = f'the trigger "{trigger}" has no stage "{name}"'
            entry.fault(problem, suggest(name, stages, "stages"), code=Code.UNKNOWN_NAME)
