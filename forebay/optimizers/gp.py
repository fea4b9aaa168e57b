"""Tree genetic programming: the GA, with the settings that trees need."""

from forebay.framework.contracts.optimizer import Task
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.optimizers.ga import GeneticAlgorithm
from forebay.optimizers.populations import Share


class GeneticProgramming(GeneticAlgorithm):
    class Options(GeneticAlgorithm.Options):
        parsimony: Share = 2e-4

    def start(self, task: Task) -> None:
        if not any(variable.tree for variable in task.space.variables):
            raise input_error(
                "gp evolves formula trees, but no decision is a tree",
                'Give a decision "type: tree", or choose the optimizer ga.',
                "type",
                code=Code.UNSUITABLE_OPTIMIZER,
            )
        super().start(task)
