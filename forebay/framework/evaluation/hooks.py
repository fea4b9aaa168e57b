"""A simulator's optional methods. It lists those that it has in its capabilities' `hooks`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol, get_args

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description, Hook, Outcome, Simulator
from forebay.framework.contracts.values import Values
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, show_value, suggest
from forebay.framework.evaluation.goals import Constraint, Objective
from forebay.framework.expressions.terms import Term

_HOOKS: tuple[str, ...] = get_args(Hook)


class Reduces(Protocol):
    def can_reduce(self, term: Term) -> bool:
        """Tell whether `run` can give this term as an output, when a `Reduction` names it."""


class Checks(Protocol):
    def check(self, values: Values, scenarios: ScenarioSet) -> None:
        """Raise InputError if a study cannot be run. `values` are those of one candidate."""


class Closes(Protocol):
    def close(self) -> None:
        """Release processes and files. A later command may run the same object again."""


class Polishes(Protocol):
    def polish(
        self, values: Values, lowest: Values, highest: Values, scenarios: ScenarioSet
    ) -> Mapping[str, Any]:
        """Return values by path that improve on the best candidate's, within bounds; or none."""


class TakesGoals(Protocol):
    def set_goals(self, objectives: Sequence[Objective], constraints: Sequence[Constraint]) -> None:
        """Take the goals that the following runs are to seek."""


class Surveys(Protocol):
    def survey(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        """Run one candidate, and give these outputs with all the others that the model has."""


def checked_description(simulator: Simulator) -> Description:
    """Return a simulator's description, after checking that it has every method that it declares.

    `close` alone need not be declared, since plug-ins had it before they had capabilities.
    """
    description = simulator.describe()
    name, remedy = type(simulator).__name__, "Correct the plug-in."
    if not isinstance(description, Description):
        problem = f"describe() of {name} gave {show_value(description)}, and not a Description"
        raise input_error(problem, remedy, "type", code=Code.BROKEN_CONTRACT)
    hooks = set(description.capabilities.hooks)
    for hook in sorted(hooks):
        if hook not in _HOOKS:
            problem, remedy = (
                f'{name} declares the unknown hook "{hook}"',
                suggest(hook, _HOOKS, "hooks"),
            )
            raise input_error(problem, remedy, "type", code=Code.BROKEN_CONTRACT)
        if not callable(getattr(simulator, hook, None)):
            problem = f'{name} declares the hook "{hook}", but has no such method'
            raise input_error(problem, remedy, "type", code=Code.BROKEN_CONTRACT)
    if callable(getattr(simulator, "close", None)):
        hooks.add("close")
    return with_capabilities(description, hooks=frozenset(hooks))


def with_capabilities(description: Description, **changes: Any) -> Description:
    return replace(description, capabilities=replace(description.capabilities, **changes))
