"""A run is not resumed under another order of its variables, or with another model."""

import shutil
from pathlib import Path

import pytest

import forebay
from forebay.commands import optimize as command
from forebay.results.files import fingerprints
from tests.support import toys
from tests.support.basins import OUTLET, basin, demand, reservoir
from tests.support.models import python_study
from tests.support.studies import QUIET, dry_basin, dry_study, refusal

STORED = Path(__file__).parents[2] / "format_1"
DIGIT = {"x": {"type": "integer", "bounds": [0, 9]}}
REORDERED = "in: the decisions' variables or the order of their paths"


@pytest.fixture
def resume(tmp_path):
    keys = {"output": tmp_path / "run.nc", "resume": True, **QUIET}
    return lambda study, **more: forebay.optimize(study, **keys | more)


def two_dams(order, **keys):
    """The best has a capacity of 0 at a and of 3 at b, and scores -3."""
    nodes = {name: reservoir(10, 0) for name in order} | {"town": demand(10, 5), "sea": OUTLET}
    sizes = {"type": "integer", "sets": "?.capacity", "separate": True, "bounds": [0, 3]}
    keys = {"objectives": {"s": {"minimize": "a.capacity - b.capacity"}}, "budget": 60} | keys
    dams = basin(nodes, ["a>town", "b>town", "a>sea", "b>sea"])
    return dry_study(dams, decisions={"size": sizes}, **keys)


def tree(*inputs):
    ranges = {name: [0, 30] for name in inputs}
    rule = {"type": "tree", "sets": "dam.release", "bounds": [0, 10], "inputs": ranges, "size": 7}
    return dry_study(
        dry_basin({"spill_to": "sea"}, river=[1, 2, 3, 4]),
        decisions={"rule": rule},
        optimizer="random",
    )


def as_an_earlier_release(patch):
    def older(problem):
        parts = fingerprints.fingerprint(problem)
        return {k: x for k, x in parts.items() if k not in fingerprints._UNKNOWN_TO_OLDER_FILES}

    patch.setattr(command, "fingerprint", older)


@pytest.mark.parametrize("older", [False, True])
@pytest.mark.parametrize("time_limit", [None, 1e-9])
def test_reordered_nodes_are_refused(resume, monkeypatch, older, time_limit):
    keys = {"optimizer": {"type": "ga", "population": 20}}
    with monkeypatch.context() as patch:
        if older:
            as_an_earlier_release(patch)
        resume(two_dams("ab", **keys), time_limit=time_limit)
    assert REORDERED in refusal(lambda: resume(two_dams("ba", **keys), budget=120)).problem
    assert resume(two_dams("ab", **keys), budget=120).values == {"a.capacity": 0, "b.capacity": 3}


@pytest.mark.parametrize("older", [False, True])
def test_a_tree_with_reordered_inputs_is_neither_resumed_nor_started_from(
    resume, monkeypatch, older
):
    with monkeypatch.context() as patch:
        if older:
            as_an_earlier_release(patch)
        run = resume(tree("storage", "inflow"))
    other = tree("inflow", "storage")
    assert REORDERED in refusal(lambda: resume(other, budget=60)).problem
    assert refusal(lambda: forebay.optimize(other, start_from=run, **QUIET)).code == "study-changed"


@pytest.mark.parametrize("older", [False, True])
def test_a_programmes_own_constraints_keep_their_order(resume, monkeypatch, older):
    def ending(order):
        nodes = {name: reservoir(10, 5) for name in order} | {"town": demand(10, 5)}
        return dry_study(basin(nodes, ["a>town", "b>town"]), {"type": "horizon", "end": 1})

    with monkeypatch.context() as patch:
        if older:
            as_an_earlier_release(patch)
        resume(ending("ab"))
    assert "the simulator's constraints" in refusal(lambda: resume(ending("ba"))).problem
    assert resume(ending("ab")).objectives == {"short": pytest.approx(2)}


def test_start_from_follows_the_paths_of_reordered_nodes(resume):
    started = forebay.optimize(two_dams("ba"), start_from=resume(two_dams("ab")), budget=1, **QUIET)
    assert started.objectives == {"s": -3}


@pytest.mark.parametrize("key", ["decisions", "objectives"])
def test_reordered_decisions_and_objectives_are_refused(resume, key):
    keys = {
        "decisions": DIGIT | {"y": DIGIT["x"]},
        "objectives": {"x": {"minimize": "x"}, "y": {"maximize": "y"}},
    }
    model = toys.Formula(x=1, y=1)
    resume(toys.study(model, **keys, budget=20))
    keys[key] = dict(reversed(keys[key].items()))
    assert f"in: {key}" in refusal(lambda: resume(toys.study(model, **keys, budget=40))).problem


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
def test_a_run_of_the_first_format_takes_more_budget(resume, tmp_path):
    shutil.copy(STORED / "run.nc", tmp_path)
    assert resume(STORED / "study.yaml", budget=340).evaluations == 340


def bowl(centre):
    model = toys.Formula(lambda v: (v["x"] - centre) ** 2, x=1)
    return toys.study(model, DIGIT, budget=60, optimizer={"type": "ga", "population": 20})


@pytest.mark.parametrize(
    ("first", "then", "gap"),
    [({}, {}, 16), ({}, {"budget": 90}, 16), ({"time_limit": 1e-9}, {}, 32)],
    ids=["finished", "more budget", "unfinished"],
)
def test_an_object_that_scores_otherwise_is_refused(resume, first, then, gap):
    """At the best, (3 - 7)² is 16. A journal begins with today's: (1 - 7)² - (1 - 3)² is 32."""
    resume(bowl(3), **first)
    fault = refusal(lambda: resume(bowl(7), **then))
    assert fault.code == "study-changed" and fault.problem.endswith(f"differs by {gap}")
    assert resume(bowl(3), **then).decisions == {"x": 3}
    assert resume(bowl(7), overwrite=True, **then).decisions == {"x": 3}


def test_a_model_that_changes_only_in_a_constraint_is_refused(resume):
    def limited(cost):
        keys = {"objectives": {"x": {"minimize": "x"}}, "constraints": ["cost <= 1"], "budget": 30}
        return toys.study(toys.Formula(lambda v: 0 * v["x"] + cost, x=1), DIGIT, **keys)

    resume(limited(0))
    assert "constraints now differs by 2" in refusal(lambda: resume(limited(3))).problem


def test_a_finished_run_is_refused_once_its_models_data_have_changed(resume, tmp_path):
    code = "def run(v): return {'cost': (v['x'] - float(open('centre').read())) ** 2}"
    study = python_study(tmp_path, code, decisions=DIGIT, budget=40)
    (tmp_path / "centre").write_text("3")
    assert resume(study).decisions == resume(study).decisions == {"x": 3}
    (tmp_path / "centre").write_text("7")
    assert refusal(lambda: resume(study)).problem.endswith("differs by 16")
