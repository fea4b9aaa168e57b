"""Formulas for any value, gates, licences and limits, on made-up basins worked by hand."""

import pytest
from pytest import approx

import forebay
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

LEVEL = {"storage": [0, 50, 100], "level": [200, 210, 215]}


def formula(text, **keys):
    return {"formula": text, **keys}


def seen(text, steps=4, dam=None, **keys):
    """What a parameter's formula gives, beside a dam of 50 that supplies 10 a step."""
    parameters = {"it": formula(text), **keys.pop("parameters", {})}
    dam = {"level": LEVEL, **(dam or {})}
    result = forebay.simulate(one_dam(steps, dam, parameters=parameters, **keys))
    return trace(result, "parameter_value", "it")


RIVER = {"series": {"by_step": {"river": [1, 2, 4, 8]}}}
SEEN = {
    "storage(dam)": [50, 40, 30, 20],
    "storage(dam)[-2]": [50, 50, 50, 40],
    "level(dam)": [210, 208, 206, 204],
    "supply(town)[-1] + flow('dam->town')[-2]": [0, 10, 20, 20],
    "release(dam)[-1]": [10, 10, 10, 10],
    "river[+2] + river[-1] / 10": [4.1, 8.1, 8.2, 8.4],
    "year_sum(river)": [0, 1, 3, 7],
    "past_sum(river, 2) + past_mean(storage(dam), 2) * 100": [0, 5001, 4503, 3506],
    "past_mean(river * supply(town), '2 months')[-1]": [0, 0, 10, 15],
    "past_sum(it, 1) + 1": [1, 2, 3, 4],
    "day_of_year + days / 100": [1.31, 32.28, 60.31, 91.3],
    "interp(storage(dam), [25, 30, 45], [1, 2, 8])": [8, 6, 2, 1],
    "interp(river, [-1, 3], [0, 2 * river])": [1, 3, 8, 16],
    "(storage(dam) < 45 and not river > 4) + 2 * (month == 1 or river)": [2, 3, 3, 2],
}


@pytest.mark.parametrize("text", SEEN)
def test_what_a_formula_sees(text):
    assert seen(text, **RIVER) == approx(SEEN[text])


def test_a_shortage_is_seen_afterwards_and_is_0_before_the_record():
    assert seen("shortage(town)[-1]", dam={"initial": 14}) == approx([0, 0, 6, 10])


def test_the_year_is_named_by_its_end_and_its_sum_begins_again():
    time = {"step": "month", "start": "2001-08-01", "steps": 4, "year_starts": 10}
    assert seen("year + day_of_year / 1000", time=time) == approx(
        [2001.305, 2001.336, 2002.001, 2002.032]
    )
    assert seen("year_sum(supply(town))", time=time) == [0, 10, 0, 10]


def test_a_late_window_loses_no_digit_to_an_early_flood():
    schedule = {"schedule": [1e12, 0.1, 0.2, 0, 0, 0]}
    found = seen("past_sum(x + 0 * storage(dam), 2)", 6, parameters={"x": schedule})
    assert found[3:] == approx([0.3, 0.2, 0], abs=1e-15)


@pytest.mark.parametrize("engine", ENGINES)
def test_tops_shares_and_demands_follow_the_storage(engine):
    """The dam guards 3/4 of what it has. The town wants half of it, and less of that is firm."""
    zones = {"guarded": {"top": formula("0.75 * storage"), "penalty": 5}, "rest": {"penalty": 0}}
    tiers = {"firm": {"share": formula("storage(dam) / 80"), "penalty": 9}, "rest": {"penalty": 1}}
    nodes = {
        "dam": reservoir(100, 64, zones=zones),
        "town": demand(formula("storage(dam) / 2"), tiers=tiers),
    }
    result = forebay.simulate(basin(nodes, ["dam>town"], 2), engine=engine)
    assert trace(result, "required", "town") == approx([32, 19.2])
    assert trace(result, "supply", "town") == approx([25.6, 9.6])
    assert result["zone_top"].values.ravel().tolist() == approx([48, 28.8])


@pytest.mark.parametrize(
    ("unit", "text", "top"), [("m", "level - 2", 40), ("%", "30", 30), ("% active", "25", 40)]
)
def test_a_tops_formula_in_a_level_or_a_share(unit, text, top):
    zones = {"guarded": {"top": formula(text, unit=unit), "penalty": 9}, "rest": {"penalty": 0}}
    result = forebay.simulate(
        one_dam(1, {"zones": zones, "level": LEVEL, "dead": 20}, {"demand": 99})
    )
    assert trace(result, "storage", "dam") == approx([top])


@pytest.mark.parametrize("engine", ENGINES)
def test_a_floor_that_passes_on_what_arrives_in_the_same_step(engine):
    floor = formula("min(total_inflow, 5)")
    nodes = {
        "top": junction({"schedule": [2, 9]}),
        "dam": reservoir(100, 50, min_release=floor, penalty=1),
    }
    result = forebay.simulate(
        basin(nodes | {"sea": OUTLET}, ["top>dam", "dam>sea"], 2), engine=engine
    )
    assert trace(result, "release", "dam") == approx([2, 5])


def test_gates_overrule_a_release_and_a_floor_and_the_rest_spills():
    dam = {
        "initial": 100,
        "inflow": 20,
        "spill_to": "sea",
        "min_release": [6, 6, 30] * 4,
        "max_release": 12,
    }
    for release in ([2, 9, 9] * 4, formula("2 if month == 1 else 9")):
        result = forebay.simulate(one_dam(3, dam | {"release": release}))
        assert (trace(result, "release", "dam"), trace(result, "spill", "dam")) == (
            [6, 9, 12],
            [14, 11, 8],
        )
    with pytest.raises(forebay.RunError, match='8 Mm3 cannot leave "dam" within its max_release'):
        forebay.simulate(one_dam(1, {"initial": 100, "inflow": 20, "max_release": 12}))


def test_a_ramp_starts_from_nothing_though_another_dam_waits_for_its_release():
    nodes = {
        "dam": reservoir(100, 100, release=formula("min(20, release[-1] + 4)")),
        "low": reservoir(100, 0, release=formula("release(dam) / 2")),
        "sea": OUTLET,
    }
    result = forebay.simulate(basin(nodes, ["dam>low", "low>sea"], 2))
    assert (trace(result, "release", "dam"), trace(result, "release", "low")) == ([4, 8], [2, 4])
    nodes["dam"]["initial_release"] = 13
    assert trace(forebay.simulate(basin(nodes, ["dam>low", "low>sea"], 2)), "release", "dam") == [
        17,
        20,
    ]


def test_a_dam_that_does_not_draw_upstream_leaves_the_dam_above_alone():
    def storages(draws):
        nodes = {"top": reservoir(50, 50, inflow=4, penalty=1), "town": demand(9, 5), "sea": OUTLET}
        nodes["dam"] = reservoir(100, 0, draws_upstream=draws)
        result = forebay.simulate(
            basin(nodes, [("top>dam", {"loss": 0.25}), "dam>town", "dam>sea"])
        )
        return trace(result, "storage", "top") + trace(result, "supply", "town")

    assert (storages(False), storages(True)) == (approx([50, 3]), approx([42, 9]))


@pytest.mark.parametrize("limits", [[], ["flow(intake) <= 300"]])
def test_surplus_goes_to_a_reservoir_that_does_not_draw_before_an_outlet(run, limits):
    nodes = {"weir": junction(8), "farm": demand(5, 4), "sea": OUTLET}
    nodes["dam"] = reservoir(100, 0, penalty=1, draws_upstream=False)
    links = ["weir>sea", "weir>dam", ("dam>farm", {"name": "intake"})]
    result = run(basin(nodes, links, 3, limits=limits))
    assert trace(result, "storage", "dam") == approx([3, 6, 9])
    assert trace(result, "supply", "farm") == approx([5, 5, 5])


def test_a_licence_counts_what_enters_its_link_and_renews_with_the_water_year():
    time = {"step": "month", "start": "2001-08-01", "steps": 4, "year_starts": 10}
    intake = {"yearly_cap": 30, "capacity": 18, "loss": 0.5}
    nodes = {"dam": reservoir(100, 100), "town": demand(10, 5)}
    result = forebay.simulate(basin(nodes, [("dam>town", intake)], time=time))
    assert trace(result, "supply", "town") == approx([9, 6, 9, 6])
    assert "used up its yearly cap of 30" in forebay.explain(result, "town", "2001-09-01").text


def two_users(limits, penalties=(5, 5), **keys):
    nodes = {
        "dam": reservoir(100, 100, penalty=1),
        "a": demand(10, penalties[0]),
        "b": demand(30, penalties[1]),
    }
    return basin(nodes, ["dam>a", "dam>b"], limits=limits, **keys)


def test_equal_users_share_a_limit_in_equal_percentages():
    result = forebay.simulate(two_users(["supply(a) + supply(b) <= storage(dam) / 5"]))
    assert result["supply"].values.ravel().tolist() == approx([5, 15], abs=1e-12)
    assert "obey the limit" in forebay.explain(result, "a", "2001-01-01").text
    assert "no longer a pure network" in forebay.check(two_users(["supply(a) <= 1"])).text


def test_a_blend_whose_share_changes_by_month():
    limit = "(0.5 * supply(b) if month == 1 else supply(b) / 10) >= supply(a) >= 1"
    result = forebay.simulate(two_users([limit], (9, 0), steps=2))
    assert result["supply"].values.ravel().tolist() == approx([10, 20, 1, 10])


def test_limits_that_cannot_hold_are_named_with_the_date():
    limits = ["supply(b) <= 25", "supply(a) >= 2 * month", "supply(a) <= 5"]
    with pytest.raises(forebay.RunError) as caught:
        forebay.simulate(two_users(limits, steps=4))
    assert f'On 2001-03-01, the limits "{limits[1]}" and "{limits[2]}" cannot all' in str(
        caught.value
    )


@pytest.mark.parametrize(
    ("limit", "words"),
    [
        ("supply(a) / supply(b) <= 2", "is not linear in this step's flows (column 1 of"),
        ("min(supply(a), 3) <= 2", "is not linear"),
        ("supply(a) != 2", "not a comparison"),
        ("supply(a) < 1 or supply(b) < 1", "not a comparison"),
        ("supply(a)[-1] <= 2", "it limits nothing"),
        ("supply(c) <= 2", 'the supply of "c"'),
        ("supply(a) <= rivr", '"rivr" is not a name that a formula can use (column 14 of'),
        (7, "is not a limit"),
    ],
)
def test_a_faulty_limit(limit, words):
    (message,) = faults(lambda: two_users(["supply(a) <= 9", limit]))
    assert "limits[1]:" in message and words in message


@pytest.mark.parametrize("text", ["1 / (month - 3)", "1 / (storage(dam) - 30)"])
def test_a_result_that_is_not_finite_fails_the_run_with_its_path_and_date(text):
    with pytest.raises(
        forebay.RunError, match=r'On 2001-03-01, the formula of "town.demand" is not'
    ):
        forebay.simulate(one_dam(4, town={"demand": formula(f"10 + 0 * ({text})")}))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"town": {"demand": formula("2 * storage")}}, "as in storage(dam)"),
        ({"town": {"demand": formula("1 + supply(town)")}}, "supply(town)[-1] for the step before"),
        ({"town": {"demand": formula("1 + * 2")}}, "(column 5 of the expression)"),
        ({"town": {"demand": formula("storage(dam)[+1]")}}, "of a later step is not known"),
        ({"town": {"demand": formula("required(town)[-1]")}}, "depends on its own value"),
        ({"town": {"demand": formula("past_sum(month, 0.5)")}}, "a whole number of steps"),
        ({"town": {"demand": formula("past_sum(month, '2 days')")}}, "shorter than one step"),
        ({"town": {"demand": formula("interp(month, [2, 1], [0, 1])")}}, "does not rise"),
        ({"town": {"demand": formula("interp(month, [1, 2], [0])")}}, "lists of the same length"),
        ({"town": {"demand": formula("level(dam)")}}, 'Give the reservoir "level'),
        ({"town": {"demand": formula("release(dam)")}}, "would be circular"),
        ({"town": {"penalty": formula("storage(dam)")}}, "must be known before the run"),
        ({"dam": {"inflow": formula("2 * inflow")}}, "series(inflow)"),
        ({"dam": {"loss": formula("0.1 * total_inflow")}}, "total_inflow(dam)[-1]"),
    ],
)
def test_a_faulty_formula(keys, words):
    (message,) = faults(lambda: one_dam(3, **keys))
    assert words in message


def test_check_and_the_report_speak_of_foresight_and_of_a_lag_that_nothing_orders(tmp_path):
    def river(**reach):
        nodes = {"dam": reservoir(100, 100, penalty=1), "weir": junction(), "sea": OUTLET}
        nodes["town"] = demand({"schedule": [0, 5, 7]}, 9)
        return basin(nodes, [("dam>weir", {"lag": 1, **reach}), "weir>town", "weir>sea"], 3)

    assert any('"required(town)[+1]"' in each for each in forebay.check(river()).warnings)
    ordered = river(min_flow={"demand": formula("required(town)[+1]"), "penalty": 9})
    assert not forebay.check(ordered).warnings and "uses foresight" in forebay.check(ordered).text
    result = forebay.simulate(ordered)
    assert trace(result, "supply", "town") == [0, 5, 7]
    assert "uses foresight" in forebay.report(result, tmp_path / "page.html").read_text("utf-8")


def test_check_warns_of_a_word_that_hides_a_column():
    series = {"by_step": {"storage": [1], "inflow": [2]}}
    dam = {"inflow": "inflow", "max_release": formula("storage + inflow"), "spill_to": "sea"}
    (warning,) = forebay.check(one_dam(1, dam, series=series)).warnings
    assert "series(storage)" in warning


def test_folsom_gives_the_figures_of_an_independent_mass_balance(shared):
    goals = {
        "mean(shortage(users) ** 2) + 1000 * sum(max(flow(river) - 257.85, 0))": 0.37677680,
        "sum(energy(river)) / 1000 / 21": 601.092828,
        "last(storage(folsom))": 743.282341,
        "max(flow(river))": 222.504751,
    }
    study = forebay.Study(
        simulator={"type": "network", "basin": shared / "basins/folsom/basin.yaml"},
        objectives={f"goal_{at}": {"minimize": text} for at, text in enumerate(goals)},
    )
    assert list(forebay.simulate(study).objectives.values()) == approx(
        list(goals.values()), rel=2e-8
    )
