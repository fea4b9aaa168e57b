"""Running fixed values over many scenarios, a block at a time, so that memory stays flat."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.execution.batching import run_tasks
from forebay.framework.execution.executors import Answer, Executor
from forebay.framework.files.documents import Document
from forebay.studies.given_scenarios import with_scenarios
from forebay.studies.problem import Plan, read_plan, without_search

_CELLS_A_BLOCK = 2**17  # scenarios times steps
_BLOCKS_A_WORKER = 4


def plan_under(document: Document, scenarios: Any) -> Plan:
    """A study without its search, to be swept over a set as written, or one already made."""
    return read_plan(with_scenarios(without_search(document), scenarios), swept=True)


def sweep(
    plan: Plan, executor: Executor, work: Callable[..., Answer], *arguments: Any
) -> Iterator[tuple[range, ScenarioSet, Answer]]:
    """Each block's rows and scenarios, with `work(scorer, scenarios, *arguments)`, in any order."""
    scorer, ensemble = plan.scorer, plan.conditions.train
    count = len(ensemble or scorer.scenarios)
    size = count
    if scorer.capabilities.own_processes and scorer.divisible:
        size = 1
    elif scorer.divisible:
        fair = math.ceil(count / (_BLOCKS_A_WORKER * executor.workers))
        size = max(1, min(fair, _CELLS_A_BLOCK // scorer.description.steps))

    def tasks() -> Iterator[tuple[tuple[range, ScenarioSet], tuple[Any, ...]]]:
        for first in range(0, count, size):
            rows = range(first, min(first + size, count))
            block = plan.conditions.scenarios(scorer.description, rows)
            yield (rows, block), (block, *arguments)

    for (rows, block), answer in run_tasks(executor, work, tasks()):
        yield rows, block, answer
