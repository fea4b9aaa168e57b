"""A stress test's numbers: from one block of scenarios, and gathered into its result."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from forebay.commands.stress.sensitivity import sensitivity_variables
from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import batch_of_one
from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError
from forebay.framework.evaluation.scoring import Scorer
from forebay.framework.files.machine_folders import text_without_folders
from forebay.framework.store.variables import labels, numbers
from forebay.results.files.datasets import (
    scenario_coordinates,
    scores_dataset,
    with_file_attributes,
)
from forebay.results.files.stage_counts import StageCounts
from forebay.results.files.yearly_requirements import YearlyRequirements
from forebay.scenarios.ensembles.droughts import monthly_volumes
from forebay.simulators.basin.scenarios import total_inflow
from forebay.studies.problem import Problem

_DRY_SPELLS = {"driest year": 12, "driest 5 years": 60}  # months


class BlockScores(NamedTuple):
    table: Floats  # (scenario, objective and then requirement); NaN where it could not be run
    causes: list[str]
    trajectories: dict[str, Floats]  # (scenario, time, part), by variable


def score_block(
    scorer: Scorer,
    block: ScenarioSet,
    policies: Sequence[Mapping[str, Any]],
    trajectories: Mapping[str, Sequence[str]],
) -> list[BlockScores]:
    """Score each policy in a block. `trajectories` has the outputs of each wanted variable."""
    return [_score_policy(scorer, block, values, trajectories) for values in policies]


def _score_policy(
    scorer: Scorer,
    block: ScenarioSet,
    written: Mapping[str, Any],
    trajectories: Mapping[str, Sequence[str]],
) -> BlockScores:
    values, grid = batch_of_one(written), (len(block), scorer.description.steps)
    wanted = [*scorer.outputs, *(name for names in trajectories.values() for name in names)]
    outcome = scorer.simulator.run(values, block, list(dict.fromkeys(wanted)))
    measures = scorer.measures_of(values, outcome, block)
    table = np.full((len(block), len(scorer.goals)), np.nan)
    if not measures.causes:
        for column, goal in enumerate(scorer.goals):
            table[:, column] = goal.by_scenario(measures.by_goal[column])
        broken = ~np.isfinite(table).all(axis=1)
        table[broken] = np.nan
        found = {
            key: np.stack([np.broadcast_to(outcome.outputs[x][0], grid) for x in names], axis=-1)
            for key, names in trajectories.items()
        }
        return BlockScores(table, ["a score is not finite" * bool(x) for x in broken], found)
    if len(block) == 1 or not scorer.divisible:
        found = {key: np.full((*grid, len(names)), np.nan) for key, names in trajectories.items()}
        return BlockScores(table, [str(measures.causes[0])] * len(block), found)
    # By halves, so that only the scenarios that fail are lost.
    halves = slice(len(block) // 2), slice(len(block) // 2, None)
    a, b = (_score_policy(scorer, block.some(half), written, trajectories) for half in halves)
    found = {
        key: np.concatenate([a.trajectories[key], b.trajectories[key]]) for key in trajectories
    }
    return BlockScores(np.concatenate([a.table, b.table]), a.causes + b.causes, found)


class ScoreTable:
    """Every policy's scores in every scenario, filled in as the blocks come.

    Args:
        are_stated: Whether anybody has asked for the requirements.
    """

    def __init__(self, policies: Mapping[str, Problem], are_stated: bool) -> None:
        problems = list(policies.values())
        self._stages = [StageCounts(problem) for problem in problems]
        self._years = [YearlyRequirements(x, x.goals.of_the_study * are_stated) for x in problems]
        self._first = first = problems[0]
        self._policies, self.outline = list(policies), first.scenarios.outline()
        # A simulator's own constraints bind only the policies that it runs.
        own = {x.text: x for problem in problems for x in problem.goals.of_the_simulator}
        self._goals = replace(first.goals, of_the_simulator=tuple(own.values()))
        self._table = np.zeros((len(policies), len(self.outline), len(self._goals.all)))
        self._causes: dict[tuple[int, int], str] = {}
        self._features: dict[str, Floats] = {}
        if basin := first.basin:
            volumes, _ = monthly_volumes(total_inflow(basin, ScenarioSet()), basin.timeline)
            self._usual = float(volumes.mean()) if volumes.size else 0.0

    def tallied_outputs(self, policy: str) -> list[str]:
        """Name the outputs that `add` needs among a policy's trajectories, each under its name."""
        at = self._policies.index(policy)
        return [*self._stages[at].outputs, *self._years[at].outputs]

    def add(
        self, problem: Problem, policy: str, rows: range, block: ScenarioSet, found: BlockScores
    ) -> None:
        at, own = self._policies.index(policy), [x.text for x in self._goals.of_the_simulator]
        shared = len(self._goals.all) - len(own)
        columns = [
            *range(shared),
            *(shared + own.index(x.text) for x in problem.goals.of_the_simulator),
        ]
        table = self._table[at, rows.start : rows.stop]
        table[:, columns] = found.table
        table[np.isnan(found.table).any(axis=1)] = np.nan
        self._causes |= {(at, row): x for row, x in zip(rows, found.causes, strict=True) if x}
        outputs = {x: found.trajectories[x][None, ..., 0] for x in self.tallied_outputs(policy)}
        self._stages[at].add(rows, outputs)
        self._years[at].add(rows, outputs)
        if at == 0:
            for name, values in self._hydrology(block).items():
                self._features.setdefault(name, np.empty(len(self.outline)))[rows] = values

    def _hydrology(self, block: ScenarioSet) -> dict[str, Floats]:
        """Describe each scenario's inflow, in shares of the record's mean inflow."""
        if (model := self._first.model) is None or self._usual <= 0:
            return {}
        volumes = monthly_volumes(total_inflow(model, block), model.timeline)[0] / self._usual
        if not volumes.size:
            return {}
        sums, found = np.cumsum(np.pad(volumes, ((0, 0), (1, 0))), axis=1), {}
        for name, months in _DRY_SPELLS.items():
            if volumes.shape[1] >= 2 * months:
                found[name] = (sums[:, months:] - sums[:, :-months]).min(axis=1) / months
        return {"mean inflow": volumes.mean(axis=1), **found}

    def dataset(self) -> xr.Dataset:
        causes = dict(sorted(self._causes.items()))
        if len(causes) == self._table[..., 0].size:
            raise RunError(
                f"No policy could be run in any scenario. The first: {causes[0, 0]}",
                code=Code.ALL_FAILED,
            )
        objectives = self._goals.objectives
        scores, violations = np.split(self._table, [len(objectives)], axis=2)
        losses = scores * [each.sign for each in objectives]
        grid = "policy", "scenario"
        dataset = scores_dataset(self._goals, grid, losses, violations)
        satisfied = (violations == 0).all(axis=2).astype(np.int8)
        dataset["satisfied"] = numbers(grid, satisfied, "1 where every constraint holds")
        regret = losses - np.fmin.reduce(losses, axis=0)
        dataset["regret"] = numbers((*grid, "objective"), regret, "how far behind the best policy")
        overall = np.empty((len(scores), len(objectives)))
        for column, each in enumerate(objectives):
            overall[:, column] = each.value([scores[..., column, None]], self.outline.weights)
        dataset["overall"] = numbers(("policy", "objective"), overall, "over all the scenarios")
        texts = (
            f"{self._policies[p]}, {self.outline.labels[s]}: {text_without_folders(x)}"
            for (p, s), x in causes.items()
        )
        dataset["cause"] = labels("failure", texts, "why a policy could not be run in a scenario")
        if self._features:
            meaning = "the basin's whole inflow, as a share of the record's mean"
            table = np.transpose([*self._features.values()])
            dataset["hydrology"] = numbers(("scenario", "feature"), table, meaning)
            dataset.coords["feature"] = labels("feature", self._features)
        if ensemble := self._first.scenarios.train:
            dataset.update(sensitivity_variables(ensemble, scores, 1.0 - satisfied))
        dataset.update(StageCounts.by_policy(self._stages))
        dataset.update(YearlyRequirements.by_policy(self._years))
        coordinates = scenario_coordinates(self.outline, {*map(str, dataset.variables), "failure"})
        dataset = dataset.assign_coords(policy=labels("policy", self._policies), **coordinates)
        return with_file_attributes(self._first.name, dataset, "stress")
