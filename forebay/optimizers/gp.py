"""Tree genetic programming: the GA, with the settings that trees need."""

from forebay.framework.contracts.optimizer import Task
from forebay.framework.errors import input_error
from forebay.optimizers.common import Chance
from forebay.optimizers.ga import GeneticAlgorithm


class GeneticProgramming(GeneticAlgorithm):
    class Options(GeneticAlgorithm.Options):
        parsimony: Chance = 2e-4

    def start(self, task: Task) -> None:
        if not any(variable.tree for variable in task.space.variables):
            raise input_error(
                "no decision is a tree", 'Give one "type: tree", or choose ga.', "type"
            )
        super().start(task)
