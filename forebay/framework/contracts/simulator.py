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
    """A value of a simulator that a study can set or search. Most need only `today`.

    Attributes:
        today: Its present value, as a file would hold it.
        unit: The unit of a value that is written as a plain number.
        read: `read(written, unit, by_step)` converts a written value to numbers in `unit`, or in
            the input's own unit if that is None. With `by_step`, it gives one number for each step.
            It raises InputError for a value that the input cannot take.
        span: For an input that takes a formula, `span(name)` gives the usual lowest and highest
            value of a quantity in the formula, such as "storage". It raises InputError for an
            unknown quantity.
        step: On a calendar: "day", "week", "dekad", "month", "hour", or hours such as "4 h".
        months: On a calendar, the month of each step, from 0 to 11. Shape (time,).
        stakes: For an input of flags, the amount that a 1 asks for in each step, or NaN in a step
            that is not scored. Shape (time,).
        fit: `fit(numbers, toward)` rounds numbers to those that the model can take: down for -1, to
            the nearest for 0, and up for 1.
        steps: The number of time steps. Forebay copies it from the description.
        years: On a calendar, the year of each step, counted from 0. Shape (time,).
    """

    today: Any = None
    unit: str = ""
    read: Callable[[Any, str | None, bool], Floats] | None = None
    span: Callable[[str], tuple[float, float]] | None = None
    step: str = ""
    months: Ints | None = None
    stakes: Floats | None = None
    fit: Callable[[Floats, int], Floats] | None = None
    steps: int = 1
    years: Ints | None = None


@dataclass(frozen=True)
class Output:
    """A result of a simulator that objectives and constraints can use.

    Attributes:
        over_time: Whether it has a number for each step, and not one for the whole run.
        unit: Its unit, as result files state it. "1" means that it has none.
    """

    over_time: bool = False
    unit: str = "1"


Hook = Literal["can_reduce", "check", "close", "polish", "set_goals", "survey"]


@dataclass(frozen=True)
class SimulatorCapabilities:
    """What a simulator declares about itself. Forebay decides by this, never by its name or class.

    Attributes:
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
    give_up_after: int | None = None
    hooks: Collection[Hook] = ()


@dataclass(frozen=True)
class Description:
    """What a simulator takes and gives.

    Attributes:
        inputs: The values that a study can set, by path.
        outputs: The results, by the names that expressions use, such as "cost" or "storage(dam)".
        steps: The number of time steps in a run, including the warm-up.
        record: The scenarios to run if a study gives none.
        functions: The simulator's own functions for expressions, by name.
        thread_safe: Whether several threads may be inside `run` at once.
        warmup: The number of first steps that no objective or constraint counts.
        constraints: The simulator's own constraints, as expressions. They join the study's.
        exact: Whether its own constraints must hold with no tolerance.
        decisions: The decisions for a study that has none, written as in a study.
        objectives: The objectives for a study that has none, written as in a study.
        open_ended: Whether it may give outputs, of any length, that `outputs` does not list.
        capabilities: What else it can do, and how it should be run.
    """

    inputs: Mapping[str, Input]
    outputs: Mapping[str, Output]
    steps: int = 1
    record: ScenarioSet = field(default_factory=ScenarioSet)
    functions: Mapping[str, Function] = field(default_factory=dict)
    thread_safe: bool = False
    warmup: int = 0
    constraints: Sequence[str] = ()
    exact: bool = False
    decisions: Mapping[str, Any] = field(default_factory=dict)
    objectives: Mapping[str, Any] = field(default_factory=dict)
    open_ended: bool = False
    capabilities: SimulatorCapabilities = field(default_factory=SimulatorCapabilities)


@dataclass(frozen=True)
class Outcome:
    """What a simulator gives for a batch of candidates.

    Attributes:
        outputs: Arrays by name, of shape (candidate, scenario), or (candidate, scenario, time) for
            an output over time. An axis of length 1 stands for all of its positions.
        failures: The cause of each failure, by the candidate's row. The outputs of a candidate that
            failed are ignored.
    """

    outputs: Mapping[str, Floats]
    failures: Mapping[int, str] = field(default_factory=dict)


@dataclass(frozen=True)
class UnevenOutcome(Outcome):
    """An outcome whose series differ in length between candidates, so `each` has one for each."""

    each: Sequence[Outcome] = ()


class FailureCause(str):
    """The cause of a failure, with a zip archive of the model's `files` that show it."""

    files = b""


class Simulator(Protocol):
    """A simulator is a model that runs batches of candidates over scenarios.

    Nothing that it keeps from one evaluation may change the next.
    """

    def describe(self) -> Description:
        """Return the simulator's inputs, outputs and capabilities."""

    def run(self, values: Values, scenarios: ScenarioSet, outputs: Sequence[str]) -> Outcome:
        """Run every candidate over every scenario.

        Args:
            values: A batch of values for each path, with the candidate as its first axis. A path
                that is left out keeps today's value. With no paths, there is one candidate.
            scenarios: The scenarios to run, which may be only a part of the study's.
            outputs: The names of the outputs that are needed.
        """


def paths_without_value(
    description: Description, values: Collection[str], scenarios: ScenarioSet
) -> list[str]:
    """List the required paths that get no value from `values` or from the scenarios."""
    given = {*values, *scenarios.series, *scenarios.values}
    return [path for path in description.capabilities.required_paths if path not in given]
