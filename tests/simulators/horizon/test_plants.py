"""Plants and pumps in the bound, the horizon simulator and planning, by hand."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, junction, reservoir, trace
from tests.support.plants import MW, days, falling_dam, pumped_storage, study, weir
from tests.support.random_basins import random_basin, with_releases

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")


def bound(*arguments, **keys):
    found = forebay.bound(study(*arguments, **keys)).facts["it"]
    return found["value"], found["kind"]


@pytest.mark.parametrize(
    ("keys", "flow_times_head"),
    [
        ({}, 50 * 60),
        ({"max_flow": 12}, 3 * 12 * 60),
        ({"max_flow": 12, "plant_factor": 0.5}, 3 * 6 * 60),
        ({"max_flow": 12, "capacity": 600 * MW}, 3 * 600),
        ({"min_level": 100}, 50 * 60),  # the level is never under that
    ],
)
def test_a_fixed_head_is_linear(keys, flow_times_head):
    model, expected = falling_dam(True, head=60, **keys), 24 * MW * flow_times_head
    assert bound(model, "sum(energy(fall))") == (approx(expected), "optimum")
    found = forebay.simulate(study(model, "sum(energy(fall))", "horizon"))
    assert found.objectives["it"] == approx(expected)


def test_a_pump_is_linear_either_way():
    half = ["sum(supply(town)) >= 0.5 * sum(required(town))"]
    used = "sum(energy(lift))"
    assert bound(weir(), used, sense="minimize", constraints=half) == (approx(23.544), "optimum")
    assert bound(weir(), used) == (approx(2 * 23.544), "optimum")


def test_pumped_storage_pumps_only_when_it_pays():
    """A unit costs 125 to lift and gives 90, so only the price of 3 in the second step pays."""
    goal = "sum(series(price) * (power(fall) - power(lift)))"
    found = forebay.simulate(study(pumped_storage(), goal, "horizon"))
    assert trace(found, "flow", "lift") == approx([10, 0, 0, 0])
    assert found.objectives["it"] == approx(10 * (3 * 90 - 125) * MW)


def test_of_equal_operations_the_one_shown_does_not_pump():
    nodes = {"river": junction(5), "pond": reservoir(50, 0), "town": demand(1, 1), "sea": OUTLET}
    links = ["river>town", "river>sea", ("river>pond", {"pump": {"head": 9, "efficiency": 1}})]
    model = basin(nodes, links, time=days(3))
    assert forebay.simulate(study(model, "sum(supply(town))", "horizon"))["pump_energy"].sum() == 0


@pytest.mark.parametrize("on_link", [False, True])
def test_a_reservoirs_head_and_max_flow_reach_the_optimum_of_another_solver(on_link):
    def made(releases):
        levels = 150 - np.cumsum(releases) + releases / 2
        return float(releases @ ((levels - 100) * [1, 1.4, 1.8]))

    best = minimize(lambda x: -made(x), [5, 5, 5], bounds=[(0, 12)] * 3, tol=1e-14)
    assert 0 < best.x[0] < 12 == best.x[2]
    model = falling_dam(on_link, max_flow=12, efficiency={"schedule": [0.5, 0.7, 0.9]})
    goal = f"sum(power({'fall' if on_link else 'dam'}))"
    assert bound(model, goal) == (approx(-0.5 * MW * best.fun), "local optimum")
    found = forebay.simulate(study(model, goal, "horizon"))
    assert found.objectives["it"] == approx(-0.5 * MW * best.fun)


def test_a_programme_can_size_the_turbines():
    """Each unit of max_flow costs 2 and earns 3, until the 50 in store are used."""
    path = "fall.hydropower.max_flow"
    goal, model = f"sum(power(fall)) / {60 * MW!r} - 2 * {path}", falling_dam(True, head=60)
    found = forebay.simulate(study(model, goal, "horizon", options={"free": {path: [0, 40]}}))
    assert found.objectives["it"] == approx(50 / 3)
    decisions = {"size": {"type": "scalar", "sets": path, "bounds": [0, 40]}}
    assert bound(model, goal, decisions=decisions)[0] == approx(50 / 3)


def test_what_is_not_linear_is_refused_by_name():
    (fault,) = faults(lambda: bound(weir(), "sum(energy(fall))", sense="minimize"))
    assert "cannot take energy(fall)" in fault
    free = {"free": {"lift.pump.head": [1, 2]}}
    (fault,) = faults(lambda: study(weir(), "sum(energy(lift))", "horizon", options=free))
    assert '"lift.pump.head" multiplies a flow' in fault
    model = falling_dam(True, min_level=130)
    (fault,) = faults(lambda: study(model, "sum(energy(fall))", "horizon"))
    assert '"fall.hydropower.min_level"' in fault


@pytest.mark.parametrize(
    ("keys", "kind", "flow_times_head"),
    [({"head": 60}, "bound", 50 * 60), ({}, "local optimum", 50 * 25)],
)
def test_a_bound_leaves_out_min_level_and_says_so(keys, kind, flow_times_head):
    found = forebay.bound(study(falling_dam(True, min_level=130, **keys), "sum(power(fall))"))
    assert found.objectives["it"] == approx(MW * flow_times_head)
    assert found.facts["it"]["kind"] == kind
    assert "leaves out fall.hydropower.min_level" in " ".join(str(found).split())


def test_min_level_is_obeyed_where_a_decision_fixes_the_levels():
    """The dam falls to 130 or less at once, and so makes power only in the first step."""
    decisions = {"levels": {"type": "schedule", "sets": "dam.level", "bounds": [120, 130]}}
    model = falling_dam(True, {"inflow": 10}, head=60, min_level=132)
    asked = study(model, "sum(power(fall))", "horizon", decisions=decisions, polish=True)
    run = forebay.optimize(asked, budget=30, seed=1, progress=False, bound=False)
    assert trace(run, "link_power", "fall") == approx([40 * 60 * MW, 0, 0], rel=1e-3)


@pytest.mark.parametrize("seed", range(10))
def test_no_simulated_policy_beats_the_bound_on_net_energy(seed):
    keys = random_basin(seed, steps=8, size=5, extras=seed % 2)
    rng, nodes, terms = np.random.default_rng(seed), keys["nodes"], []
    for node in (each for each in nodes.values() if each["type"] == "reservoir"):
        node |= {"level": {"storage": [0, 20, 120], "level": [0, 10, 20]}, "spill_to": "sea"}
    for link in keys["links"]:
        machine = {"head": rng.uniform(5, 50), "efficiency": rng.uniform(0.5, 1)}
        if link["to"] == "sea" or nodes[link["to"]]["type"] == "demand":  # so it is on no loop
            link["hydropower"] = machine | {"capacity": 1.5, "max_flow": rng.uniform(1, 25, 12)}
            link["hydropower"] |= {"min_level": 8} if "level" in nodes[link["from"]] else {}
            terms.append(f"energy({link['name']})")
        else:
            link["pump"] = machine
            terms.append(f"-0.1 * energy({link['name']})")
    goal = f"sum({' + '.join(terms)})"
    most, kind = bound(forebay.Basin(**keys), goal)
    assert kind in ("optimum", "bound")
    for policy in range(3):
        ruled = forebay.Basin(**(with_releases(keys, policy) if policy else keys))
        assert 0 != forebay.simulate(study(ruled, goal)).objectives["it"] <= most + 1e-6


def test_an_exported_basin_that_would_pump_otherwise_is_warned_of(tmp_path):
    """The programme leaves the pump idle, where the basin's own negative cost runs it."""
    nodes = {"river": junction(5), "sea": OUTLET}
    lift = {"name": "lift", "cost": -1, "pump": {"head": 9, "efficiency": 1}}
    model = basin(nodes, ["river>sea", ("river>sea", lift)], time=days(3))
    found = forebay.simulate(study(model, "-sum(energy(lift))", "horizon"))
    with pytest.warns(forebay.InputWarning, match="other flows through its plants and pumps"):
        forebay.export(found, tmp_path / "basin.yaml")


def plan(price, **keys):
    """A unit earns 10 in the town, less its pumping, or else what the plant makes of it."""
    a_unit = 9.81 * 1e6 * 36 / 3.6e6  # MWh, for a head of 36 m
    plant = {"head": 36, "capacity": 999, "efficiency": 1, "max_flow": 3, "price": 7 / a_unit}
    fall = {"name": "fall", "hydropower": plant, **keys}
    lift = {"name": "lift", "pump": {"head": 18, "efficiency": 0.5, "price": price / a_unit}}
    nodes = {"weir": junction(5), "town": demand(4, 10), "sea": OUTLET}
    model = basin(nodes, [("weir>sea", fall), ("weir>town", lift)], 12)
    return forebay.simulate(study(model, "mean(benefit)", "planning"))


@pytest.mark.parametrize(
    ("price", "supply", "benefit"), [(1, 4, 36 + 7), (5, 2, 10 + 21), (11, 0, 21)]
)
def test_a_plan_weighs_a_plant_against_a_pump(price, supply, benefit):
    found = plan(price)
    assert trace(found, "supply", "town") == approx([supply] * 12)
    assert found.objectives["it"] == approx(benefit)


def test_a_link_earns_by_both_its_minimum_flow_and_its_plant():
    found = plan(11, min_flow={"demand": 1, "penalty": 2})
    assert trace(found, "benefit", "fall") == approx([12 * (21 + 2)])
    assert found.objectives["it"] == approx(21 + 2)


def test_a_plan_takes_a_links_head_from_its_reservoir():
    """The full dam gives 50 m. At a price of 1, a unit earns 24 * 50 * MW, or 136.25."""
    for cost, released in ((136, 12), (137, 0)):
        asked = study(falling_dam(True, price=1, max_flow=4), "sum(benefit)", "planning")
        found = forebay.simulate(asked, set={"fall.cost": cost, "dam.spill_to": None})
        assert sum(trace(found, "flow", "fall")) == approx(released)


def test_a_plan_refuses_the_min_level_of_a_plant_with_a_price():
    model = falling_dam(False, price=1, min_level=130)
    (fault,) = faults(lambda: study(model, "sum(benefit)", "planning"))
    assert '"dam.hydropower.min_level"' in fault
