import pytest

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, junction, one_dam, reservoir


def reasons(model, name="town", date="2001-01-31"):
    found = forebay.explain(model, name, date).facts["demands"][name]["reasons"]
    return [(reason["kind"], reason["name"]) for reason in found]


TOWN = demand(10, 5)


def test_a_full_link_hides_all_above_it():
    nodes = {"dam": reservoir(100, 50), "weir": junction(), "town": TOWN}
    model = basin(nodes, [("dam>weir", {"name": "canal", "capacity": 4}), "weir>town"])
    assert str(forebay.explain(model, "town", "2001-01-15")).splitlines() == [
        'In the month of 2001-01-01, "town" got 4 of 10 Mm3: 6 short, starting at penalty 5.',
        '- Link "canal" was full, at its capacity of 4 Mm3.',
    ]


def test_the_zone_that_held_the_water_is_the_one_that_a_run_found():
    zones = {"reserve": {"top": 0, "penalty": 9}, "supply": {"penalty": 1}}
    study = forebay.Study(
        simulator={"type": "network", "basin": one_dam(dam={"zones": zones})},
        decisions={"dam.zones.reserve.top": {"type": "scalar", "bounds": [47, 47]}},
        objectives={"it": {"minimize": "msi(town)"}},
    )
    run = forebay.optimize(study, budget=1, progress=False)
    text = str(forebay.explain(run, "town", "2001-01"))
    assert 'Reservoir "dam" held 47 Mm3 in its zone "reserve", at penalty 9 against 5' in text
    assert "It was not short." in str(forebay.explain(run.today, "town", "2001-01"))


def test_seniors_and_equals_but_not_users_of_other_water():
    nodes = {
        "dam": reservoir(100, 12, dead=2),
        "weir": junction(),
        "town": TOWN,
        "city": demand(4, 9),
        "twin": TOWN,
        "far": junction(1),
        "hamlet": demand(1, 9),
        "sea": OUTLET,
    }
    river = ("weir>sea", {"name": "river", "min_flow": {"demand": 1, "penalty": 7}})
    model = basin(nodes, ["dam>town", "dam>twin", "dam>weir", "weir>city", river, "far>hamlet"])
    assert reasons(model) == [
        ("senior", "river"),
        ("senior", "city"),
        ("equal", "twin"),
        ("empty", "dam"),
    ]


@pytest.mark.parametrize(
    ("source", "link", "expected"),
    [
        (reservoir(99, 99), {"cost": 6}, [("cost", "up->town")]),
        (junction(4), {"lag": 1}, [("lag", "up->town")]),
        (junction(4), {"loss": 0.5}, [("loss", "up->town"), ("inflow", "up")]),
        (junction(0), {}, [("unreachable", "town")]),
        ({"type": "source", "capacity": 3}, {}, [("source", "up")]),
        ({"type": "source", "yearly_cap": 3}, {}, [("source", "up")]),
        ({"type": "source", "capacity": 3, "cost": 6}, {}, [("cost", "up")]),
    ],
)
def test_other_causes(source, link, expected):
    assert reasons(basin({"up": source, "town": TOWN}, [("up>town", link)])) == expected


def test_a_minimum_flow():
    river = {"name": "river", "min_flow": {"demand": 8, "penalty": 2}}
    model = basin(
        {"top": junction(12), "town": TOWN, "sea": OUTLET}, ["top>town", ("top>sea", river)]
    )
    assert reasons(model, "river") == [("senior", "town"), ("inflow", "top")]


def test_a_wrong_name_or_date():
    assert 'Did you mean "town"?' in faults(lambda: reasons(one_dam(), "twon"))[0]
    assert (
        "from 2001-01-01 to 2001-01-31" in faults(lambda: reasons(one_dam(), date="2001-02-01"))[0]
    )


def test_a_minimum_flow_with_nowhere_to_go():
    river = ("dam>j", {"name": "river", "min_flow": {"demand": 10, "penalty": 5}})
    nodes = {"dam": reservoir(100, 50), "j": junction(), "k": junction(), "sea": OUTLET}
    model = basin(nodes, [river, "j>k", ("k>sea", {"capacity": 3})])
    assert reasons(model, "river") == [("full link", "k->sea")]


def test_a_senior_beyond_a_junior_minimum_flow_is_named():
    nodes = {"r": junction(10), "j": junction(), "city": demand(10, 100), "town": TOWN}
    model = basin(nodes, [("r>j", {"min_flow": {"demand": 10, "penalty": 1}}), "j>city", "r>town"])
    assert ("senior", "city") in reasons(model)


def test_an_equal_penalty_on_a_cheaper_route_did_not_share():
    model = basin(
        {"r": junction(10), "twin": TOWN, "town": TOWN}, [("r>town", {"cost": 1}), "r>twin"]
    )
    assert reasons(model)[0] == ("senior", "twin")


def test_water_that_comes_only_by_a_spillway_or_refills_dead_storage():
    nodes = {"dam": reservoir(9, 9, inflow=4, spill_to="j"), "j": junction(), "town": TOWN}
    assert reasons(basin(nodes, ["j>town"])) == [("inflow", "dam")]
    nodes = {"r": junction(10), "dam": reservoir(99, 5, dead=30, penalty=9), "town": TOWN}
    assert reasons(basin(nodes, ["r>dam", "r>town"]))[0] == ("zone", "dam")
