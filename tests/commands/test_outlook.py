"""An outlook's demands are those of the coming dates, or past the record those of its last year."""

import pytest

import forebay
from tests.support.basins import OUTLET, basin, demand, one_dam, reservoir
from tests.support.studies import warned
from tests.support.toys import Listed

GROWING = [3, 6, 9]
FORMS = {
    "yearly": {"yearly": GROWING},
    "with a unit": {"value": {"yearly": GROWING}, "unit": "Mm3"},
    "a schedule": {"schedule": [x for x in GROWING for _ in range(12)]},
    "a column": "use",
}


def first_months_demand(form, date):
    columns = {"river": [5] * 36, "use": FORMS["a schedule"]["schedule"]}
    made = one_dam(36, {"inflow": "river"}, {"demand": FORMS[form]}, series={"by_step": columns})
    found = forebay.outlook(made, date=date, storage={"dam": 0}, months=2)
    return set(found["required"].isel(time=0).values.ravel())


@pytest.mark.parametrize("form", FORMS)
def test_within_the_record_every_year_has_the_demand_of_the_date(form):
    with warned():
        assert first_months_demand(form, "2002-05") == {6}


@pytest.mark.parametrize("date", [None, "2011-07"])
@pytest.mark.parametrize("form", FORMS)
def test_past_the_record_it_takes_the_last_years_demand_and_says_so(form, date):
    with warned("assumption"):
        assert first_months_demand(form, date) == {9}


def test_a_capacity_that_reads_a_column_keeps_its_dates_too():
    columns = {"river": [20] * 36, "use": FORMS["a schedule"]["schedule"]}
    nodes = {"dam": reservoir(0, 0, inflow="river"), "town": demand("use", 5), "sea": OUTLET}
    links = [("dam>town", {"capacity": "use"}), "dam>sea"]
    with warned("assumption"):
        made = basin(nodes, links, 36, series={"by_step": columns})
        found = forebay.outlook(made, storage={"dam": 0}, months=1)
    assert found["supply"].values.ravel().tolist() == [9, 9, 9]


def test_todays_storage_must_fit_the_capacity_of_the_coming_dates():
    dam = {"capacity": {"yearly": [20, 100]}, "initial": 0, "inflow": "river"}
    raised = one_dam(24, dam, series={"by_step": {"river": [0] * 24}})
    with warned("assumption"):
        found = forebay.outlook(raised, storage={"dam": 80}, months=1)
    assert found["storage"].values.ravel().tolist() == [70, 70]


def licensed_outlook(cap, date):
    nodes = {"weir": {"type": "junction", "inflow": "river"}, "town": demand(10, 5), "sea": OUTLET}
    links = [("weir>town", {"name": "intake", "yearly_cap": cap}), "weir>sea"]
    made = basin(nodes, links, 36, series={"by_step": {"river": [20] * 36}})
    found = forebay.outlook(made, date=date, months=4)
    return found["supply"].isel(scenario=0).values.ravel().tolist()


def test_a_licence_begins_unused_and_an_outlook_from_within_a_year_says_so():
    with warned("assumption") as texts:
        assert licensed_outlook(25, "2002-05") == [10, 10, 5, 0]
    assert "the whole yearly cap of intake" in texts[0]
    with warned():
        assert licensed_outlook(25, "2002-01") == [10, 10, 5, 0]


def test_what_is_left_of_this_years_licence_can_be_given_by_year():
    with warned("assumption"):
        assert licensed_outlook({"years": {2002: 4, 2003: 25}}, "2002-11") == [4, 0, 10, 10]


@pytest.mark.parametrize(
    ("formula", "date", "looks_back"),
    [
        ("past_mean(river, 3)", "2002-01", True),
        ("supply(town)[-1] + 1", "2002-01", True),
        ("year_sum(river)", "2002-05", True),
        ("year_sum(river)", "2002-01", False),
        ("river / 2", "2002-05", False),
    ],
)
def test_an_outlook_names_the_formulas_that_would_see_earlier_steps(formula, date, looks_back):
    town, series = {"demand": {"formula": formula}}, {"by_step": {"river": [5] * 36}}
    made = one_dam(36, {"inflow": "river"}, town, series=series)
    with warned(*["assumption"] * looks_back) as texts:
        forebay.outlook(made, date=date, storage={"dam": 0}, months=2)
    assert any("town.demand will begin" in text for text in texts) == looks_back


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
def test_values_by_year_keep_the_dates_of_the_scenarios_that_they_were_found_on():
    study = forebay.Study(
        simulator={
            "type": "network",
            "basin": one_dam(72, {"inflow": "river"}, series={"by_step": {"river": [5] * 72}}),
        },
        decisions={"town.demand": {"type": "yearly", "bounds": [3, 9]}},
        objectives={"supplied": {"maximize": "sum(supply(town))"}},
        scenarios={"train": {"type": "windows", "years": 2, "start": "2004-01-01"}},
    )
    run = forebay.optimize(study, optimizer=Listed([4, 7]), budget=1, progress=False)
    for date, expected in (("2004-05", 4), ("2005-05", 7), ("2006-05", 7)):
        found = forebay.outlook(run, date=date, storage={"dam": 0}, months=2)
        assert set(found["required"].values.ravel()) == {expected}
