"""A study's simulator under its scenarios, whose dates need not be its basin's."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description
from forebay.framework.contracts.values import is_dated, matching
from forebay.framework.evaluation.decisions import Decisions
from forebay.framework.files.documents import Place
from forebay.framework.files.options import Options, parse
from forebay.scenarios.ensembles.ensemble import Ensemble, Targets
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.scenarios import on_timeline
from forebay.simulators.basin.simulator import BasinSimulator
from forebay.simulators.external.in_process import InProcessSimulator
from forebay.studies.ensembles import read_ensemble, read_mentioned_columns, targets_of
from forebay.studies.simulators import read_simulator


class _Sets(Options):
    train: Any = None
    test: Any = None


@dataclass(frozen=True, eq=False)
class Conditions:
    record: BasinModel | None  # the basin as written, if there is one
    train: Ensemble | None = None
    test: Ensemble | None = None
    targets: Mapping[str, Targets] = field(default_factory=dict)  # of the training set's factors

    def scenarios(self, description: Description, rows: range | None = None) -> ScenarioSet:
        return self.train.scenarios(self.targets, rows) if self.train else description.record

    @property
    def written(self) -> dict[str, Ensemble]:
        return {key: x for key, x in (("train", self.train), ("test", self.test)) if x is not None}


def read_conditions(root: Place, simulator: Any) -> tuple[Any, Conditions]:
    """With the simulator that runs the training set; or None, after recording a fault."""
    record = simulator.model if isinstance(simulator, BasinSimulator) else None
    place = root.at("scenarios")
    if simulator is None or not isinstance(place.value, dict):
        return simulator, Conditions(record)
    if "type" in place.value:
        place.fault("this does not say what the set is for", "Put it under train: or test:.")
    elif parse(place, _Sets) is not None:
        return _under(root, simulator, record)
    return simulator, Conditions(record)


def _under(root: Place, simulator: Any, record: BasinModel | None) -> tuple[Any, Conditions]:
    if record is not None:
        read_mentioned_columns(record, root)
    description, place = simulator.describe(), root.at("scenarios")
    train, test = (read_ensemble(place.at(key), record, description) for key in ("train", "test"))
    if (train or test) and description.capabilities.own_scenarios:
        place.fault("this model runs its own scenarios", "Write them in the model.")
    if train and test and _overlap(train, test):
        remedy = "Give it another seed, or other years."
        place.at("test").warn("some of these scenarios are in the training set", remedy)
    targets: dict[str, Mapping[str, Targets]] = {}
    for key, ensemble in (("train", train), ("test", test)):
        if (
            ensemble
            and isinstance(simulator, InProcessSimulator)
            and not all(x.scales for x in ensemble.factors)
        ):
            place.at(key).fault(
                "a live object cannot be given values by scenario", "Give its class."
            )
        with place.at(key).collecting():
            targets[key] = targets_of(ensemble, record, description) if ensemble else {}
    if (
        record
        and train
        and train.timeline
        and not np.array_equal(train.timeline.edges, record.timeline.edges)
    ):
        keys = root.at("simulator").value | {
            "basin": on_timeline(record, train.timeline),
            "set": None,
        }
        simulator = read_simulator(replace(root.at("simulator"), value=keys))
    return simulator, Conditions(record, train, test, targets.get("train", {}))


def _overlap(train: Ensemble, test: Ensemble) -> bool:
    """Whether they share a trace's beginning, under the same factors."""
    shared = [name for name in train.series if name in test.series]
    if not shared or train.factors != test.factors:
        return False
    steps = min(each.series[shared[0]].shape[1] for each in (train, test))
    seen, new = (
        {
            hash(tuple(x.series[name][at, :steps].tobytes() for name in shared))
            for at in range(len(x.traces))
        }
        for x in (train, test)
    )
    return not seen.isdisjoint(new)


def check_decisions(
    root: Place, conditions: Conditions, decisions: Decisions, description: Description
) -> None:
    """A decision must mean the same in every scenario, the test's too."""
    for key, ensemble in conditions.written.items():
        paths = {
            path
            for factor in ensemble.factors
            if not factor.scales
            for path in matching(factor.name, description.inputs)
        }
        for decision in decisions.each:
            place = root.at("decisions", decision.name)
            for path in sorted(paths & decision.inputs.keys())[:1]:
                place.fault(
                    f'"{path}" is also set by the {key} scenarios', "Let one of them set it."
                )
            lowest = np.array([[variable.lower for variable in decision.variables]])
            by_step = any(map(is_dated, decision.decode(lowest).values()))
            if by_step and ensemble.timeline and len(ensemble.timeline) != description.steps:
                problem = f"this schedule has {description.steps:,} steps, and the test has not"
                place.fault(problem, "Give the test scenarios the same length, or search a rule.")
