"""Which value a path takes when several things set it. From the lowest to the highest:

1. the basin file, or the model's own value;
2. the simulator's `set`;
3. a value that a programme is `free` to choose;
4. a decision, or the value that a search found for it;
5. the scenarios' `set` and `vary`;
6. the caller's `set`.

The scenarios' factors then multiply the value that has won. A study whose own scenarios set a path
of its own decisions is refused, since the search would have no effect.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from forebay.framework.contracts.simulator import Description
from forebay.framework.contracts.values import is_dated, matching_paths
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, input_error, suggest
from forebay.framework.evaluation.decisions import Decisions
from forebay.framework.files.documents import Place
from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.scenarios import record_of
from forebay.studies.decisions import extreme_values
from forebay.studies.factors import factor_place, paths_set_by
from forebay.studies.live_simulators import LiveSimulator, LiveSimulators
from forebay.studies.setting import Setting
from forebay.studies.simulators import SimulatorSpec
from forebay.studies.spec import PolicyValues, StudySpec


def with_caller_values(
    spec: StudySpec, changes: Mapping[str, Any], live: LiveSimulators
) -> StudySpec:
    """Put the caller's `set`, by path or glob, above all else. Raises InputError."""
    if not changes or spec.simulator.meaning is None:
        return spec
    if not spec.simulator.meaning.runs_a_basin:
        inputs = build_study_simulator(spec, live).description.inputs
        values = {path: x for key, x in changes.items() for path in _paths_named(key, inputs)}
        spec = replace(spec, found=tuple({**each, **values} for each in spec.found))
        return _with_overridden_paths(spec, list(values))
    in_basin = _found_capacities(spec, changes) | dict(changes)
    before, spec = spec, replace(spec, simulator=_set_in_basin(spec.simulator, in_basin))
    simulator = build_study_simulator(spec, live)
    assert simulator.of_a_basin is not None
    paths = [p for p in simulator.description.inputs if any(_overlap(p, x) for x in changes)]
    model = simulator.of_a_basin.model
    # The basin has these values now, and only a programme's freedom could still hide them.
    fixed = {
        p: model.values[p].written
        for p in simulator.of_a_basin.free
        if p in paths and p in model.values
    }
    kept = [
        {p: x for p, x in each.items() if not any(_overlap(p, y) for y in changes)}
        for each in spec.found
    ]
    spec = replace(spec, found=tuple(each | fixed for each in kept))
    if ignored := [
        p for p in paths if p in changes and p.endswith(simulator.of_a_basin.ignored_paths)
    ]:
        notice = Fault(
            "this simulator makes no use of that value",
            "Leave it out, or use a simulator that does.",
            ("set", ignored[0]),
            code=Code.NO_EFFECT,
        )
        spec = spec.with_notice(notice)
    train = spec.train.meaning
    if train and train.ensemble and train.options and _record_changed(before, model, live):
        spec = replace(spec, train=replace(spec.train, loaded=replace(train, ensemble=None)))
    return _with_overridden_paths(spec, paths)


def build_study_simulator(spec: StudySpec, live: LiveSimulators) -> LiveSimulator:
    """Build a study's simulator before the rest of it is resolved. Raises InputError."""
    log = spec.new_log()
    if simulator := spec.simulator.read(log):
        with spec.simulator.place(log).collecting():
            return live[simulator]
    raise InputError(*log.faults)


def _paths_named(pattern: str, inputs: Collection[str]) -> list[str]:
    if paths := matching_paths(pattern, inputs):
        return paths
    remedy = suggest(pattern, inputs, "paths")
    raise input_error("there is no such path", remedy, "set", pattern, code=Code.UNKNOWN_PATH)


def _set_in_basin(
    simulator: Setting[SimulatorSpec | None], changes: Mapping[str, Any]
) -> Setting[SimulatorSpec | None]:
    # Later values win, so one that the study also sets must move to the end.
    own = simulator.written.get("set") or {}
    kept = {path: value for path, value in own.items() if path not in changes}
    simulator = simulator.rewritten(simulator.written | {"set": kept})
    for path, value in changes.items():
        simulator = simulator.with_argument(value, ("set", path), inner=("set", path))
    return simulator


def _overlap(path: str, pattern: str) -> bool:
    """Whether either lies within the other, as `dam.zones.low.top` does in `dam.zones`."""
    parts, wanted = path.split("."), pattern.split(".")
    if len(wanted) > len(parts) and wanted[len(parts) - 1] != parts[-1]:
        return False  # as `dam.*.low.top` does not lie within `dam.capacity`
    depth = min(len(parts), len(wanted))
    return bool(matching_paths(".".join(wanted[:depth]), [".".join(parts[:depth])]))


def _found_capacities(spec: StudySpec, changes: Mapping[str, Any]) -> dict[str, Any]:
    """A storage that the caller sets must fit the capacity that was found, not the written one."""
    found = spec.found[0] if len(spec.found) == 1 else {}
    return {
        path: value
        for path, value in found.items()
        if path.endswith(".capacity") and not is_dated(value)
        for key in ("initial", "dead")
        if any(matching_paths(x, [path.removesuffix("capacity") + key]) for x in changes)
    }


def _record_changed(before: StudySpec, model: BasinModel, live: LiveSimulators) -> bool:
    """Whether scenarios that were made before the caller's changes would now come out otherwise."""
    simulator = build_study_simulator(before, live).of_a_basin
    assert simulator is not None
    old, new = record_of(simulator.model), record_of(model)
    return (
        not np.array_equal(old.timeline.edges, new.timeline.edges)
        or old.inflows != new.inflows
        or any(not np.array_equal(x, new.columns.get(k, x)) for k, x in old.columns.items())
    )


def _with_overridden_paths(spec: StudySpec, paths: Sequence[str]) -> StudySpec:
    if (train := spec.train.meaning) is None:
        return spec
    train = replace(train, overridden=tuple(dict.fromkeys([*train.overridden, *paths])))
    return replace(spec, train=replace(spec.train, loaded=train))


def without_paths_set_by_caller(
    ensemble: Ensemble, overridden: Sequence[str], place: Place, inputs: Collection[str]
) -> Ensemble:
    """Take from the scenarios the paths that the caller sets, and any factor left with none."""
    newly, kept = set(overridden) - set(ensemble.overridden), []
    ensemble = replace(ensemble, overridden=tuple(overridden))
    for factor in ensemble.factors:
        named = [] if factor.scales else matching_paths(factor.name, inputs)
        for path in sorted(newly.intersection(named))[:1]:
            factor_place(place, ensemble, factor).warn(
                f'the value that you set for "{path}" is used in place of the scenarios\' own',
                "Leave it out of set to run the scenarios as they are written.",
                code=Code.VALUE_OVERRIDDEN,
            )
        if not named or paths_set_by(factor, ensemble, inputs):
            kept.append(factor)
    return replace(ensemble, factors=kept)


def without_paths_set_by_scenarios(
    found: Sequence[PolicyValues],
    free: Collection[str],
    ensemble: Ensemble,
    place: Place,
    inputs: Collection[str],
) -> tuple[PolicyValues, ...]:
    """Give each policy's values without those that the scenarios set, and say which they are."""
    taken: set[str] = set()
    for factor in ensemble.factors:
        for path in paths_set_by(factor, ensemble, inputs):
            taken.add(path)
            if (was_found := any(path in each for each in found)) or path in free:
                loser = "the value that was found" if was_found else "the programme's own choice"
                factor_place(place, ensemble, factor).warn(
                    f'the scenarios set "{path}", so {loser} is not used',
                    "Leave it out of the scenarios if that is not what you mean.",
                    code=Code.VALUE_OVERRIDDEN,
                )
    return tuple({p: x for p, x in each.items() if p not in taken} for each in found)


def check_decisions_hold(
    decisions: Decisions,
    place: Place,
    sets: Mapping[str, Ensemble],
    free: Collection[str],
    description: Description,
) -> None:
    """A decision must mean the same in every scenario, those of the test too."""
    for decision in decisions.each:
        here = place.at(decision.name)
        for path in sorted(decision.inputs.keys() & set(free))[:1]:
            here.warn(
                f'this decision sets "{path}", so the programme is not free to choose it',
                "Remove the decision, or the freedom that the simulator gives that path.",
                code=Code.VALUE_OVERRIDDEN,
            )
        is_by_date = any(is_dated(value) for _, value in extreme_values(decision))
        for key, ensemble in sets.items():
            paths = {
                p for x in ensemble.factors for p in paths_set_by(x, ensemble, decision.inputs)
            }
            for path in sorted(paths)[:1]:
                problem = f'"{path}" is also set by the {key} scenarios'
                here.fault(problem, "Let one of them set it.", code=Code.SET_TWICE)
            if is_by_date and ensemble.timeline and len(ensemble.timeline) != description.steps:
                here.fault(
                    f"this schedule has {description.steps:,} steps, and the test scenarios have "
                    f"{len(ensemble.timeline):,}",
                    "Give the test scenarios the same length, or search a rule.",
                    code=Code.WRONG_LENGTH,
                )
