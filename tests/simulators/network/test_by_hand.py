"""Small networks solved by hand, in every engine."""

import numpy as np
import pytest
from pytest import approx

import forebay
from forebay.simulators.network.simulator import NetworkSimulator
from tests.support.basins import (
    ENGINES,
    OUTLET,
    basin,
    demand,
    faults,
    junction,
    one_dam,
    reservoir,
    trace,
)


def test_a_reservoir_fills_before_it_spills_and_empties_before_it_fails(run):
    inflow = {"schedule": [70, 0, 0, 0]}
    result = run(one_dam(4, dam={"inflow": inflow}, town={"demand": {"schedule": [10, 60, 60, 5]}}))
    assert trace(result, "storage", "dam") == [100, 40, 0, 0]
    assert trace(result, "supply", "town") == [10, 60, 40, 0]
    assert trace(result, "release", "dam") == [20, 60, 40, 0]
    assert trace(result, "flow", "dam->sea") == [10, 0, 0, 0]


def test_at_equal_cost_demands_come_before_storage_and_storage_before_an_outlet(run):
    result = run(one_dam(town={"penalty": 0}))
    assert (trace(result, "supply", "town"), trace(result, "storage", "dam")) == ([10], [40])


def test_a_tie_holds_in_decimals_that_floats_cannot_add(run):
    nodes = {"dam": reservoir(100, 50, penalty=0.2), "town": demand(10, 0.3)}
    assert trace(run(basin(nodes, [("dam>town", {"cost": 0.1})])), "supply", "town") == [10]


def test_zones_and_tiers_make_a_hedging_rule(run):
    # Written lowest first: they stack by penalty, not by their place in the file.
    zones = {"supply": {"penalty": 100}, "reserve": {"top": 45, "penalty": 200}}
    tiers = {"rest": {"penalty": 150}, "firm": {"share": 0.6, "penalty": 250}}
    nodes = {"dam": reservoir(100, 63, dead=30, zones=zones), "farm": demand(10, tiers=tiers)}
    result = run(basin(nodes, ["dam>farm"], steps=6))
    assert trace(result, "supply", "farm") == approx([10, 8, 6, 6, 3, 0])
    assert trace(result, "storage", "dam") == approx([53, 45, 39, 33, 30, 30])


@pytest.mark.parametrize(("top", "kept"), [(0, 20), (35, 35), (500, 50)])
def test_a_zone_top_is_clipped_between_dead_and_capacity(run, top, kept):
    zones = {"reserve": {"top": top, "penalty": 9}, "supply": {"penalty": 1}}
    result = run(one_dam(dam={"dead": 20, "zones": zones}, town={"demand": 99}))
    assert trace(result, "storage", "dam") == [kept]


def test_penalties_add_along_a_route(run):
    """Two minimum flows of 6 outbid a town of 10 for the water that serves both."""
    nodes = {"top": junction(5), "mid": junction(), "town": demand(5, 10), "sea": OUTLET}
    links = [
        ("top>mid", {"name": "upper", "min_flow": {"demand": 4, "penalty": 6}}),
        ("mid>sea", {"name": "lower", "min_flow": {"demand": 3, "penalty": 6}}),
        "top>town",
    ]
    result = run(basin(nodes, links))
    assert [trace(result, "supply", name) for name in ("upper", "lower", "town")] == [[3], [3], [2]]


def test_a_links_capacity_also_caps_its_minimum_flow(run):
    reach = {"name": "reach", "capacity": 3, "min_flow": {"demand": 8, "penalty": 9}}
    result = run(basin({"dam": reservoir(100, 50), "sea": OUTLET}, [("dam>sea", reach)]))
    assert (trace(result, "supply", "reach"), trace(result, "required", "reach")) == ([3], [8])
    assert trace(result, "storage", "dam") == [47]


def test_the_cheaper_route_fills_first_and_one_dearer_than_the_penalty_stays_dry(run):
    links = [
        ("dam>town", {"name": "canal", "capacity": 4, "cost": 1}),
        ("dam>town", {"name": "pump", "capacity": 3, "cost": 4}),
        ("dam>town", {"name": "truck", "cost": 6}),
    ]
    result = run(basin({"dam": reservoir(100, 50), "town": demand(10, 5)}, links))
    assert result["flow"].values.ravel().tolist() == [4, 3, 0]


def test_water_does_not_circle_in_a_two_way_pipe(run):
    nodes = {"a": junction(7), "b": junction(), "town": demand(5, 1), "sea": OUTLET}
    result = run(basin(nodes, ["a>b", "b>a", "b>town", "a>sea"]))
    assert result["flow"].values.ravel().tolist() == [5, 0, 5, 2]


def test_penalties_may_change_places_from_step_to_step(run):
    nodes = {"spring": junction(5), "a": demand(5, {"schedule": [1, 3, 1]}), "b": demand(5, 2)}
    result = run(basin(nodes, ["spring>a", "spring>b"], steps=3))
    assert trace(result, "supply", "a") == [0, 5, 0]


def test_tiers_restack_when_their_penalties_change_places(run):
    tiers = {
        "a": {"share": 0.8, "penalty": {"schedule": [9, 1]}},
        "b": {"share": 0.7, "penalty": 8},
    }
    with pytest.warns(forebay.InputWarning, match="shares sum to 1.5"):
        model = basin(
            {"dam": reservoir(99, 99, penalty=5), "farm": demand(10, tiers=tiers)}, ["dam>farm"], 2
        )
        assert trace(run(model), "supply", "farm") == approx([10, 7])


def test_a_falling_capacity_pushes_water_out(run):
    result = run(one_dam(2, dam={"capacity": [100, 15, *[100] * 10]}))
    assert trace(result, "storage", "dam") == [40, 15]
    assert trace(result, "flow", "dam->sea") == [0, 15]


def test_evaporation_uses_the_mean_of_the_start_and_end_areas(run):
    # e = 0.2 m x (5 + (40 - e) / 10) / 2 km2, so e = 0.9 / 1.01.
    lake = {"area": {"storage": [0, 100], "area": [0, 10]}, "evaporation": 200}
    assert trace(run(one_dam(dam=lake)), "evaporation", "dam") == approx([0.9 / 1.01], rel=1e-10)


@pytest.mark.filterwarnings("ignore:.*this curve covers")
def test_rain_on_the_lake_is_a_negative_evaporation_and_the_curve_is_level_past_its_ends(run):
    lake = {"area": {"storage": [0, 10], "area": [1, 4]}, "evaporation": -500, "loss": 0.5}
    assert trace(run(one_dam(dam=lake)), "storage", "dam") == approx([50 + 2 - 0.5 - 10])


@pytest.mark.filterwarnings("ignore:.*this curve covers")
def test_a_shallow_pan_settles_where_plain_iteration_would_swing(run):
    # e = 0.3 x (10 + 10 (2 - e)) / 2 while the end storage is under 1, so e = 1.8.
    lake = {"initial": 2, "area": {"storage": [0, 1], "area": [0, 10]}, "evaporation": 300}
    result = run(one_dam(dam=lake, town={"demand": 0}))
    assert trace(result, "storage", "dam") == approx([0.2], rel=1e-9)


def test_losses_come_first_and_take_no_more_than_the_reservoirs_own_water(run):
    nodes = {"up": junction(6), "dam": reservoir(100, 2, inflow=1, loss=9), "town": demand(10, 5)}
    result = run(basin(nodes, ["up>dam", "dam>town"]))
    assert (trace(result, "evaporation", "dam"), trace(result, "supply", "town")) == ([3], [6])


def test_a_return_serves_the_next_user_in_the_same_step(run):
    nodes = {
        "spring": junction(10),
        "farm": demand(10, 9, returns={"to": "drain", "fraction": 0.3}),
        "drain": junction(),
        "marsh": demand(5, 1),
    }
    assert trace(run(basin(nodes, ["spring>farm", "drain>marsh"])), "supply", "marsh") == approx(
        [3]
    )


@pytest.mark.parametrize(
    ("fraction", "water", "junior"), [(0.5, 10, 0), (1, 10, 0), (0.99, 10.05, 5)]
)
def test_no_user_jumps_the_queue_by_promising_water_back(run, fraction, water, junior):
    # The junior gets what the senior leaves, and its own return: s = water - 10 + fraction x s.
    nodes = {
        "spring": junction(water),
        "weir": junction(),
        "junior": demand(10, 1, returns={"to": "weir", "fraction": fraction}),
        "senior": demand(10, 9),
        "sea": OUTLET,
    }
    result = run(basin(nodes, ["spring>junior", "spring>weir", "weir>senior", "weir>sea"]))
    assert result["supply"].values.ravel() == approx([junior, 10], abs=1e-8)


def test_monthly_values_follow_the_calendar_on_daily_steps(run):
    time = {"step": "day", "start": "2024-02-28", "steps": 3}
    result = run(one_dam(town={"demand": list(range(1, 13))}, time=time))
    assert trace(result, "supply", "town") == [2, 2, 3]


def test_a_basin_with_no_water_at_all(run):
    assert trace(run(one_dam(2, dam={"capacity": 0, "initial": 0})), "supply", "town") == [0, 0]


@pytest.mark.parametrize("scale", [1e-6, 1e9])
@pytest.mark.parametrize("engine", ENGINES)
def test_the_size_of_the_numbers_does_not_matter(engine, scale):
    model = one_dam(
        2, dam={"capacity": 100 * scale, "initial": 15 * scale}, town={"demand": 10 * scale}
    )
    assert trace(forebay.simulate(model, engine=engine), "supply", "town") == approx(
        [10 * scale, 5 * scale], rel=1e-14
    )


def test_water_that_cannot_leave_is_an_error(run):
    nodes = {"dam": reservoir(100, 100, inflow={"schedule": [3, 10]}), "sea": OUTLET}
    with pytest.raises(forebay.RunError, match='On 2001-02-01, 7 Mm3 cannot leave "dam"'):
        run(basin(nodes, [("dam>sea", {"capacity": 3})], steps=2))


def test_one_candidates_failure_leaves_the_others_whole():
    simulator = NetworkSimulator(NetworkSimulator.Options(basin=one_dam(dam={"inflow": 70})))
    values = {"dam->sea.capacity": np.array([20, 4, np.nan, 10])}
    outcome = simulator.run(values, simulator.describe().record, ["storage(dam)"])
    assert outcome.failures.keys() == {1, 2}
    assert "6 Mm3 cannot leave" in outcome.failures[1]
    assert outcome.failures[2] == "dam->sea.capacity cannot be nan"
    assert outcome.outputs["storage(dam)"][[0, 3], 0, 0].tolist() == [100, 100]


def test_a_candidate_that_makes_a_loop_earn_fails():
    model = basin(
        {"a": junction(1), "b": junction(), "sea": OUTLET}, ["a>b", ("b>a", {"cost": 2}), "b>sea"]
    )
    simulator = NetworkSimulator(NetworkSimulator.Options(basin=model))
    outcome = simulator.run({"a->b.cost": np.array([-2.0, -3])}, simulator.describe().record, [])
    assert list(outcome.failures) == [1]


def test_penalties_too_far_apart_to_tell_the_small_ones_apart_are_refused():
    nodes = {"spring": junction(5), "a": demand(5, 1), "b": demand(5, 2), "c": demand(1, 1e20)}
    (message,) = faults(lambda: basin(nodes, ["spring>a", "spring>b", "spring>c"]))
    assert "c.penalty" in message and "cannot tell" in message
