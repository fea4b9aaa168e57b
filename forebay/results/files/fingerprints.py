"""What makes a study the same study, so that a changed one is not resumed."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.evaluation.binding import split_output
from forebay.framework.files.machine_folders import without_folder
from forebay.framework.store.result_files import Groups, stored_input
from forebay.results.files.archive import as_json, basin_without_series
from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.external.options import RUN_OPTIONS, ProcessOptions
from forebay.simulators.horizon.options import is_operating_value
from forebay.simulators.horizon.simulator import programme_constraints
from forebay.studies.problem import Problem
from forebay.studies.spec import SEARCH_SETTINGS

Fingerprint = dict[str, str]  # digests, by what a user would call each part

# Every setting is part of a search's identity, except for these. The test set is scored afresh.
MAY_CHANGE = ("name", "budget", "stop", "start_from", "test")

# These keys of a basin say how it is run, and not what it is.
_OPERATING_KEYS = (
    "zones",
    "tiers",
    "penalty",
    "cost",
    "release",
    "initial_release",
    "draws_upstream",
    "carry_over",
)

_DATES, TEST_SET = "dates of the scenarios", "test scenarios"
_VARIABLES = "the decisions' variables or the order of their paths"
_OWN_CONSTRAINTS = "the simulator's constraints or their order"
_UNKNOWN_TO_OLDER_FILES = (_DATES, TEST_SET, _VARIABLES, _OWN_CONSTRAINTS)


def fingerprint(problem: Problem) -> Fingerprint:
    """Digest each part of a study. Comments, layout and the names of files make no difference."""
    written = problem.spec.as_written()
    parts = {name: written.get(name) for name in problem.spec.settings if name not in MAY_CHANGE}
    left_out = ("basin", "set") if problem.basin else RUN_OPTIONS
    parts |= {
        "simulator": {key: x for key, x in written["simulator"].items() if key not in left_out},
        # The order of these matters, though that of other keys does not.
        "decisions": [*(parts["decisions"] or {}).items()],
        "objectives": [*(parts["objectives"] or {}).items()],
        "constraints": parts["constraints"] or [],
        "seed": problem.search.seed,
        "polish": problem.search.polish,
    }
    if (basin := problem.basin) is not None:
        parts["basin"] = {**basin_without_series(basin), "name": None}
        parts["series"] = array_digests(basin.reader.series.used_columns())
    del parts["train"]  # its numbers count, and not how they were written
    if train := problem.scenarios.train:
        parts["scenarios"] = _contents(train)
    parts[_DATES] = _dates(train)
    parts[_VARIABLES] = _variables(problem)
    parts[_OWN_CONSTRAINTS] = [each.text for each in problem.goals.of_the_simulator]
    files = problem.description.capabilities.defining_files
    of_files = {name: _digest_of_bytes(Path(path).read_bytes()) for name, path in files.items()}
    return _without_folders({name: digest(part) for name, part in parts.items()} | of_files)


def _without_folders(parts: Mapping[str, str]) -> Fingerprint:
    """Shorten the names of a model's files, unless two would become the same."""
    short = {name: ", ".join(map(without_folder, name.split(", "))) for name in parts}
    uses = Counter(short.values())
    return {short[name] if uses[short[name]] == 1 else name: x for name, x in parts.items()}


def _variables(problem: Problem) -> Any:
    """Say what each column of a candidate means. A glob's paths follow the order of the nodes."""
    decisions = problem.decisions
    return (
        [list(each.inputs) for each in decisions.each],
        [(x.label, x.kind, f"{x.lower:.9g}", f"{x.upper:.9g}") for x in decisions.space.variables],
        _rule_inputs(problem.spec.decisions.written),
    )


def _rule_inputs(decisions: Mapping[str, Any] | None) -> list[list[str]]:
    """A tree knows its inputs and actions by their places, which no label shows."""
    written = (decisions or {}).values()
    ordered = [each.get("inputs") for each in written]
    ordered += [each.get("actions") for each in written if each.get("type") == "policy_tree"]
    return [list(each) for each in ordered if isinstance(each, dict)]


def changes_in_order(run: Groups, problem: Problem) -> list[str]:
    """Name what has been reordered since a run whose fingerprint is too old to hold the order."""
    history = run["/history"]
    if _VARIABLES in json.loads(history.attrs["fingerprint"]):
        return []
    labels = [each.label for each in problem.decisions.space.variables]
    inputs = _rule_inputs(stored_input(run, "study").get("decisions"))
    same_variables = labels == history["variable"].values.tolist()
    same_inputs = inputs == _rule_inputs(problem.spec.decisions.written)
    was = history["constraint"].values.tolist() if "constraint" in history.coords else []
    now = [each.text for each in problem.goals.constraints]
    changed = {
        _VARIABLES: not (same_variables and same_inputs),
        _OWN_CONSTRAINTS: was != now and sorted(was) == sorted(now),
    }
    return [name for name, differs in changed.items() if differs]


def question_digest(problem: Problem) -> str:
    """Digest what a study asks, leaving out how it is answered. Equal ones can be compared.

    It may hold the addresses of objects, so it must not be stored.
    """
    parts = fingerprint(problem) | {TEST_SET: ensemble_digest(problem.scenarios.test)}
    for name in (*SEARCH_SETTINGS, _VARIABLES, "series"):
        parts.pop(name, None)
    if (basin := problem.basin) is not None:
        own = programme_constraints(problem.goals.of_the_simulator)
        del parts[_OWN_CONSTRAINTS]
        parts["simulator"] = digest(sorted(each.text for each in own))
        parts["basin"] = digest([_without_operation(basin), _given_numbers(problem, basin)])
    else:
        parts["model"] = _model_identity(problem)
    return digest(parts)


def _given_numbers(problem: Problem, basin: BasinModel) -> Any:
    """Give the values and columns that describe the basin, or by which its goals are scored."""
    read = {split_output(output) for output in problem.goals.outputs_used}
    has_prices = "benefit" in problem.description.outputs
    graph = Inputs(basin, {}, ScenarioSet()).graph
    for path in graph.inputs:
        is_a_rule = is_operating_value(path) or path in basin.parameters
        if not is_a_rule or ("value", path) in read or (has_prices and _is_a_price(basin, path)):
            read |= {(x.kind, name) for x in graph.seen_by(path) for name in x.members}
    values = {
        path: value
        for path, value in basin.values.items()
        if not is_operating_value(path)
        or ("value", path) in read
        or (has_prices and _is_a_price(basin, path))
    }
    series = basin.reader.series
    of_values = {
        path: series.column(x.numbers_or_column, x.aggregate)
        for path, x in values.items()
        if isinstance(x.numbers_or_column, str)
    }
    of_goals = {name: series.column(name) for kind, name in read if kind == "series"}
    operating = {path: x.written for path, x in values.items() if is_operating_value(path)}
    return operating, array_digests(of_values), array_digests(of_goals)


def _is_a_price(basin: BasinModel, path: str) -> bool:
    """Costs and the demands' tiers make up a benefit. A reservoir's zones and rules only steer."""
    return path.endswith(".cost") or path.partition(".")[0] not in basin.reservoirs


def _model_identity(problem: Problem) -> str:
    """Nothing shows two objects, or the data in two folders, to be the same model."""
    written, options = problem.spec.simulator.written, problem.simulator.options
    folder = str(options.folder) if isinstance(options, ProcessOptions) else None
    defining = {key: x for key, x in written.items() if key not in RUN_OPTIONS}
    return json.dumps([defining, folder], sort_keys=True, default=id)


def _without_operation(basin: BasinModel) -> dict[str, Any]:
    def physical(part: Mapping[str, Any]) -> dict[str, Any]:
        return {
            key: physical(value) if isinstance(value, dict) else value
            for key, value in part.items()
            if key not in _OPERATING_KEYS
        }

    keys = basin_without_series(basin)
    nodes = {name: physical(node) for name, node in keys["nodes"].items()}
    links = sorted(digest(physical(link)) for link in keys.get("links") or ())
    return keys | {"name": None, "nodes": nodes, "links": links}


def ensemble_digest(ensemble: Ensemble | None) -> str:
    return digest(ensemble and [_contents(ensemble), _dates(ensemble)])


def _contents(ensemble: Ensemble) -> Any:
    weights = {} if ensemble.weights is None else {"": ensemble.weights}
    factors = [each.stored for each in ensemble.factors]
    return array_digests({**ensemble.series, **weights}), factors, ensemble.traces


def _dates(ensemble: Ensemble | None) -> Any:
    timeline = ensemble.timeline if ensemble else None
    return timeline and [str(timeline.edges[0]), len(timeline)]


def digest(data: Any) -> str:
    return _digest_of_bytes(json.dumps(json.loads(as_json(data)), sort_keys=True).encode())


def array_digests(arrays: Mapping[str, Floats]) -> dict[str, str]:
    return {name: _digest_of_bytes(np.ascontiguousarray(x).data) for name, x in arrays.items()}


def _digest_of_bytes(data: Any) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def differences(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    """Name the parts that have changed."""
    old, new = _without_folders(old), _without_folders(new)  # an older one has its folders
    return [
        name
        for name in {**old, **new}
        if old.get(name) != new.get(name)
        if name in old or not name.endswith(_UNKNOWN_TO_OLDER_FILES)
    ]
