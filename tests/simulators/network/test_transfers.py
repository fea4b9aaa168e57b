"""Spillways, lags, losses, sources and levels, solved by hand, in every engine."""

import pytest
from pytest import approx

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, junction, one_dam, reservoir, trace


def schedule(*numbers):
    return {"schedule": list(numbers)}


def test_only_what_neither_fits_nor_may_leave_spills(run):
    nodes = {"dam": reservoir(100, 98, inflow=10, spill_to="sea"), "sea": OUTLET}
    result = run(basin(nodes, [("dam>sea", {"capacity": 3, "cost": 7})]))
    assert [trace(result, key, "dam") for key in ("storage", "release", "spill")] == [
        [100],
        [3],
        [5],
    ]


def test_a_spill_serves_users_below_but_they_cannot_draw_through_the_spillway(run):
    nodes = {
        "dam": reservoir(100, 100, inflow=schedule(10, 0), spill_to="weir"),
        "weir": junction(),
        "town": demand(20, 99),
    }
    result = run(basin(nodes, [("dam>weir", {"capacity": 3}), "weir>town"], 2))
    assert trace(result, "supply", "town") == approx([10, 3])


def test_surplus_takes_the_links_down_a_cascade_before_it_spills(run):
    nodes = {
        "a": reservoir(9, 9, inflow=10, spill_to="b"),
        "b": reservoir(9, 9, spill_to="sea"),
        "sea": OUTLET,
    }
    result = run(basin(nodes, [("a>b", {"capacity": 4}), ("b>sea", {"capacity": 1})]))
    assert result["spill"].values.ravel() == approx([6, 9])


def test_a_minimum_flow_into_a_full_lake_is_met_though_it_spills(run):
    nodes = {"a": reservoir(99, 50, penalty=1), "b": reservoir(9, 9, spill_to="sea"), "sea": OUTLET}
    result = run(basin(nodes, [("a>b", {"min_flow": {"demand": 5, "penalty": 2}})]))
    assert trace(result, "spill", "b") == [5]


def test_a_flood_pool_fills_before_the_spillway_runs(run):
    zones = {"supply": {"top": 50, "penalty": 1}, "flood": {"penalty": -4}}
    nodes = {"dam": reservoir(100, 90, zones=zones, spill_to="sea"), "sea": OUTLET}
    result = run(basin(nodes, [("dam>sea", {"capacity": 30})], 2))
    assert (trace(result, "storage", "dam"), trace(result, "spill", "dam")) == ([60, 50], [0, 0])


def test_trapped_water_is_named_where_it_is_stuck(run):
    nodes = {"dam": reservoir(5, 5, inflow=10), "weir": junction(), "sea": OUTLET}
    with pytest.raises(forebay.RunError, match='On 2001-01-01, 7 Mm3 cannot leave "weir"'):
        run(basin(nodes, ["dam>weir", ("weir>sea", {"capacity": 3})]))


def test_a_fixed_point_that_does_not_exist_is_an_error():
    """The spill can only run back into the lake, and spill again."""
    nodes = {"dam": reservoir(5, 5, inflow=10, spill_to="weir"), "weir": junction()}
    with pytest.raises(forebay.RunError, match=r'On 2001-01-01, .* of "dam" did not settle'):
        forebay.simulate(basin(nodes, ["weir>dam"]))


def test_a_lagged_return(run):
    nodes = {
        "spring": junction(schedule(10, 4, 0, 0)),
        "farm": demand(10, 9, returns={"to": "drain", "fraction": "50%", "lag": 2}),
        "drain": junction(),
        "sea": OUTLET,
    }
    assert trace(run(basin(nodes, ["spring>farm", "drain>sea"], 4)), "flow", "drain->sea") == [
        0,
        0,
        5,
        2,
    ]


@pytest.mark.parametrize(("lag", "arrivals"), [(1, [0, 8, 4]), (2, [0, 0, 8]), (9, [0, 0, 0])])
def test_a_travel_time(run, lag, arrivals):
    nodes = {"top": junction(schedule(10, 5, 1)), "low": junction(), "sea": OUTLET}
    result = run(basin(nodes, [("top>low", {"lag": lag, "loss": 0.2}), "top>sea", "low>sea"], 3))
    assert trace(result, "flow", "low->sea") == approx(arrivals)


@pytest.mark.parametrize(
    ("link", "sent", "got"),
    [({"loss": 0.2}, 12.5, 10), ({"loss": 0.2, "capacity": 5}, 5, 4), ({"loss": 0.9}, 50, 5)],
)
def test_a_canal_that_loses_a_fraction(run, link, sent, got):
    result = run(basin({"dam": reservoir(100, 50), "town": demand(10, 5)}, [("dam>town", link)]))
    assert (*trace(result, "release", "dam"), *trace(result, "supply", "town")) == approx(
        (sent, got)
    )
    assert trace(result, "link_loss", "dam->town") == approx([sent - got])


def test_a_leaky_canal_to_a_junior_takes_nothing_from_a_senior(run):
    nodes = {
        "river": junction(schedule(99, 10)),
        "senior": demand(10, 9),
        "junior": demand(40, 1),
        "sea": OUTLET,
    }
    result = run(basin(nodes, ["river>senior", ("river>junior", {"loss": 0.5}), "river>sea"], 2))
    assert result["supply"].values.ravel() == approx([10, 40, 10, 0], abs=1e-9)


def test_of_two_routes_of_equal_cost_water_takes_the_one_that_loses_less(run):
    links = [
        ("dam>town", {"name": "a", "loss": 0.5}),
        ("dam>town", {"name": "b", "loss": 0.2, "capacity": 10}),
    ]
    result = run(basin({"dam": reservoir(100, 50), "town": demand(10, 5)}, links))
    assert result["flow"].values.ravel() == approx([4, 10])


def test_a_surplus_splits_evenly_between_equal_links_with_lags(run):
    nodes = {"fork": junction(6), "a": reservoir(9, 0), "b": reservoir(9, 0)}
    result = run(basin(nodes, [("fork>a", {"lag": 1}), ("fork>b", {"lag": 1})], 2))
    assert result["storage"].values[0, -1] == approx([3, 3])


def test_a_costly_pump_from_a_full_lake_does_not_stop_what_should_spill_there(run):
    nodes = {
        "a": reservoir(99, 50, penalty=1),
        "b": reservoir(9, 9, spill_to="sea"),
        "town": demand(1, 500),
        "sea": OUTLET,
    }
    links = [
        ("a>b", {"min_flow": {"demand": 10, "penalty": 5}}),
        ("b>town", {"cost": 100}),
        ("b>sea", {"cost": 100, "capacity": 0}),
    ]
    assert trace(run(basin(nodes, links)), "spill", "b") == [9]


def test_surplus_takes_no_lagged_link_to_a_demand_or_back_upstream(run):
    nodes = {"r": junction(30), "j": junction(), "town": demand(10, 5), "sea": OUTLET}
    links = [("r>town", {"lag": 1}), "r>j", ("j>r", {"lag": 1}), "j>sea"]
    assert trace(run(basin(nodes, links, 2)), "flow", "j->sea") == [30, 30]


def wells(steps, time=None, **source):
    nodes = {
        "dam": reservoir(100, 12),
        "well": {"type": "source", "cost": 3, **source},
        "town": demand(10, 5),
        "farm": demand(1, 2),
    }
    time = {"step": "month", "start": "2001-10-01", "steps": steps, **(time or {})}
    return basin(nodes, ["dam>town", "well>town", "well>farm"], time=time)


def test_a_source_is_used_only_where_it_pays_and_within_its_limits(run):
    result = run(wells(5, capacity=9, yearly_cap=12))
    assert trace(result, "inflow", "well") == [0, 8, 4, 9, 3]
    assert trace(result, "supply", "farm") == [0] * 5


def test_a_yearly_cap_can_follow_the_water_year(run):
    result = run(wells(14, {"year_starts": 10}, yearly_cap="12000 Ml/year"))
    assert trace(result, "inflow", "well") == approx([0, 8, 4, *[0] * 9, 10, 2])


def test_a_negative_inflow_is_taken_as_far_as_there_is_water_and_reported(run):
    nodes = {"top": junction(schedule(10, 3)), "reach": junction(-4), "town": demand(10, 5)}
    with pytest.warns(forebay.InputWarning, match="negative in 2 steps"):
        result = run(basin(nodes, ["top>reach", "reach>town"], 2))
    assert trace(result, "supply", "town") == [6, 0]
    assert (trace(result, "inflow", "reach"), trace(result, "unmet_loss", "reach")) == (
        [-4, -3],
        [0, 1],
    )
    assert result.summary().splitlines()[-1].split() == ["reach", "7", "1"]


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
def test_a_negative_inflow_can_empty_a_reservoir_but_no_more(run):
    result = run(one_dam(2, dam={"inflow": -30, "dead": 25}))
    assert (trace(result, "storage", "dam"), trace(result, "unmet_loss", "dam")) == (
        [20, 0],
        [0, 10],
    )


LEVEL = {"storage": [0, 20, 100], "level": [900, 910, 930]}


def hedged(top, **dam):
    zones = {"reserve": {"top": top, "penalty": 9}, "supply": {"penalty": 1}}
    return one_dam(dam={"dead": 20, "level": LEVEL, "zones": zones, **dam}, town={"demand": 99})


@pytest.mark.parametrize(
    "top",
    [
        "915 m",
        {"value": [915] * 12, "unit": "m"},
        f"{915 / 0.3048} ft",
        "40%",
        "40 %",
        "25% active",
    ],
)
def test_a_zone_top_as_a_level_or_a_percentage(top):
    result = forebay.simulate(hedged(top))
    assert (*trace(result, "storage", "dam"), *trace(result, "level", "dam")) == approx((40, 915))


def test_a_search_over_levels_starts_from_todays_level():
    study = forebay.Study(
        simulator={"type": "network", "basin": hedged(40)},
        decisions={
            "top": {
                "type": "monthly",
                "sets": "dam.zones.reserve.top",
                "bounds": ["910 m", "930 m"],
            }
        },
        objectives={"head": {"maximize": "mean(level(dam))"}},
    )
    run = forebay.optimize(study, budget=1, progress=False)
    assert (run.decisions, run.objectives) == (
        {"top": {"value": [915] * 12, "unit": "m"}},
        {"head": 915},
    )


def test_a_percentage_follows_a_decided_capacity():
    study = forebay.Study(
        simulator={"type": "network", "basin": hedged("40%")},
        decisions={"dam.capacity": {"type": "scalar", "bounds": [80, 80]}},
        objectives={"kept": {"maximize": "last(storage(dam))"}},
    )
    assert forebay.optimize(study, budget=1, progress=False).objectives == {"kept": 32}


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: hedged("950 m"), "950 m is out of range. Give 900 to 930 m."),
        (lambda: hedged("140%"), "Give 0 to 100 %"),
        (lambda: hedged("915 m", level=None), "needs a level curve"),
        (lambda: hedged(1, level={"storage": [0, 1], "level": [5, 5]}), "the levels do not rise"),
        (lambda: one_dam(dam={"spill_to": "dam"}), "comes back to its own reservoir"),
        (lambda: one_dam(dam={"spill_to": "town"}), "is a demand"),
        (lambda: wells(1), "a source needs a limit"),
    ],
)
def test_mistakes(build, words):
    (message,) = faults(build)
    assert words in message
