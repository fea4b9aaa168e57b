"""Counting, in each scenario, how often and for how long each stage of a trigger was in force."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats, Ints
from forebay.framework.evaluation.binding import output_name
from forebay.framework.expressions.events import count_runs, longest_run, years_with
from forebay.framework.store.variables import numbers
from forebay.results.files.stage_count_names import COUNTS
from forebay.scenarios.ensembles.independence import traces_overlap
from forebay.scenarios.time.steps import DAYS
from forebay.simulators.basin.model.whole_years import whole_years_of, year_edges
from forebay.simulators.basin.running.stage_variables import stage_coordinates, stage_names
from forebay.studies.problem import Problem


class StageCounts:
    """One policy's counts, filled in as blocks of its scenarios are run."""

    def __init__(self, problem: Problem) -> None:
        self._model, self._train = problem.model, problem.scenarios.train
        self._record = problem.basin.timeline if problem.basin else None
        self.stages = stage_names(self._model) if self._model else []
        self.outputs = [output_name("stage", name) for name in dict(self.stages)]
        # A scenario that is not run keeps NaN.
        self.table = np.full((len(problem.scenarios), len(self.stages), len(COUNTS)), np.nan)

    def add(self, rows: range | Ints, outputs: Mapping[str, Floats]) -> None:
        """`outputs` are on (1, scenario, time), with NaN where a scenario could not be run."""
        if not (model := self._model) or not self.stages:
            return
        edges, scored = year_edges(whole_years_of(model)), slice(model.warmup, None)
        days, counts = model.timeline.durations[scored], []
        for name, trigger in model.triggers.items():
            stage = outputs[output_name("stage", name)][0]
            for number in range(1, len(trigger.stages) + 1):
                years, holds = years_with(stage >= number, edges), stage[:, scored] >= number
                own = years.sum(axis=1), count_runs(holds), holds @ days, longest_run(holds, days)
                each = np.column_stack([np.full(len(stage), years.shape[1]), *own])
                counts.append(np.where(np.isnan(stage[:, :1]), np.nan, each))
        self.table[np.asarray(rows)] = np.stack(counts, axis=1)

    def dataset(self) -> xr.Dataset:
        return self._variables(("scenario",), self.stages, self.table)

    @staticmethod
    def by_policy(policies: Sequence["StageCounts"]) -> xr.Dataset:
        """A policy has NaN for the stages that only other policies have."""
        stages = list(dict.fromkeys(stage for each in policies for stage in each.stages))
        table = np.full((len(policies), len(policies[0].table), len(stages), len(COUNTS)), np.nan)
        for own, each in zip(table, policies, strict=True):
            own[:, list(map(stages.index, each.stages))] = each.table
        return policies[0]._variables(("policy", "scenario"), stages, table)

    def _variables(
        self, leading: tuple[str, ...], stages: Sequence[tuple[str, str]], table: Floats
    ) -> xr.Dataset:
        if not stages:
            return xr.Dataset()
        variables = {
            name: numbers((*leading, "trigger_stage"), table[..., at], meaning)
            for at, (name, meaning) in enumerate(COUNTS.items())
        }
        dataset = xr.Dataset(variables, stage_coordinates(stages))
        train, days = self._train, self._record.durations.sum() if self._record else 0
        dataset["stage_years"].attrs |= {
            "traces": np.int32(len(train.traces) if train else 1),
            "traces_overlap": np.int32(train is not None and traces_overlap(train)),
            "record_years": np.int32(round(days / DAYS["year"])),
        }
        return dataset
