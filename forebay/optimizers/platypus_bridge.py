"""Platypus's many-objective searches, behind ask and tell. No other module imports Platypus.

It is shown a unit cube, objectives to minimise, and one constraint: the total violation.
"""

import copy
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Annotated, Any

import numpy as np
import platypus
from pydantic import AfterValidator, Field

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.contracts.values import is_number
from forebay.framework.errors import input_error
from forebay.framework.files.options import Options as BaseOptions
from forebay.optimizers import operators
from forebay.optimizers.common import MANY_OBJECTIVES, Chance, Size, first_population, tamed
from forebay.optimizers.thread_bridge import Exchange, Turns
from forebay.optimizers.unit_cube import Cube

Index = Annotated[float, Field(ge=0, le=1000)]
_BOXES = 100  # by default, between an objective's best and its median in the first population


class _Solution(platypus.Solution):  # type: ignore[misc]
    """With plain lists, since copying Platypus's own takes most of its time."""

    def __init__(self, problem: Any, point: Sequence[float]) -> None:
        self.__dict__.update(problem=problem, variables=list(point), evaluated=False)

    def __deepcopy__(self, _: Any) -> "_Solution":
        twin = copy.copy(self)
        twin.__dict__["variables"] = list(self.variables)
        return twin


class _Evaluator(platypus.Evaluator):  # type: ignore[misc]
    def __init__(self, exchange: Exchange) -> None:
        super().__init__()
        self._exchange = exchange

    def evaluate_all(self, jobs: list[Any], **_: Any) -> list[Any]:
        if jobs:  # Platypus leaves out the children that no operator changed
            solutions = [job.solution for job in jobs]
            _record(solutions, *self._exchange([each.variables for each in solutions]))
        return jobs


def _record(solutions: list[Any], points: Floats, objectives: Floats, violation: Floats) -> None:
    rows = zip(solutions, points.tolist(), objectives.tolist(), violation.tolist(), strict=True)
    for solution, point, scores, broken in rows:
        vars(solution).update(variables=point, objectives=scores, constraints=[broken])
        vars(solution).update(constraint_violation=broken, feasible=not broken, evaluated=True)


class _Mutation(platypus.PM):  # type: ignore[misc]
    """Polynomial mutation, whose small steps would seldom change a discrete variable, and ours."""

    def __init__(self, task: Task, chance: float | None, index: float) -> None:
        super().__init__(1 / len(task.space) if chance is None else float(chance), index)
        self._task = task
        self._cube = Cube(task.space)

    def mutate(self, parent: Any) -> Any:
        child, rng, space = super().mutate(parent), self._task.rng, self._task.space
        if space.discrete.any():
            genes = space.discrete & (rng.random((1, len(space))) < min(self.probability, 0.5))
            if genes.any():
                point = np.array([child.variables])
                mutant = operators.polynomial(rng, space, self._cube.candidates(point), genes)
                child.variables[:] = np.where(genes, self._cube.points(mutant), point)[0].tolist()
                child.evaluated = False
        return child


class _Given(platypus.Generator):  # type: ignore[misc]
    def __init__(self, solutions: list[Any]) -> None:
        super().__init__()
        self._solutions = iter(solutions)

    def generate(self, _: Any) -> Any:
        return next(self._solutions)


def _run(
    build: Callable[..., Any], first: tuple[Floats, Floats, Floats], exchange: Exchange
) -> None:
    points, objectives, _ = first
    problem = platypus.Problem(points.shape[1], objectives.shape[1], 1)
    problem.types[:] = platypus.Real(0.0, 1.0)
    solutions = [_Solution(problem, ()) for _ in points]
    _record(solutions, *first)
    algorithm = build(problem, generator=_Given(solutions), evaluator=_Evaluator(exchange))
    algorithm.run(lambda _: False)  # the loop owns the budget


class _Bridge:
    class Options(BaseOptions):
        population: Annotated[Size, Field(ge=4, le=10_000)] = 100

    capabilities = MANY_OBJECTIVES

    def __init__(self, options: Any) -> None:
        self._options = options

    def _builder(self, first_objectives: Floats) -> Callable[..., Any]:
        """What makes the algorithm from a problem. It must not refer to `self`."""
        raise NotImplementedError

    def start(self, task: Task) -> None:
        self._task = task
        self._cube = Cube(task.space)
        self._turns: Turns | None = None
        self._answer: tuple[Floats, Floats, Floats] | None = None
        self._worst = np.full(task.objectives, -np.inf)
        self._points = self._cube.points(first_population(task, self._options.population))

    def ask(self) -> Floats:
        if self._answer is not None:
            if self._turns is None:
                loop = partial(_run, self._builder(self._answer[1]), self._answer)
                self._turns = Turns(loop, int(self._task.rng.integers(2**63)))
            self._points = np.array(self._turns.next_question(self._answer))
        return self._cube.candidates(self._points)

    def tell(self, candidates: Floats, scores: Scores) -> None:
        scores = tamed(scores)
        # An infinite objective would spoil crowding distances. A failure loses by its violation.
        sound = scores.objectives[~scores.failed]
        self._worst = np.maximum(self._worst, sound.max(axis=0, initial=-np.inf))
        stand_in = np.where(np.isfinite(self._worst), self._worst, 0.0)
        objectives = np.where(scores.failed[:, None], stand_in, scores.objectives)
        points = self._cube.as_evaluated(self._points, candidates)
        self._answer = points, objectives, scores.violation


class _Mutating(_Bridge):
    class Options(_Bridge.Options):
        # The chance for each variable; by default, 1 / variables. Near 0, a search could freeze.
        mutation: Annotated[float, Field(ge=1e-3, le=1)] | None = None
        mutation_index: Index = 20.0

    def _mutation(self) -> Any:
        return _Mutation(self._task, self._options.mutation, self._options.mutation_index)


class _Genetic(_Mutating):
    class Options(_Mutating.Options):
        crossover: Chance = 1.0
        crossover_index: Index = 15.0

    def _variator(self) -> Any:
        crossover = platypus.SBX(self._options.crossover, self._options.crossover_index)
        return platypus.GAOperator(crossover, self._mutation())

    def _with_options(self, algorithm: Callable[..., Any], **more: Any) -> Callable[..., Any]:
        size = self._options.population
        return partial(algorithm, population_size=size, variator=self._variator(), **more)


class NSGA2(_Genetic):
    def _builder(self, first_objectives: Floats) -> Callable[..., Any]:
        return self._with_options(platypus.NSGAII)


class SPEA2(_Genetic):
    def _builder(self, first_objectives: Floats) -> Callable[..., Any]:
        return self._with_options(platypus.SPEA2)


def _nsga3(problem: Any, population_size: int, **options: Any) -> Any:
    algorithm = platypus.NSGAIII(problem, **options)
    algorithm.population_size = population_size  # it would take its number of directions
    return algorithm


class NSGA3(_Genetic):
    def _builder(self, first_objectives: Floats) -> Callable[..., Any]:
        """As many directions as the population can fill (Deb and Jain 2014, section 5)."""
        count, size = self._task.objectives, self._options.population

        def divisions(room: int) -> int:
            fitting = (d for d in range(1, size) if math.comb(count + d - 1, d) <= room)
            return max(fitting, default=0)

        outer = max(1, divisions(size))
        # With fewer divisions than objectives, none of those directions is inside the simplex.
        inner = divisions(size - math.comb(count + outer - 1, outer)) if outer < count else 0
        return self._with_options(_nsga3, divisions_outer=outer, divisions_inner=inner)


def _positive(value: Any) -> Any:
    numbers = value if isinstance(value, list) else [value]
    if value is not None and not all(
        is_number(each) and 1e-100 < each < math.inf for each in numbers
    ):
        raise ValueError("a number above 0, or a list of one for each objective")
    return value


class EpsilonNSGA2(_Genetic):
    class Options(_Genetic.Options):
        epsilons: Annotated[Any, AfterValidator(_positive)] = None

    def start(self, task: Task) -> None:
        given = self._options.epsilons
        if isinstance(given, list) and len(given) != task.objectives:
            problem = f"there are {len(given)}, for {task.objectives} objectives"
            raise input_error(problem, "Give one for each, in their order.", "epsilons")
        super().start(task)

    def _builder(self, first_objectives: Floats) -> Callable[..., Any]:
        epsilons = self._options.epsilons
        if epsilons is None:
            spread = np.median(first_objectives, axis=0) - first_objectives.min(axis=0)
            spread = np.where(spread > 0, spread, np.ptp(first_objectives, axis=0))
            epsilons = np.where(spread > 1e-100, spread, 1.0) / _BOXES
        each = np.broadcast_to(epsilons, self._task.objectives).astype(float).tolist()
        return self._with_options(platypus.EpsNSGAII, epsilons=each)


class GDE3(_Bridge):
    class Options(_Bridge.Options):
        crossover: Chance = 0.1  # CR
        weight: Annotated[float, Field(gt=0, le=2)] = 0.5  # F

    def _builder(self, first_objectives: Floats) -> Callable[..., Any]:
        options = self._options
        variator = platypus.DifferentialEvolution(options.crossover, options.weight)
        return partial(platypus.GDE3, population_size=options.population, variator=variator)


class SMPSO(_Mutating):
    def _builder(self, first_objectives: Floats) -> Callable[..., Any]:
        size = self._options.population
        return partial(platypus.SMPSO, swarm_size=size, leader_size=size, mutate=self._mutation())
