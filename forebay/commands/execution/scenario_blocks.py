"""Running fixed values over many scenarios, a block at a time, so that memory stays flat."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.execution.batching import run_tasks
from forebay.framework.execution.executors import Answer, Executor
from forebay.studies.problem import Problem

_CELLS_A_BLOCK = 2**17  # scenarios times steps
_BLOCKS_A_WORKER = 4


def run_in_blocks(
    problem: Problem, executor: Executor, work: Callable[..., Answer], *arguments: Any
) -> Iterator[tuple[range, ScenarioSet, Answer]]:
    """Yield each block's rows and scenarios, with `work(scorer, scenarios, *arguments)`.

    The blocks come in any order.
    """
    scorer = problem.scorer
    size = count = len(problem.scenarios)
    if scorer.capabilities.own_processes and scorer.divisible:
        size = 1
    elif scorer.divisible:
        fair = math.ceil(count / (_BLOCKS_A_WORKER * executor.workers))
        size = max(1, min(fair, _CELLS_A_BLOCK // scorer.description.steps))

    def tasks() -> Iterator[tuple[tuple[range, ScenarioSet], tuple[Any, ...]]]:
        for first in range(0, count, size):
            rows = range(first, min(first + size, count))
            block = problem.scenarios.to_run(rows)
            yield (rows, block), (block, *arguments)

    for (rows, block), answer in run_tasks(executor, work, tasks()):
        yield rows, block, answer
