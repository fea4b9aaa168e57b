"""The public names for writing a simulator, an optimizer or an adapter."""

from forebay.framework.adapter import Adapter
from forebay.framework.conformance import check_optimizer
from forebay.framework.optimizer import Capabilities, Optimizer, Task
from forebay.framework.options import Options
from forebay.framework.scenario_set import ScenarioSet
from forebay.framework.scores import Scores
from forebay.framework.simulator import Description, Input, Outcome, Output, Simulator
from forebay.framework.space import Space, Variable

__all__ = [
    "Adapter",
    "Capabilities",
    "Description",
    "Input",
    "Optimizer",
    "Options",
    "Outcome",
    "Output",
    "ScenarioSet",
    "Scores",
    "Simulator",
    "Space",
    "Task",
    "Variable",
    "check_optimizer",
]
