"""Preparing a basin to be written as a file, with a candidate's values and with its series."""

from collections.abc import Mapping
from typing import Any

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import batch_of_one
from forebay.framework.files.documents import Document
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.irrigation import initial_efficiency
from forebay.simulators.basin.model.origins import Origins
from forebay.simulators.basin.model.parameters import without_combine
from forebay.simulators.basin.model.profile import Cycle, Profile
from forebay.simulators.basin.model.value_forms import days_of_year, without_unit
from forebay.simulators.basin.reading.basin_file import read_model
from forebay.simulators.basin.rewriting import readers_of, unused_name, with_formula_reading
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.stage_lines import low_lines


def with_values(document: Document, values: Mapping[str, Any]) -> Document:
    """Return the basin's document with a candidate's values written in.

    A candidate may do what a file may not, such as put the capacity below the dead storage. So the
    values that follow from the candidate's are written too, and the file gives the same run.
    """
    model = read_model(document)
    inputs = Inputs(model, batch_of_one(values), ScenarioSet())
    changes = dict(values)
    for name in model.reservoirs:
        for path in (f"{name}.dead", f"{name}.initial"):
            if inputs.has(path) and inputs.was_clipped(path):
                changes[path] = _as_written_value(inputs(path))
    for path in (path for path in values if path.endswith(".efficiency")):
        if (built := f"{path.removesuffix('efficiency')}built") in model.kinds:
            changes.setdefault(built, initial_efficiency(model, built.removesuffix(".built")))
    for path, value in changes.items():
        document = document.with_value(model.places[path].key, value, (path,))
    stacks = [(each.zones, "top") for each in model.reservoirs.values()]
    for bands, key in stacks + [(each.tiers, "share") for each in model.demands.values()]:
        lowest = min((inputs.by_step(band.penalty).mean() for band in bands), default=0)
        for band in bands:
            if band.limit is None and inputs.by_step(band.penalty).mean() > lowest:
                place = model.places[band.penalty.removesuffix(".penalty")]
                document = document.with_value((*place.key, key), "100%", (band.penalty,))
    return document


def with_lines_in_order(model: BasinModel, document: Document) -> tuple[Document, list[str]]:
    """Raise the triggers' lines that cross others, which a file cannot hold. Name those raised.

    A formula that read such a line reads a new parameter instead, which holds the line as it was.
    """
    inputs = Inputs(model, {}, ScenarioSet())
    low = list(low_lines(inputs))
    for path, _, raised in low:
        document = document.with_value(model.places[path].key, _as_written_value(raised), (path,))
    moved = [line.path for line in low]
    # A `lift_above` that is not written moves with its `below`.
    lifts = (f"{path.rpartition('.')[0]}.lift_above" for path in moved)
    for path in [*moved, *(x for x in lifts if not inputs.has(x))]:
        if readers := [x for x in readers_of(path, inputs) if x not in moved]:
            name = unused_name(f"{path.replace('.stages.', '.')}_as_set", model, document)
            parameters = dict(document.data.get("parameters") or {})
            parameters[name] = _as_written_value(inputs(path))
            document = document.with_value(("parameters",), parameters, (path,))
            for reader in readers:
                document = with_formula_reading(name, path, model.places[reader].key, document)
    return document, moved


def _as_written_value(profile: Profile) -> Any:
    numbers = profile.data[0, 0].tolist()
    return {Cycle.CONSTANT: numbers[0], Cycle.MONTH: numbers}.get(
        profile.cycle, {"schedule": numbers}
    )


def with_series_inline(model: BasinModel) -> dict[str, Any]:
    """Return the basin's keys with the columns that it uses written in, as one number a step."""
    document, series = model.document, model.reader.series
    scheduled = _with_their_own_numbers(model)
    for path, value in model.values.items():
        key, (inner, _) = (
            model.places[path].key,
            without_unit(without_combine(value.written), series),
        )
        with_unit = {"unit": value.unit.text} if value.unit else {}
        if isinstance(value.written, dict) and "combine" in value.written:
            with_unit["combine"] = value.written["combine"]
        if value.parameter and not isinstance(value.numbers_or_column, str):
            continue
        inner = value.numbers_or_column if value.parameter else inner
        if isinstance(inner, dict) and isinstance(inner.get("day_of_year"), str):
            days = {**inner, "day_of_year": days_of_year(inner, series)}
            document = document.with_value(key, days | with_unit, (path,))
        elif path in scheduled:
            own = series.column(str(inner), value.aggregate)
            document = document.with_value(key, {"schedule": own, **with_unit}, (path,))
        elif not scheduled.isdisjoint(model.reader.parameters_behind(path)):
            document = document.with_value(key, {"value": inner, **with_unit}, (path,))
    data = {key: item for key, item in document.data.items() if key != "series"}
    columns = {name: numbers.tolist() for name, numbers in series.used_columns().items()}
    return data | ({"series": {"by_step": columns}} if columns else {})


def _with_their_own_numbers(model: BasinModel) -> set[str]:
    """Give the paths that sum a column which the basin averages elsewhere, or the other way round.

    A parameter that only stands for other values is read in their way, and needs none of its own.
    """
    origins = Origins(model)
    standing = {x.parameter for x in model.values.values()} - origins.read_parameters
    return {path for path in model.values if origins.of(path)[0].keeps_record} - standing
