"""The vector engine beside the simplex and an independent LP, on made-up basins."""

import os
import re
from functools import partialmethod

import numpy as np
import pytest
from pytest import approx

import forebay
from forebay.framework.contracts.values import as_options
from forebay.simulators.lanes import program
from forebay.simulators.network.engines import Engines
from forebay.simulators.network.simulator import NetworkSimulator
from forebay.simulators.network.vector.engine import VectorEngine
from tests.support.basins import OUTLET, basin, demand, junction, one_dam, reservoir, trace
from tests.support.models import causes, costs
from tests.support.oracle import assert_every_step_is_cheapest
from tests.support.random_basins import random_basin, with_releases
from tests.support.random_plans import RandomPlan
from tests.support.random_rules import RandomRules
from tests.support.toys import Listed

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")
SEEDS = int(os.environ.get("FOREBAY_SEEDS", "2"))


@pytest.fixture
def simplex_runs(monkeypatch):
    """Lists the batches of which the simplex has run any part."""
    calls, real = [], Engines._by_steps
    monkeypatch.setattr(Engines, "_by_steps", lambda *given: calls.append(1) or real(*given))
    return calls


def made_up(kind, seed):
    """Give a basin's keys, and a function for the same with its rules' results as schedules."""
    size = 5 if kind in ("rules", "plans") else 7
    keys = random_basin(seed, ties=seed % 4 > 1, steps=18, size=size, extras=seed % 2)
    if kind == "rules":
        rules = RandomRules(keys, seed, False)
        return rules.keys, rules.as_schedules
    if kind == "plans":
        plan = RandomPlan(keys, seed)
        return plan.keys, lambda found: plan.with_allowed(plan.stages(found))[0]
    keys = with_releases(keys, seed) if kind == "releases" else keys
    return keys, lambda _: keys


@pytest.mark.parametrize("first", range(1000, 1000 + 4 * SEEDS, 8))
@pytest.mark.parametrize("kind", ["plain", "releases", "rules", "plans"])
def test_it_agrees_with_the_simplex_and_the_lp(kind, first, simplex_runs, record_property):
    compared = 0
    for seed in range(first, first + 8):
        keys, as_schedules = made_up(kind, seed)
        simplex_runs.clear()
        try:
            found = forebay.simulate(forebay.Basin(**keys)).dataset
        except forebay.RunError as error:  # in a rare basin, water circles without settling
            with pytest.raises(forebay.RunError, match=re.escape(str(error))):
                forebay.simulate(forebay.Basin(**keys), engine="simplex")
            continue
        if simplex_runs:
            continue
        compared += 1
        assert_every_step_is_cheapest(as_schedules(found), found)
        expected = forebay.simulate(forebay.Basin(**keys), engine="simplex").dataset
        # Between routes of equal cost the flow may take either. A formula may see which, and so
        # does the supply of a minimum flow that has been cut.
        if kind in ("plain", "releases") or np.allclose(found["flow"], expected["flow"], atol=1e-8):
            for key in ("storage", "supply"):
                np.testing.assert_allclose(found[key], expected[key], 1e-9, 1e-9, err_msg=f"{seed}")
    record_property("basins", compared)
    assert compared >= 2


@pytest.mark.parametrize(("kind", "seed"), [("plain", 1002), ("releases", 11), ("plans", 3)])
def test_a_candidates_bits_are_the_same_in_any_lane_width_and_company(
    kind, seed, monkeypatch, simplex_runs
):
    model = forebay.Basin(**made_up(kind, seed)[0])
    simulator = NetworkSimulator(NetworkSimulator.Options(basin=model))
    described = simulator.describe()
    outputs = [name for name in described.outputs if name.startswith(("storage", "supply", "flow"))]
    paths = [path for path in model.paths if path.endswith((".demand", ".inflow"))]
    rows, real = np.random.default_rng(seed).uniform(0, 20, (21, len(paths))), program.Program.run

    def run(chosen, width):
        monkeypatch.setattr(program.Program, "run", partialmethod(real, width=width))
        values = dict(zip(paths, rows[chosen].T, strict=True))
        outcome = simulator.run(values, described.record, outputs)
        return np.stack([outcome.outputs[name] for name in outputs], axis=1)

    in_python = run(np.arange(21), None)
    assert len(np.unique(in_python, axis=0)) == 21
    for width, chosen in ((2, [7]), (4, [20, 3, 3, 0, 9]), (16, np.arange(21)[::-1])):
        assert run(chosen, width).tobytes() == in_python[chosen].tobytes()
    assert not simplex_runs


def hydropower_basin():
    rng, steps = np.random.default_rng(1), 40
    dam = reservoir(100, 60, dead=10, inflow="river", penalty=1, spill_to="sea", evaporation=80)
    dam |= {"area": {"storage": [0, 100], "area": [0, 9]}}
    dam |= {"level": {"storage": [0, 40, 100], "level": [100, 130, 145]}}
    dam |= {"hydropower": {"capacity": 1.2, "efficiency": 0.9, "tailwater": 95}}
    farm = demand([0, 0, 3, 8, 14, 19, 21, 17, 9, 4, 0, 0], 4, group="users")
    nodes = {"dam": dam, "farm": farm, "town": demand(6, 9, group="users"), "sea": OUTLET}
    time = {"step": "month", "start": "2001-03-01", "steps": steps, "warmup": 5, "year_starts": 10}
    series = {"river": rng.gamma(0.8, 14, steps).tolist()}
    return basin(nodes, ["dam>farm", "dam>town", "dam>sea"], time=time, series=series)


def search(engine, decision, objective, **keys):
    study = forebay.Study(
        simulator={"type": "network", "basin": hydropower_basin(), "engine": engine},
        decisions={"x": decision},
        objectives={"measure": {"minimize": objective}},
        **keys,
    )
    return forebay.optimize(study, optimizer="random", budget=24, progress=False, bound=False)


@pytest.mark.parametrize(
    "objective",
    [
        *("msi(users)", "shortfall(farm)", "reliability(farm)", "reliability(farm, 0.5)"),
        *("volume_reliability(users)", "worst_failure(town, 0.9)", "resilience(farm)"),
        *("sum(spill(dam)) + last(storage(dam))", "max(level(dam)) - min(supply(users))"),
        *("mean(power(dam)) + sum(energy(dam))", "mean((storage(dam) - series(river)) ** 2)"),
        *("frequency(storage(dam) < 15)", "events(supply(town) < required(town))"),
        *("sum(storage(dam)[-1] - mean(inflow(dam)) / 2)", "sum(evaporation(dam))"),
    ],
)
def test_a_measure_inside_the_step_is_that_of_the_stored_series(objective):
    decision = {"type": "scalar", "sets": "town.demand", "bounds": [0, 12]}
    vector, simplex = (search(x, decision, objective) for x in ("native", "simplex"))
    assert (vector.dataset.engine, simplex.dataset.engine) == ("vector", "simplex")
    assert len(set(costs(simplex))) > 1
    assert costs(vector) == approx(costs(simplex), rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("rule", ["linear", "quadratic", "hedging", "rbf", "flggp", "tree"])
def test_each_form_of_rule_scores_as_in_the_simplex(rule, simplex_runs):
    decision = {"type": rule, "sets": "dam.release", "bounds": [0, 30]}
    scenarios = {"train": {"type": "windows", "years": 2, "scale": {"inflow": 0.9}}}
    vector = search("native", decision, "msi(users)", scenarios=scenarios)
    assert not simplex_runs
    simplex = search("simplex", decision, "msi(users)", scenarios=scenarios)
    assert costs(vector) == approx(costs(simplex), rel=1e-9)


def test_the_simplex_says_what_is_wrong_with_a_run_that_fails_among_others():
    study = forebay.Study(
        simulator={
            "type": "network",
            "basin": basin({"dam": reservoir(10, 10), "town": demand(8, 5)}, ["dam>town"]),
        },
        decisions={"dam.inflow": {"type": "scalar", "bounds": [0, 99]}},
        objectives={"left": {"maximize": "last(storage(dam))"}},
    )
    run = forebay.optimize(study, optimizer=Listed([1], [99], [5]), budget=3, progress=False)
    assert run.dataset.engine == "vector"
    assert costs(run) == [3, None, 7] and "cannot leave" in causes(run)[0]


def mesh(rows):
    nodes = {f"{side}{at}": junction(1) for at in range(rows) for side in "ab"} | {"sea": OUTLET}
    links = [f"{side}{rows - 1}>sea" for side in "ab"]
    for at in range(rows - 1):
        links += [f"{x}{at}>{x}{at + 1}" for x in "ab"]
        links += [(f"{x}{at}>{y}{at + 1}", {"capacity": 2}) for x, y in ("ab", "ba")]
        nodes[f"town{at}"] = demand(3, at + 1)
        links.append(f"a{at}>town{at}")
    return basin(nodes, links)


@pytest.mark.parametrize(
    ("model", "engine", "reason"),
    [
        (one_dam, "vector", "its costs never change"),
        (lambda: one_dam(12, dam={"penalty": [1] * 6 + [2] * 6}), "simplex", "changes over time"),
        (lambda: one_dam(limits=["supply(town) <= 3"]), "highs", "the basin has limits"),
        (lambda: mesh(14), "simplex", "too many different paths"),
    ],
)
def test_check_and_the_result_say_which_engine_and_why(model, engine, reason):
    checked, result = forebay.check(model()), forebay.simulate(model())
    assert f"The {engine} engine runs it, because" in checked.text and reason in checked.text
    assert checked.facts["engine"] == {"name": engine, "reason": result.dataset.engine_reason}
    assert result.dataset.engine == engine


def test_a_search_of_penalties_is_left_to_the_simplex():
    decision = {"type": "scalar", "sets": "farm.penalty", "bounds": [0, 3]}
    reason = search("native", decision, "msi(farm)").dataset.engine_reason
    assert reason == '"farm.penalty" is set by the study, and may differ between runs'


def test_a_search_of_a_capacity_is_not_taken_for_one_of_penalties():
    decision = {"type": "scalar", "sets": "dam.capacity", "bounds": [60, 100]}
    assert search("native", decision, "msi(farm)").dataset.engine == "vector"


@pytest.mark.parametrize(
    ("dam", "supplied"),
    [
        ({"initial": "pool"}, [112, 72, 32]),
        ({"capacity": "pool", "initial": "50%"}, [62, 42, 22]),
        ({"initial": {"formula": "0.5 * pool"}}, [62, 42, 22]),
    ],
)
def test_a_start_that_is_read_from_a_column_follows_each_scenario(dam, supplied):
    columns = {"pool": [100] * 12 + [60] * 12 + [20] * 12, "river": [1] * 36}
    model = one_dam(36, dam | {"inflow": "river"}, series={"by_step": columns})
    study = forebay.Study(
        simulator={"type": "network", "basin": model},
        objectives={"supplied": {"maximize": "sum(supply(town))"}},
        scenarios={"train": {"type": "windows", "years": 1}},
    )
    assert forebay.stress(study, progress=False)["score"].values.ravel() == approx(supplied)


def test_a_return_that_outweighs_a_loss_does_not_let_its_user_jump_the_queue():
    farm = demand(10, 1, returns={"to": "low", "fraction": 0.9})
    nodes = {"top": junction(10), "low": junction(), "farm": farm, "town": demand(8.5, 2)}
    links = ["top>farm", ("top>low", {"loss": 0.2}), "low>town", "low>sea"]
    result = forebay.simulate(basin(nodes | {"sea": OUTLET}, links))
    assert trace(result, "supply", "farm") + trace(result, "supply", "town") == approx([0, 8])


@pytest.mark.parametrize(
    "options",
    [
        [{"formula": text} for text in ("0.3 * storage", "10 + inflow", "9 + inflow[-1]")] + [12],
        [9, [8] * 6 + [20] * 6, "5 m3/s"],
    ],
)
def test_a_choice_among_forms_is_not_recorded_again_for_each_batch(options, monkeypatch):
    recordings, real = [], VectorEngine.record
    monkeypatch.setattr(VectorEngine, "record", lambda *x: recordings.append(1) or real(*x))
    simulator = NetworkSimulator(NetworkSimulator.Options(basin=hydropower_basin()))
    simplex = NetworkSimulator(NetworkSimulator.Options(basin=hydropower_basin(), engine="simplex"))
    rng, batch = np.random.default_rng(1), as_options(options)
    for _ in range(30):
        values = {"dam.max_release": batch[rng.integers(len(options), size=2)]}
        found, expected = (
            each.run(values, each.describe().record, ["storage(dam)"]).outputs["storage(dam)"]
            for each in (simulator, simplex)
        )
        assert found == approx(expected, abs=1e-9)
    assert len(recordings) <= 4
