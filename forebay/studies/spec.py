"""A study as its settings, before any of them is bound to a simulator."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

from forebay.framework.errors import Fault, InputError, Key
from forebay.framework.files.documents import FORMAT, Document, Place
from forebay.framework.search.stopping import Stop
from forebay.scenarios.time.timeline import Timeline
from forebay.studies.decisions import DecisionSpec
from forebay.studies.ensembles import ScenarioSpec
from forebay.studies.goals import ConstraintSpec, ObjectiveSpec
from forebay.studies.search_settings import OptimizerSpec, with_type
from forebay.studies.setting import Setting
from forebay.studies.simulators import SimulatorSpec

PolicyValues = Mapping[str, Any]  # by path, as a basin file would write them

SEARCH_SETTINGS = ("decisions", "optimizer", "budget", "seed", "stop", "start_from", "polish")


@dataclass(frozen=True, eq=False)
class StudySpec:
    """What a study asks for. A command derives its own from this, and `resolve` makes it whole."""

    file: str
    folder: Path
    faults: tuple[Fault, ...]  # of the file as a whole
    notices: tuple[Fault, ...]

    name: Setting[str | None]
    simulator: Setting[SimulatorSpec | None]
    decisions: Setting[tuple[DecisionSpec, ...]]
    objectives: Setting[tuple[ObjectiveSpec, ...]]
    constraints: Setting[tuple[ConstraintSpec, ...]]
    train: Setting[ScenarioSpec | None]
    test: Setting[ScenarioSpec | None]
    optimizer: Setting[OptimizerSpec | None]
    budget: Setting[int]
    seed: Setting[int]
    stop: Setting[Stop]
    start_from: Setting[Any]
    polish: Setting[int]

    # The values that a search found. A stress test runs several such policies side by side.
    found: tuple[PolicyValues, ...] = ({},)
    # The dates that they were found for, if those may not be the dates of the training scenarios.
    found_on: Timeline | Literal["record"] | None = None
    # The study whose goals a programme seeks, if it is scored by other goals than its own.
    goals_sought: "StudySpec | None" = None
    scenarios_apart: bool = False  # whether a programme solves each scenario as if it were alone
    # What the command keeps of all the training scenarios at once, so that too many are not made.
    held: Literal["nothing", "series", "trajectories"] = "nothing"
    left_out: frozenset[str] = frozenset()  # the settings that were given, but are not used

    @property
    def settings(self) -> dict[str, Setting[Any]]:
        return {name: each for name, each in vars(self).items() if isinstance(each, Setting)}

    @property
    def dates_of_found(self) -> Timeline | Literal["record"]:
        train = self.train.meaning
        return self.found_on or (train and train.ensemble and train.ensemble.timeline) or "record"

    def new_log(self) -> Place:
        """Begin a list of this study's faults and warnings, to which its settings add theirs."""
        root = Document({}, self.file, self.folder).root()
        return replace(root, faults=list(self.faults), warnings=list(self.notices))

    @contextmanager
    def locating_faults(self) -> Iterator[None]:
        """Give a file and a line to each fault inside whose key begins with a setting's name."""
        try:
            yield
        except InputError as error:
            raise InputError(*map(self._located, error.faults)) from None

    def _located(self, fault: Fault) -> Fault:
        if fault.file is not None:
            return fault
        if not fault.key or (setting := self.settings.get(str(fault.key[0]))) is None:
            return replace(fault, file=self.file)
        key = (*setting.key, *fault.key[1:])
        return setting.document.locate(key, fault.problem, fault.remedy, code=fault.code)

    def without(self, *names: str) -> Self:
        settings = self.settings
        # With no `decisions` key at all, a model would bring decisions of its own.
        empty: dict[str, Any] = {
            name: settings[name].rewritten({} if name == "decisions" else None) for name in names
        }
        given = {name for name in names if settings[name].is_given}
        return replace(self, left_out=self.left_out | given, **empty)

    def without_search(self) -> Self:
        return self.without(*SEARCH_SETTINGS, "test")

    def with_argument(self, name: str, value: Any, argument: Key, inner: Key = ()) -> Self:
        """Replace a setting, or a key inside one, by what a caller gave as `argument`."""
        changed: dict[str, Any] = {name: self.settings[name].with_argument(value, argument, inner)}
        return replace(self, **changed)

    def with_scenarios(self, scenarios: Any) -> Self:
        """Run under other scenarios: a set as a study writes it, or a setting of some study's."""
        if not isinstance(scenarios, Setting):
            scenarios = self.train.rewritten(None).with_argument(scenarios, ("scenarios",))
        return replace(self, train=scenarios, found_on=self.dates_of_found).without("test")

    def with_simulator(self, written: Mapping[str, Any]) -> Self:
        return replace(self, simulator=self.simulator.rewritten(dict(written)))

    def with_notice(self, notice: Fault) -> Self:
        return replace(self, notices=(*self.notices, notice))

    def as_written(self) -> dict[str, Any]:
        """Give the keys of a study file that would say the same."""
        written: dict[str, Any] = {"format": FORMAT}
        for name, setting in self.settings.items():
            value = with_type(setting.written) if name == "optimizer" else setting.written
            if value is not None and name in ("train", "test"):
                written.setdefault("scenarios", {})[name] = value
            elif value is not None:
                written[name] = value
        return written
