"""Samples candidates uniformly, as a baseline that any search should beat."""

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Task
from forebay.framework.contracts.scores import Scores
from forebay.framework.files.options import Options as BaseOptions
from forebay.optimizers.populations import MANY_OBJECTIVES, PositiveCount, first_population


class RandomSearch:
    class Options(BaseOptions):
        population: PositiveCount = 100  # candidates in each batch

    capabilities = MANY_OBJECTIVES

    def __init__(self, options: Options) -> None:
        self._size = options.population

    def start(self, task: Task) -> None:
        self._task = task
        self._begun = False

    def ask(self) -> Floats:
        if self._begun:
            return self._task.space.sample(self._task.rng, self._size)
        return first_population(self._task, self._size)

    def tell(self, candidates: Floats, scores: Scores) -> None:
        self._begun = True
