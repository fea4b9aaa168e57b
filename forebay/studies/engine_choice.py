"""Which of its engines a study's simulator uses."""

import numpy as np

from forebay.framework.contracts.values import batch_of_one
from forebay.simulators.basin.simulator import EngineChoice
from forebay.studies.problem import Problem


def engine_of(problem: Problem) -> EngineChoice | None:
    """Give the engine of a problem's search, or else of its simulation. None if it has only one."""
    if (simulator := problem.basin_simulator) is None or not simulator.allocates_each_step:
        return None
    values = batch_of_one(problem.values)
    if len(space := problem.decisions.space):
        values = problem.decisions.decode(space.sample(np.random.default_rng(0), 1))
    first = problem.scenarios.to_run(range(1))
    return simulator.engine_for(values, first)
