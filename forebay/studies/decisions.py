"""Reading a study's decisions, and binding them to the simulator's inputs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.simulator import Description, Input
from forebay.framework.contracts.space import Space
from forebay.framework.contracts.values import matching, pick
from forebay.framework.errors import show_value, suggest
from forebay.framework.evaluation.decisions import Decision, Decisions
from forebay.framework.files.documents import Place
from forebay.framework.plugins import build_part


def read_decisions(place: Place, description: Description | None) -> Decisions:
    """With no description, because the simulator is faulty, only the options are checked."""
    inputs = description.inputs if description else None
    decisions = []
    owners: dict[str, str] = {}
    for name, entry in place.entries().items():
        if not entry.is_mapping("{type: scalar, sets: ..., bounds: [lowest, highest]}"):
            continue
        adapter = build_part(entry, "adapters", skip=("sets",))
        paths = _paths(entry, name, inputs) if inputs is not None else []
        for path in paths:
            if owners.setdefault(path, name) != name:
                remedy = "Let one decision set it."
                entry.at("sets").fault(f'"{path}" is also set by "{owners[path]}"', remedy)
        if adapter is None or description is None or not paths:
            continue
        with entry.collecting():
            targets = {p: replace(description.inputs[p], steps=description.steps) for p in paths}
            decision = Decision(name, adapter, targets, adapter.bind(targets))
            for path, value in _extremes(decision):
                if read := targets[path].read:
                    read(value, None, False)
            decisions.append(decision)
    return Decisions(decisions)


def _paths(entry: Place, name: str, inputs: Mapping[str, Input]) -> list[str]:
    sets = entry.at("sets")
    patterns = [(item, item.value) for item in sets.items()]
    paths: list[str] = []
    for place, pattern in patterns or [(sets, name if sets.value is None else sets.value)]:
        if not isinstance(pattern, str):
            place.fault(
                f"{show_value(pattern)} is not a path", "Give a path, a glob, or a list of them."
            )
        elif found := matching(pattern, inputs):
            paths += found
        elif sets.value is None:
            place.fault(
                f'missing, and "{name}" is not itself a path', suggest(name, inputs, "paths")
            )
        else:
            place.fault(f'"{pattern}" matches no path', suggest(pattern, inputs, "paths"))
    return list(dict.fromkeys(paths))


def extreme_candidates(space: Space) -> Floats:
    """From the lower bounds to the upper, with every option of each choice."""
    rows = int((space.upper - space.lower)[space.of_kind("choice")].max(initial=1)) + 1
    return space.snap(np.linspace(space.lower, space.upper, rows))


def _extremes(decision: Decision) -> list[tuple[str, Any]]:
    """The values that a decision gives its paths at its bounds, or for each of its options."""
    candidates = extreme_candidates(Space(decision.variables))
    values, rows = decision.adapter.decode(decision.repair(candidates)), len(candidates)
    return [(path, pick(batch, row)) for path, batch in values.items() for row in range(rows)]


def varies(path: str, inputs: Mapping[str, Input], decisions: Decisions) -> bool:
    """Whether an input changes over time, today or under the decisions."""
    target = inputs[path]
    values = [] if target.today is None else [target.today]
    for decision in decisions.each:
        values += [value for other, value in _extremes(decision) if other == path]
    return any(
        isinstance(value, list) or (target.read and target.read(value, None, False).ndim)
        for value in values
    )
