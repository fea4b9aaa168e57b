"""Rules that several paths share, and rules that set other values than releases."""

import math

import numpy as np
import pytest
import xarray as xr

import forebay
from forebay.framework.contracts.values import batch_of_one, pick
from tests.support.basins import OUTLET, basin, demand, faults, reservoir, trace
from tests.support.toys import Listed

INFLOWS = [3, 8, 20, 14, 6, 1, 0, 0, 2, 2, 5, 4]
BOUNDS = {"a.release": [0, 10], "b.release": [2, 22]}


def study(**decision):
    zones = {"low": {"top": 30, "penalty": 8}, "high": {"penalty": 1}}
    level = {"storage": [0, 100], "level": [200, 250]}
    nodes = {
        "a": reservoir(100, 50, inflow=INFLOWS, release=4, spill_to="b", level=level),
        "b": reservoir(200, 50, inflow=1, release=7, spill_to="sea"),
        "c": reservoir(100, 50, inflow=INFLOWS, zones=zones, spill_to="sea"),
        "town": demand(10, 5),
        "farm": demand(9, 5),
        "sea": OUTLET,
    }
    pipe = ("c>farm", {"name": "pipe"})
    links = ["a>b", "b>town", "b>sea", pipe, "c>sea"]
    return forebay.Study(
        simulator={"type": "network", "basin": basin(nodes, links, 24, parameters={"k": 3})},
        decisions={"policy": decision},
        objectives={
            "short": {"minimize": "msi(town) + msi(farm) + mean(storage(a) + storage(c)) / 99"}
        },
    )


def shared(**keys):
    keys = {"inputs": ["storage(a)", "storage(b)"], "bounds": BOUNDS} | keys
    return study(type="rbf", shared=True, sets=list(BOUNDS), **keys)


def test_each_path_has_its_own_weights_on_the_same_bases():
    """The scaled storages begin at 0.5 and 0.25."""
    row = [0.1, 0.2, 0.7, -0.3, 0.25, 0.5, 0.5, 0.25, 0.2, 0.4, 0.5, 0.75, 1, 1]
    run = forebay.optimize(shared(bases=2), optimizer=Listed(row), budget=1, progress=False)
    first, second = math.exp(-0.25 - 1), math.exp(-0.25)
    assert [trace(run, "release", name)[0] for name in "ab"] == pytest.approx(
        [10 * (0.1 + 0.7 * first + 0.2 * second), 2 + 20 * (0.2 - 0.3 * first + 0.4 * second)]
    )
    assert run.history["variable"].values[3] == "policy[weight 1, b.release]"


def test_each_paths_value_today_is_in_the_first_candidate():
    run = forebay.optimize(shared(), budget=1, progress=False)
    assert run.values == {"a.release": {"formula": "4"}, "b.release": {"formula": "7"}}


def test_by_default_a_shared_rule_sees_all_of_its_reservoirs():
    plan = study(type="rbf", shared=True, sets=[*BOUNDS, "pipe.capacity"], bounds=[0, 9], bases=1)
    labels = [
        each.label for each in plan._problem.decisions.space.variables if "centre" in each.label
    ]
    assert labels == [f"policy[centre 1, {x}({n})]" for n in "ab" for x in ("storage", "inflow")]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"inputs": ["storage"]}, "as in storage(a)"),
        ({"inputs": ["past_sum(inflow, 3)"]}, "as in inflow(a)"),
        ({"bounds": {"a.release": [0, 1]}}, '"b.release" has no bounds'),
        ({"bounds": BOUNDS | {"c.release": [0, 1]}}, "not a path that this decision sets"),
        ({"bounds": BOUNDS | {"*.release": [0, 1]}}, "also given"),
        ({"bounds": BOUNDS | {"a.release": [2, 1]}}, "a.release"),
        ({"bounds": {"a.release": 3}}, "such a pair for each path"),
    ],
)
def test_a_faulty_shared_rule(keys, words):
    assert words in faults(lambda: shared(**keys))[0]


def test_a_rule_sets_a_links_capacity(tmp_path):
    """The rule is a tenth of the storage, which goes 50, 48 and 51.2 with inflows of 3 and 8."""
    plan = study(type="linear", sets="pipe.capacity", inputs=["storage(c)"], bounds=[0, 10])
    run = forebay.optimize(plan, optimizer=Listed([0.5, 0.5]), budget=1, progress=False)
    assert trace(run, "supply", "farm")[:3] == pytest.approx([5, 4.8, 5.12])
    assert "policy, in Mm3 a month" in run.summary()
    again = forebay.open_run(run.save(tmp_path / "run.nc"))
    (line,) = again.figures()["pipe.capacity: value"].axes[0].lines
    assert line.get_ydata()[:3] == pytest.approx([5, 4.8, 5.12])
    assert xr.open_datatree(tmp_path / "run.nc")["formulas"]["value"].shape == (1, 24, 1)
    forebay.export(again, tmp_path / "basin.yaml")
    assert trace(forebay.simulate(tmp_path / "basin.yaml"), "supply", "farm") == trace(
        run, "supply", "farm"
    )


SEEN = ["storage(c)", "day_of_year", "level(a)", "year_sum(supply(farm))", "flow(pipe)[-1]"]
RULES = [
    {"type": "linear", "sets": "c.zones.low.top", "bounds": ["10%", "90%"]},
    {"type": "quadratic", "sets": "c.max_release", "bounds": [0, "5 m3/s"], "inputs": SEEN},
    {"type": "hedging", "sets": "pipe.capacity", "bounds": [0, 9], "inputs": ["storage(c)"]},
    {"type": "rbf", "sets": "farm.demand", "bounds": [5, "4 * k"], "inputs": SEEN},
    {"type": "flggp", "sets": "c.min_release", "bounds": [0, 15]},
    {"type": "tree", "sets": "a.release", "bounds": [0, 15], "inputs": ["level", *SEEN]},
    {"type": "policy_tree", "sets": "pipe.capacity", "actions": {"a": "k", "b": 7}, "inputs": SEEN},
]


@pytest.mark.parametrize("rule", RULES, ids=lambda rule: rule["type"])
def test_any_rule_on_any_value_scores_the_same_when_pasted_and_is_reported(rule):
    plan = study(**rule)
    problem = plan._problem
    rows = problem.decisions.repair(problem.decisions.space.sample(np.random.default_rng(2), 12))
    values = problem.decisions.decode(rows)
    together = problem.scorer.score(values).scores.objectives[:, 0].tolist()
    alone = [problem.scorer.score(batch_of_one(pick(values, row))) for row in range(len(rows))]
    assert together == [each.scores.objectives.item() for each in alone]
    assert len(set(together)) > 3 and np.isfinite(together).all()
    run = forebay.optimize(plan, budget=20, progress=False)
    assert forebay.simulate(plan, set=run.values).objectives == run.objectives
    assert any(name.startswith(rule["sets"].removesuffix(".release")) for name in run.figures())


def test_the_example_trades_energy_against_irrigation_against_the_river(example):
    run = forebay.optimize(example("shared_rule") / "study.yaml", budget=1500, progress=False)
    scores, today = run.front["score"].values, list(run.today.objectives.values())
    assert run.failed == 0 and len(scores) > 50
    best = [scores[:, 0].argmax(), *scores[:, 1:].argmin(axis=0)]
    assert len(set(best)) == 3
    assert scores[best[0], 0] > today[0] and scores[best[2], 2] < 0.5 * today[2]


def test_a_release_is_plotted_against_storage_through_its_level():
    """The level is 200 + storage / 2."""
    plan = study(type="linear", sets="a.release", bounds=[0, 10])
    result = forebay.simulate(plan, set={"a.release": {"formula": "(level - 200) / 5 + k"}})
    line = result.figures()["a: release against storage"].axes[0].lines[0]
    assert line.get_ydata() == pytest.approx(line.get_xdata() / 10 + 3)


@pytest.mark.parametrize("path", ["pipe.capacity", "c.max_release", "c.min_release"])
@pytest.mark.parametrize("inputs", [["month"], ["storage(c)"]])
def test_a_bound_frees_a_limit_that_a_rule_sets(path, inputs):
    ruled = study(type="rbf", sets=path, inputs=inputs, bounds=[0, 10])
    unlimited = study(type="scalar", sets="a.release", bounds=[0, 10])
    found, free = (forebay.bound(each).facts["short"] for each in (ruled, unlimited))
    assert found["kind"] == "bound" and found["value"] == pytest.approx(free["value"], rel=1e-6)


def test_a_bound_refuses_a_rule_on_any_other_value():
    plan = study(type="rbf", sets="farm.demand", inputs=["month"], bounds=[5, 10])
    assert (
        '"farm.demand" is a formula that depends on a decision'
        in faults(lambda: forebay.bound(plan))[0]
    )
