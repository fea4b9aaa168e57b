"""Reports say only what their result records."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import forebay
from forebay.results.result import Run, Stress
from tests.support.basins import OUTLET, basin, demand, junction, one_dam, reservoir
from tests.support.reports import QUIET, page_text, rivers_study

SIZE = {"size": {"type": "integer", "sets": "dam.capacity", "bounds": [0, 20]}}
MET = "supply(town) >= 4"


def test_constraints_of_the_same_text_keep_their_own_over_and_outcome(tmp_path):
    # The town is short in one scenario of four.
    constraints = [{"require": MET, "over": "worst"}, MET, {"require": MET, "over": {"share": 0.7}}]
    result = forebay.simulate(rivers_study(tmp_path, [1, 4, 5, 6], constraints=constraints))
    rows = [
        [MET, "violated (1.5, scaled)", "worst scenario"],
        [MET, "violated (1.5, scaled)", "every scenario"],
        [MET, "holds", "at least 70% of scenarios"],
    ]
    assert result.tables()["Constraints"].values.tolist() == rows
    assert all(" ".join(row) in " ".join(str(result).split()) for row in rows)
    assert not result.feasible and "Not every constraint holds" in page_text(result)


@pytest.mark.parametrize(
    ("over", "words"),
    [
        ("worst", "worst scenario"),
        ({"quantile": 0.9}, "0.9 quantile of the scenarios"),
        ({"cvar": 0.9}, "mean of the worst 10% of scenarios"),
        ("share", "share of scenarios"),
    ],
)
def test_an_objectives_over_is_shown_in_every_kind_of_result(tmp_path, over, words):
    objectives = {"short": {"minimize": "sum(shortage(town)) > 0", "over": over}}
    study = rivers_study(tmp_path, [1, 6], objectives=objectives, decisions=SIZE, budget=4)
    for result in (forebay.simulate(study), forebay.optimize(study, **QUIET)):
        assert words in str(result) and words in page_text(result)
        assert result.tables()["Objectives"]["Over"].item() == words
    stress = forebay.stress(study, require=MET, **QUIET)
    assert words in str(stress) and stress.tables()["Scores"]["Overall is"].item() == words
    assert words in str(forebay.compare(study, optimizers=["dds"], seeds=1, bound=False, **QUIET))


def test_a_simulators_own_constraints_follow_the_studys():
    study = forebay.Study(
        simulator={"type": "horizon", "basin": one_dam(2), "end": "cyclic"},
        objectives={"short": {"minimize": "sum(shortage(town))"}},
        constraints=[{"require": "storage(dam) >= 1", "over": "worst"}],
    )
    table = forebay.simulate(study).tables()["Constraints"]
    assert table["Over"].tolist() == ["worst scenario", "every scenario"]


def test_a_stress_test_takes_each_requirement_in_one_scenario(tmp_path):
    constraints = [{"require": MET, "over": {"share": 0.5}}, MET, "storage(dam) >= 3"]
    found = forebay.stress(rivers_study(tmp_path, [1, 4, 6, 9], constraints=constraints), **QUIET)
    assert found.tables()["Satisficing"].values[0, 1:].tolist() == [50, 75, 50]
    assert all("one scenario at a time" in text for text in (str(found), page_text(found)))


@pytest.fixture(scope="module")
def tested_run(tmp_path_factory):
    test = {"test": {"type": "record", "vary": {"inflow": [1, 2, 3]}}}
    keys = {"scenarios": test, "constraints": [MET], "decisions": SIZE, "budget": 4}
    return forebay.optimize(rivers_study(tmp_path_factory.mktemp("run"), [6], **keys), **QUIET)


def with_test_group(run, test):
    return Run(run._groups | {"/test": test})


@pytest.mark.parametrize(
    ("marks", "words"),
    [
        (None, "The test scores are from 3 test scenarios."),
        ([0, 0, 0], "The search never saw the 3 test scenarios."),
        ([0, 1, 0], "1 of the 3 test scenarios was in the training data (1 in part)"),
        ([2, 1, 2], "3 of the 3 test scenarios were in the training data (2 wholly and 1 in part)"),
    ],
)
def test_test_scenarios_are_called_unseen_only_if_they_are_known_to_be(tested_run, marks, words):
    test = tested_run.test.drop_vars("in_training", errors="ignore")
    run = with_test_group(
        tested_run, test.assign(in_training=("scenario", np.int8(marks))) if marks else test
    )
    assert words in page_text(run)
    assert ("never saw" in page_text(run)) == (marks == [0, 0, 0])
    assert (words in str(run)) == any(marks or ())


def test_a_constraint_that_does_not_apply_in_the_test_is_not_broken(tested_run):
    run = with_test_group(
        tested_run, tested_run.test.assign(violation=lambda x: x.violation * np.nan)
    )
    assert f"{MET} holds holds n/a n/a" in " ".join(str(run).split())
    assert run._findings.to_dict()["overfitted"] is False


@pytest.fixture(scope="module")
def front(tmp_path_factory):
    folder = tmp_path_factory.mktemp("front")
    objectives = {"kept": {"maximize": "last(storage(dam))"}, "size": {"minimize": "dam.capacity"}}
    study = rivers_study(folder, [9], objectives=objectives, decisions=SIZE, budget=30)
    forebay.optimize(study, output=folder / "run.nc", **QUIET)
    return folder / "run.nc"


def stress_command(result):
    (line,) = (x for x in page_text(result).splitlines() if x.startswith("forebay stress"))
    return line.split()[2:-2]


@pytest.mark.parametrize("endings", [[""], [":2"], [":all"], [":3", ":1", ":1"], ["", ":2"]])
def test_a_stress_page_names_the_policies_as_they_were_given(front, endings):
    found = forebay.stress([f"{front}{x}" for x in endings], require=MET, **QUIET)
    assert stress_command(found) == [f"run.nc{x}" for x in endings]


def test_a_stored_point_is_trusted_over_a_policys_name(front):
    found = forebay.stress({"plan:7": front, "other": (front, 2)}, require=MET, **QUIET)
    inputs = found._groups["/inputs"]
    policies = json.loads(inputs["values"].item())
    for policy, point in zip(policies.values(), (None, 2), strict=False):
        policy["point"] = point
    groups = found._groups | {"/inputs": inputs.assign(values=json.dumps(policies))}
    assert stress_command(Stress(groups)) == ["run.nc", "run.nc:2"]


def test_a_summary_imports_no_plotting():
    code = (
        "import sys, forebay\n"
        "for file in sys.argv[1:]: str(forebay.open_run(file))\n"
        "assert not {'matplotlib', 'numba', 'highspy'} & sys.modules.keys()"
    )
    files = (Path(__file__).parents[2] / "format_1").glob("*.nc")
    subprocess.run([sys.executable, "-c", code, *files], check=True)


@pytest.mark.parametrize("node", [reservoir(5, 1), demand(1, 1)], ids=["no demand", "no reservoir"])
def test_a_basin_may_lack_a_kind_of_node(node):
    made = basin({"river": junction(1), "it": node, "sea": OUTLET}, ["river>it", "river>sea"], 2)
    study = forebay.Study(
        simulator={"type": "network", "basin": made}, constraints=['flow("river->sea") <= 9']
    )
    for result in (forebay.simulate(made), forebay.stress(study, vary={"inflow": [1, 2]}, **QUIET)):
        assert str(result) and result.tables() and result.figures()
