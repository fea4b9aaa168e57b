"""Judging a future's requirements one year at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.evaluation import weighting
from forebay.framework.evaluation.goals import Constraint, Over
from forebay.framework.evaluation.measures import Measures
from forebay.framework.expressions.syntax import Name, parse_expression
from forebay.framework.expressions.terms import functions_used, outputs_used
from forebay.framework.expressions.warmup import ScoredSteps
from forebay.framework.expressions.writing import expression_text
from forebay.framework.store.variables import labels, numbers
from forebay.simulators.basin.model.whole_years import whole_years_of
from forebay.studies.problem import Problem

# What these give for one year cannot be held against a limit that is meant for the whole run.
_OF_THE_WHOLE_RUN = {"sum", "events", "longest", "last"}


def is_a_future(problem: Problem) -> bool:
    """Tell whether something changes from year to year, or the scenarios begin after the record."""
    model, train = problem.model, problem.scenarios.train
    if model is None or problem.has_foresight:
        return False
    written = [value.written for value in model.values.values()] + [*problem.values.values()]
    later = train and problem.basin and model.timeline.edges[0] > problem.basin.timeline.last_day
    return bool(later or (train and train.has_trend)) or any(map(_is_by_year, written))


def _is_by_year(written: Any) -> bool:
    return isinstance(written, Mapping) and (
        "years" in written or _is_by_year(written.get("value"))
    )


def _requirements(problem: Problem, stated: Sequence[Constraint]) -> Iterator[Constraint]:
    """Yield the constraints that a year alone can break, or else that all allowed is supplied."""
    outputs, found, model = problem.description.outputs, False, problem.model
    assert model is not None
    for each in stated:
        functions, used = functions_used(each.term), outputs_used(each.term)
        is_of_the_run = not all(name.startswith("value(") for name in used)
        of_steps = all(outputs[name].over_time for name in used)
        if is_of_the_run and of_steps and not functions & _OF_THE_WHOLE_RUN:
            # In one year of one scenario a frequency is 0 or 1, so the scenarios must be pooled.
            is_pooled = "frequency" in functions and each.over is None
            found = True
            yield replace(each, over=Over("mean")) if is_pooled else each
    for name in () if found else dict.fromkeys(x.group or x.name for x in model.demands.values()):
        text = "supply({0}) >= allowed({0})".format(expression_text(Name(name)))
        yield Constraint(text, problem.scope.bind(parse_expression(text)))


class YearlyRequirements:
    """One policy's requirements in each year, measured as blocks of its scenarios are run.

    Args:
        stated: The constraints that somebody has asked for.
    """

    def __init__(self, problem: Problem, stated: Sequence[Constraint]) -> None:
        model = problem.model if is_a_future(problem) else None
        self.years = whole_years_of(model) if model else []
        self.requirements = list(_requirements(problem, stated)) if len(self.years) > 1 else []
        self.outputs = [name for each in self.requirements for name in outputs_used(each.term)]
        self._steps = ScoredSteps.of(problem.description.steps, problem.description.warmup)
        self._weights = problem.scenarios.outline().weights if self.requirements else None
        self._blocks: dict[int, Measures] = {}

    def add(self, rows: range, outputs: Mapping[str, Floats]) -> None:
        """`outputs` are on (1, scenario, time). A scenario that has NaN fails in every year."""
        if self.requirements:
            with np.errstate(all="ignore"):
                measured = [
                    each.measure(outputs, self._steps.only(year.first, year.end))
                    for year in self.years
                    for each in self.requirements
                ]
            full = [[np.broadcast_to(x, (1, len(rows), x.shape[2])) for x in y] for y in measured]
            self._blocks[rows.start] = Measures(1, full, {})

    def _judged(self) -> Floats:
        """Give, on (year, requirement), the chance of failure and then 1 where it is broken."""
        measured = Measures.join([self._blocks[first] for first in sorted(self._blocks)]).by_goal
        with np.errstate(all="ignore"):
            found = [
                (
                    weighting.mean(1.0 * (each.by_scenario(own) != 0), self._weights),
                    each.value(own, self._weights)[0] != 0,
                )
                for each, own in zip(self.requirements * len(self.years), measured, strict=True)
            ]
        return np.array(found, dtype=float).T.reshape(2, len(self.years), -1)

    def dataset(self) -> xr.Dataset:
        return self._variables((), self._judged()) if self.requirements else xr.Dataset()

    @staticmethod
    def by_policy(policies: Sequence["YearlyRequirements"]) -> xr.Dataset:
        """The first policy that is a future sets the years. One that has others gets NaN."""
        if (first := next((each for each in policies if each.requirements), None)) is None:
            return xr.Dataset()
        table = np.full((2, len(policies), len(first.years), len(first.requirements)), np.nan)
        for at, each in enumerate(policies):
            if each._blocks and each._labels() == first._labels():
                table[:, at] = each._judged()
        return first._variables(("policy",), table)

    def _labels(self) -> tuple[list[int], list[str]]:
        return [year.name for year in self.years], [each.text for each in self.requirements]

    def _variables(self, leading: tuple[str, ...], table: Floats) -> xr.Dataset:
        grid, (years, texts) = (*leading, "future_year", "requirement"), self._labels()
        overs = [each.over or Over("share", 1.0) for each in self.requirements]
        return xr.Dataset(
            {
                "failure_chance": numbers(grid, table[0], "share of scenarios that fail that year"),
                "year_fails": numbers(grid, table[1], "1 where the year fails over the scenarios"),
            },
            {
                "future_year": numbers("future_year", np.array(years, np.int32), "year"),
                "requirement": labels("requirement", texts),
                "requirement_over": labels("requirement", (x.kind for x in overs), "its over"),
                "requirement_share": numbers("requirement", [x.share for x in overs], "its share"),
            },
        )
