"""Dekads and steps under a day through every command, on made-up basins."""

import csv

import numpy as np
import pytest
import xarray as xr

import forebay
from forebay.scenarios.time.timeline import Timeline
from tests.support.basins import ENGINES, OUTLET, basin, demand, faults, one_dam, reservoir, trace

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")

HOURS = list(range(24))
A_DAY = {"dekad": 1, "8 h": 3}  # steps
YEARS = {"start": "2001-01-01", "end": "2008-12-31"}


def dated(step, wanted, start="2001-01-01", **time):
    return one_dam(town={"demand": wanted}, time={"step": step, "start": start, **time})


def required(*arguments, **time):
    return pytest.approx(trace(forebay.simulate(dated(*arguments, **time)), "required", "town"))


def times(dataset):
    return [str(each)[:16] for each in dataset["time"].values]


def record(step, start="2001-01-01", **town):
    """Eight years of a river in Mm3/day, which runs at 1, 2 and 3 times its flow through a day."""
    line = Timeline.between(step, np.datetime64(start), np.datetime64("2008-12-31T23"), "gregorian")
    years = line.year_names(0) - 2001
    wet = np.random.default_rng(1).uniform(0.5, 1.5, (8, 12))[years, line.months]
    river = wet * np.where(years == 4, 0.3, 1) * (1 + line.hours // 8)
    nodes = {
        "dam": reservoir(100, 50, penalty=1, inflow={"value": "river", "unit": "Mm3/day"}),
        "town": demand(f"{0.45 * (1 + A_DAY[step])} Mm3/day", 5) | town,
        "sea": OUTLET,
    }
    keys = {"time": {"step": step, "start": start}, "series": {"by_step": {"river": river}}}
    return basin(nodes, ["dam>town", "dam>sea"], **keys), line, river


@pytest.mark.parametrize(("step", "count"), [("hour", 24), ("1 h", 24), ("4h", 6), ("24 hours", 1)])
def test_an_end_with_no_time_is_the_whole_day(step, count):
    assert required(step, "24 Mm3/day", end="2001-01-01") == [24 / count] * count


def test_start_and_end_take_a_time_of_day():
    assert required("hour", HOURS, "2001-01-01 22:00", end="2001-01-02T01:30") == [22, 23, 0, 1]
    assert required("hour", HOURS, "2001-01-01 23:00", end="2001-01-02 00:00") == [23, 0]
    assert required("hour", HOURS, "2001-01-01 22:00", end="2001-01-01 24:00") == [22, 23]
    assert required("4 h", HOURS, "2001-01-01 20:00", steps=2) == [21.5, 1.5]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("5 h", HOURS), "divides a day"),
        (("0.5 h", 1), "divides a day"),
        (("4 h", 1, "2001-01-01 06:00"), "Start at 2001-01-01 04:00 or at 2001-01-01 08:00"),
        (("day", HOURS), "With steps under a day"),
    ],
)
def test_mistakes(arguments, said):
    (fault,) = faults(lambda: dated(*arguments, steps=2))
    assert said in fault


def test_too_many_hours_are_refused():
    assert "3,000,000 steps" in faults(lambda: dated("hour", 1, end="9000-01-01"))[0]


def test_a_list_as_long_as_the_run_is_pointed_out():
    with pytest.warns(forebay.InputWarning, match="read by hour of the day"):
        forebay.simulate(dated("2 h", HOURS, steps=24))


def test_formulas_see_short_steps():
    time = {"step": "6 h", "start": "2001-12-31 18:00", "steps": 2}
    town = {"demand": {"formula": "by_hour + days + day_of_year"}}
    result = forebay.simulate(one_dam(town=town, time=time, parameters={"by_hour": HOURS}))
    assert trace(result, "required", "town") == pytest.approx([20.5 + 0.25 + 365, 2.5 + 0.25 + 1])


def test_a_parameter_by_day_is_shared_among_hours_unless_it_says_otherwise():
    def found(**keys):
        time = {"step": "6 h", "start": "2001-01-01", "steps": 1}
        parameters = {"k": {"day_of_year": [8] * 365, **keys}}
        model = one_dam(town={"demand": {"formula": "k"}}, time=time, parameters=parameters)
        return trace(forebay.simulate(model), "required", "town")

    with pytest.warns(forebay.InputWarning, match="shared among the day's steps"):
        assert found() == [2]
    assert found(combine="mean") == [8]


def test_values_on_dekads():
    assert required("dekad", "1 Mm3/day", "2004-02-15", steps=3) == [10, 9, 10]
    assert required("dekad", "31 Mm3/month", steps=3) == [10, 10, 11]
    assert required("dekad", [1, 2] + [0] * 10, steps=4) == [1, 1, 1, 2]
    assert required("dekad", {"dates": {"01-01": 0, "01-31": 30}}, steps=3) == [4.5, 14.5, 25]
    hijri = {"calendar": "solar-hijri", "steps": 4}
    assert required("dekad", "1 Mm3/day", "1402/12/21", **hijri) == [9, 10, 10, 11]


def test_values_on_hours():
    start, steps = "2001-01-31 12:00", 3
    assert required("12 h", "868 Mm3/month", start, steps=steps) == [14, 15.5, 15.5]
    assert required("12 h", "730 Mm3/year", start, steps=steps) == [1, 1, 1]
    assert required("12 h", [1, 2] + [0] * 10, start, steps=steps) == [1, 2, 2]
    assert required("12 h", {"dates": {"01-31": 4, "02-01": 6}}, start, steps=steps) == [4, 6, 6]
    assert required("12 h", {"day_of_year": list(range(365))}, start, steps=steps) == [
        15,
        15.5,
        15.5,
    ]
    assert required("12 h", list(range(52)), "2001-01-07 12:00", steps=2) == [0, 1]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_cap_begins_again_at_midnight_and_a_lag_counts_steps(engine):
    nodes = {"well": {"type": "source", "yearly_cap": 3}, "town": demand(2, 5)}
    nodes |= {"spring": {"type": "junction", "inflow": 1}, "farm": demand(1, 5)}
    time = {"step": "hour", "start": "2001-12-31 21:00", "steps": 5}
    model = basin(nodes, ["well>town", ("spring>farm", {"lag": 2})], time=time)
    result = forebay.simulate(model, engine=engine)
    assert trace(result, "supply", "town") == pytest.approx([2, 1, 0, 2, 1])
    assert trace(result, "supply", "farm") == pytest.approx([0, 0, 1, 1, 1])


@pytest.mark.parametrize("simulator", ["network", "horizon", "planning"])
@pytest.mark.parametrize(("step", "hours"), [("4 h", 12), ("dekad", 744)])
def test_energy_follows_the_hours(simulator, step, hours):
    """10 m3/s that fall 50 m at 90% make 4.4145 MW."""
    plant = {"capacity": 9, "efficiency": 0.9, "tailwater": 0}
    dam = reservoir(100, 50, penalty=1, level={"storage": [0], "level": [50]}, hydropower=plant)
    time = {"step": step, "start": "2001-01-01", "steps": 3}
    model = basin({"dam": dam, "town": demand("10 m3/s", 5)}, ["dam>town"], time=time)
    goals = {"made": {"maximize": "sum(energy(dam))"}}
    study = forebay.Study(simulator={"type": simulator, "basin": model}, objectives=goals)
    assert forebay.simulate(study).objectives["made"] == pytest.approx(4.4145 * hours)


def test_hours_are_kept_in_files_tables_and_words(tmp_path):
    model = dated("4 h", HOURS, "2001-01-01 16:00", steps=4, warmup=1)
    result = forebay.simulate(model, set={"dam.initial": 20})
    wanted = ["2001-01-01T16:00", "2001-01-01T20:00", "2001-01-02T00:00", "2001-01-02T04:00"]
    saved = result.save(tmp_path / "run.nc")
    with xr.open_dataset(saved) as stored:
        assert times(stored) == wanted
        assert (np.diff(stored["time_bounds"].values) == np.timedelta64(4, "h")).all()
    assert times(forebay.simulate(saved).dataset) == wanted
    assert "2001-01-01 16:00 to 2001-01-02 07:59" in result.summary()
    assert "4 4-hour steps" in str(forebay.check(model))
    said = forebay.explain(saved, "town", "2001-01-01 21:30")
    assert str(said).startswith('In the 4-hour step of 2001-01-01 20:00, "town" got 2.5 of 21.5')
    assert forebay.explain(saved, "town", "2001-01-01").facts["date"] == "2001-01-01 16:00"
    (table,) = (x for x in forebay.export(saved, tmp_path / "t.csv") if "supply" in x.name)
    rows = list(csv.reader(table.read_text(encoding="utf-8-sig").splitlines()))
    assert [row[0][:16].replace(" ", "T") for row in rows[1:]] == wanted
    forebay.export(saved, tmp_path / "t.xlsx")
    forebay.report(saved, tmp_path / "page.html")
    again = forebay.simulate(forebay.export(saved, tmp_path / "basin.yaml")[0])
    assert times(again.dataset) == wanted
    assert trace(again, "supply", "town") == pytest.approx([17.5, 2.5, 0, 0])


SETS = [
    {"type": "windows", "years": 3, "wrap": True},
    {"type": "windows", "months": 14, "start": "2030-02-21 16:00", "wrap": True},
    {"type": "droughts", "lengthen": 1, "repeat": 2},
    *(
        {"type": "generate", "method": method, "count": 2, "years": 10, "start": "2001-03-11 08:00"}
        for method in ("bootstrap", "kirsch", "matalas", "thomas-fiering")
    ),
]


@pytest.mark.parametrize("scenarios", SETS)
def test_scenarios_keep_the_hour_of_the_day(scenarios, tmp_path):
    model, _, river = record("8 h", "2001-01-01 08:00")
    made = forebay.make_scenarios(model, scenarios)
    hours = made.dataset["time"].dt.hour.values
    first = int(np.argmax(hours == 0))
    days = made.dataset["river"].values[:, first:][:, : (len(hours) - first) // 3 * 3]
    shapes = days.reshape(-1, 3) / days.reshape(-1, 3)[:, :1]
    # Where two years are joined within a day, its steps come from different months.
    assert np.isclose(shapes, [1, 2, 3]).all(axis=1).mean() > 0.99
    assert days.mean() == pytest.approx(river.mean(), rel=0.25)
    from_file = {"type": "file", "path": str(made.save(tmp_path / "made.nc"))}
    one, other = (forebay.simulate(model, scenarios=x) for x in (scenarios, from_file))
    assert times(one.dataset) == times(other.dataset) == times(made.dataset)
    np.testing.assert_array_equal(one["supply"], other["supply"])
    np.testing.assert_array_equal(
        forebay.simulate(one.save(tmp_path / "a.nc"))["supply"], one["supply"]
    )


@pytest.mark.parametrize("scenarios", SETS)
def test_scenarios_keep_the_dekad_of_the_month(scenarios):
    """The record is steady within each month, and so is all that is made from it."""
    made = forebay.make_scenarios(record("dekad")[0], scenarios).dataset
    assert set(made["time"].dt.day.values) == {1, 11, 21}
    by_month = made["river"].resample(time="MS")
    spread = by_month.max() - by_month.min()
    assert spread.where(spread["time.month"] != 3).max() < 1e-12  # years are joined on 11 March


def test_scenarios_from_a_table_of_hours(tmp_path):
    path = tmp_path / "traces.csv"
    rows = (f"2030-01-01 {hour:02}:00,{hour},3\n" for hour in range(4, 24))
    path.write_text("date,wet,dry\n" + "".join(rows))
    made = forebay.make_scenarios(record("8 h")[0], {"type": "file", "path": str(path)}).dataset
    assert times(made) == ["2030-01-01T08:00", "2030-01-01T16:00"]
    np.testing.assert_allclose(made["river"], [[11.5, 19.5], [3, 3]])


@pytest.mark.parametrize("step", A_DAY)
def test_droughts_sum_each_month(step):
    model, line, river = record(step)
    months = np.bincount(12 * (line.year_names(0) - 2001) + line.months, river * line.durations)
    nodes = {"dam": reservoir(100, 50, inflow={"schedule": months}), "sea": OUTLET}
    wanted = forebay.droughts(basin(nodes, ["dam>sea"], 96)).facts
    found = forebay.droughts(model).facts
    assert found["index"] == pytest.approx(wanted["index"])
    assert found["by_runs"][0] == pytest.approx(wanted["by_runs"][0])


def test_an_outlook_takes_the_last_years_schedule_at_the_same_hour():
    line = record("8 h")[1]
    model = record("8 h", demand={"schedule": line.hours / 8 + line.year_names(0) - 2000})[0]
    found = forebay.outlook(model, date="2011-06-01 16:00", storage={"dam": 50}, months=14)
    assert "from 2011-06-01 16:00" in found.summary()
    np.testing.assert_array_equal(trace(found, "required", "town"), found["time"].dt.hour / 8 + 8)


@pytest.mark.parametrize("step", A_DAY)
def test_growth_by_year_goes_on_beyond_the_record(step):
    model = record(step, demand={"years": {2000: 0, 2100: 1}})[0]
    longer = {"type": "generate", "method": "bootstrap", "count": 1, "years": 12}
    for found in (
        forebay.outlook(model, date="2030-12", storage={"dam": 50}, months=2),
        forebay.simulate(model, scenarios=longer),
    ):
        wanted = (found["time"].dt.year - 2000) / 100
        np.testing.assert_allclose(trace(found, "required", "town"), wanted)


@pytest.mark.parametrize(("step", "count"), [("dekad", 3), ("8 h", 93)])
def test_storage_yield_is_by_the_year(step, count):
    """January's 31 Mm3 must all be in store."""
    nodes = {"dam": {"type": "reservoir", "capacity": 9}, "town": demand("1 Mm3/day", 5)}
    model = basin(nodes, ["dam>town"], time={"step": step, "start": "2001-01-01", "steps": count})
    (row,) = forebay.storage_yield(model, yields=[1], reliabilities=[1]).rows
    assert row["capacity"] == pytest.approx(31)
    assert row["yield"] == pytest.approx(365.25, rel=0.02)


@pytest.mark.parametrize("step", A_DAY)
@pytest.mark.parametrize("kind", ["monthly", "harmonic", "schedule", "yearly"])
def test_a_search_its_bound_and_its_export(step, kind, tmp_path):
    study = forebay.Study(
        simulator={"type": "network", "basin": dated(step, "1 m3/s", "2001-12-21", steps=36)},
        decisions={"out": {"type": kind, "sets": "dam.release", "bounds": [0, "0.5 m3/s"]}},
        objectives={"got": {"maximize": "sum(supply(town))"}},
    )
    run = forebay.optimize(study, budget=60, workers=1)
    most = 0.0432 * (365 if step == "dekad" else 12)
    assert 0 < run.objectives["got"] <= most + 1e-9
    assert forebay.bound(study).objectives["got"] >= most - 1e-6
    again = forebay.simulate(forebay.export(run, tmp_path / "basin.yaml")[0])
    assert again["supply"].sum() == pytest.approx(run.objectives["got"])


def test_stress_writes_its_hours(tmp_path):
    model, path = record("8 h")[0], tmp_path / "traces.nc"
    scenarios = {"type": "windows", "months": 1, "start": "2001-01-01 08:00"}
    forebay.stress(model, scenarios=scenarios, output=path, trajectories=True)
    with xr.open_datatree(path) as tree:
        (group,) = (node for node in tree.subtree if "policy" in node.attrs)
        assert times(group)[:2] == ["2001-01-01T08:00", "2001-01-01T16:00"]
