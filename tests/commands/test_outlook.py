"""An outlook's demands are those of the coming dates, or past the record those of its last year."""

import pytest

import forebay
from tests.support.basins import OUTLET, basin, demand, one_dam, reservoir
from tests.support.studies import warned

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
