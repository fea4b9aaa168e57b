"""Parameters and formulas where they meet decisions, scenarios and the other commands."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, junction, one_dam, reservoir, trace

QUIET = {"workers": 1, "progress": False}
LEVEL = {"storage": [0, 50, 100], "level": [200, 210, 215]}


def formula(text, **keys):
    return {"formula": text, **keys}


def study(of, **keys):
    return forebay.Study(simulator={"type": "network", "basin": of}, **keys)


def guarded(top, **parameters):
    """A town that takes all that the dam does not guard."""
    zones = {"guarded": {"top": top, "penalty": 9}, "rest": {"penalty": 0}}
    return one_dam(1, {"zones": zones, "level": LEVEL}, {"demand": 99}, parameters=parameters)


@pytest.mark.parametrize(
    ("top", "written", "bounds", "decided"),
    [
        ("line", 40, [30, 30], 30),
        ("line", "40%", ["30%", "30%"], 30),
        ("line", "208 m", ["206 m", "206 m"], 30),
        ("line", "40000 Ml", ["30000 Ml", "30000 Ml"], 30),
        ({"value": "line", "unit": "m"}, 208, [206, 206], 30),
        ("other", "208 m", ["206 m", "206 m"], 30),
        (formula("2 * line"), 20, [15, 15], 30),
    ],
)
def test_a_parameter_stands_for_a_value_as_written_and_as_decided(top, written, bounds, decided):
    of = guarded(top, line=written, other="line")
    assert trace(forebay.simulate(of), "storage", "dam") == approx([40])
    assert trace(forebay.simulate(of, set={"line": written}), "storage", "dam") == approx([40])
    keys = {"decisions": {"line": {"type": "scalar", "bounds": bounds}}}
    run = forebay.optimize(
        study(of, objectives={"it": {"minimize": "line"}}, **keys), budget=2, **QUIET
    )
    assert trace(run, "storage", "dam") == approx([decided])


def test_a_parameter_with_a_rate_is_a_volume_a_step_in_a_formula():
    of = one_dam(2, town={"demand": formula("2 * base")}, parameters={"base": "1 m3/s"})
    assert trace(forebay.simulate(of), "supply", "town") == approx([2 * 2.6784, 2 * 2.4192])
    assert trace(forebay.simulate(of, set={"base": 3}), "supply", "town") == [6, 6]


@pytest.mark.parametrize(
    ("parameters", "words"),
    [
        ({"dam": 1}, "already the name of a node"),
        ({"storage": 1}, "is reserved"),
        ({"a": "b", "b": "a"}, "in a circle: a, b"),
        ({"a": formula("b"), "b": formula("2 * a")}, "in a circle: a, b"),
        ({"base": 1, "a": "bse"}, 'Did you mean "base"?'),
        ({"a": {"value": 1, "combine": "most"}}, "a way to combine"),
    ],
)
def test_a_faulty_parameter(parameters, words):
    assert words in faults(lambda: one_dam(parameters=parameters))[0]


def test_days_are_not_summed_in_silence_for_a_formula_that_may_want_their_mean():
    days = pd.DataFrame({"river": 2.0}, index=pd.date_range("2001-01-01", periods=31))

    def inflow(text, **parameters):
        of = one_dam(1, {"inflow": formula(text, unit="m3/s")}, series=days, parameters=parameters)
        return trace(forebay.simulate(of), "inflow", "dam")

    with pytest.warns(forebay.InputWarning, match="combine: mean"):
        inflow("river")
    with pytest.warns(forebay.InputWarning, match="combine: mean"):
        inflow("q", q="river")
    assert inflow("q", q={"value": "river", "combine": "mean"}) == approx([2 * 2.6784])


def hands_off(years=3):
    """A weir's inflow and its intake are both written with one column, and a fish pass follows."""
    river = (np.arange(12 * years) * 7 % 11 + 4.0).tolist()
    nodes = {"weir": junction(formula("share * river")), "sea": OUTLET, "town": demand(50, 9)}
    nodes["dam"] = reservoir(100, 0, inflow=formula("0.5 * inflow(weir)"), penalty=1)
    nodes["farm"] = demand(formula("0.1 * required(town) + 0 * storage(dam)"), 5)
    intake = {"capacity": formula("0.5 * (river - 5)")}
    links = [("weir>town", intake), "weir>sea", "dam>farm", "dam>sea"]
    keys = {"series": {"by_step": {"river": river}}, "parameters": {"share": 2}}
    return basin(nodes, links, 12 * years, **keys), np.array(river)


def test_a_factor_scales_a_formula_once():
    of, river = hands_off()
    train = {"type": "record", "scale": {"inflow": 3, "demand": 2}}
    result = forebay.simulate(study(of, scenarios={"train": train}))
    assert trace(result, "inflow", "weir") == approx(6 * river)
    assert trace(result, "inflow", "dam") == approx(3 * river)
    assert trace(result, "supply", "town") == approx(0.5 * (3 * river - 5))
    assert set(trace(result, "required", "farm")) == {10}


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
def test_a_generator_makes_the_columns_of_an_inflows_formula():
    of, river = hands_off(12)
    result = forebay.simulate(
        study(of, scenarios={"train": {"type": "generate", "count": 3, "years": 2}})
    )
    made = result["inflow"].sel(node="weir").values / 2
    assert not np.allclose(made, river[:24]) and not np.allclose(made[0], made[1])
    assert result["supply"].sel(demand="town").values == approx(np.maximum(0.5 * (made - 5), 0))


def test_a_parameter_is_varied_between_scenarios():
    of = guarded("line", line=40)
    result = forebay.simulate(
        study(of, scenarios={"train": {"type": "record", "vary": {"line": [10, 20]}}})
    )
    assert result["storage"].values.ravel().tolist() == [10, 20]


def test_a_search_fails_only_the_candidates_whose_formula_is_not_finite():
    town = {"demand": formula("sqrt(k) * storage(dam) / 10")}
    dam = {"max_release": formula("20 + sqrt(2 - k)"), "spill_to": "sea"}
    of = one_dam(3, dam, town, parameters={"k": 0.5})
    keys = {"decisions": {"k": {"type": "scalar", "bounds": [-1, 3]}}, "optimizer": "random"}
    goal = {"it": {"minimize": "abs(sum(supply(town)) - 13.55)"}}  # k = 1 gives 5, 4.5 and 4.05
    run = forebay.optimize(study(of, objectives=goal, **keys), budget=400, **QUIET)
    assert run.values["k"] == approx(1, abs=0.05)
    assert 0.4 < np.isnan(run.history["score"].values).mean() < 0.6


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
def test_the_other_commands_take_such_a_basin(tmp_path):
    of, _ = hands_off(12)
    result = forebay.simulate(of)
    result.save(tmp_path / "run.nc")
    assert forebay.simulate(tmp_path / "run.nc").dataset.equals(result.dataset)
    (exported,) = forebay.export(result, tmp_path / "basin.yaml")
    assert forebay.simulate(exported)["supply"].equals(result["supply"])
    assert "capacity of 3" in forebay.explain(result, "town", "2001-02-01").text
    assert forebay.export(result, tmp_path / "tables.xlsx") and forebay.report(
        result, tmp_path / "a.html"
    )
    outlook = forebay.outlook(of, date="2005-01-01", storage={"dam": 10}, months=3)
    assert len(np.unique(outlook.dataset["supply"].sel(demand="town").isel(time=0))) > 5
    stress = forebay.stress(of, vary={"inflow": [0.5, 1], "share": [1, 2]}, **QUIET)
    assert stress.dataset.sizes["scenario"] == 4
    assert forebay.droughts(of).text and "town.demand" in forebay.check(of).text


def under_a_plan(p, line=60, cut=1, initial=50, watch="storage(dam)"):
    triggers = {"drought": {"watch": watch, "stages": {"ban": {"below": line}}}}
    dam, town = {"initial": initial, "level": LEVEL}, {"cuts": {"drought": {"ban": cut}}}
    return one_dam(2, dam, town, triggers=triggers, parameters={"p": p, "other": "p"})


def decide(of, name, bounds):
    keys = {"decisions": {name: {"type": "scalar", "bounds": bounds}}}
    goal = {"it": {"maximize": "sum(supply(town))"}}
    return forebay.optimize(study(of, objectives=goal, **keys), budget=2, **QUIET)


@pytest.mark.parametrize(
    ("written", "keys"),
    [
        ("60%", {"line": "p"}),
        ("60%", {"line": "other"}),
        ("20%", {"cut": "p"}),
        ("60%", {"initial": "p"}),
        ("208 m", {"line": "p"}),
        ("60 Mm3", {"line": "p", "watch": "level(dam)"}),
        ("5 m3/s", {"line": "p", "watch": "inflow(dam)[-1]"}),
    ],
)
def test_a_plain_number_is_refused_where_it_would_change_what_a_parameter_means(written, keys):
    of = under_a_plan(written, **keys)
    for run in (
        lambda: decide(of, "p", [0.45, 0.8]),
        lambda: forebay.simulate(of, scenarios={"type": "record", "set": {"p": 0.5}}),
        lambda: forebay.simulate(of, scenarios={"type": "record", "vary": {"p": [written, 0.5]}}),
    ):
        assert "a plain number means something else. Give it in" in faults(run)[0]


def test_a_percentage_means_the_same_by_every_route(tmp_path):
    of = under_a_plan("20%", cut="p")
    run = decide(of, "p", ["30%", "30%"])
    for result in (
        run,
        forebay.simulate(*forebay.export(run, tmp_path / "basin.yaml")),
        forebay.simulate(of, set={"p": "30%"}),
        forebay.simulate(of, scenarios={"type": "record", "set": {"p": "30%"}}),
    ):
        assert trace(result, "allowed", "town") == approx([7, 7])
    varied = forebay.simulate(of, scenarios={"type": "record", "vary": {"p": [0, "50%"]}})
    assert varied["allowed"].values[:, 0, 0] == approx([10, 5])


def test_a_share_that_is_no_volume_may_be_given_as_a_plain_number():
    nodes = {"river": junction(10), "town": demand(99, 1), "sea": OUTLET}
    of = basin(nodes, [("river>town", {"loss": "p"}), "river>sea"], parameters={"p": "10%"})
    result = forebay.simulate(of, scenarios={"type": "record", "vary": {"p": [0.2, "30%"]}})
    assert result["supply"].values.ravel() == approx([8, 7])


def test_a_parameter_in_another_kind_of_unit_is_told_which_it_has():
    (fault,) = faults(lambda: decide(guarded("line", line="40%"), "line", ["204 m", "208 m"]))
    assert '"line" is written in %' in fault and "write it in m in the basin" in fault


def licensed(cap, step="month", **parameters):
    nodes = {"well": {"type": "source", "capacity": 99}, "town": demand(10, 5)}
    time = {"step": step, "start": "2003-01-01", "end": "2004-12-31"}
    parameters = {"licence": "30 Mm3/year", **parameters}
    return basin(nodes, [("well>town", {"yearly_cap": cap})], time=time, parameters=parameters)


@pytest.mark.parametrize("step", ["month", "dekad", "day"])
def test_a_licence_that_is_written_as_a_rate_is_varied_and_decided(step):
    of, vary = licensed("licence", step), {"licence": ["20 Mm3/year", "25000 Ml/year"]}
    result = forebay.simulate(of, scenarios={"type": "record", "vary": vary})
    assert result["supply"].values.sum(axis=(1, 2)) == approx([40, 50])
    assert decide(of, "licence", ["20 Mm3/year"] * 2).objectives["it"] == approx(40)


@pytest.mark.parametrize(
    ("written", "given"),
    [("30 Mm3/year", 20), ("30 Mm3/year", "20 Mm3"), ("30 Mm3", "20 Mm3/year")],
)
def test_a_licence_keeps_its_period(written, given):
    of, scenarios = licensed("licence", licence=written), {"set": {"licence": given}}
    (fault,) = faults(lambda: forebay.simulate(of, scenarios={"type": "record", **scenarios}))
    assert "means something else" in fault


@pytest.mark.parametrize("cap", [formula("licence"), "half"])
def test_a_licence_whose_formula_reads_a_rate_is_named(cap):
    with pytest.warns(forebay.InputWarning, match='sees the rate "licence" as the volume of one'):
        forebay.simulate(licensed(cap, half=formula("licence / 2")))
