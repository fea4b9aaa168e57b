"""Policy trees: their formulas, their pruning and their shares, against hand calculations."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import forebay
from forebay.framework.contracts.values import batch_of_one, pick, rows_of
from forebay.framework.expressions.programs import Op
from forebay.optimizers.populations import MANY_OBJECTIVES
from tests.support.basins import basin, demand, faults, one_dam, reservoir, trace
from tests.support.toys import Listed

ACTIONS = {"none": 0, "half": "0.5 * required(town)", "all": "required(town)", "flood": 40}
# Below 35 it halves the supply, and below 5 it stops it. An inflow of 50 or more is a flood.
ROW = [0, 0, 1, 0.35, 0.05, 0.5, 0, 1, 2, 3]
WHOLE = (
    "(0 if storage < 5 else 0.5 * required(town)) if storage < 35 "
    "else required(town) if inflow < 50 else 40"
)
PRUNED = "0.5 * required(town) if storage < 35 else required(town)"
SHORTAGE = {"short": {"minimize": "sum(shortage(town))"}}


class Given(Listed):
    capabilities = MANY_OBJECTIVES


def study(dam=None, time=None, more=None, series=None, **decision):
    """With no inflow, the steps begin with 50, 40, 30, 25, 20 and 15 under the tree of ROW."""
    time = {"step": "month", "start": "2001-01-01", "steps": 6} | (time or {})
    policy = {"type": "policy_tree", "sets": "dam.release", "depth": 2, "actions": ACTIONS}
    policy["inputs"] = {"storage": [0, 100], "inflow": [0, 100]}
    written = one_dam(dam={"spill_to": "sea"} | (dam or {}), time=time, series=series)
    return forebay.Study(
        simulator={"type": "network", "basin": written},
        decisions={"policy": policy | decision},
        **{"objectives": SHORTAGE} | (more or {}),
    )


def run_of(plan, *rows):
    rows = rows or [ROW]
    return forebay.optimize(plan, optimizer=Given(*rows), budget=len(rows), progress=False)


def formula(row, **keys):
    return study(**keys)._problem.decisions.by_name(np.array(row, float))["policy"]["formula"]


def test_a_row_is_a_full_tree_level_by_level():
    assert formula(ROW) == WHOLE
    assert formula([0, 0, 0, 0.35, 0.5, 0.2, 0, 1, 2, 3]) == "0 if storage < 35 else 40"
    assert formula([0, 0, 1, 0.35, 0.05, 0.5, 3, 3, 3, 3]) == "40"


@pytest.mark.parametrize("inputs", [["storage"], ["storage", "month", "storage + inflow"]])
@pytest.mark.parametrize("depth", [1, 2, 4])
def test_one_form_gives_the_bits_of_each_rows_own_formula(inputs, depth):
    inputs = {name: [1, 12] for name in inputs}
    decisions = study(inputs=inputs, depth=depth, bounds=[1, 30])._problem.decisions
    rng = np.random.default_rng(depth)
    rows = decisions.space.sample(rng, 60)
    rows[:30, -(2**depth) :] = rng.random((30, 2**depth)) < 0.15  # branches that end early
    rows[0, -(2**depth) :] = 2
    own = decisions.decode(rows)["dam.release"]["formula"]
    form = own.one_form
    assert form.leaves == own.leaves
    assert (form.ops == form.ops[0]).all()
    assert not np.ptp(form.numbers[:, form.ops[0] != Op.NUMBER], axis=0).any()
    leaves = rng.integers(0, 27, (len(own.leaves), 400)) / 2
    leaves[rng.random(leaves.shape) < 0.1] = np.nan
    for row in range(len(rows)):
        np.testing.assert_array_equal(form.evaluate(row, leaves), own.evaluate(row, leaves))
    alone = decisions.decode(rows[7:8])["dam.release"]["formula"].one_form
    np.testing.assert_array_equal(rows_of(own, slice(7, 8)).one_form.numbers, alone.numbers)


def test_thresholds_are_short_and_those_of_the_calendar_are_whole():
    inputs = {"storage": [0, 100], "month": [1, 12]}
    row = [0, 1, 1, 1 / 3, 0.3, 0.5, 0, 3, 3, 3]
    assert formula(row, inputs=inputs) == "(0 if month < 5 else 40) if storage < 33.33 else 40"


def test_bounds_clip_each_action():
    assert formula([0, 0.5, 2, 3], depth=1, bounds=[2, 12]) == (
        "clip(required(town), 2, 12) if storage < 50 else 12"
    )


def test_a_run_gives_its_tree_pruned_as_text_and_as_a_formula(tmp_path):
    run = run_of(study())
    assert run.values == {"dam.release": {"formula": PRUNED}}
    assert run.decisions == {"policy": {"formula": PRUNED}}
    assert run.objectives == {"short": 20}
    text = "  if storage < 35:\n      half (66.7%)\n  else:\n      all (33.3%)"
    assert text in run.summary() and PRUNED in " ".join(run.summary().split())
    pasted = forebay.simulate(study(dam={"release": {"formula": PRUNED}}))
    assert trace(pasted, "storage", "dam") == [40, 30, 25, 20, 15, 10]
    again = forebay.open_run(run.save(tmp_path / "run.nc"))
    assert again.summary() == run.summary()
    assert xr.open_datatree(tmp_path / "run.nc")["trees"]["share"].values == pytest.approx(
        [1, 4 / 6, 2 / 6]
    )
    assert again.tables()["Actions"].values.tolist() == [
        ["dam.release", "half", "0.5 * required(town)", pytest.approx(400 / 6)],
        ["dam.release", "all", "required(town)", pytest.approx(200 / 6)],
    ]
    drawn = [each.get_text() for each in again.figures()["dam.release: policy tree"].axes[0].texts]
    assert {"storage < 35", "half  66.7%", "all  33.3%"} <= set(drawn)
    forebay.report(again, tmp_path / "run.html")
    again.plot()


def test_a_branch_taken_only_in_the_warmup_stays_and_has_no_share():
    run = run_of(study(time={"warmup": 2}))
    assert run.values["dam.release"]["formula"] == PRUNED
    assert "half (100.0%)" in run.summary() and "all (0.0%)" in run.summary()


def test_shares_follow_the_scenarios_weights(tmp_path):
    """An inflow of 10 keeps the storage at 50, so every step of the wet year supplies all."""
    dates = pd.date_range("2001-01-01", periods=6, freq="MS")
    file = tmp_path / "years.nc"
    flows = [[0.0] * 6, [10.0] * 6]
    xr.Dataset({"river": (("scenario", "time"), flows)}, {"time": dates}).to_netcdf(file)
    scenarios = {"type": "file", "path": str(file), "weights": [3, 1]}
    record = pd.DataFrame({"river": 0.0}, dates)
    run = run_of(
        study({"inflow": "river"}, more={"scenarios": {"train": scenarios}}, series=record)
    )
    assert run.tables()["Actions"]["% of the time"].tolist() == pytest.approx([50, 50])


def test_every_point_of_a_front_is_pruned():
    objectives = SHORTAGE | {"kept": {"maximize": "last(storage(dam))"}}
    plan = study(more={"objectives": objectives})
    run = run_of(plan, ROW, [0, 0, 1, 0.45, 0.05, 0.5, 0, 1, 2, 3])
    second = forebay.simulate(run, point=2)
    assert second.objectives == {"short": 25, "kept": 15}
    assert [text.count(" if ") for text in run.front["values"].values] == [1, 1]


def test_a_tree_that_is_written_in_the_basin_is_the_first_candidate():
    run = forebay.optimize(study(dam={"release": {"formula": WHOLE}}), budget=1, progress=False)
    assert run.values["dam.release"]["formula"] == PRUNED


def test_actions_in_another_order_are_another_study_but_the_same_tree(tmp_path):
    file, turned = tmp_path / "run.nc", study(actions=dict(reversed(ACTIONS.items())))
    keys = {"optimizer": "ga", "progress": False}
    first = forebay.optimize(study(dam={"release": {"formula": WHOLE}}), budget=1, **keys)
    assert forebay.optimize(turned, budget=1, start_from=first, **keys).values == first.values
    forebay.optimize(study(), budget=5, output=file, **keys)
    with pytest.raises(forebay.InputError, match="variables"):
        forebay.optimize(turned, budget=9, output=file, resume=True, **keys)


@pytest.mark.parametrize("simulator", ["horizon", "planning"])
def test_a_programme_takes_a_tree_of_what_is_known_beforehand(simulator):
    """The pipe carries 2 in January and February, and 3 in the other ten months."""
    nodes = {"dam": reservoir(100, 50), "town": demand(10, 5)}
    pipe = basin(nodes, [("dam>town", {"name": "pipe"})], 12)
    policy = {"type": "policy_tree", "inputs": ["month"], "depth": 1, "actions": {"a": 2, "b": 3}}
    plan = forebay.Study(
        simulator={"type": simulator, "basin": pipe},
        decisions={"pipe.capacity": policy},
        objectives=SHORTAGE,
    )
    run = run_of(plan, [0, 0.15, 0, 1])
    assert run.values["pipe.capacity"] == {"formula": "2 if month < 3 else 3"}
    assert run.objectives["short"] == pytest.approx(120 - 2 * 2 - 10 * 3, abs=1e-4)
    assert "2 if month < 3" in run.summary()


def test_the_actions_may_have_a_unit():
    run = run_of(study(unit="m3/s", actions={"a": 1, "b": 2}, depth=1), [0, 0.49, 0, 1])
    assert trace(run, "release", "dam")[:2] == pytest.approx([2 * 31 * 0.0864, 28 * 0.0864])
    assert "policy, in m3/s" in run.summary()


def test_any_tree_scores_the_same_bits_when_it_is_pasted():
    inputs = {"storage + inflow": None, "month": None, "year_sum(release)": [0, 100]}
    dam = {"inflow": [3, 8, 20, 14, 6, 1, 0, 0, 2, 2, 5, 4]}
    plan = study(dam, {"steps": 36}, inputs=inputs, depth=4)._problem
    values = plan.decisions.decode(plan.decisions.space.sample(np.random.default_rng(1), 20))
    together = plan.scorer.score(values).scores.objectives[:, 0].tolist()
    alone = [plan.scorer.score(batch_of_one(pick(values, row))) for row in range(20)]
    assert together == [each.scores.objectives.item() for each in alone]
    assert len(set(together)) > 8


def test_the_default_search_finds_the_best_tree():
    """50 over six steps: the least sum of squares has four steps of 10 and two of 5."""
    objectives = {"short": {"minimize": "sum(shortage(town) ** 2)"}}
    run = forebay.optimize(study(more={"objectives": objectives}), budget=300, progress=False)
    assert run.history.attrs["optimizer"] == "annealing"
    assert run.objectives["short"] == pytest.approx(50)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"actions": {"one": 1}}, "two or more formulas"),
        ({"actions": {"a": 1, "b": [2]}}, 'a formula or a number for "b"'),
        ({"actions": {"a": 1, "b": "required(twon)"}}, "actions.b: "),
        ({"actions": {"a": 1, "b": "2 +"}}, "actions.b: cannot read"),
        ({"actions": {"a": 1, "b": "2 - 1"}}, 'the same as "a"'),
        ({"inputs": {"storag": [0, 1]}}, 'inputs: "storag" is not a name'),
        ({"depth": 9}, "depth"),
        ({"unit": "ft"}, "policy.unit"),
        ({"bounds": [0, "5 m3/s"]}, "in different units"),
        ({"sets": "dam.initial"}, "formula"),
    ],
)
def test_a_faulty_tree(keys, words):
    assert words in faults(lambda: study(**keys))[0]


@pytest.mark.slow
def test_folsoms_tree_beats_todays_rule_and_not_the_bound():
    """The penalty on floods is ten million times a day's squared shortage, which strains a QP."""
    file = Path(__file__).parents[3] / "shared/basins/folsom/policy_tree.yaml"
    if not file.is_file():
        pytest.skip("the public records are absent")
    run = forebay.optimize(file, budget=2500, progress=False)
    assert 0.02 < forebay.bound(file).facts["cost"]["value"] < run.objectives["cost"] < 0.2
