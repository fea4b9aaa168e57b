"""Drought plans in the commands: explain, check, and the programmes. All data are made up."""

import pytest

import forebay
from tests.results.analysis.test_levels_of_service import ensemble, gauge, river
from tests.simulators.basin.test_triggers import CUTS, STAGES, draining, on_a_gauge, study_of
from tests.support.basins import faults

HALVED = {"cuts": {"drought": {"ban": "50%"}}}


def explained(source, month):
    return str(forebay.explain(source, "town", f"2001-{month:02}-01"))


def test_explain_names_the_stage_and_what_set_it_off():
    text = explained(draining({"ban": {"below": 35}}, town=HALVED), 4)
    assert "5 short. It got all that it was allowed." in text
    assert (
        'The stage "ban" of "drought" cut the demand by 5 Mm3. It began on 2001-03-01, when '
        "storage(dam) was 30 Mm3, under the line of 35 Mm3."
    ) in text


def test_explain_says_why_a_stage_has_not_been_lifted():
    stages = {"advisory": {"below": 60, "lift_above": 80}, "ban": {"below": 40, "min_duration": 3}}
    source = on_a_gauge([30, 70, 70, 70], stages, trigger={"review": [1, 3, 4]})
    assert explained(source, 2).endswith("It cannot be lifted before the next review.")
    assert explained(source, 3).endswith("It has not yet lasted its min_duration.")
    assert 'It follows "ban", which began on 2001-01-01, when gauge was 30' in explained(source, 4)
    assert explained(source, 4).endswith("It is lifted at 80, and gauge is now 70.")


def test_explain_goes_on_to_what_kept_back_the_rest():
    source = on_a_gauge([30], well=6, trigger={"initial": "ban"})
    reasons = forebay.explain(source, "town", "2001-01-01").facts["demands"]["town"]["reasons"]
    assert [each["kind"] for each in reasons] == ["stage", "source"]
    assert "since the start of the run" in reasons[0]["text"]


def test_check_tabulates_the_plan():
    stages = STAGES | {"ban": {"below": [40, 30] * 6, "lift_above": 50, "min_duration": "8 weeks"}}
    text = " ".join(str(forebay.check(on_a_gauge([1, 2], stages, trigger={"review": [4]}))).split())
    assert "looks at gauge in the first step of Apr." in text
    assert "1 advisory 60 60 0 steps 10% 2 ban 30 to 40 50 8 weeks 2.5 Mm3" in text


def plan_study(objective, constraints=()):
    return study_of(
        draining({"ban": {"below": 45}}, town=HALVED, steps=6),
        decisions={
            "line": {"type": "scalar", "sets": "drought.stages.ban.below", "bounds": [0, 60]}
        },
        objectives={"aim": {"minimize": objective}},
        constraints=list(constraints),
    )


def test_a_bound_leaves_out_the_cuts_and_the_constraints_on_stages():
    """50 must meet 60 and leave 5, so the least shortage is 15, whatever the plan."""
    of_stages = ["sum(stage(drought)) <= 0", "supply(town) >= allowed(town)"]
    found = forebay.bound(plan_study("sum(shortage(town))", [*of_stages, "storage(dam) >= 5"]))
    assert found.objectives["aim"] == pytest.approx(15)
    assert found.facts["aim"]["kind"] == "bound"
    assert found.facts["aim"]["ignored"] == ["town.cuts", *of_stages]
    assert "leaves out town.cuts, sum(stage(drought)) <= 0" in str(found)


@pytest.mark.parametrize("output", ["stage(drought)", "allowed(town)"])
def test_a_bound_refuses_an_objective_of_the_plan(output):
    (message,) = faults(lambda: forebay.bound(plan_study(f"sum({output})")))
    assert f'the objective "aim" uses {output}' in message


@pytest.mark.parametrize("simulator", ["horizon", "planning"])
def test_a_programme_refuses_a_trigger_by_name(simulator):
    source = {"type": simulator, "basin": draining({"ban": {"below": 45}})}
    assert 'the stage of "drought"' in faults(lambda: forebay.Study(simulator=source))[0]


def test_storage_yield_says_that_it_leaves_out_the_cuts():
    source = draining({"ban": {"below": 45}}, town=HALVED, dam={"initial": "100%"})
    with pytest.warns(forebay.InputWarning, match="leaves out town.cuts"):
        (row,) = forebay.storage_yield(source, yields=[1], reliabilities=[1]).rows
    assert row["capacity"] == pytest.approx(50)


def coming(**options):
    """Of four years on record, one has a ban in February, and another an advisory in March."""
    source = river(gauge(4, ban=[1], advisory=[14]), {"cuts": CUTS}, options.pop("stages", STAGES))
    return forebay.outlook(source, **{"months": 3, "stage": {"drought": "none"}} | options)


def by_month(chances):
    return {name: list(each.values()) for name, each in chances.items()}


def test_an_outlook_gives_the_chance_of_each_stage_by_month():
    found = coming()
    expected = {"advisory": [0, 0.25, 0.25], "ban": [0, 0.25, 0]}
    assert by_month(found.stage_chances["drought"]) == expected
    assert by_month(found.chances) == {"town": [0, 0.25, 0.25]}
    assert "2005-02 25% 25%" in " ".join(found.summary().split())


def test_an_outlook_starts_from_todays_stage():
    stages = STAGES | {"advisory": {"below": 60, "min_duration": 2}}
    with pytest.warns(forebay.InputWarning, match="counts its min_duration from 2005-01-01"):
        found = coming(stages=stages, stage={"drought": "ban"})
    assert by_month(found.stage_chances["drought"])["advisory"] == [1, 1, 0.25]
    with pytest.warns(forebay.InputWarning, match="No stage is given for drought"):
        coming(stage={})
    assert 'there is no stage "bann"' in faults(lambda: coming(stage={"drought": "bann"}))[0]
    assert "no such trigger" in faults(lambda: coming(stage={"flood": "ban"}))[0]


def test_an_outlook_runs_on_a_forecast_with_its_dates_and_weights(tmp_path):
    traces = [[30, 50, 90, 90], [90, 90, 90, 30]]
    forecast = ensemble(tmp_path / "f.nc", traces, "2027-05-01", weight=[1, 4])["path"]
    found = coming(scenarios=forecast)
    assert found.stage_chances["drought"]["advisory"] == {
        "2027-05": 0.2,
        "2027-06": 0.2,
        "2027-07": 0,
    }
    assert "from 2027-05-01, by 2 scenarios" in found.summary()
    with pytest.warns(forebay.InputWarning, match="The forecast ends on 2027-08-31"):
        later = coming(scenarios=forecast, date="2027-07")
    assert later.chances["town"] == {"2027-07": 0, "2027-08": 0.8}
    assert "does not include" in faults(lambda: coming(scenarios=forecast, date="2027-04"))[0]


def test_a_forecast_without_dates_begins_today(tmp_path):
    (tmp_path / "f.csv").write_text("dry,wet\n30,90\n50,90\n90,90\n")
    found = coming(scenarios=tmp_path / "f.csv", date="2027-05")
    assert found.chances["town"] == {"2027-05": 0.5, "2027-06": 0.5, "2027-07": 0}


def test_an_outlook_scales_the_records_years_but_refuses_worse_droughts():
    drier = coming(scenarios={"type": "windows", "years": 3, "scale": {"inflow": 0.6}})
    assert by_month(drier.stage_chances["drought"]) == {"advisory": [1] * 3, "ban": [0, 0.25, 0.25]}
    assert (
        "cannot be laid" in faults(lambda: coming(scenarios={"type": "droughts", "deepen": 0.1}))[0]
    )


def test_a_yield_gives_its_levels_of_service():
    """The ban cuts 2.5 off the demand, so the river's 30 in one February of four allows 32.5."""
    found = forebay.system_yield(river(gauge(4, ban=[1]), {"cuts": CUTS}))
    assert found.facts["factor"] == pytest.approx(3.25)
    assert found.facts["levels_of_service"]["drought"]["ban"]["one_year_in"] == 4
    assert "Levels of service at the yield" in str(found)


def test_the_colorados_plan_gives_the_figures_of_a_plain_mass_balance(shared):
    expected = {
        "frequency(stage(shortage_tier) >= 1)": 25 / 115,
        "frequency(stage(shortage_tier) >= 3)": 11 / 115,
        "events(stage(shortage_tier) >= 1)": 2,
        "min(level(mead))": 980.131774,
        "last(storage(mead))": 3493.907,
        "msi(lower_basin)": 0.067925,
        "shortfall(lower_basin)": 0.011967,
    }
    goals = {str(at): {"minimize": text} for at, text in enumerate(expected)}
    study = study_of(str(shared / "basins/colorado/basin.yaml"), objectives=goals)
    found = forebay.simulate(study).objectives
    assert list(found.values()) == pytest.approx(list(expected.values()), abs=5e-7)
