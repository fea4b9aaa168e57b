"""Runs Platypus's many-objective searches by ask and tell. Only `platypus_parts` also imports it.

Platypus is given a unit cube, objectives to minimise, and one constraint: the total violation.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

import numpy as np
import platypus
from pydantic import AfterValidator, Field

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.contracts.values import is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.files.options import Options as BaseOptions
from forebay.framework.formatting import count_of
from forebay.optimizers import operators
from forebay.optimizers.platypus_parts import CrowdedFronts, EpsilonFronts, Solution
from forebay.optimizers.populations import (
    MANY_OBJECTIVES,
    PositiveCount,
    Probability,
    clip_scores,
    first_population,
)
from forebay.optimizers.thread_bridge import Exchange, LibraryThread
from forebay.optimizers.unit_cube import UnitCube

DistributionIndex = Annotated[float, Field(ge=0, le=1000)]
# The default number of boxes between an objective's best and its median in the first population.
_EPSILON_BOXES = 100


class _Evaluator(platypus.Evaluator):  # type: ignore[misc]
    def __init__(self, exchange: Exchange) -> None:
        super().__init__()
        self._exchange = exchange

    def evaluate_all(self, jobs: list[Any], **_: Any) -> list[Any]:
        if jobs:  # Platypus leaves out the children that no operator changed
            solutions = [job.solution for job in jobs]
            _store_scores(solutions, *self._exchange([each.variables for each in solutions]))
        return jobs


def _store_scores(
    solutions: list[Any], points: Floats, objectives: Floats, violation: Floats
) -> None:
    rows = zip(solutions, points.tolist(), objectives.tolist(), violation.tolist(), strict=True)
    for solution, point, scores, total_violation in rows:
        solution.variables, solution.objectives, solution.evaluated = point, scores, True
        solution.constraints, solution.constraint_violation = [total_violation], total_violation
        solution.feasible = not total_violation


class _Mutation(platypus.PM):  # type: ignore[misc]
    """Applies Platypus's polynomial mutation, and then Forebay's to the discrete variables.

    Platypus's small steps would seldom change a discrete variable.
    """

    def __init__(self, task: Task, chance: float | None, index: float) -> None:
        super().__init__(1 / len(task.space) if chance is None else float(chance), index)
        self._task = task
        self._cube = UnitCube(task.space)
        self._has_discrete = task.space.discrete.any()

    def mutate(self, parent: Any) -> Any:
        child, rng, space = super().mutate(parent), self._task.rng, self._task.space
        if self._has_discrete:
            genes = space.discrete & (rng.random((1, len(space))) < min(self.probability, 0.5))
            if genes.any():
                point = np.array([child.variables])
                mutant = operators.polynomial_mutation(
                    rng, space, self._cube.candidates(point), genes
                )
                child.variables[:] = np.where(genes, self._cube.points(mutant), point)[0].tolist()
                child.evaluated = False
        return child


class _FirstPopulation(platypus.Generator):  # type: ignore[misc]
    def __init__(self, solutions: list[Any]) -> None:
        super().__init__()
        self._solutions = iter(solutions)

    def generate(self, _: Any) -> Any:
        return next(self._solutions)


def _run_platypus(
    build: Callable[..., Any], first: tuple[Floats, Floats, Floats], exchange: Exchange
) -> None:
    points, objectives, _ = first
    problem = platypus.Problem(points.shape[1], objectives.shape[1], 1)
    problem.types[:] = platypus.Real(0.0, 1.0)
    solutions = [Solution(problem, ()) for _ in points]
    _store_scores(solutions, *first)
    algorithm = build(
        problem, generator=_FirstPopulation(solutions), evaluator=_Evaluator(exchange)
    )
    algorithm.run(lambda _: False)  # Forebay's own loop decides when to stop


class _PlatypusSearch:
    class Options(BaseOptions):
        population: Annotated[PositiveCount, Field(ge=4, le=10_000)] = 100

    capabilities = MANY_OBJECTIVES

    def __init__(self, options: Any) -> None:
        self._options = options

    def _algorithm_factory(self, first_objectives: Floats) -> Callable[..., Any]:
        """Return a function that builds the algorithm from a Platypus problem.

        The function must not refer to `self`, or the library's thread would never end.
        """
        raise NotImplementedError

    def start(self, task: Task) -> None:
        self._task = task
        self._cube = UnitCube(task.space)
        self._thread: LibraryThread | None = None
        self._last_results: tuple[Floats, Floats, Floats] | None = None
        self._worst = np.full(task.objectives, -np.inf)
        self._points = self._cube.points(first_population(task, self._options.population))

    def ask(self) -> Floats:
        if self._last_results is not None:
            if self._thread is None:
                loop = partial(
                    _run_platypus,
                    self._algorithm_factory(self._last_results[1]),
                    self._last_results,
                )
                self._thread = LibraryThread(loop, int(self._task.rng.integers(2**63)))
            self._points = np.array(self._thread.next_request(self._last_results))
        return self._cube.candidates(self._points)

    def tell(self, candidates: Floats, scores: Scores) -> None:
        scores = clip_scores(scores)
        # An infinite objective would spoil crowding distances. A failure loses by its violation.
        succeeded = scores.objectives[~scores.failed]
        self._worst = np.maximum(self._worst, succeeded.max(axis=0, initial=-np.inf))
        stand_in = np.where(np.isfinite(self._worst), self._worst, 0.0)
        objectives = np.where(scores.failed[:, None], stand_in, scores.objectives)
        points = self._cube.apply_repairs(self._points, candidates)
        self._last_results = points, objectives, scores.violation


class _SearchWithMutation(_PlatypusSearch):
    class Options(_PlatypusSearch.Options):
        # The chance for each variable; by default, 1 / variables. Near 0, a search could freeze.
        mutation: Annotated[float, Field(ge=1e-3, le=1)] | None = None
        mutation_index: DistributionIndex = 20.0

    def _mutation(self) -> Any:
        return _Mutation(self._task, self._options.mutation, self._options.mutation_index)


class _GeneticSearch(_SearchWithMutation):
    class Options(_SearchWithMutation.Options):
        crossover: Probability = 1.0
        crossover_index: DistributionIndex = 15.0

    def _variator(self) -> Any:
        crossover = platypus.SBX(self._options.crossover, self._options.crossover_index)
        return platypus.GAOperator(crossover, self._mutation())

    def _with_options(self, algorithm: Callable[..., Any], **more: Any) -> Callable[..., Any]:
        size = self._options.population
        return partial(algorithm, population_size=size, variator=self._variator(), **more)


class NSGA2(_GeneticSearch):
    def _algorithm_factory(self, first_objectives: Floats) -> Callable[..., Any]:
        return self._with_options(CrowdedFronts)


class SPEA2(_GeneticSearch):
    def _algorithm_factory(self, first_objectives: Floats) -> Callable[..., Any]:
        return self._with_options(platypus.SPEA2)


def _build_nsga3(problem: Any, population_size: int, **options: Any) -> Any:
    algorithm = platypus.NSGAIII(problem, **options)
    algorithm.population_size = population_size  # it would take its number of directions
    return algorithm


class NSGA3(_GeneticSearch):
    def _algorithm_factory(self, first_objectives: Floats) -> Callable[..., Any]:
        """Use as many reference directions as the population can fill (Deb and Jain 2014, §5)."""
        count, size = self._task.objectives, self._options.population

        def divisions(room: int) -> int:
            fitting = (d for d in range(1, size) if math.comb(count + d - 1, d) <= room)
            return max(fitting, default=0)

        outer = max(1, divisions(size))
        # With fewer divisions than objectives, none of those directions is inside the simplex.
        inner = divisions(size - math.comb(count + outer - 1, outer)) if outer < count else 0
        return self._with_options(_build_nsga3, divisions_outer=outer, divisions_inner=inner)


def _check_epsilons(value: Any) -> Any:
    numbers = value if isinstance(value, list) else [value]
    if value is not None and not all(
        is_number(each) and 1e-100 < each < math.inf for each in numbers
    ):
        raise ValueError("a number above 0, or a list of one for each objective")
    return value


class EpsilonNSGA2(_GeneticSearch):
    class Options(_GeneticSearch.Options):
        epsilons: Annotated[Any, AfterValidator(_check_epsilons)] = None

    def start(self, task: Task) -> None:
        given = self._options.epsilons
        if isinstance(given, list) and len(given) != task.objectives:
            problem = (
                f"the list has {count_of(len(given), 'epsilon')}, "
                f"but the study has {count_of(task.objectives, 'objective')}"
            )
            raise input_error(
                problem,
                "Give one epsilon for each objective, in the order of the objectives.",
                "epsilons",
                code=Code.WRONG_LENGTH,
            )
        super().start(task)

    def _algorithm_factory(self, first_objectives: Floats) -> Callable[..., Any]:
        epsilons = self._options.epsilons
        if epsilons is None:
            spread = np.median(first_objectives, axis=0) - first_objectives.min(axis=0)
            spread = np.where(spread > 0, spread, np.ptp(first_objectives, axis=0))
            epsilons = np.where(spread > 1e-100, spread, 1.0) / _EPSILON_BOXES
        each = np.broadcast_to(epsilons, self._task.objectives).astype(float).tolist()
        return self._with_options(EpsilonFronts, epsilons=each)


class GDE3(_PlatypusSearch):
    class Options(_PlatypusSearch.Options):
        crossover: Probability = 0.1  # CR
        weight: Annotated[float, Field(gt=0, le=2)] = 0.5  # F

    def _algorithm_factory(self, first_objectives: Floats) -> Callable[..., Any]:
        options = self._options
        variator = platypus.DifferentialEvolution(options.crossover, options.weight)
        return partial(platypus.GDE3, population_size=options.population, variator=variator)


class SMPSO(_SearchWithMutation):
    def _algorithm_factory(self, first_objectives: Floats) -> Callable[..., Any]:
        size = self._options.population
        return partial(platypus.SMPSO, swarm_size=size, leader_size=size, mutate=self._mutation())
