"""The problem: a study with every setting read, checked and bound to its simulator."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, cast

import numpy as np

from forebay.framework.contracts.optimizer import Capabilities
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description
from forebay.framework.contracts.values import batch_of_one
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.framework.evaluation.binding import Scope
from forebay.framework.evaluation.decisions import Decisions
from forebay.framework.evaluation.hooks import Checks
from forebay.framework.evaluation.scenarios_apart import ScenariosApart
from forebay.framework.evaluation.scoring import Scorer
from forebay.framework.formatting import count_of
from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.free_values import FreeValue
from forebay.simulators.basin.scenarios import on_timeline
from forebay.simulators.basin.simulator import BasinSimulator
from forebay.studies.basin_checks import (
    check_against_basin,
    warn_if_ignored,
    warn_of_inflows_from_the_record,
)
from forebay.studies.dated_values import on_other_dates
from forebay.studies.decisions import (
    bind_decisions,
    extreme_values,
    sampled_rules,
    varies_over_time,
)
from forebay.studies.drought_plan_checks import NO_TRIGGERS, warn_of_cuts_as_volumes
from forebay.studies.ensembles import check_size, read_mentioned_columns, with_ensemble
from forebay.studies.factors import OtherValues, bind_factors, factor_place, paths_set_by
from forebay.studies.goals import Goals, bind_constraints, bind_objectives, simulators_constraints
from forebay.studies.live_simulators import LiveSimulator, LiveSimulators
from forebay.studies.precedence import (
    check_decisions_hold,
    without_paths_set_by_caller,
    without_paths_set_by_scenarios,
)
from forebay.studies.scenarios import SEEN, StudyScenarios, borrowed_columns, seen_in_training
from forebay.studies.search_settings import SearchSettings
from forebay.studies.simulators import SimulatorSpec
from forebay.studies.spec import PolicyValues, StudySpec


@dataclass(frozen=True, eq=False)
class Problem:
    """What a command works on. To change anything, derive another from its `spec`."""

    spec: StudySpec  # with its files loaded, so that a derived problem reads and generates nothing
    name: str
    simulator: SimulatorSpec  # on the dates of the training scenarios
    basin: BasinModel | None  # as it is written, if the simulator runs one
    scenarios: StudyScenarios
    decisions: Decisions
    found: tuple[PolicyValues, ...]  # without the values that the scenarios override
    scope: Scope
    goals: Goals
    goals_sought: Goals  # by a programme; the same goals, unless it is being tested by others
    search: SearchSettings
    warnings: tuple[Fault, ...]
    live: LiveSimulators  # of the command, which closes them
    in_blocks: bool  # if so, its scorer holds only the first scenario, and is given the others

    @property
    def description(self) -> Description:
        return self.live[self.simulator].description

    @property
    def basin_simulator(self) -> BasinSimulator | None:
        return self.live[self.simulator].of_a_basin

    @property
    def model(self) -> BasinModel | None:
        """The basin on the dates of the training scenarios."""
        return self.basin_simulator.model if self.basin_simulator else None

    @property
    def values(self) -> PolicyValues:
        """The values by path with which it is simulated."""
        return self.found[0]

    @property
    def free(self) -> dict[str, FreeValue]:
        """The values that its programme chooses, since nothing of higher precedence sets them."""
        targets, train = self.scenarios.targets, self.scenarios.train
        setting = [x.name for x in train.factors if not x.scales] if train else []
        taken = {*self.values, *(path for name in setting for path in targets[name].paths)}
        free = self.basin_simulator.free if self.basin_simulator else {}
        return {path: each for path, each in free.items() if path not in taken}

    @property
    def has_foresight(self) -> bool:
        return self.description.capabilities.foresight

    @property
    def scorer(self) -> Scorer:
        self.live[self.simulator].seek(self.goals_sought)
        return self._scorer

    @cached_property
    def _scorer(self) -> Scorer:
        live, apart = self.live[self.simulator], self.spec.scenarios_apart
        divisible = self.scenarios.train is not None and (apart or not spans_scenarios(live))
        if self.in_blocks and divisible:
            return scorer_of(live, self.scenarios.to_run(range(1)), self.goals, divisible)
        return scorer_of(live, self.all_scenarios(_count_parts(self.basin)), self.goals, divisible)

    def all_scenarios(self, parts_held: int = 0) -> ScenarioSet:
        """Make all of the training scenarios, unless they are too many to hold."""
        if self.scenarios.train:
            log = self.spec.train.place(replace(self.spec.new_log(), faults=[]))
            with log.collecting():
                check_size(self.scenarios.train, self.description.steps, parts_held)
            log.raise_faults()
        return self.scenarios.to_run()

    def with_budget(self, budget: int) -> Self:
        return replace(self, search=replace(self.search, budget=budget))

    def today(self) -> "Problem":
        """Derive the same study as things stand: with nothing decided, and with no foresight."""
        return resolve(self.spec_of_today(), self.live, self.in_blocks)

    def spec_of_today(self) -> StudySpec:
        return spec_of_today(self.spec, self.live[self.spec.simulator.meaning or self.simulator])


def _count_parts(basin: BasinModel | None) -> int:
    return len(basin.nodes) + len(basin.links) if basin else 0


def spec_of_today(spec: StudySpec, simulator: LiveSimulator) -> StudySpec:
    """Leave out all that was decided, and run a programme's basin step by step."""
    spec = replace(spec.without_search(), found=({},))
    if simulator.of_a_basin is None or not simulator.description.capabilities.foresight:
        return spec
    return spec.with_simulator({"type": "network", "basin": simulator.of_a_basin.model.document})


def spans_scenarios(live: LiveSimulator) -> bool:
    """Whether its answer in one scenario may depend on the others that it is given."""
    return live.takes_goals or live.description.capabilities.foresight


def scorer_of(live: LiveSimulator, scenarios: ScenarioSet, goals: Goals, divisible: bool) -> Scorer:
    apart = divisible and spans_scenarios(live)
    simulator = ScenariosApart(live.simulator) if apart else live.simulator
    return Scorer(
        simulator, live.description, scenarios, goals.objectives, goals.constraints, divisible
    )


def resolve(spec: StudySpec, live: LiveSimulators, in_blocks: bool = False) -> Problem:
    """Bind a study's settings to one another.

    Raises:
        InputError: With all of the study's faults together.
    """
    return _Resolver(spec, live).problem(in_blocks)


def _let_simulator_check(problem: Problem, live: LiveSimulator) -> None:
    """Show the simulator its goals and one candidate, either of which it may refuse."""
    live.seek(problem.goals_sought)
    if "check" in live.description.capabilities.hooks:
        decisions, scenarios = problem.decisions, problem.scorer.scenarios
        if problem.spec.scenarios_apart:
            scenarios = scenarios.some(slice(1))
        lowest = decisions.decode(decisions.repair(decisions.space.lower[None]))
        cast(Checks, live.simulator).check({**batch_of_one(problem.values), **lowest}, scenarios)


class _Resolver:
    """Each step records its faults and carries on, so that all are reported at once."""

    def __init__(self, spec: StudySpec, live: LiveSimulators) -> None:
        self.spec, self.live, self.log = spec, live, spec.new_log()
        self.simulator = spec.simulator.read(self.log)
        self.as_written = self._build(self.simulator)
        self.running = self.as_written
        of_a_basin = self.as_written and self.as_written.of_a_basin
        self.basin = of_a_basin.model if of_a_basin else None
        self.sets: dict[str, Ensemble] = {}

    def problem(self, in_blocks: bool) -> Problem:
        self._keep_basin()
        self._make_scenario_sets(in_blocks)
        self._move_to_training_dates()
        self._add_model_defaults()
        spec, log, running = self.spec, self.log, self.running
        name, search = spec.name.read(log), self._search_settings()
        description = running.description if running else None
        decisions = bind_decisions(spec.decisions.read(log), spec.decisions.place(log), description)
        for setting in (spec.objectives, spec.constraints):
            setting.read(log)
        if running is None or self.simulator is None:
            log.raise_faults()
        assert running is not None and self.simulator is not None
        found, scenarios, scope = self._apply_precedence(running, decisions)
        goals = self._bind_goals(spec, scope, running.description)
        sought = goals
        if running.takes_goals and spec.goals_sought:
            sought = self._bind_goals(spec.goals_sought, scope, running.description)
        if running.of_a_basin:
            check_against_basin(spec, log, running.of_a_basin, decisions, goals, scenarios)
            warn_of_cuts_as_volumes(decisions, spec.decisions.place(log), running.of_a_basin.model)
        log.raise_faults()
        assert search is not None
        basin = self.basin
        of_the_basin = [*basin.warnings, *basin.reader.series.warnings] if basin else []
        problem = Problem(
            spec=spec,
            name=name or (basin.name if basin else Path(spec.file).stem),
            simulator=self.simulator,
            basin=basin,
            scenarios=scenarios,
            decisions=decisions,
            found=found,
            scope=scope,
            goals=goals,
            goals_sought=sought,
            search=search,
            warnings=tuple(dict.fromkeys([*of_the_basin, *log.warnings])),
            live=self.live,
            in_blocks=in_blocks,
        )
        with (
            spec.goals_sought if sought is not goals and spec.goals_sought else spec
        ).locating_faults():
            _let_simulator_check(problem, running)
        return problem

    def _build(self, simulator: SimulatorSpec | None) -> LiveSimulator | None:
        if simulator is not None:
            with self.spec.simulator.place(self.log).collecting():
                return self.live[simulator]
        return None

    def _keep_basin(self) -> None:
        """Put the basin's contents in place of its file's name."""
        setting = self.spec.simulator
        if self.basin is None or self.simulator is None or setting.loaded:
            return
        loaded = self.simulator.with_basin(self.basin.document)
        self.live.share(self.simulator, loaded)
        setting = setting.rewritten(setting.written | {"basin": self.basin.document})
        self.spec = replace(self.spec, simulator=replace(setting, loaded=loaded))
        self.simulator = loaded

    def _make_scenario_sets(self, in_blocks: bool) -> None:
        spec, log = self.spec, self.log
        settings = {"train": spec.train, "test": spec.test}
        sets = {key: each for key, setting in settings.items() if (each := setting.read(log))}
        if self.as_written is None:
            return
        description = self.as_written.description
        if self.basin is not None and sets:
            goals = [
                (x.objectives.written, x.constraints.written)
                for x in (spec, spec.goals_sought)
                if x
            ]
            read_mentioned_columns(self.basin, [spec.decisions.written, goals, spec.found])
        for key, each in sets.items():
            place = settings[key].place(log)
            if description.capabilities.own_scenarios:
                problem, remedy = "this model runs its own scenarios", "Write them in the model."
                place.fault(problem, remedy, code=Code.SETTING_REFUSED)
                continue
            with place.collecting():
                parts_held = self._parts_held(in_blocks) if key == "train" else None
                made = with_ensemble(each, place, self.basin, description, parts_held)
                assert made.ensemble is not None
                log.warnings.extend(made.warnings)
                self.sets[key] = without_paths_set_by_caller(
                    made.ensemble, made.overridden, place, description.inputs
                )
                made = replace(made, ensemble=self.sets[key])
                settings[key] = replace(settings[key], loaded=made)
        self.spec = replace(spec, train=settings["train"], test=settings["test"])

    def _parts_held(self, in_blocks: bool) -> int | None:
        if self.spec.held == "trajectories" and not in_blocks:
            return _count_parts(self.basin)
        return 0 if self.spec.held == "series" else None

    def _move_to_training_dates(self) -> None:
        train, basin = self.sets.get("train"), self.basin
        if basin is None or self.simulator is None or train is None or train.timeline is None:
            return
        if not np.array_equal(train.timeline.edges, basin.timeline.edges):
            moved = on_timeline(basin, train.timeline, train.repeats_last_year)
            self.simulator = self.simulator.with_basin(moved)
            self.running = self._build(self.simulator)

    def _add_model_defaults(self) -> None:
        """Give a study with no decisions, or no objectives, those that its model has."""
        if self.running is None:
            return
        own = self.running.description
        for name, default in (("decisions", own.decisions), ("objectives", own.objectives)):
            if default and self.spec.settings[name].written is None:
                self.spec = self.spec.with_argument(name, default, (f"the model's own {name}",))

    def _search_settings(self) -> SearchSettings | None:
        spec, log = self.spec, self.log
        budget, seed = spec.budget.read(log), spec.seed.read(log)
        stop, polish = spec.stop.read(log), spec.polish.read(log)
        if optimizer := spec.optimizer.read(log):
            with spec.optimizer.place(log).collecting():
                capabilities = getattr(optimizer.build(), "capabilities", Capabilities())
                return SearchSettings(optimizer, capabilities, budget, seed, stop, polish)
        return None

    def _found_on_training_dates(self, running: LiveSimulator) -> tuple[PolicyValues, ...]:
        found, found_on, basin = self.spec.found, self.spec.found_on, self.basin
        if found_on is None or basin is None or running.of_a_basin is None:
            return found
        old = basin.timeline if found_on == "record" else found_on
        new = running.of_a_basin.model.timeline
        if old.edges[0] == new.edges[0]:
            return found
        return tuple(on_other_dates(each, basin, found_on, new) for each in found)

    def _apply_precedence(
        self, running: LiveSimulator, decisions: Decisions
    ) -> tuple[tuple[PolicyValues, ...], StudyScenarios, Scope]:
        spec, log, description = self.spec, self.log, running.description
        found = self._found_on_training_dates(running)
        free = running.of_a_basin.free if running.of_a_basin else {}
        check_decisions_hold(decisions, spec.decisions.place(log), self.sets, free, description)
        if train := self.sets.get("train"):
            found = without_paths_set_by_scenarios(
                found, free, train, spec.train.place(log), description.inputs
            )
        others: dict[str, list[Any]] = {path: [] for path in free}
        decided = [pair for each in decisions.each for pair in extreme_values(each)]
        if self.basin and any(x.scales for each in self.sets.values() for x in each.factors):
            # No factor names a release, or looks into its formula.
            rules = (x for x in decisions.each if not all(p.endswith(".release") for p in x.inputs))
            decided += [pair for each in rules for pair in sampled_rules(each)]
        for path, value in (*decided, *(pair for each in found for pair in each.items())):
            others.setdefault(path, []).append(value)
        scope = Scope(
            description,
            lambda path: varies_over_time(description.inputs[path], others.get(path, ())),
            {"stage": NO_TRIGGERS} if running.of_a_basin else None,
        )
        return found, self._bind_scenarios(running, others), scope

    def _bind_scenarios(self, running: LiveSimulator, others: OtherValues) -> StudyScenarios:
        assert self.as_written is not None
        own, simulator = self.as_written.description, running.of_a_basin
        train, test, targets = self.sets.get("train"), self.sets.get("test"), {}
        for key, ensemble in self.sets.items():
            place = self.spec.settings[key].place(self.log)
            targets[key] = bind_factors(ensemble, place, self.basin, own, others)
            for factor in ensemble.factors if simulator else ():
                for path in paths_set_by(factor, ensemble, own.inputs)[:1]:
                    assert simulator is not None
                    warn_if_ignored(factor_place(place, ensemble, factor), path, simulator)
            if self.basin:
                warn_of_inflows_from_the_record(place, ensemble, self.basin, others)
        borrowed, seen = {}, None
        if train and simulator:
            borrowed = borrowed_columns(train, targets["train"], simulator.model)
        if test:
            trained = train or Ensemble(None, own.record.series)
            seen = seen_in_training(trained, test, targets, own.inputs)
            if count := int((seen == SEEN).sum()):
                self.spec.test.place(self.log).warn(
                    f"the training {'set' if train else 'record'} already holds {count:,} of these "
                    f"{count_of(len(test), 'scenario')}, so they are no independent test",
                    "Give the test another seed, or other years.",
                    code=Code.TEST_NOT_UNSEEN,
                )
        record = running.description.record
        year_starts = self.basin.reader.year_starts if self.basin else 0
        return StudyScenarios(
            record, train, test, targets.get("train", {}), borrowed, seen, year_starts
        )

    def _bind_goals(self, spec: StudySpec, scope: Scope, description: Description) -> Goals:
        log = self.log
        return Goals(
            bind_objectives(spec.objectives.read(log), spec.objectives.place(log), scope),
            bind_constraints(spec.constraints.read(log), spec.constraints.place(log), scope),
            simulators_constraints(description, scope),
        )
