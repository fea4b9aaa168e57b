"""Running a simulator on one scenario at a time, where it would otherwise see all at once."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description, Outcome
from forebay.framework.contracts.values import Values, batch_size


class ScenariosApart:
    """Wraps a programme, so that each scenario gets the answer that it would get alone."""

    def __init__(self, simulator: Any) -> None:
        self._simulator = simulator

    def describe(self) -> Description:
        description: Description = self._simulator.describe()
        return description

    def run(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        each = [self._simulator.run(values, one, outputs) for one in _one_by_one(scenarios)]
        return join_scenarios(each, batch_size(values))

    def survey(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        each = [self._simulator.survey(values, one, outputs) for one in _one_by_one(scenarios)]
        return join_scenarios(each, 1)

    def close(self) -> None:
        self._simulator.close()


def _one_by_one(scenarios: ScenarioSet) -> Iterator[ScenarioSet]:
    return (scenarios.some(slice(at, at + 1)) for at in range(len(scenarios)))


def join_scenarios(outcomes: Sequence[Outcome], candidates: int) -> Outcome:
    """Join the outcomes of single scenarios. A candidate fails if it failed in any of them."""
    failures = {row: cause for each in reversed(outcomes) for row, cause in each.failures.items()}
    joined = {}
    for name in outcomes[0].outputs if len(failures) < candidates else ():
        arrays = (np.asarray(each.outputs[name], dtype=float) for each in outcomes)
        joined[name] = np.concatenate(np.broadcast_arrays(*arrays), axis=1)
    return Outcome(joined, failures)
