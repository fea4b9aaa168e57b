"""What a plug-in declares, and what reaches it, are alike for an object and a class."""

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
from tests.support.models import costs, python_study
from tests.support.plugins import QUIET, TWO_LEVELS, both_ways, bowl, only_fault, search, study
from tests.support.studies import warned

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
