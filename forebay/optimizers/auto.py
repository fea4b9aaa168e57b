"""The `auto` optimizer, which picks another from the variables, objectives and budget."""

from typing import Any, NamedTuple

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Optimizer, Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.files.options import Options as BaseOptions
from forebay.framework.plugins import build_named
from forebay.optimizers.cmaes import MAX_FULL_COVARIANCE, default_population
from forebay.optimizers.populations import MANY_OBJECTIVES, PositiveCount

# Budgets, in evaluations for each variable. With less than a small one, no population has time to
# converge. With an ample one, CMA-ES can afford its `lean`. With a large one, DE does as well as
# CMA-ES with a full covariance, and takes less time.
_SMALL_BUDGET, _AMPLE_BUDGET, _LARGE_BUDGET = 40, 200, 500
_LEAN = 0.4


class OptimizerChoice(NamedTuple):
    """The optimizer that was choice, with its options and the reason to show the user."""

    name: str
    options: dict[str, Any]
    reason: str


def choose_optimizer(task: Task) -> OptimizerChoice:
    count, budget = len(task.space), task.budget
    size = f"{count:,} variable{'s' * (count > 1)}"
    if task.objectives > 1:
        name = "nsga2" if task.objectives < 4 else "nsga3"  # crowding fails in more dimensions
        population = min(100, max(8, budget // 20))
        return OptimizerChoice(
            name, {"population": population}, f"there are {task.objectives} objectives"
        )
    if any(variable.tree for variable in task.space.variables):
        return OptimizerChoice("gp", {}, "some decisions are trees")
    if any(variable.thresholds for variable in task.space.variables):
        return OptimizerChoice("annealing", {}, "some decisions are trees of thresholds")
    if budget < _SMALL_BUDGET * count:
        return OptimizerChoice("dds", {}, f"a budget of {budget:,} is small for {size}")
    if task.space.of_kind("binary", "choice").any():
        return OptimizerChoice("ga", {}, "some variables are choices, which have no order")
    if task.space.discrete.any():
        return OptimizerChoice("de", {}, "some variables are whole numbers")
    if budget >= _LARGE_BUDGET * count and count <= MAX_FULL_COVARIANCE and not task.constraints:
        return OptimizerChoice("de", {}, f"the budget is large for {size} with no constraints")
    # The largest population that leaves CMA-ES enough generations to converge.
    generations = 1800 if task.constraints else max(400, 5 * count)
    population = max(default_population(count), min(budget // generations, 4 * count))
    options = {"population": population, "lean": _LEAN * (budget >= _AMPLE_BUDGET * count)}
    return OptimizerChoice(
        "cmaes", options, f"the budget suits it, for {size} with no whole numbers"
    )


class Auto:
    """Runs the optimizer that `choose_optimizer` chooses, and keeps that in `choice`."""

    class Options(BaseOptions):
        population: PositiveCount | None = None

    capabilities = MANY_OBJECTIVES

    def __init__(self, options: Options) -> None:
        self._user_options = options.model_dump(exclude_none=True)

    def start(self, task: Task) -> None:
        choice = choose_optimizer(task)
        self.choice = choice._replace(options=choice.options | self._user_options)
        self._search: Optimizer = build_named("optimizers", choice.name, self.choice.options)
        self._search.start(task)

    def ask(self) -> Floats:
        return self._search.ask()

    def tell(self, candidates: Floats, scores: Scores) -> None:
        self._search.tell(candidates, scores)
