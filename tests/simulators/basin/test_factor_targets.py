"""A factor multiplies each value that it names once, however that value is written or set."""

import pytest
from pytest import approx

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, junction

pytestmark = pytest.mark.filterwarnings("error::forebay.InputWarning")
COLUMNS = {"river": 100, "need": 10, "share": 0.5, "brook": 20}
BOTH = {"inflow": 0.5, "demand": 2}


def formula(text):
    return {"formula": text}


def two_rivers(a="river", b=1, town="need", farm=1, intake=999, **parameters):
    nodes = {"a": junction(a), "b": junction(b), "sea": OUTLET}
    nodes |= {"town": demand(town, 1, group="all"), "farm": demand(farm, 1, group="all")}
    links = [("a>town", {"capacity": intake}), "b>farm", "a>sea", "b>sea"]
    series = {"by_step": {name: [number] * 2 for name, number in COLUMNS.items()}}
    return basin(nodes, links, 2, series=series, parameters=parameters)


def run(of, scale, **keys):
    return forebay.simulate(of, scenarios={"type": "record", "scale": scale, **keys})


def amounts(result):
    """The inflows of a and b, and the demands of the town and the farm, in the second step."""
    inflows, demands = result["inflow"].sel(node=["a", "b"]), result["required"]
    return [*inflows.values[0, 1], *demands.sel(demand=["town", "farm"]).values[0, 1]]


def through_the_intake(result):
    return result["supply"].sel(demand="town").values[:, 1].tolist()


@pytest.mark.parametrize(
    ("scale", "expected"),
    [
        (BOTH, [50, 25, 20, 10]),
        ({"a": 0.5, "town": 2}, [50, 50, 20, 5]),
        ({"b": 0.5, "farm": 2}, [100, 25, 10, 10]),
        ({"a": 0.5, "b": 0.5, "town": 2, "farm": 2}, [50, 25, 20, 10]),
        ({"inflow": 0.5, "a": 0.5, "all": 2}, [25, 25, 20, 10]),
        ({"river": 0.5, "need": 2}, [50, 25, 20, 10]),
    ],
)
def test_values_that_share_a_column(scale, expected):
    direct = two_rivers(b=formula("0.5 * river"), farm=formula("0.5 * need"))
    by_name = two_rivers("q", formula("0.5 * q"), "n", formula("0.5 * n"), q="river", n="need")
    assert amounts(run(direct, scale)) == amounts(run(by_name, scale)) == expected


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"b": formula("share * brook")}, [50, 5, 20, 2]),
        ({"b": formula("(1 - share) * river")}, [50, 25, 20, 2]),
        ({"b": formula("sqrt(5 * brook)")}, [50, 5, 20, 2]),
        ({"b": formula("past_mean(inflow(a), 2)")}, [50, 50, 20, 2]),
        ({"b": formula("3 if inflow(a) > 1 else 1")}, [50, 1.5, 20, 2]),
        ({"farm": formula("supply(town)[-1]")}, [50, 0.5, 20, 20]),
        ({"farm": formula("5 + shortage(town)[-1]")}, [50, 0.5, 20, 10]),
        ({"farm": formula("1 if required(town) < 100 else 0.5")}, [50, 0.5, 20, 2]),
        ({"farm": "river"}, [50, 0.5, 20, 200]),
        ({"a": formula("2 * river"), "farm": formula("0.1 * inflow(a)")}, [100, 0.5, 20, 20]),
    ],
)
def test_a_formula_is_multiplied_once(keys, expected):
    assert amounts(run(two_rivers(**keys), BOTH)) == approx(expected)


@pytest.mark.parametrize(("text", "b"), [("river - 5", 45), ("0.5 * flow('a->sea')[-1]", 20)])
def test_a_formula_that_follows_only_in_part_is_named(text, b):
    with pytest.warns(forebay.InputWarning, match='"b.inflow" .* not in proportion to the factor'):
        assert amounts(run(two_rivers(b=formula(text)), {"inflow": 0.5}))[1] == b


@pytest.mark.parametrize(
    ("keys", "sets"),
    [
        ({}, {}),
        ({"farm": "river"}, {}),
        ({}, {"a.inflow": "river"}),
        ({"a": "brook"}, {"a.inflow": "river"}),
        ({"a": "q", "q": "river", "farm": "q", "intake": formula("0.1 * q")}, {}),
        ({"a": "q", "q": "brook", "intake": formula("0.1 * q")}, {"q": "river"}),
    ],
)
@pytest.mark.parametrize("factor", [0.5, [1, 0.5] * 6, {"years": {2001: 0.5}}])
def test_another_formula_sees_the_scaled_river(keys, sets, factor):
    of = two_rivers(**{"intake": formula("0.1 * river"), **keys})
    result = run(of, {"inflow": factor}, set=sets)
    assert through_the_intake(result) == [5]
    assert amounts(result)[::3] == [50, 100 if "farm" in keys else 1]


def test_a_formula_that_reads_a_column_which_is_left_alone_is_named():
    of = two_rivers(formula("share * river"), intake=formula("0.05 * river"))
    with pytest.warns(forebay.InputWarning, match='reads "river", which the factor on "inflow"'):
        result = run(of, {"inflow": 0.5})
    assert (amounts(result)[0], through_the_intake(result)) == (25, [5])


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ([10, 20], [10, 5, 20, 10]),
        (["river", "brook"], [100, 50, 20, 10]),
        (["river", 8], [100, 50, 8, 4]),
    ],
)
@pytest.mark.parametrize("today", ["river", 0, formula("2 * river")])
def test_the_parameter_behind_an_inflow_is_varied(levels, expected, today):
    of = two_rivers("other", formula("0.5 * q"), farm="q", q=today, other="q")
    result = run(of, {}, vary={"q": levels, "inflow": [1, 0.5]})
    assert result["inflow"].sel(node="a").values[:, 0].tolist() == expected
    assert (2 * result["inflow"].sel(node="b").values[:, 0]).tolist() == expected
    assert result["required"].sel(demand="farm").values[1::2, 0].tolist() == expected[::2]


def search(of, scale, **decisions):
    study = forebay.Study(
        simulator={"type": "network", "basin": of},
        decisions=decisions,
        objectives={"it": {"maximize": "mean(required(farm))"}},
        scenarios={"train": {"type": "record", "scale": scale}},
    )
    return forebay.optimize(study, budget=30, workers=1, progress=False)


def test_the_parameters_behind_an_inflow_and_a_demand_are_decided():
    of = two_rivers("q", town="n", q="river", n="need")
    q, n = ({"type": "scalar", "bounds": [x, x]} for x in (60, 7))
    assert amounts(search(of, BOTH, q=q, n=n)) == [30, 0.5, 14, 2]


def tree(*actions):
    actions = {f"a{at}": action for at, action in enumerate(actions)}
    return {
        "type": "policy_tree",
        "sets": "farm.demand",
        "inputs": {"month": [1, 12]},
        "actions": actions,
    }


LINEAR = {"type": "linear", "sets": "farm.demand", "inputs": ["month"]}


@pytest.mark.parametrize(
    ("rule", "best"),
    [
        (tree("0.5 * required(town)", "0.4 * required(town)"), 10),
        (tree("0.5 * need", 0), 10),
        (tree(3, 4), 8),
        (LINEAR | {"bounds": [0, "required(town)"]}, 20),
    ],
)
def test_a_rule_scores_the_same_in_a_search_and_in_the_basin(rule, best):
    found = search(two_rivers(), {"demand": 2}, rule=rule)
    pasted = run(two_rivers(farm=found.values["farm.demand"]), {"demand": 2})
    assert found.objectives["it"] == amounts(pasted)[3] == best


@pytest.mark.parametrize(
    "rule",
    [
        tree("0.5 * required(town)", 3, "0.4 * required(town)"),
        LINEAR | {"inputs": {"required(town)": [0, 20]}, "bounds": [0, 9]},
        {"type": "choice", "sets": "farm.demand", "options": [3, formula("required(town)")]},
    ],
)
def test_a_decision_that_follows_the_factor_only_at_times_is_refused(rule):
    (fault,) = faults(lambda: search(two_rivers(), {"demand": 2}, rule=rule))
    assert '"farm.demand" may be given already follow the factor on "demand"' in fault
