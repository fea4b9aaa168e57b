"""Reading a study's scenario sets, and making their ensembles."""

import math
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Description
from forebay.framework.contracts.values import is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, input_error, show_value, suggest
from forebay.framework.files.documents import Place
from forebay.framework.files.options import parse
from forebay.scenarios.ensembles.ensemble import Ensemble, shape_of
from forebay.scenarios.ensembles.factor import Factor
from forebay.scenarios.ensembles.scenario_types import SCENARIO_TYPES, File, ScenarioType, Windows
from forebay.scenarios.ensembles.sizes import SizeLimit
from forebay.scenarios.series.header_words import fold_name
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.scenarios import record_of
from forebay.studies.written_factors import read_factors


@dataclass(frozen=True, eq=False)
class ScenarioSpec:
    """A set of scenarios. With no `options`, its ensemble is given and cannot be made again."""

    options: ScenarioType | None
    ensemble: Ensemble | None = None  # once it has been made
    warnings: tuple[Fault, ...] = ()  # that making it gave
    overridden: tuple[str, ...] = ()  # the paths that the caller sets, in spite of its factors
    # For a run's test set: whether an ensemble is the one that the run was tested on.
    is_as_tested: Callable[[Ensemble], bool] | None = None


def read_scenario_set(place: Place) -> ScenarioSpec | None:
    """Give None if there is no set here, or after recording its faults."""
    if isinstance(made := place.value, Ensemble):
        keys = read_scenario_set(replace(place, value=made.written, faults=[]))
        options = keys.options if keys and not made.repeats_last_year else None
        return ScenarioSpec(options, made, overridden=made.overridden)
    example = "{type: generate, count: 100} or {type: file, path: ensemble.nc}"
    if place.value is None or not place.is_mapping(example):
        return None
    if not isinstance(name := place.at("type").value, str) or name not in SCENARIO_TYPES:
        place.at("type").fault(
            "this key is missing"
            if name is None
            else f"there is no type of scenarios {show_value(name)}",
            suggest(str(name or ""), SCENARIO_TYPES, "types"),
            code=Code.MISSING_KEY if name is None else Code.UNKNOWN_TYPE,
        )
        return None
    options = parse(place, SCENARIO_TYPES[name], skip=("type",))
    return ScenarioSpec(options) if options else None


def read_mentioned_columns(model: BasinModel, written: Any) -> None:
    """Read the columns that a study itself may use, so that its scenarios have them too."""
    text = fold_name(repr(written))
    for name in model.reader.series.names:
        if fold_name(name) in text:
            with suppress(InputError):  # which is reported where the column is really used
                model.reader.series.column(name)


def with_ensemble(
    spec: ScenarioSpec,
    place: Place,
    model: BasinModel | None,
    description: Description,
    parts_held: int | None,
) -> ScenarioSpec:
    """Make a set's ensemble, unless it has one that is still good. Raises InputError.

    `parts_held` is as the `parts` of a `SizeLimit`.
    """
    if spec.options is None or (spec.ensemble and not _lacks_columns(spec, model)):
        return spec
    options = spec.options
    written = place.value.written if isinstance(place.value, Ensemble) else place.value
    place = replace(place, value=written, warnings=[])
    factors = read_factors(options, description.inputs)
    limit = _size_limit(factors, parts_held)
    ensemble = _traces(options, place, model, description, limit)
    weights = ensemble.weights if options.weights is None else _weights(options.weights, ensemble)
    ensemble = replace(ensemble, factors=factors, weights=weights, written=written)
    if model is not None and isinstance(options, File):
        ensemble = _cut_file(ensemble, model, spec)
    check_size(ensemble, description.steps, parts_held)
    return replace(spec, ensemble=ensemble, warnings=tuple(place.warnings))


def check_size(ensemble: Ensemble, own_steps: int, parts_held: int | None) -> None:
    """Refuse a set that is too large, before its traces are crossed with its factors."""
    lengths = [each.shape[1] for each in ensemble.series.values()]
    steps = len(ensemble.timeline) if ensemble.timeline else max(lengths, default=own_steps)
    _size_limit(ensemble.factors, parts_held).check(len(ensemble.traces), steps, len(lengths))


def _size_limit(factors: Sequence[Factor], parts_held: int | None) -> SizeLimit:
    return SizeLimit(math.prod(shape_of(factors)), parts_held)


def _lacks_columns(spec: ScenarioSpec, model: BasinModel | None) -> bool:
    """Windows vary every column in use, and new goals may have brought more into use."""
    if model is None or not isinstance(spec.options, Windows) or spec.options.series:
        return False
    assert spec.ensemble is not None
    series = model.reader.series
    return any(series.own_name(name) not in spec.ensemble.series for name in series.used_columns())


def _traces(
    kind: ScenarioType,
    place: Place,
    model: BasinModel | None,
    description: Description,
    limit: SizeLimit,
) -> Ensemble:
    if model is not None:
        return kind.traces(record_of(model), place, limit)
    if isinstance(kind, File):
        return kind.traces(None, place, limit)
    if type(kind) is not ScenarioType:
        raise input_error(
            "these scenarios are made from a basin's record, and this simulator has none",
            'Use the type "file" or "record".',
            "type",
            code=Code.UNSUITABLE_SIMULATOR,
        )
    own = description.record
    return Ensemble(None, own.series, own.labels, own.weights)


def _cut_file(whole: Ensemble, model: BasinModel, spec: ScenarioSpec) -> Ensemble:
    """A run's basin spells out its start and end, though its study's may have left them open."""
    if spec.is_as_tested:
        for ends in ((), ("start",), ("end",)):
            if spec.is_as_tested(cut := _cut_to_the_basin(whole, model, ends)):
                return cut
    return _cut_to_the_basin(whole, model, model.document.data["time"])


def _cut_to_the_basin(ensemble: Ensemble, model: BasinModel, keys: Collection[str]) -> Ensemble:
    """Cut a file's traces to the ends of the basin that these keys give, if they cover them."""
    written, own, timeline = set(keys), model.timeline, ensemble.timeline
    assert timeline is not None
    first = int(timeline.index(own.edges[:1])[0])
    if not 0 <= first <= len(timeline) - len(own) or not written & {"start", "end", "steps"}:
        return ensemble
    start = first if "start" in written else 0
    end = first + len(own) if written & {"end", "steps"} else len(timeline)
    series = {name: np.ascontiguousarray(x[:, start:end]) for name, x in ensemble.series.items()}
    return replace(ensemble, timeline=timeline.cut(start, end), series=series)


def _weights(written: Any, ensemble: Ensemble) -> Floats:
    labels = ensemble.traces
    if isinstance(written, dict):
        for label in written.keys() - set(labels):
            remedy = suggest(label, labels, "scenarios")
            raise input_error(
                "there is no such scenario", remedy, "weights", label, code=Code.UNKNOWN_NAME
            )
        written = [written.get(label) for label in labels]
    sound = isinstance(written, list) and all(is_number(x) and 0 <= x < 1e100 for x in written)
    if not sound or len(written) != len(labels) or not any(written):
        raise input_error(
            "every scenario needs a weight, and at least one weight must be above 0",
            f"Give one of 0 or more for each of the {len(labels):,}, in order or by name.",
            "weights",
            code=Code.INVALID_VALUE,
        )
    return np.array(written, dtype=float)
