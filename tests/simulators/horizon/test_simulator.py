"""The `horizon` simulator, with flags, fixed storages and polish."""

import numpy as np
import pytest
from pytest import approx

import forebay
from forebay.framework.contracts.values import rows_of
from forebay.plugin import ScenarioSet
from tests.support.basins import OUTLET, basin, demand, faults, one_dam, reservoir, trace
from tests.support.toys import Listed


def study(model, goal, sense="minimize", options=None, **keys):
    simulator = {"type": "horizon", "basin": model, **(options or {})}
    return forebay.Study(simulator=simulator, objectives={"it": {sense: goal}}, **keys)


def seasonal(**dam):
    """It gets 0, 0 and 30, and is asked for 10 a month."""
    keys = {"type": "reservoir", "capacity": 99, "inflow": {"schedule": [0, 0, 30]}, **dam}
    nodes = {"dam": keys, "town": demand(10, 1), "sea": OUTLET}
    return basin(nodes, ["dam>town", "dam>sea"], 3)


def sizing(model, free=(0, 99), **keys):
    keys.setdefault("constraints", ["shortage(town) <= 0"])
    options = {"free": {"dam.capacity": list(free)}, **keys.pop("options", {})}
    return study(model, "dam.capacity", options=options, **keys)


@pytest.mark.parametrize(
    ("dam", "end", "capacity", "storages"),
    [
        ({}, None, 20, [10, 0, 20]),
        ({"dead": 5}, None, 25, [15, 5, 25]),
        ({"initial": "80%"}, None, 25, [10, 0, 20]),
        ({"initial": 50}, None, 20, [10, 0, 20]),
        ({"initial": 3}, "cyclic", 20, [10, 0, 20]),
        ({}, {"dam": 26}, 26, [16, 6, 26]),
    ],
)
def test_with_no_decisions_it_needs_no_search(dam, end, capacity, storages):
    run = forebay.optimize(sizing(seasonal(**dam), options={"end": end}))
    assert (run.objectives["it"], run.evaluations) == (approx(capacity), 1)
    assert trace(run, "storage", "dam") == approx(storages)
    assert run["balance_error"].max() < 1e-9
    assert run.today.objectives == {"it": 99}


def test_a_free_demand_is_the_yield():
    options = {"free": {"town.demand": [0, 20]}}
    found = study(
        seasonal(capacity=16),
        "town.demand",
        "maximize",
        options,
        constraints=["shortage(town) <= 0"],
    )
    assert forebay.simulate(found).objectives["it"] == approx(8)


def test_a_bent_area_is_followed_until_it_is_true():
    area = {"storage": [0, 20, 60], "area": [0, 8, 10]}
    model = one_dam(5, dam={"area": area, "evaporation": 300})
    result = forebay.simulate(study(model, "msi(town)"))
    storages = np.append(50, trace(result, "storage", "dam"))
    areas = np.interp(storages, *area.values())
    assert trace(result, "evaporation", "dam") == approx(0.15 * (areas[1:] + areas[:-1]), abs=1e-7)
    least = forebay.bound(study(model, "msi(town)")).objectives["it"]
    assert least <= result.objectives["it"] < forebay.simulate(model).demands["town"]["msi"]


def flagged(flags, free=(0, 99), **decision):
    decisions = {"town.met": {"type": "flags", **decision}}
    optimizer = Listed(flags)
    searched = sizing(seasonal(), free, decisions=decisions, constraints=[], optimizer=optimizer)
    return forebay.optimize(searched, budget=1, progress=False)


def test_a_flag_forces_its_step_and_the_search_is_told_how_far_off_it_is():
    assert flagged([0, 1, 0]).objectives["it"] == approx(10)
    far, near = (flagged([1, 1, 1], free=(0, most)) for most in (5, 15))
    assert (far["violation"].item(), near["violation"].item()) == approx((1.5, 0.5))


def test_flags_are_repaired_and_first_drawn_to_their_share():
    model = one_dam(12, town={"demand": [0, 0, 1, 1, 1, 1, 9, 9, 9, 9, 9, 9]})

    def decisions(**keys):
        flags = {"town.met": {"type": "flags", "share": 0.75, **keys}}
        return study(model, "msi(town)", decisions=flags)._problem.decisions

    def ones(rows):
        return decisions().decode(rows)["town.met"]["schedule"].sum(axis=1)

    rng = np.random.default_rng(1)
    random, share, guided = (
        decisions(first=f).first(rng, 50) for f in ("random", "share", "guided")
    )
    assert set(ones(share)) == set(ones(guided)) == {9}
    assert guided[:, :4].all() and not share[:, :4].all()
    repaired = decisions().repair(random)
    assert (ones(repaired) == np.maximum(ones(random), 9)).all() and (repaired >= random).all()
    assert (decisions(repair=False).repair(random) == random).all()


def test_a_fixed_storage_gives_way_only_as_far_as_it_must():
    decisions = {"dam.storage": {"type": "schedule", "bounds": [0, 99]}}
    searched = study(
        seasonal(initial=20), "shortfall(town)", decisions=decisions, optimizer=Listed([15, 18, 20])
    )
    run = forebay.optimize(searched, budget=1, progress=False)
    assert run["violation"].item() == approx(3 / 99)
    assert run["balance_error"].max() < 1e-9


@pytest.mark.parametrize(
    "name", ["capacity/two_demands", "five_reservoirs/study_3", "karun/levels"]
)
def test_scores_do_not_depend_on_the_order_of_evaluation(example, name):
    folder, file = name.split("/")
    plan = forebay.load_study(example(folder) / f"{file}.yaml")._problem
    rng, space = np.random.default_rng(3), plan.decisions.space
    rows = plan.decisions.first(rng, 8)
    if not space.discrete.any():  # so that some are feasible
        rows[::2] = np.minimum(rows[::2] * 1.2, plan.decisions.today(rng))
    values, order = plan.decisions.decode(rows), rng.permutation(8)
    first, second = (plan.scorer.score(each).scores for each in (values, rows_of(values, order)))
    assert first.objectives[order].tolist() == second.objectives.tolist()
    assert first.violations[order].tolist() == second.violations.tolist()


@pytest.mark.parametrize(("over", "expected"), [("mean", 8), ("worst", 14), ({"cvar": 1 / 3}, 11)])
def test_scenarios_share_a_design_and_are_combined(over, expected):
    model = one_dam(
        dam={"initial": 0, "inflow": "river"}, town={"demand": 20}, series={"river": [1]}
    )
    objectives = {"it": {"minimize": "sum(shortage(town))", "over": over}}
    scorer = forebay.Study(
        simulator={"type": "horizon", "basin": model}, objectives=objectives
    )._problem.scorer
    scorer.scenarios = ScenarioSet({"river": np.array([[6.0], [12], [18]])}, ("a", "b", "c"))
    assert scorer.score({}).scores.objectives.item() == approx(expected)


@pytest.mark.slow
def test_ga_lp_keeps_every_constraint_on_its_trajectories(example):
    run = forebay.optimize(example("capacity") / "study.yaml", budget=2500, progress=False)
    assert 67.680998 - 1e-6 < run.objectives["size"] < 67.680998 * 1.05
    supply, required = (run[key].isel(scenario=0) for key in ("supply", "required"))
    got, asked = supply.sel(demand="farms"), required.sel(demand="farms")
    assert (got >= asked * (1 - 1e-6)).sum() >= 378
    assert got.sum() >= 0.9 * asked.sum() - 1e-6 and (got >= 0.25 * asked - 1e-6).all()
    assert (required - supply).sel(demand=["town", "reach"]).max() <= 1e-6
    assert run["storage"].min() >= 23 and run["storage"].max() <= run.objectives["size"] + 1e-9
    assert run["balance_error"].max() < 1e-6


@pytest.mark.slow
def test_karuns_levels_are_polished_and_their_releases_replay(example, tmp_path):
    folder = example("karun")
    run = forebay.optimize(folder / "levels.yaml", budget=100, progress=False)
    assert run.feasible and run.objectives["deficit"] <= 0.182 and run.evaluations == 100
    assert run["balance_error"].max() < 1e-6
    run.save(tmp_path / "run.nc")
    assert forebay.simulate(tmp_path / "run.nc").objectives == run.objectives
    forebay.export(run, folder / "basin.yaml", overwrite=True)
    replayed = forebay.simulate(folder / "quadratic.yaml").objectives["deficit"]
    assert replayed == approx(run["replayed"].item()) and replayed <= 0.183


def test_levels_on_cubic_curves(example):
    run = forebay.optimize(example("five_reservoirs") / "study.yaml", budget=50, progress=False)
    level, storage = (np.array(trace(run, key, "res1")) for key in ("level", "storage"))
    assert level == approx(run.decisions["res1_level"], abs=1e-6)
    assert storage == approx(0.08 * level**2 + 0.0012 * level**3, rel=1e-6)
    assert run.feasible and run.objectives["energy"] > run.history["score"].max()


def test_power_under_a_rising_tailwater_has_an_inner_optimum():
    """Q (20 - Q) is greatest at 10."""
    plant = {"capacity": 99, "efficiency": 1, "tailwater": {"flow": [0, 20], "level": [0, 20]}}
    dam = reservoir(50, 50, level={"storage": [0], "level": [20]}, hydropower=plant)
    model = basin({"dam": dam, "sea": OUTLET}, [("dam>sea", {"capacity": 19})])
    result = forebay.simulate(study(model, "sum(energy(dam))", "maximize"))
    assert trace(result, "release", "dam") == approx([10], abs=1e-3)


def test_a_conflict_is_named_and_the_least_violating_is_kept():
    run = forebay.optimize(sizing(seasonal(), free=(0, 15)))
    assert not run.feasible and run.objectives["it"] == approx(15)
    assert "loosen it: shortage(town) <= 0" in run.summary()


@pytest.mark.parametrize(
    ("goal", "options", "words"),
    [
        ("vulnerability(town)", {}, "objectives.it: a programme cannot take vulnerability"),
        ("msi(town)", {"free": {"dam.capcity": [0, 1]}}, 'Did you mean "dam.capacity"?'),
        ("msi(town)", {"free": {"dam.capacity": 5}}, "Give two values"),
        ("msi(town)", {"free": {"dam->sea.loss": [0, 1]}}, "multiplies a flow"),
        ("msi(town)", {"end": "full"}, '"initial" or "cyclic"'),
        ("msi(town)", {"end": {"dma": 5}}, "no such reservoir"),
    ],
)
def test_a_faulty_study(goal, options, words):
    assert words in faults(lambda: study(seasonal(), goal, options=options))[0]


def test_storage_yield_by_hand():
    found = forebay.storage_yield(seasonal(dead=2), yields=[1, 0.5], reliabilities=[0.6, 1])
    assert [row["capacity"] for row in found.rows] == approx([7, 12, 12, 22])
    assert [row["yield"] for row in found.rows] == approx([60, 60, 120, 120])
    assert str(found).splitlines()[-1].split() == ["1", "120", "12", "22"]
    assert len(found.plot().axes[0].lines) == 2
    assert "Give shares" in faults(lambda: forebay.storage_yield(seasonal(), reliabilities=[95]))[0]


def test_a_free_capacity_does_not_throw_away_the_water_at_the_start():
    model = one_dam(2, dam={"initial": 90, "inflow": 40})
    result = forebay.simulate(
        study(model, "sum(flow('dam->sea'))", options={"free": {"dam.capacity": [20, 100]}})
    )
    assert (result.objectives["it"], result["initial"].item()) == approx((90 + 80 - 20 - 100, 90))


def test_a_strict_comparison_is_kept_as_it_is_scored():
    result = forebay.simulate(
        study(one_dam(6, dam={"dead": 10}), "sum(storage(dam) <= 10) + shortfall(town)")
    )
    assert result.objectives["it"] == approx(1 / 3, abs=1e-4)


def test_a_reservoir_that_must_dry_out_may_release_first():
    result = forebay.simulate(
        study(one_dam(9, dam={"initial": 12, "dead": 10, "loss": 2}), "shortfall(town)")
    )
    assert result.feasible and result["balance_error"].max() < 1e-9
