"""Drought plans in the commands: explain, check, and the programmes. All data are made up."""

import pytest

import forebay
from tests.simulators.basin.test_triggers import STAGES, draining, on_a_gauge, study_of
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
