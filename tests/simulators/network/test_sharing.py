"""Equal penalties, solved by hand, in every engine."""

import pytest
from pytest import approx

import forebay
from tests.support.basins import ENGINES, OUTLET, basin, demand, junction, reservoir


def last(result, variable):
    return result[variable].values[0, -1].tolist()


def test_equal_demands_are_cut_by_equal_percentages(run):
    nodes = {"river": junction(60), "a": demand(40, 5), "b": demand(80, 5)}
    assert last(run(basin(nodes, ["river>a", "river>b"])), "supply") == approx([20, 40])


def test_equal_reservoirs_in_series_end_equally_full(run):
    nodes = {
        "upper": reservoir(200, 50, inflow=10, penalty=1),
        "lower": reservoir(200, 100, penalty=1),
        "a": demand(80, 9),
        "b": demand(50, 9),
    }
    assert last(run(basin(nodes, ["upper>lower", "lower>a", "lower>b"])), "storage") == approx(
        [15, 15]
    )


def test_where_a_pipe_limits_one_user_the_others_share_the_rest(run):
    nodes = {"river": junction(65), "a": demand(50, 5), "b": demand(40, 5), "c": demand(80, 5)}
    links = [("river>a", {"capacity": 5}), "river>b", "river>c"]
    assert last(run(basin(nodes, links)), "supply") == approx([5, 20, 40])


def test_water_cannot_run_uphill_to_be_shared(run):
    nodes = {"top": junction(1), "low": junction(9), "a": demand(10, 5), "b": demand(10, 5)}
    assert last(run(basin(nodes, ["top>low", "top>a", "low>b"])), "supply") == approx([1, 9])


def test_zones_fill_to_equal_fractions_of_what_lies_above_dead(run):
    nodes = {"a": reservoir(110, 110, dead=10), "b": reservoir(350, 70, dead=50)}
    assert last(run(basin(nodes, ["a>b"])), "storage") == approx([10 + 30, 50 + 90])


def test_a_minimum_flow_shares_with_a_demand_of_its_penalty(run):
    nodes = {"river": junction(6), "farm": demand(8, 5), "sea": OUTLET}
    links = ["river>farm", ("river>sea", {"capacity": 3, "min_flow": {"demand": 4, "penalty": 5}})]
    assert last(run(basin(nodes, links)), "supply") == approx([4, 2])


def test_minimum_flows_on_two_branches_share_while_the_water_runs_on(run):
    nodes = {"top": junction(6), "mid": junction(), "low": junction(), "town": demand(6, 9)}
    links = [
        ("top>mid", {"min_flow": {"demand": 4, "penalty": 5}}),
        ("top>low", {"min_flow": {"demand": 8, "penalty": 5}}),
        "mid>low",
        "low>town",
    ]
    assert last(run(basin(nodes, links)), "supply") == approx([6, 2, 4])


def test_a_lake_below_dead_storage_draws_nothing_from_a_fuller_one_of_higher_penalty(run):
    nodes = {
        "upper": reservoir(50, 50, penalty=2),
        "lower": reservoir(50, 10, dead=10, loss=2, penalty=1),
    }
    assert last(run(basin(nodes, ["upper>lower"])), "storage") == [50, 8]


@pytest.mark.parametrize(("capacity", "dead"), [(0, 0), (30, 30)])
def test_a_reservoir_with_no_active_storage_passes_its_inflow_on(run, capacity, dead):
    dam = reservoir(capacity, capacity, dead=dead, inflow={"schedule": [15, 4, 0]})
    result = run(
        basin({"dam": dam, "town": demand(10, 1), "sea": OUTLET}, ["dam>town", "dam>sea"], 3)
    )
    assert result["supply"].values.ravel().tolist() == [10, 4, 0]
    assert result["storage"].values.ravel().tolist() == [capacity] * 3


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("unit", "size"), [("m3", 1e6), ("Mm3", 1), ("km3", 1e-3)])
def test_a_dry_year_near_empty_is_the_same_in_any_unit_with_penalties_far_apart(engine, unit, size):
    nodes = {
        "dam": reservoir(5000 * size, 10.000_032 * size, dead=10 * size, penalty=1),
        "town": demand(2e-6 * size, 1e6),
        "a": demand(1e-6 * size, 2),
        "b": demand(7e-6 * size, 2),
        "sea": OUTLET,
    }
    model = basin(nodes, ["dam>town", "dam>a", "dam>b", "dam>sea"], 12, units={"volume": unit})
    supply = forebay.simulate(model, engine=engine)["supply"].values[0] / size / 1e-6
    assert supply.ravel().tolist() == approx([2, 1, 7] * 3 + [2, 0, 0] + [0] * 24, abs=1e-7)
