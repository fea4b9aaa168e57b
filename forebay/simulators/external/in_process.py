"""A simulator that was given as a live object, and so runs in our own process."""

from collections.abc import Sequence

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description, Outcome, Simulator, UnevenOutcome
from forebay.framework.contracts.values import Values, batch_size, rows_of


class InProcessSimulator:
    """If it raises, its candidates are run one by one, and only those that raise fail."""

    def __init__(self, simulator: Simulator) -> None:
        self._simulator = simulator

    def describe(self) -> Description:
        return self._simulator.describe()

    def run(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        try:
            return self._simulator.run(values, scenarios, outputs)
        except (Exception, SystemExit) as error:
            if (count := batch_size(values)) == 1:
                return Outcome({}, {0: f"{type(error).__name__}: {error}"})
        rows = (rows_of(values, slice(row, row + 1)) for row in range(count))
        return UnevenOutcome({}, {}, [self.run(row, scenarios, outputs) for row in rows])
