"""The simulators that one command has built. Each is built once, and closed when it ends."""

from contextlib import ExitStack
from dataclasses import dataclass
from typing import Self, cast

from forebay.framework.contracts.simulator import Description, Simulator
from forebay.framework.evaluation.hooks import Closes, TakesGoals, checked_description
from forebay.simulators.basin.simulator import BasinSimulator
from forebay.studies.goals import Goals
from forebay.studies.simulators import SimulatorSpec


@dataclass(eq=False)
class LiveSimulator:
    simulator: Simulator
    description: Description
    _goals: Goals | None = None

    @property
    def of_a_basin(self) -> BasinSimulator | None:
        return self.simulator if isinstance(self.simulator, BasinSimulator) else None

    @property
    def takes_goals(self) -> bool:
        return "set_goals" in self.description.capabilities.hooks

    def seek(self, goals: Goals) -> None:
        """Problems may share a simulator, so each gives it its own goals before it is run."""
        if self.takes_goals and goals is not self._goals:
            cast(TakesGoals, self.simulator).set_goals(goals.objectives, goals.constraints)
            self._goals = goals

    def close(self) -> None:
        if "close" in self.description.capabilities.hooks:
            cast(Closes, self.simulator).close()
            self._goals = None


class LiveSimulators:
    """Use it in `with`. It may be entered again, since a closed simulator can run again."""

    def __init__(self) -> None:
        self._built: dict[SimulatorSpec, LiveSimulator] = {}

    def __getitem__(self, spec: SimulatorSpec) -> LiveSimulator:
        if spec not in self._built:
            self._built[spec] = build_simulator(spec)
        return self._built[spec]

    def share(self, spec: SimulatorSpec, equivalent: SimulatorSpec) -> None:
        self._built[equivalent] = self[spec]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with ExitStack() as stack:  # so that all are closed, even if one raises
            for each in dict.fromkeys(self._built.values()):
                stack.callback(each.close)


def build_simulator(spec: SimulatorSpec) -> LiveSimulator:
    simulator = spec.build()
    return LiveSimulator(simulator, checked_description(simulator))
