"""Running scenarios at factors on a demand, in blocks so that memory stays flat."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from forebay.commands.system_yield.requirements import Requirement
from forebay.commands.system_yield.scaling import YearlyVolume, scaled_paths
from forebay.framework.arrays import Flags, Floats, Ints
from forebay.framework.contracts.scenario_set import RECORD, ScenarioSet
from forebay.framework.contracts.values import batch_of_one
from forebay.framework.evaluation import weighting
from forebay.framework.evaluation.binding import output_name
from forebay.framework.evaluation.scoring import Scorer
from forebay.framework.execution.executors import Executor
from forebay.results.files.datasets import scenario_coordinates
from forebay.results.files.stage_counts import StageCounts
from forebay.studies.problem import Problem

_CELLS_A_BLOCK = 2**17  # runs times steps
_NEXT_TO_NOTHING = 1e-9  # a factor, for where a formula divides by the demand
_NOT_FINITE = "is not a finite number"  # in the cause of a run that a formula has failed


class Block(NamedTuple):
    """Some runs. Each array is on (run, step), or has one column."""

    at: Ints  # the places of the runs among those that were asked for
    measured: list[list[Floats]]  # by requirement
    outputs: dict[str, Floats]
    cause: str = ""  # why its one run could not be completed


class Verdict(NamedTuple):
    """What came of one factor, in one scenario or in the whole set."""

    failing: tuple[int, ...]  # the places of the requirements that fail
    yearly: float
    cause: str = ""  # why nothing is known, if a simulation failed

    @property
    def holds(self) -> bool:
        return not (self.failing or self.cause)


class _Run(NamedTuple):
    verdict: Verdict
    shares: Floats  # of the steps in which each requirement fails
    measured: list[list[Floats]]


@dataclass(frozen=True, eq=False)
class SetTrial:
    """One factor in every scenario."""

    verdict: Verdict
    own: list[Verdict]  # of each scenario, as if it were the only one
    # For each requirement: the share of steps in which it fails; or if it is one number for the
    # run, its left side, with its right side in `limits`.
    levels: Floats
    limits: Floats


class Trials:
    """Runs the scenarios that have any weight, which it numbers from 0."""

    def __init__(self, problem: Problem, demand: str, executor: Executor) -> None:
        assert problem.model is not None
        self.problem, self.model, self.demand = problem, problem.model, demand
        self.requirements = [Requirement.of(x, problem) for x in problem.goals.constraints]
        outline = problem.scenarios.outline()
        self._rows = np.flatnonzero(weighting.counts(outline.weights, len(outline)))
        self.labels = [outline.labels[row] for row in self._rows]
        self.weights = None if outline.weights is None else outline.weights[self._rows]
        self.yearly = YearlyVolume(self.model)
        self._paths, self._executor = scaled_paths(problem, demand), executor
        self._required = output_name("required", demand)
        self._block_size = max(1, _CELLS_A_BLOCK // len(self.model.timeline))

    def __len__(self) -> int:
        return len(self._rows)

    def run(
        self,
        scenarios: Ints,
        factors: Floats,
        requirements: Sequence[Requirement],
        outputs: Sequence[str] = (),
    ) -> Iterator[Block]:
        """Run each of these scenarios at its own factor. The blocks come in any order."""
        again = []
        for block in self._run_blocks(scenarios, factors, requirements, outputs):
            if _NOT_FINITE in block.cause and factors[block.at[0]] == 0:
                again.append(block.at[0])
            else:
                yield block
        if again:
            at, tiny = np.array(again), np.full(len(again), _NEXT_TO_NOTHING)
            for block in self._run_blocks(scenarios[at], tiny, requirements, outputs):
                yield block._replace(at=at[block.at])

    def _run_blocks(
        self,
        scenarios: Ints,
        factors: Floats,
        requirements: Sequence[Requirement],
        outputs: Sequence[str],
    ) -> Iterator[Block]:
        own = self.problem.scorer
        probes = [each.probe for each in requirements]
        scorer = Scorer(own.simulator, own.description, own.scenarios, (), probes)
        rows, size = self._rows[scenarios], self._block_size
        for part in np.unique(rows // size).tolist():
            end = min((part + 1) * size, len(self.problem.scenarios))
            made = self.problem.scenarios.to_run(range(part * size, end))
            wanted = np.flatnonzero(rows // size == part)
            for at in np.split(wanted, range(size, len(wanted), size)):
                block = made.some(rows[at] - part * size)
                scales = {x: block.scales.get(x, 1.0) * factors[at, None] for x in self._paths}
                block = replace(block, scales={**block.scales, **scales})
                yield from self._run_block(scorer, block, at, outputs)

    def _run_block(
        self, scorer: Scorer, block: ScenarioSet, at: Ints, outputs: Sequence[str]
    ) -> Iterator[Block]:
        values, names = batch_of_one(self.problem.values), [*scorer.outputs, *outputs]
        outcome = self._executor.run_alone(
            lambda _: scorer.simulator.run(values, block, list(dict.fromkeys(names)))
        )
        measures = scorer.measures_of(values, outcome, block)
        if not measures.causes:
            grid = len(block), len(self.model.timeline)
            yield Block(
                at,
                [
                    [np.broadcast_to(x[0], (len(at), x.shape[2])) for x in goal]
                    for goal in measures.by_goal
                ],
                {name: np.broadcast_to(outcome.outputs[name][0], grid) for name in outputs},
            )
        elif len(block) == 1:
            yield Block(at, [], {}, str(measures.causes[0]))
        else:  # by halves, so that only the runs that fail are lost
            for half in slice(len(block) // 2), slice(len(block) // 2, None):
                yield from self._run_block(scorer, block.some(half), at[half], outputs)

    def stage_counts(self, factor: float) -> xr.Dataset:
        """Count the stages of every scenario at one factor, as a result holds them."""
        counts, scenarios = StageCounts(self.problem), np.arange(len(self))
        for block in self.run(scenarios, np.full(len(self), factor), (), counts.outputs):
            if not block.cause:
                counts.add(self._rows[block.at], {k: x[None] for k, x in block.outputs.items()})
        dataset, outline = counts.dataset(), self.problem.scenarios.outline()
        return dataset.assign_coords(scenario_coordinates(outline, {*map(str, dataset.variables)}))

    def each_alone(self, scenarios: Ints, factors: Floats) -> list[Verdict]:
        """Judge each of these scenarios at its own factor, as if it were the only one."""
        found: dict[int, Verdict] = {}
        for block in self.run(scenarios, factors, self.requirements, [self._required]):
            verdicts = self._judge(block, scenarios, factors, self.requirements)[0]
            found |= zip(block.at.tolist(), verdicts, strict=True)
        return [found[at] for at in range(len(factors))]

    def all_together(
        self, factors: Sequence[float], requirements: Sequence[Requirement] | None = None
    ) -> Iterator[SetTrial]:
        """Judge the whole set at each factor in turn, by default by its own requirements."""
        requirements, count = requirements or self.requirements, len(self)
        at_once = max(1, self._block_size // count)
        for first in range(0, len(factors), at_once):
            some = np.array(factors[first : first + at_once], dtype=float)
            scenarios, each = np.tile(np.arange(count), len(some)), np.repeat(some, count)
            runs: dict[int, _Run] = {}
            for block in self.run(scenarios, each, requirements, [self._required]):
                verdicts, shares = self._judge(block, scenarios, each, requirements)
                # Series are kept only where the scenarios must be pooled step by step.
                kept = [
                    [np.array(x) for x in measured]
                    if requirement.is_pooled or not requirement.by_step
                    else []
                    for requirement, measured in zip(requirements, block.measured, strict=False)
                ]
                for row, at in enumerate(block.at.tolist()):
                    own = [[x[row] for x in measured] for measured in kept]
                    runs[at] = _Run(verdicts[row], shares[row], own)
            for start in range(0, len(each), count):
                yield self._combine([runs[start + at] for at in range(count)], requirements)

    def _judge(
        self, block: Block, scenarios: Ints, factors: Floats, requirements: Sequence[Requirement]
    ) -> tuple[list[Verdict], Floats]:
        """Give each run's verdict, and the share of its steps in which each requirement fails."""
        shares = np.zeros((len(block.at), len(requirements)))
        if block.cause:
            return [Verdict((), np.nan, block.cause)], shares
        causes = [""] * len(block.at)
        for column, requirement in enumerate(requirements):
            excess = requirement.excess(block.measured[column])
            shares[:, column] = (excess > 0).mean(axis=1)
            # With no demand, a share of the demand is 0 / 0, which tells nothing.
            broken: Flags = ~np.isfinite(excess).all(axis=1) & (factors[block.at] > 0)
            for row in np.flatnonzero(broken):
                label = self.labels[scenarios[block.at[row]]]
                where = f' in scenario "{label}"' * (label != RECORD)
                causes[row] = (
                    f'The requirement "{requirement.text}" is not a finite number{where}. Look '
                    "for a division by 0, or a root or log of a negative number."
                )
        yearly = self.yearly.of(block.outputs[self._required]).tolist()
        failing = (tuple(at for at, x in enumerate(row) if x) for row in shares.tolist())
        return list(map(Verdict, failing, yearly, causes)), shares

    def _combine(self, runs: Sequence[_Run], requirements: Sequence[Requirement]) -> SetTrial:
        own = [run.verdict for run in runs]
        levels, limits = np.full((2, len(requirements)), np.nan)
        if cause := next((each.cause for each in own if each.cause), ""):
            return SetTrial(Verdict((), np.nan, cause), own, levels, limits)
        shares, failing = np.array([run.shares for run in runs]), []
        levels[:] = weighting.mean(shares, self.weights, axis=0)
        for at, requirement in enumerate(requirements):
            measured = [np.array(x) for x in zip(*(run.measured[at] for run in runs), strict=True)]
            if requirement.fails_in_set(measured, shares[:, at], self.weights):
                failing.append(at)
            if len(measured) == 2 and measured[0].shape[1] == 1 and not requirement.by_step:
                levels[at], limits[at] = requirement.sides_in_set(measured, self.weights)
        yearly = weighting.mean(np.array([each.yearly for each in own]), self.weights)
        return SetTrial(Verdict(tuple(failing), float(yearly)), own, levels, limits)
