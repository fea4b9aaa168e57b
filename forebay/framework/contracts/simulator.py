"""The Simulator contract."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Protocol

from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import Values
from forebay.framework.expressions.functions import Function


@dataclass(frozen=True)
class Input:
    today: Any = None  # its present value, as a file would hold it
    unit: str = ""  # of a plain number
    # read(written, unit, by_step) gives a value as numbers in a unit (None: plain), and with
    # `by_step` as one for each step. It raises InputError for a value that the input cannot take.
    read: Callable[[Any, str | None, bool], Floats] | None = None
    # If it takes a formula: the usual range of a leaf of one, such as "storage", or InputError.
    span: Callable[[str], tuple[float, float]] | None = None
    step: str = ""  # "day", "week" or "month", if it runs on a calendar
    months: Ints | None = None  # and then the month of each step, from 0
    # For flags: what a 1 asks for in each step. It is NaN in a step that is not scored.
    stakes: Floats | None = None
    # fit(numbers, toward) rounds to what the model can take: down (-1), to the nearest or up (1).
    fit: Callable[[Floats, int], Floats] | None = None
    steps: int = 1  # the study fills this in from the description
    years: Ints | None = None  # on a calendar, the year of each step, from 0


@dataclass(frozen=True)
class Output:
    over_time: bool = False
    unit: str = "1"


Hook = Literal["check", "close", "polish", "set_goals", "survey"]


@dataclass(frozen=True)
class SimulatorCapabilities:
    """What a simulator declares about itself. Forebay decides by this, never by its name or class.

    Args:
        foresight: It chooses the best operation for the study's goals, over all of the steps and
            scenarios at once. It can then be optimised with no decisions.
        own_scenarios: It runs scenarios of its own, so a study cannot give it any.
        batch_size: The number of candidates to give it in each call, if its answers depend on that.
        slow: An evaluation may take long, so the first tasks are of one candidate each.
        uses_idle_workers: It shares a batch among the idle threads by itself.
        own_processes: Its runs take place in processes of its own.
        required_paths: The inputs that have no value unless something sets them.
        defining_files: The files that define the model, by name. If one of them changes, a run
            cannot be resumed.
        give_up_after: A search stops if this many of its first evaluations all fail.
        hooks: The optional methods that it has. `hooks.py` has a protocol for each.
    """

    foresight: bool = False
    own_scenarios: bool = False
    batch_size: int | None = None
    slow: bool = False
    uses_idle_workers: bool = False
    own_processes: bool = False
    required_paths: Sequence[str] = ()
    defining_files: Mapping[str, Path] = field(default_factory=dict)
    give_up_after: int = 1000
    hooks: Collection[Hook] = ()


@dataclass(frozen=True)
class Description:
    inputs: Mapping[str, Input]  # by path
    outputs: Mapping[str, Output]  # as expressions write them: "cost", or "storage(dam)"
    steps: int = 1
    record: ScenarioSet = field(default_factory=ScenarioSet)  # the scenarios to run by default
    functions: Mapping[str, Function] = field(default_factory=dict)  # its own, for expressions
    thread_safe: bool = False  # may several threads be inside `run` at once?
    warmup: int = 0  # the first steps, which no objective or constraint sees
    constraints: Sequence[str] = ()  # its own, which join the study's
    exact: bool = False  # whether those hold with no tolerance
    # Its own, as a study writes them, for a study that has none.
    decisions: Mapping[str, Any] = field(default_factory=dict)
    objectives: Mapping[str, Any] = field(default_factory=dict)
    open_ended: bool = False  # whether it may give outputs, of any length, that are not listed
    capabilities: SimulatorCapabilities = field(default_factory=SimulatorCapabilities)


@dataclass(frozen=True)
class Outcome:
    # (candidate, scenario), and then time if over time. An axis of length 1 stands for all.
    outputs: Mapping[str, Floats]
    failures: Mapping[int, str] = field(default_factory=dict)  # causes, by candidate


@dataclass(frozen=True)
class UnevenOutcome(Outcome):
    """For series whose length differs between candidates: an outcome for each."""

    each: Sequence[Outcome] = ()


class FailureCause(str):
    """A failure's cause, with the files that show it, packed."""

    files = b""


class Simulator(Protocol):
    """A model. Nothing that it keeps from one evaluation may change the next."""

    def describe(self) -> Description: ...

    def run(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        """Run every candidate over every scenario. Paths left out keep today's values."""


def paths_without_value(
    description: Description, values: Collection[str], scenarios: ScenarioSet
) -> list[str]:
    """The required paths to which neither these values nor the scenarios give one."""
    given = {*values, *scenarios.series, *scenarios.values}
    return [path for path in description.capabilities.required_paths if path not in given]
