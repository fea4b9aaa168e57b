"""Reading a study's scenario sets, and binding their factors to its simulator."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Description
from forebay.framework.contracts.values import is_number, matching
from forebay.framework.errors import InputError, errors_at, input_error, show_value, suggest
from forebay.framework.files.documents import Place
from forebay.framework.files.options import parse
from forebay.scenarios.ensembles.ensemble import Ensemble, Factor, Targets
from forebay.scenarios.ensembles.scenario_types import SCENARIO_TYPES, File, ScenarioType
from forebay.scenarios.series.tables import fold_name
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.scenarios import record_of, scaled_by

_MOST_SCENARIOS = 10_000_000


def read_mentioned_columns(model: BasinModel, root: Place) -> None:
    """Those that the study itself may use, so that its scenarios have them too."""
    text = fold_name(
        repr([root.at(key).value for key in ("decisions", "objectives", "constraints")])
    )
    for name in model.reader.series.names:
        if fold_name(name) in text:
            with suppress(InputError):  # which is reported where it is really used
                model.reader.series.column(name)


def read_ensemble(
    place: Place, model: BasinModel | None, description: Description
) -> Ensemble | None:
    """None if there is none, or after recording its faults."""
    if place.value is None or isinstance(place.value, Ensemble):
        return place.value
    if not place.is_mapping("{type: generate, count: 100} or {type: file, path: ensemble.nc}"):
        return None
    if not isinstance(name := place.at("type").value, str) or name not in SCENARIO_TYPES:
        problem = "missing" if name is None else f"there is no type of scenarios {show_value(name)}"
        place.at("type").fault(problem, suggest(str(name or ""), SCENARIO_TYPES, "types"))
        return None
    if (kind := parse(place, SCENARIO_TYPES[name], skip=("type",))) is None:
        return None
    with place.collecting():
        ensemble = _traces(kind, place, model, description)
        factors = _factors(kind, description)
        weights = ensemble.weights if kind.weights is None else _weights(kind.weights, ensemble)
        ensemble = replace(ensemble, factors=factors, weights=weights, written=place.value)
        if len(ensemble) > _MOST_SCENARIOS:
            raise input_error(
                f"that makes {len(ensemble):,} scenarios", "Give fewer levels.", "vary"
            )
        return ensemble
    return None


def _traces(
    kind: ScenarioType, place: Place, model: BasinModel | None, description: Description
) -> Ensemble:
    if model is not None:
        ensemble = kind.traces(record_of(model), place)
        return _cut_to_the_basin(ensemble, model) if isinstance(kind, File) else ensemble
    if isinstance(kind, File):
        return kind.traces(None, place)
    if type(kind) is not ScenarioType:
        raise input_error(
            "only a basin has a record to make these from", "Use file or record.", "type"
        )
    own = description.record
    return Ensemble(None, own.series, own.labels, own.weights)


def _cut_to_the_basin(ensemble: Ensemble, model: BasinModel) -> Ensemble:
    """By the start and the end that the basin writes, if the file covers them."""
    written, own, timeline = model.document.data["time"], model.timeline, ensemble.timeline
    assert timeline is not None
    first = int(timeline.index(own.edges[:1])[0])
    if not 0 <= first <= len(timeline) - len(own) or not written.keys() & {"start", "end", "steps"}:
        return ensemble
    start = first if "start" in written else 0
    end = first + len(own) if written.keys() & {"end", "steps"} else len(timeline)
    series = {name: np.ascontiguousarray(x[:, start:end]) for name, x in ensemble.series.items()}
    return replace(ensemble, timeline=timeline.cut(start, end), series=series)


def _factors(kind: ScenarioType, description: Description) -> list[Factor]:
    factors: list[Factor] = []
    for key, given in (("scale", kind.scale), ("set", kind.set), ("vary", kind.vary)):
        for name, written in given.items():
            with errors_at(key, name):
                if name in (each.name for each in factors):
                    raise input_error("this is given twice", "Keep one of scale, set and vary.")
                if key == "vary" and not (isinstance(written, list) and written):
                    raise input_error(
                        f"{show_value(written)} will not do", "Give a list of its levels."
                    )
                is_path = "." in name or name in description.inputs
                factor = Factor(
                    name,
                    written if key == "vary" else [written],
                    key == "scale" or (key == "vary" and not is_path),
                )
                _check_levels(factor)
                factors.append(factor)
    return factors


def _check_levels(factor: Factor) -> None:
    if len(set(map(repr, factor.levels))) < len(factor.levels):
        raise input_error("a level is given twice", "Remove one; or give the scenarios weights.")
    for level in factor.levels if factor.scales else ():
        numbers = level if isinstance(level, list) and len(level) == 12 else [level]
        if not all(is_number(each) and 0 <= each <= 1e6 for each in numbers):
            remedy = (
                'Give a number from 0, such as 0.9, or twelve by month. For several, use "vary".'
            )
            raise input_error(f"{show_value(level)} is not a factor", remedy)


def _weights(written: Any, ensemble: Ensemble) -> Floats:
    labels = ensemble.traces
    if isinstance(written, dict):
        for label in written.keys() - set(labels):
            raise input_error(
                "there is no such scenario", suggest(label, labels, "scenarios"), "weights", label
            )
        written = [written.get(label) for label in labels]
    sound = isinstance(written, list) and all(is_number(x) and 0 <= x < 1e100 for x in written)
    if not sound or len(written) != len(labels) or not any(written):
        remedy = f"Give one of 0 or more for each of the {len(labels):,}, in order or by name."
        raise input_error("these will not do", remedy, "weights")
    return np.array(written, dtype=float)


def targets_of(
    ensemble: Ensemble, model: BasinModel | None, description: Description
) -> Mapping[str, Targets]:
    """Raises InputError."""
    targets, written = {}, ensemble.written or {}
    for factor in ensemble.factors:
        key = next((k for k in ("scale", "set") if factor.name in (written.get(k) or ())), "vary")
        with errors_at(key, factor.name):
            if not factor.scales:
                targets[factor.name] = Targets(paths=_paths(factor, description))
            elif model is not None:
                targets[factor.name] = scaled_by(model, factor.name, ensemble.series, {})
            elif factor.name in ensemble.series and all(map(is_number, factor.levels)):
                targets[factor.name] = Targets(columns=[factor.name])
            else:
                known = [*ensemble.series, *description.inputs]
                raise input_error(
                    "there is no such series to scale", suggest(factor.name, known, "names")
                )
    return targets


def _paths(factor: Factor, description: Description) -> list[str]:
    inputs = description.inputs
    if not (paths := matching(factor.name, inputs)):
        raise input_error("there is no such path", suggest(factor.name, inputs, "paths"))
    for read in filter(None, (inputs[path].read for path in paths)):
        if any(np.isnan(read(level, None, False)).any() for level in factor.levels):
            raise input_error(
                "a formula cannot differ between scenarios", "Stress each as a policy."
            )
    return paths
