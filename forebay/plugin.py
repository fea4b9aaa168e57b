"""The public names for writing a simulator, an optimizer or an adapter."""

from forebay.framework.contracts.adapter import Adapter
from forebay.framework.contracts.optimizer import Capabilities, Optimizer, Task
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.scores import Scores
from forebay.framework.contracts.simulator import (
    Description,
    Input,
    Outcome,
    Output,
    Simulator,
    SimulatorCapabilities,
)
from forebay.framework.contracts.space import Space, Variable
from forebay.framework.files.options import Options
from forebay.framework.search.optimizer_checks import check_optimizer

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
    "SimulatorCapabilities",
    "Space",
    "Task",
    "Variable",
    "check_optimizer",
]
