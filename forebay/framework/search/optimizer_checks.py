"""What every optimizer must do, as checks that its author can run."""

import pickle
import random
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Capabilities, Optimizer, Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.contracts.space import Space, Variable
from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError
from forebay.framework.evaluation.scoring import Evaluation
from forebay.framework.plugins import build_named
from forebay.framework.search.evaluator import Evaluator
from forebay.framework.search.history import History
from forebay.framework.search.loop import search

_VARIABLES = (
    Variable("choice", 0, 3),
    Variable("real", -2.5, -0.5),
    Variable("integer", -3, 40),
    Variable("binary", 0, 1),
    Variable("real", 7, 7),
    Variable("real", 0, 1e9),
    Variable("integer", 2, 2),
    Variable("choice", 0, 0),
    Variable("real", 1e-9, 3e-9),
)


def check_optimizer(optimizer: Any, **options: Any) -> None:
    """Check that an optimizer keeps its contract, as far as its capabilities declare.

    The checks cover the budget, bounds, seeds, global random state, failed evaluations, plateaus
    and repaired candidates.

    Args:
        optimizer: A name, a class or an object, as a study's `type` is.
        **options: The optimizer's options, as a study would write them.

    Raises:
        AssertionError: The contract is broken. The message lists each duty that is not met.
        InputError: The optimizer cannot be found, or its options are not valid.
    """
    built = build_named("optimizers", optimizer, options)
    broken = []
    for check in _CHECKS:
        try:
            check(_Trial(built, getattr(built, "capabilities", Capabilities())))
        except Exception as error:  # whatever someone else's code raises
            error.add_note(f"An optimizer must {check.__doc__}")
            broken.append(error)
    if broken:
        lines = [f"{error.__notes__[-1]} But: {error!r}" for error in broken]
        raise AssertionError("\n".join(lines)) from broken[0]


@dataclass
class _Trial:
    """Runs an optimizer on made-up quadratic objectives, whose scores `alter_scores` may change."""

    optimizer: Optimizer
    capabilities: Capabilities
    alter_scores: Callable[[Floats, Floats], None] = lambda shares, table: None

    def run(
        self,
        budget: int,
        *,
        seed: int = 1,
        order: slice = slice(None),
        known: int = 1,
        repair: Callable[[Floats], Floats] = np.copy,
    ) -> History:
        capabilities = self.capabilities
        self.space = Space(
            [each for each in _VARIABLES if each.kind in capabilities.variables][order]
        )
        self.objectives, self.constraints = (
            1 + capabilities.many_objectives,
            int(capabilities.constraints),
        )
        rng, given = np.random.default_rng(seed), np.repeat(self.space.upper[None], known, axis=0)
        task = Task(self.space, self.objectives, self.constraints, budget, rng, given)

        def check_and_repair(asked: Floats) -> Floats:
            if not np.array_equal(asked, self.space.snap(asked)):
                raise RunError(
                    "it asked for a value out of bounds, or one that is not whole",
                    code=Code.BROKEN_CONTRACT,
                )
            return repair(asked)

        self.optimizer.start(task)
        history = History(self.objectives, self.constraints, keep_all=True)
        evaluator = Evaluator(history, lambda candidates: [(0, self.evaluate(candidates))])
        search(self.optimizer, task, evaluator, repair=check_and_repair)
        if history.count != budget:
            raise RunError(
                f"it ended after {history.count} of {budget} evaluations", code=Code.BROKEN_CONTRACT
            )
        return history

    def evaluate(self, candidates: Floats) -> Evaluation:
        shares = (candidates - self.space.lower) / (self.space.upper - self.space.lower + 1e-300)
        bowls = [((shares - centre) ** 2).sum(axis=1) for centre in (0.3, 0.6)]
        excess = [np.maximum(0.2 - shares.mean(axis=1), 0.0)]
        table = np.stack(bowls[: self.objectives] + excess[: self.constraints], axis=1)
        self.alter_scores(shares, table)
        causes = dict.fromkeys(np.flatnonzero(np.isinf(table[:, 0])).tolist(), "made up")
        return Evaluation(Scores(*np.split(table, [self.objectives], axis=1)), causes)


# Each check's docstring completes the message "An optimizer must ...".
def _check_budget(trial: _Trial) -> None:
    """go on until the budget is spent, and take a last batch that it cut short."""
    for budget in (1, 2, 105, 333):
        trial.run(budget)


def _check_bounds(trial: _Trial) -> None:
    """keep the bounds of its kinds of variable, however many, and in any order."""
    for order in (slice(None, None, -1), slice(1), slice(1, None, 2), slice(-1, None)):
        trial.run(320, order=order, known=0)


def _check_seed(trial: _Trial) -> None:
    """ask the same again after start() with the same seed, and not with another."""
    first, other, again = (
        np.array([*trial.run(320, seed=seed).candidates.values()]) for seed in (5, 6, 5)
    )
    if not np.array_equal(first, again):
        raise RunError("the same seed gave other candidates", code=Code.BROKEN_CONTRACT)
    if np.array_equal(first, other):
        raise RunError("another seed gave the same candidates", code=Code.BROKEN_CONTRACT)


def _check_global_state(trial: _Trial) -> None:
    """leave the global generators of `random` and NumPy as they were."""

    def states() -> bytes:
        return pickle.dumps((random.getstate(), np.random.get_state()))  # noqa: NPY002

    def compare(*_: Floats) -> None:
        if states() != before:
            raise RunError("one of those generators changed", code=Code.BROKEN_CONTRACT)

    before, trial.alter_scores = states(), compare
    trial.run(320)
    compare()


def _check_failures(trial: _Trial) -> None:
    """survive failed evaluations, which score infinity, even in whole batches."""
    count = 0

    def fail(shares: Floats, table: Floats) -> None:
        nonlocal count
        number = count + np.arange(len(table))
        table[(number < 170) | (number % 3 == 0) | ((number > 400) & (number < 600))] = np.inf
        count += len(table)

    trial.alter_scores = fail
    trial.run(800)


def _check_plateau(trial: _Trial) -> None:
    """go on where all candidates score alike, and where none is feasible."""

    def flatten(shares: Floats, table: Floats) -> None:
        table[:] = 1.0

    trial.alter_scores = flatten
    trial.run(500)


def _check_repairs(trial: _Trial) -> None:
    """take candidates that an adapter has changed, and more known ones than it can use."""
    trial.run(320, repair=lambda asked: np.where(asked > asked[0], asked, trial.space.lower))
    trial.run(320, known=400)


_CHECKS = (
    _check_budget,
    _check_bounds,
    _check_seed,
    _check_global_state,
    _check_failures,
    _check_plateau,
    _check_repairs,
)
