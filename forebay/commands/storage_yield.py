"""`storage_yield`: the least capacity for each yield of a demand, at each reliability."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from forebay.commands.loading import (
    StudyInput,
    invalid_argument,
    load_spec,
    open_problem,
    require_basin,
)
from forebay.commands.programmes import design_values, programme_inputs
from forebay.framework.contracts.values import batch_of_one, is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import errors_at, input_error, suggest, warn, warn_of
from forebay.framework.evaluation import weighting
from forebay.framework.evaluation.goals import Constraint, Objective, Over
from forebay.framework.expressions.syntax import Call, Name, parse_expression
from forebay.framework.expressions.terms import Term, text_of
from forebay.framework.expressions.warmup import ScoredSteps
from forebay.framework.expressions.writing import expression_text
from forebay.framework.formatting import format_number, join_paragraphs, one_line, text_table
from forebay.scenarios.time.steps import DAYS
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.free_values import FreeValue
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.horizon.bounding import ObjectiveBound, solve_bound
from forebay.simulators.horizon.options import OPERATING_PATHS
from forebay.simulators.horizon.unknown_values import refuse_stepwise, used_paths
from forebay.studies.basin_checks import carry_over_places
from forebay.studies.problem import Problem
from forebay.studies.search_settings import read_seconds

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class StorageYield:
    """The least capacities, with one row for each yield and reliability.

    A row has `multiple`, `yield` (a year), `reliability`, `capacity`, `kind` and `gap`.
    `capacity` is None if no capacity is enough, up to the `largest` that was tried. If `kind` is
    "bound" and there is no `gap`, the capacity that is needed may be larger.
    """

    rows: list[dict[str, Any]]
    reservoir: str
    demand: str
    unit: str

    def __str__(self) -> str:
        levels = list(dict.fromkeys(row["reliability"] for row in self.rows))
        by_yield = [
            self.rows[at : at + len(levels)] for at in range(0, len(self.rows), len(levels))
        ]
        cells = [
            [f"{r[0]['multiple']:g}", format_number(r[0]["yield"], 5), *map(_cell, r)]
            for r in by_yield
        ]
        header = ["Times today", f"Yield, {self.unit} a year", *(f"{100 * x:g}%" for x in levels)]
        title = f'The least capacity of "{self.reservoir}", in {self.unit}, by the yield to '
        return join_paragraphs(
            one_line(f'{title}"{self.demand}" and its reliability'), text_table(header, cells)
        )

    def plot(self) -> "Figure":
        from forebay.results.plots.storage_yield import storage_yield_picture

        return storage_yield_picture(self.rows, self.reservoir, self.demand, self.unit)


def _cell(row: dict[str, Any]) -> str:
    if row["capacity"] is None:
        return (
            f"none to {format_number(row['largest'], 4)}"
            if row["kind"] == "infeasible"
            else "out of time"
        )
    capacity = format_number(row["capacity"], 6)
    if row["kind"] == "bound" and row["gap"] is None:  # some losses found no water
        return f"at least {capacity}"
    return capacity + (f" (gap {row['gap']:.1%})" if row["gap"] else "")


def storage_yield(
    source: StudyInput,
    reservoir: str | None = None,
    demand: str | None = None,
    *,
    yields: Sequence[float] = (0.5, 0.75, 1.0, 1.25),
    reliabilities: Sequence[float] = (0.9, 0.95, 1.0),
    time_limit: float | str | None = 20,
) -> StorageYield:
    """Find the least capacity of a reservoir for each yield of a demand, at each reliability.

    A study's other constraints hold, in all of its training scenarios. For a bare basin, every
    other demand is always met.

    Args:
        source: A basin, a study or a result, or the file of one.
        reservoir: The one to size. It may be left out if there is only one.
        demand: The one whose yield varies. It may be left out if there is only one.
        yields: Multiples of that demand.
        reliabilities: Shares of the steps in which it is fully met, from 0 to 1.
        time_limit: For each capacity: seconds, or a time such as "2 min".

    Raises:
        InputError: If the input has mistakes, or a constraint that no programme can take.
    """
    for key, numbers, most in (("yields", yields, 1e6), ("reliabilities", reliabilities, 1)):
        if not len(numbers) or not all(is_number(x) and 0 <= x <= most for x in numbers):
            wanted = "multiples, as 0.5,1,1.5" if most > 1 else "shares, as 0.9,0.95,1"
            raise invalid_argument(key, list(numbers), wanted)
    with errors_at("time_limit"):
        seconds = read_seconds(time_limit)
    spec = load_spec(source, "storage_yield")
    notices = tuple(each for each in spec.notices if each.code != Code.PLANNING_CHOSEN)
    with open_problem(replace(spec, notices=notices)) as problem:
        model = require_basin(problem)
        _warn_of_what_is_ignored(problem, model)
        reservoir = _one_of(reservoir, list(model.reservoirs), "reservoir")
        demand = _one_of(demand, list(model.demands), "demand", model.nodes_of_type("demand"))
        with problem.spec.locating_faults():
            sizing = _Sizing(problem, reservoir, demand)
            rows = [
                sizing.row(multiple, level, seconds)
                for multiple in sorted(set(yields))
                for level in sorted(set(reliabilities))
            ]
    return StorageYield(rows, reservoir, demand, model.units["volume"].text)


def _warn_of_what_is_ignored(problem: Problem, model: BasinModel) -> None:
    if model.warmup:
        warn(
            "The programme need supply nothing during the warm-up, so these capacities may be too "
            "small for a reservoir that does. To size for every step, remove the warm-up.",
            code=Code.ASSUMPTION,
        )
    if problem.basin_simulator and not problem.basin_simulator.allocates_each_step:
        ignored = "storage-yield ignores carry_over"
        remedy = "To keep that storage, give a study a constraint on it."
        for place in carry_over_places(model):
            warn_of(place.document.locate(place.key, ignored, remedy, code=Code.NO_EFFECT))


def _one_of(name: str | None, known: list[str], noun: str, usual: list[str] | None = None) -> str:
    if name is None and len(only := usual or known) == 1:
        return only[0]
    remedy = suggest(name or "", known, f"{noun}s")
    if name is None:
        raise input_error(f"say which {noun} is meant", remedy, noun, code=Code.MISSING_KEY)
    if name not in known:
        raise input_error(f'there is no {noun} "{name}"', remedy, noun, code=Code.UNKNOWN_NAME)
    return name


def _capacity_in(found: ObjectiveBound) -> float | None:
    """If the time ran out, give the best capacity so far. `free` is empty if there is none."""
    if found.incumbent is not None:
        return found.incumbent
    return found.value if found.free else None


class _Sizing:
    """The programme that finds a least capacity, for any yield and reliability."""

    def __init__(self, problem: Problem, reservoir: str, demand: str) -> None:
        self._reservoir, self._demand, self._scope = reservoir, demand, problem.scope
        self._capacity = f"{reservoir}.capacity"
        if self._capacity in problem.scorer.scenarios.values:
            raise problem.spec.train.error(
                f'these scenarios set "{self._capacity}", which is what storage-yield finds',
                "Leave it out of the scenarios.",
                code=Code.SETTING_REFUSED,
            )
        if np.ptp(
            Inputs(require_basin(problem), {}, problem.scorer.scenarios).by_step(self._capacity)
        ):
            raise input_error(
                f'the capacity of "{reservoir}" changes over time',
                "Write it as one number, since storage-yield finds one.",
                code=Code.SETTING_REFUSED,
            )
        others = {path: x for path, x in problem.values.items() if path != self._capacity}
        problem = replace(problem, found=(others,))
        self._base = replace(programme_inputs(problem), sinks=False)
        self._model = self._base.inputs.model
        if left_out := self._base.left_out:
            warn(
                f"A programme has no stages, so storage-yield leaves out {', '.join(left_out)}. "
                "For the yield under the drought plan, use forebay yield.",
                code=Code.ASSUMPTION,
            )
        needed = {*used_paths(self._model, OPERATING_PATHS)} - self._base.free.keys()
        refuse_stepwise(self._base.inputs, needed)
        self._design = batch_of_one(design_values(problem))
        self._over: Over | None = None
        self._constraints = self._other_constraints(problem)

    def _bind(self, function: str, name: str) -> Term:
        return self._scope.bind(Call(function, (Name(name),)))

    def _constraint(self, text: str, over: Over | None = None) -> Constraint:
        return Constraint(text, self._scope.bind(parse_expression(text)), over)

    def _other_constraints(self, problem: Problem) -> list[Constraint]:
        model, demand = self._model, self._demand
        if not problem.goals.of_the_study and "objectives" not in problem.spec.left_out:
            others = (expression_text(Name(name)) for name in model.demands if name != demand)
            always_met = [self._constraint(f"shortage({name}) <= 0") for name in others]
            return [*self._base.constraints, *always_met]
        names = [demand, *(name for name, x in model.demand_groups.items() if list(x) == [demand])]
        own = {text_of(self._bind("reliability", name)) for name in names}
        kept = []
        for at, constraint in enumerate(self._base.constraints):
            if own.isdisjoint(text_of(side) for *both, _ in constraint.sides() for side in both):
                kept.append(constraint)
                continue
            self._over = constraint.over
            notice = problem.spec.constraints.notice(
                "each reliability of the table takes the place of this constraint",
                "Choose them with --reliabilities.",
                at,
            )
            warn_of(notice)
        return kept

    def row(self, multiple: float, level: float, seconds: float) -> dict[str, Any]:
        scenarios, path = self._base.inputs.scenarios, self._model.demands[self._demand].path
        factors = multiple * scenarios.scales.get(path, np.ones((len(scenarios), 1)))
        scaled = replace(scenarios, scales={**scenarios.scales, path: factors})
        inputs = Inputs(self._model, self._design, scaled)
        sought = FreeValue.between(np.zeros(1), np.array([self._largest_capacity(inputs)]))
        free = {self._capacity: sought} | {p: x for p, x in self._base.free.items() if p != path}
        reliable = f"reliability({expression_text(Name(self._demand))}) >= {level!r}"
        programme = replace(
            self._base,
            inputs=inputs,
            objectives=[Objective("capacity", self._scope.bind(Name(self._capacity)))],
            constraints=[*self._constraints, self._constraint(reliable, self._over)],
            free=free,
        )
        found = solve_bound(programme, seconds)
        steps = ScoredSteps.of(len(self._model.timeline), self._model.warmup)
        asked = inputs.required([self._demand])[0, :, steps.covered].mean(axis=-1)
        a_step = weighting.mean(asked, scenarios.weights)
        return {
            "multiple": multiple,
            "yield": float(a_step * 365.25 / DAYS[self._model.timeline.step]),
            "reliability": level,
            "capacity": _capacity_in(found),
            "largest": float(free[self._capacity].high.max()),
            "kind": found.kind,
            "gap": found.gap,
        }

    def _largest_capacity(self, inputs: Inputs) -> float:
        """Seek as far as the area is known, or else up to room for all that is ever asked."""
        area = self._model.reservoirs[self._reservoir].area
        today = float(np.max(inputs(self._capacity).data))
        if area and len(area.points) > 1:
            return max(today, float(area.points[-1]))
        as_written = self._base.inputs.required(list(self._model.demands))
        loss, inflow = (inputs.by_step(f"{self._reservoir}.{key}") for key in ("loss", "inflow"))
        drawn = inputs.required([self._demand]) + as_written + loss + np.maximum(-inflow, 0)
        if inputs.has(least := f"{self._reservoir}.min_release"):
            drawn = drawn + inputs.by_step(least)
        return today + float(drawn.sum(axis=-1).max())
