"""Reading a study's decisions, and binding them to the simulator's inputs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Description, Input
from forebay.framework.contracts.space import Space
from forebay.framework.contracts.values import matching_paths, pick
from forebay.framework.error_codes import Code
from forebay.framework.errors import show_value, suggest
from forebay.framework.evaluation.decisions import Decision, Decisions
from forebay.framework.files.documents import Place
from forebay.framework.plugins import find_part, instantiate

_RULES_SAMPLED = 32


@dataclass(frozen=True, eq=False)
class DecisionSpec:
    name: str
    adapter: tuple[Any, Any] | None  # its class or object, and its options; None if it is faulty


def read_decisions(place: Place) -> tuple[DecisionSpec, ...]:
    return tuple(
        DecisionSpec(name, find_part(entry, "adapters", skip=("sets",)))
        for name, entry in place.entries().items()
        if entry.is_mapping("{type: scalar, sets: ..., bounds: [lowest, highest]}")
    )


def bind_decisions(
    specs: Sequence[DecisionSpec], place: Place, description: Description | None
) -> Decisions:
    """With no description, because the simulator is faulty, only the options are checked."""
    decisions = []
    owners: dict[str, str] = {}
    for spec in specs:
        name, entry = spec.name, place.at(spec.name)
        paths = _paths_set_by(entry, name, description.inputs) if description else []
        for path in paths:
            if owners.setdefault(path, name) != name:
                problem = f'"{path}" is also set by "{owners[path]}"'
                entry.at("sets").fault(problem, "Let one decision set it.", code=Code.SET_TWICE)
        with entry.collecting():
            adapter = instantiate(*spec.adapter) if spec.adapter else None
            if adapter is None or description is None or not paths:
                continue
            targets = {p: replace(description.inputs[p], steps=description.steps) for p in paths}
            decision = Decision(name, adapter, targets, adapter.bind(targets))
            for path, value in extreme_values(decision):
                if read := targets[path].read:
                    read(value, None, False)
            decisions.append(decision)
    return Decisions(decisions)


def _paths_set_by(entry: Place, name: str, inputs: Mapping[str, Input]) -> list[str]:
    sets = entry.at("sets")
    patterns = [(item, item.value) for item in sets.items()]
    paths: list[str] = []
    for place, pattern in patterns or [(sets, name if sets.value is None else sets.value)]:
        if not isinstance(pattern, str):
            remedy = "Give a path, a glob, or a list of them."
            place.fault(f"{show_value(pattern)} is not a path", remedy, code=Code.INVALID_VALUE)
        elif found := matching_paths(pattern, inputs):
            paths += found
        elif sets.value is None:
            problem = f'this key is missing, and "{name}" is not itself a path'
            place.fault(problem, suggest(name, inputs, "paths"), code=Code.MISSING_KEY)
        else:
            remedy = suggest(pattern, inputs, "paths")
            place.fault(f'"{pattern}" matches no path', remedy, code=Code.UNKNOWN_PATH)
    return list(dict.fromkeys(paths))


def extreme_candidates(space: Space) -> Floats:
    """From the lower bounds to the upper, with every option of each choice."""
    rows = int((space.upper - space.lower)[space.of_kind("choice")].max(initial=1)) + 1
    return space.snap(np.linspace(space.lower, space.upper, rows))


def extreme_values(decision: Decision) -> list[tuple[str, Any]]:
    """The values that a decision gives its paths at its bounds, or for each of its options."""
    return _values_of(decision, extreme_candidates(Space(decision.variables)))


def sampled_rules(decision: Decision) -> list[tuple[str, Any]]:
    """Some formulas from within a rule's bounds, since those at its bounds may lack an action."""
    if not any(isinstance(x, dict) and "formula" in x for _, x in extreme_values(decision)):
        return []
    space = Space(decision.variables)
    rows = space.sample(np.random.default_rng(0), _RULES_SAMPLED)
    if (today := decision.today()) is not None:  # which may be a rule that reads nothing at all
        rows[0] = today
    return _values_of(decision, space.snap(rows))


def _values_of(decision: Decision, candidates: Floats) -> list[tuple[str, Any]]:
    values, rows = decision.adapter.decode(decision.repair(candidates)), len(candidates)
    return [(path, pick(batch, row)) for path, batch in values.items() for row in range(rows)]


def varies_over_time(target: Input, others: Iterable[Any]) -> bool:
    """Whether an input changes over time, today or under any of these other values."""
    return any(
        isinstance(value, list) or (target.read and target.read(value, None, False).ndim)
        for value in (target.today, *others)
        if value is not None
    )
