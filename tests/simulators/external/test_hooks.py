"""A plug-in's hooks work alike as an object, and as a class in workers."""

import pytest

import forebay
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.plugin import (
    Outcome,
    ScenarioSet,
)
from tests.support.models import costs
from tests.support.plugins import QUIET, both_ways, bowl, only_fault, search, study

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
