"""A plug-in's hooks and capabilities work alike as an object, and as a class in workers."""

import json
import os
from pathlib import Path

import numpy as np
import pytest

import forebay
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.plugin import (
    Description,
    Input,
    Options,
    Outcome,
    Output,
    ScenarioSet,
    SimulatorCapabilities,
)
from tests.support.models import COST, X, costs, python_study
from tests.support.studies import warned
from tests.support.toys import Listed

QUIET = {"workers": 1, "progress": False}
TWO_LEVELS = {"type": "record", "vary": {"k": [1, 3]}}


both_ways = pytest.mark.parametrize("way", ["object", "class"])


class Log:
    """Keeps a plug-in's calls in a file, which worker processes can write to as well."""

    def __init__(self, file):
        self.file = file
        file.touch()

    def calls(self):
        return [json.loads(line) for line in self.file.read_text().splitlines()]

    def of(self, name):
        return [detail for called, detail in self.calls() if called == name]

    def clear(self):
        self.file.write_text("")


@pytest.fixture
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))  # where failures' files are kept
    return Log(tmp_path / "calls.log")


def bowl(log, record=None, **capabilities):
    """Makes a plug-in class whose cost is k (x - 3)². It has no optional methods."""
    file = log.file

    class Bowl:
        def note(self, name, detail=None):
            with file.open("a") as calls:
                calls.write(json.dumps([name, detail]) + "\n")

        def describe(self):
            return Description(
                {"x": Input(1.0), "k": Input(1.0)},
                {"cost": Output()},
                record=record or ScenarioSet(),
                capabilities=SimulatorCapabilities(**capabilities),
            )

        def run(self, values, scenarios, outputs):
            x, k = (values.get(path, np.ones(1)) for path in ("x", "k"))
            self.note("run", len(x))
            return Outcome({"cost": (k * (x - 3) ** 2)[:, None]})

    return Bowl


def study(way, plugin, simulator=None, **keys):
    simulator = {"type": plugin() if way == "object" else plugin, **(simulator or {})}
    return forebay.Study(**{"simulator": simulator, "decisions": X, "objectives": COST} | keys)


def search(study, *candidates, **arguments):
    listed = {"optimizer": Listed(*candidates), "budget": len(candidates), "keep": "all"}
    return forebay.optimize(study, **listed | QUIET | arguments)


def only_fault(action):
    with pytest.raises(forebay.InputError) as raised:
        action()
    (fault,) = raised.value.faults
    return fault


# Hooks


@both_ways
def test_check_gets_one_candidate_and_the_scenarios(way, log):
    class Checked(bowl(log, ScenarioSet(labels=("wet", "dry")), hooks=["check"])):
        def check(self, values, scenarios):
            self.note("check", [{k: x.tolist() for k, x in values.items()}, scenarios.labels])

    study(way, Checked)
    assert log.calls() == [["check", [{"x": [-10]}, ["wet", "dry"]]]]


@both_ways
def test_check_refuses_a_study_in_its_own_words_or_with_a_code(way, log):
    class Plain(bowl(log, hooks=["check"])):
        def check(self, values, scenarios):
            raise forebay.InputError("x must not be negative")

    class Coded(Plain):
        def check(self, values, scenarios):
            raise input_error("too low", "Raise it.", "decisions", "x", code=Code.OUT_OF_RANGE)

    fault = only_fault(lambda: study(way, Plain))
    assert (fault.problem, fault.code) == ("x must not be negative", "plugin-refused")
    fault = only_fault(lambda: study(way, Coded))
    assert (fault.key_text, fault.code) == ("decisions.x", "out-of-range")


@both_ways
def test_polish_gets_the_best_candidate_and_its_answer_is_scored(way, log):
    class Polishing(bowl(log, hooks=["polish"])):
        def polish(self, values, lowest, highest, scenarios):
            self.note("polish", [each["x"].item() for each in (values, lowest, highest)])
            return {"x": 3.0}

    run = search(study(way, Polishing, polish=True), 8, 5, -4)
    assert log.of("polish") == [[5, -10, 10]]
    assert (run.decisions, run.objectives) == ({"x": 3}, {"cost": 0})


@both_ways
@pytest.mark.parametrize("nothing", [None, {}])
def test_polish_that_finds_nothing_gives_way_to_the_gradient(way, log, nothing):
    class Polishing(bowl(log, hooks=["polish"])):
        def polish(self, values, lowest, highest, scenarios):
            return nothing

    run = search(study(way, Polishing, polish=True), 8, 5)
    assert run.decisions["x"] == pytest.approx(3, abs=1e-3)


def seeking(log):
    class Seeking(bowl(log, hooks=["set_goals"])):
        def set_goals(self, objectives, constraints):
            self.goals = [x.name for x in objectives], [x.text for x in constraints]

        def run(self, values, scenarios, outputs):
            self.note("goals", self.goals)
            cost = super().run(values, scenarios, outputs).outputs["cost"]
            return Outcome({"cost": cost + 100 * len(self.goals[1])})

    return Seeking


@both_ways
def test_set_goals_reaches_every_worker_before_its_first_run(way, log):
    run = search(study(way, seeking(log), constraints=["cost <= 500"]), 3, 4, 5, 6, workers=2)
    assert costs(run) == [100, 101, 104, 109]
    assert all(goals == [["cost"], ["cost <= 500"]] for goals in log.of("goals"))


@both_ways
def test_a_stress_test_judges_by_its_requirements_and_leaves_a_simulator_its_own_goals(way, log):
    own = study(way, seeking(log))
    forebay.stress(own, scenarios={"type": "record"}, require="cost <= 7", **QUIET)
    assert log.of("goals")[-1] == [["cost"], []]
    assert forebay.simulate(own).objectives == {"cost": 4}


@both_ways
def test_set_goals_may_refuse_the_goals(way, log):
    class Choosy(bowl(log, hooks=["set_goals"])):
        def set_goals(self, objectives, constraints):
            raise input_error("cannot seek cost", "Seek another.", code=Code.NOT_LINEAR)

    assert only_fault(lambda: study(way, Choosy)).code == "not-linear"


@both_ways
def test_survey_adds_its_outputs_to_a_result_but_does_not_score_a_search(way, log):
    class Surveying(bowl(log, hooks=["survey"])):
        def survey(self, values, scenarios, outputs):
            self.note("survey", list(outputs))
            found = self.run(values, scenarios, outputs).outputs
            return Outcome({**found, "depth": found["cost"] + 0.5})

    own = study(way, Surveying)
    assert forebay.simulate(own)["depth"].item() == 4.5
    log.clear()
    assert search(own, 9, 8, 7, 6, 5)["depth"].item() == 4.5
    assert log.of("survey") == [["cost"]] * 2  # the best candidate, and today's values


@both_ways
def test_methods_that_are_not_declared_are_not_called(way, log):
    class Undeclared(bowl(log)):
        def check(self, *arguments):
            self.note("hook")

        polish = set_goals = survey = check

    search(study(way, Undeclared, polish=True), 8, 5)
    assert log.of("run") and not log.of("hook")


@both_ways
@pytest.mark.parametrize("hook", ["check", "set_goals", "polish"])
def test_a_hook_that_crashes_is_named(way, log, hook):
    crashing = type("Crashing", (bowl(log, hooks=[hook]),), {hook: lambda *_: 1 / 0})
    with pytest.raises(forebay.RunError, match=rf"{hook}\(\) failed.*ZeroDivisionError") as raised:
        search(study(way, crashing, polish=True), 8)
    assert raised.value.code == "broken-contract"


@both_ways
def test_a_run_error_from_a_hook_keeps_its_code(way, log):
    class Unlicensed(bowl(log, hooks=["check"])):
        def check(self, values, scenarios):
            raise forebay.RunError("The solver has no licence.", code=Code.NOT_INSTALLED)

    with pytest.raises(forebay.RunError, match="no licence") as raised:
        study(way, Unlicensed)
    assert raised.value.code == "not-installed"


@both_ways
@pytest.mark.parametrize("hook", ["check", "close", "polish", "set_goals", "survey"])
def test_a_declared_hook_with_no_method_is_refused(way, log, hook):
    fault = only_fault(lambda: study(way, bowl(log, hooks=[hook])))
    assert (fault.code, fault.key_text) == ("broken-contract", "simulator.type")
    assert f'"{hook}"' in fault.problem


@both_ways
def test_an_unknown_hook_is_refused(way, log):
    class Misspelt(bowl(log, hooks=["polsh"])):
        def polsh(self):
            pass

    fault = only_fault(lambda: study(way, Misspelt))
    assert (fault.code, fault.remedy) == ("broken-contract", 'Did you mean "polish"?')


def test_a_class_gets_the_fixed_values_in_its_hooks_as_in_its_runs(log):
    class Hooked(bowl(log, hooks=["check", "polish"])):
        def check(self, values, scenarios):
            self.note("k", values["k"].tolist())

        def polish(self, values, lowest, highest, scenarios):
            self.note("polish", [[x[p].item() for p in "xk"] for x in (values, lowest, highest)])
            return {"x": 3.0}

    search(study("class", Hooked, {"set": {"k": 2, "x": 0}}, polish=True), 5)
    assert log.of("k")[0] == [2] and log.of("polish") == [[[5, 2], [-10, 2], [10, 2]]]


# Closing

COMMANDS = {
    "optimize": lambda own: search(own, 8, 5),
    "simulate": forebay.simulate,
    "check": forebay.check,
    "stress": lambda own: forebay.stress(
        own, scenarios={"type": "record"}, require="cost <= 5", **QUIET
    ),
}


def closable(log, **capabilities):
    class Closable(bowl(log, **capabilities)):
        def close(self):
            self.note("close")

    return Closable


@both_ways
@pytest.mark.parametrize("command", COMMANDS)
def test_a_plugin_that_only_has_close_is_closed_after_a_command(way, log, command):
    own = study(way, closable(log))
    log.clear()
    COMMANDS[command](own)
    assert log.of("run") and log.calls()[-1] == ["close", None]


@both_ways
def test_a_declared_close_is_called_once_after_each_command(way, log):
    own = study(way, closable(log, hooks=["close"]))
    log.clear()
    assert forebay.simulate(own).objectives == forebay.simulate(own).objectives
    assert [name for name, _ in log.calls()] == ["run", "close"] * 2


@both_ways
def test_a_plugin_is_closed_after_a_search_that_fails(way, log):
    class Broken(closable(log)):
        def run(self, values, scenarios, outputs):
            raise ValueError("no convergence")

    own = study(way, Broken)
    log.clear()
    with pytest.raises(forebay.RunError, match="no convergence"):
        search(own, 8, 5)
    assert log.of("close")


def test_building_a_study_does_not_close_an_object(log):
    study("object", closable(log))
    assert log.calls() == []


def test_building_a_study_closes_the_instance_that_it_made_of_a_class(log):
    study("class", closable(log))
    assert log.calls() == [["close", None]]


# Capabilities


@both_ways
def test_own_scenarios_are_run_and_a_study_cannot_give_others(way, log):
    plugin = bowl(log, ScenarioSet(labels=("wet", "dry")), own_scenarios=True)
    result = forebay.simulate(study(way, plugin))
    assert result.dataset["scenario"].values.tolist() == ["wet", "dry"]
    fault = only_fault(lambda: study(way, plugin, scenarios={"train": {"type": "record"}}))
    assert fault.key_text == "scenarios.train" and "own scenarios" in fault.problem


@both_ways
def test_batch_size_fixes_the_candidates_in_each_call(way, log):
    run = search(study(way, bowl(log, batch_size=3)), *range(8))
    assert log.of("run")[:3] == [3, 3, 2]
    assert costs(run) == [(x - 3) ** 2 for x in range(8)]


@both_ways
def test_a_search_must_set_the_required_paths(way, log):
    fault = only_fault(lambda: study(way, bowl(log, required_paths=["k"])))
    assert (fault.code, fault.problem) == ("missing-key", '"k" has no value')


@both_ways
def test_with_a_required_path_there_is_no_today_to_simulate(way, log):
    own = study(way, bowl(log, required_paths=["x"]))
    run = search(own, 5)
    assert run.today is None and run["cost"].item() == 4
    fault = only_fault(lambda: forebay.simulate(own))
    assert (fault.code, fault.problem) == ("missing-key", '"x" has no value')
    assert forebay.simulate(own, set={"x": 6}).objectives == {"cost": 9}


def test_a_fixed_value_satisfies_a_required_path_of_a_class(log):
    own = study("class", bowl(log, required_paths=["k"]), {"set": {"k": 2}})
    assert search(own, 5).today.objectives == {"cost": 8}


def check_that_a_changed_file_stops_a_resume(own, file):
    search(own, 8, output="run.nc")
    assert search(own, 8, output="run.nc", resume=True).objectives == {"cost": 25}
    file.write_text("changed")
    assert file.name in str(only_fault(lambda: search(own, 8, output="run.nc", resume=True)))


@both_ways
def test_a_run_cannot_be_resumed_once_a_defining_file_has_changed(way, log):
    (file := Path("rating.csv").absolute()).write_text("as it was")
    own = study(way, bowl(log, defining_files={"rating.csv": file}))
    check_that_a_changed_file_stops_a_resume(own, file)


@pytest.mark.parametrize("private", [False, True])
@pytest.mark.parametrize("absolute", [False, True])
def test_a_class_names_its_defining_files_from_its_own_folder(log, private, absolute):
    class Beside(bowl(log)):
        def describe(self):
            file = Path("rating.csv").absolute() if absolute else "rating.csv"
            declared = SimulatorCapabilities(defining_files={"rating.csv": file})
            return Description({"x": Input(1.0)}, {"cost": Output()}, capabilities=declared)

    Path("model").mkdir()
    (file := Path("model/rating.csv")).write_text("as it was")
    own = study("class", Beside, {"folder": "model", "private": private})
    check_that_a_changed_file_stops_a_resume(own, file)


@both_ways
def test_a_defining_file_must_exist(way, log):
    fault = only_fault(lambda: study(way, bowl(log, defining_files={"curve": Path("gone.csv")})))
    assert fault.code == "file-not-found" and "gone.csv" in fault.problem


def failing(log, **capabilities):
    class Failing(bowl(log, batch_size=1, **capabilities)):
        def run(self, values, scenarios, outputs):
            self.note("run")
            return Outcome({}, {0: "no convergence"})

    return Failing


@both_ways
def test_a_search_gives_up_after_the_declared_number_of_failures(way, log):
    with pytest.raises(forebay.RunError, match="All 4 evaluations failed"):
        search(study(way, failing(log, give_up_after=4)), *np.linspace(0, 9, 30))
    assert len(log.of("run")) == 4


@pytest.mark.parametrize(
    ("declared", "simulator", "count"), [({"give_up_after": 4}, {"give_up": 6}, 6), ({}, {}, 20)]
)
def test_give_up_of_a_class_is_the_studys_or_else_twenty(log, declared, simulator, count):
    with pytest.raises(forebay.RunError, match=f"All {count} evaluations failed"):
        search(study("class", failing(log, **declared), simulator), *np.linspace(0, 9, 30))


@both_ways
def test_an_open_ended_plugin_gives_outputs_that_it_does_not_list(way, log):
    class OpenEnded(bowl(log)):
        def describe(self):
            return Description({"x": Input(1.0)}, {}, open_ended=True)

    assert forebay.simulate(study(way, OpenEnded)).objectives == {"cost": 4}


# Values by scenario


@both_ways
def test_a_search_gives_values_by_scenario(way, log):
    run = search(study(way, bowl(log, required_paths=["k"]), scenarios={"train": TWO_LEVELS}), 8, 5)
    assert costs(run) == [50, 8]
    assert run["cost"].values.tolist() == [4, 12]


@both_ways
def test_stress_gives_values_by_scenario(way, log):
    found = forebay.stress(study(way, bowl(log)), vary={"k": [1, 3]}, require="cost <= 5", **QUIET)
    assert found["score"].values.ravel().tolist() == [4, 12]


@both_ways
def test_the_callers_value_takes_precedence_over_a_scenarios(way, log):
    own = study(way, bowl(log), scenarios={"train": TWO_LEVELS})
    with warned("value-overridden"):
        assert forebay.simulate(own, set={"k": 10}).objectives == {"cost": 40}


@both_ways
def test_a_failure_in_one_scenario_fails_only_that_candidate(way, log):
    class Fragile(bowl(log, batch_size=2)):
        def run(self, values, scenarios, outputs):
            outcome = super().run(values, scenarios, outputs)
            rows = np.flatnonzero(outcome.outputs["cost"] > 50)
            return Outcome(outcome.outputs, dict.fromkeys(rows.tolist(), "too dear"))

    assert costs(search(study(way, Fragile, scenarios={"train": TWO_LEVELS}), 8, 5)) == [None, 8]


# Codes from a worker process


def test_a_fault_in_the_options_of_a_class_keeps_its_code(log, tmp_path):
    class Configured(bowl(log)):
        class Options(Options):
            centre: float = 0.0

        def __init__(self, options):
            raise input_error("too far", "Move it.", "centre", code=Code.OUT_OF_RANGE)

    assert only_fault(lambda: study("class", Configured)).code == "out-of-range"
    misspelt = {"call": Configured, "options": {"center": 1}}
    in_a_worker = only_fault(lambda: study("class", "python", misspelt))
    assert in_a_worker.key_text == "simulator.options.center"
    assert in_a_worker.code == only_fault(lambda: study("class", Configured, {"center": 1})).code


def test_a_model_that_cannot_be_imported_has_the_code_cannot_load(tmp_path):
    own = python_study(tmp_path, "import nowhere")
    assert only_fault(lambda: forebay.load_study(own)).code == "cannot-load"


def test_a_full_disk_in_a_worker_has_the_code_cannot_write(tmp_path):
    own = python_study(tmp_path, "import errno\ndef run(v): raise OSError(errno.ENOSPC, 'full')")
    with pytest.raises(forebay.RunError) as raised:
        forebay.simulate(own, set={"x": 1})
    assert raised.value.code == "cannot-write"


@pytest.mark.parametrize(("isolation", "is_here"), [("thread", True), ("process", False)])
def test_a_class_chooses_where_it_runs_and_is_closed_either_way(log, isolation, is_here):
    class Placed(bowl(log)):
        def close(self):
            self.note("close", os.getpid())

    Placed.isolation = isolation
    assert costs(search(study("class", Placed), 3, 5)) == [0, 4]
    assert {pid == os.getpid() for pid in log.of("close")} == {is_here}


@both_ways
def test_a_plug_in_with_foresight_needs_no_decisions_and_is_stressed_a_scenario_at_a_time(way, log):
    two = ScenarioSet({"river": np.array([[1.0], [5.0]])}, ("dry", "wet"))

    class Foreseeing(bowl(log, two, foresight=True)):
        def run(self, values, scenarios, outputs):
            """It prepares for the wettest of the scenarios that it is given."""
            return Outcome({"cost": np.full((1, len(scenarios)), scenarios.series["river"].max())})

    own = study(way, Foreseeing, decisions={})
    assert forebay.optimize(own, **QUIET).objectives == {"cost": 5}
    found = forebay.stress(own, scenarios={"type": "record"}, require="cost <= 3", **QUIET)
    assert found["score"].values.ravel().tolist() == [1, 5]
