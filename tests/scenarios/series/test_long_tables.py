"""Tables of several stations or parameters, and the option `where`. Every number is made up."""

import re

import pytest
import xarray as xr

import forebay
from forebay.framework.files.yaml_files import read_value
from tests.support.basins import faults, one_dam, trace
from tests.support.series_files import CDEC, MONTHS, days, rdb, text

DAYS = (1, 2, 3)
TWELVE = ",".join(["{n}"] * 12)
# The first series of each is 1, 2 and 3, and the second is ten times as much.
LONG = {
    "in blocks": ["station,date,river"]
    + [f"{s},2003-01-0{d},{n * d}" for s, n in (("alder", 1), ("birch", 10)) for d in DAYS],
    "by turns": ["date,thing,river"]
    + [f"2003-01-0{d},{s},{n * d}" for d in DAYS for s, n in (('"Q, mean"', 1), ("H", 10))],
    "one after the other": ["site_no,date,river"]
    + [f"0{n}1,2003-01-{n - 1 + d:02},{n * d}" for n in (1, 10) for d in DAYS],
    "at other hours": ["gauge,time,river"]
    + [f"{s},2003-01-0{d} {n:02}:00,{n * d}" for d in DAYS for s, n in (("a", 1), ("b", 10))],
    "compact dates": ["code,t,river"] + [f"{n},2003010{d},{n * d}" for n in (1, 10) for d in DAYS],
    "parts of dates": [" ID,PARAM,YEAR,DD,river"]
    + [f"99ZZ001,{n},2003,{d},{n * d}" for n in (1, 10) for d in DAYS],
    "merged cells": ["station,date,river"]
    + [f"{s * (d == 1)},2003-01-0{d},{n * d}" for s, n in (("a", 1), ("b", 10)) for d in DAYS],
    "two keys": ["station,parameter,date,river"]
    + [
        f"{s},{p},2003-01-0{d},{n * m * d}"
        for s, n in (("a", 1), ("b", 10))
        for p, m in (("true", 1), ("00065", 10))
        for d in DAYS
    ],
    "under titles": [
        line
        for s, n in (("Alder", 1), ("Birch", 10))
        for line in (f"Station: {s}", "date,river", *(f"2003-01-0{d},{n * d}" for d in DAYS), "")
    ],
    "a time of revision": ["location_id,time,river,last_modified,code"]
    + [f"z{n},2003-01-0{d},{n * d},2020-0{d}-01 10:00,7" for n in (1, 10) for d in DAYS],
}


@pytest.mark.parametrize("name", LONG)
def test_several_series_are_refused_with_an_option_that_works(read, refusal, name):
    message = refusal(LONG[name])
    assert "holds several series" in message
    option = read_value(re.search(r"where: (\{.*\})", message)[1], "the message")
    assert read(LONG[name], where=option) == days("2003-01-01", [1, 2, 3])


def test_the_refusal_lists_the_values_at_the_line_where_they_change(refusal):
    assert (
        ':5: this table holds several series, and the column "station" tells them apart by its '
        'values "alder", "birch". Choose one by giving the series file the option '
        "where: {station: alder}."
    ) in refusal(LONG["in blocks"])


@pytest.mark.parametrize("value", [101, 101.0, "101", "0101", [101]])
def test_a_number_is_matched_however_it_is_written(read, value):
    found = read(LONG["one after the other"], where={"Site No": value})
    assert found == days("2003-01-10", [10, 20, 30])


def test_a_list_joins_the_records_of_a_station_that_was_renamed(read):
    lines = ["station,date,river", "old,2003-01-01,1", "old,2003-01-02,2", "new,2003-01-03,3"]
    assert read(lines, where={"station": ["OLD", "new"]}) == days("2003-01-01", [1, 2, 3])


def test_the_rows_that_are_not_chosen_may_hold_anything(read):
    lines = [*LONG["in blocks"], "birch,2003-02-30,1", "birch,2003-01-09,1,234", "birch,soon,-999"]
    assert read(lines, where={"station": "alder"}) == days("2003-01-01", [1, 2, 3])


def test_a_wrong_choice_names_the_right_ones(refusal):
    lines = LONG["in blocks"]
    assert 'Did you mean "station"?' in refusal(lines, where={"staton": "alder"})
    assert 'Did you mean "alder"?' in refusal(lines, where={"station": "adler"})
    assert 'column "parameter"' in refusal(LONG["two keys"], where={"station": "a"})


@pytest.mark.parametrize(
    "where", [{}, "alder", {"station": None}, {"station": []}, {"a": {"b": 1}}]
)
def test_a_malformed_choice_is_refused_at_its_key(inflows, where):
    assert "series.where:" in faults(lambda: inflows(text(LONG["in blocks"]), where=where))[0]


def test_flags_and_counts_do_not_make_a_table_long(read):
    lines = ["id,date,river,quality,gauge,season"]
    lines += [f"{d},2003-01-0{d},{d},{'AP'[d > 2]},{d // 3},{'ab'[d > 2]}" for d in range(1, 5)]
    assert read(lines) == days("2003-01-01", [1, 2, 3, 4])


def test_a_few_revised_rows_are_duplicates_with_a_way_to_choose(refusal):
    lines = [
        "date,level,river",
        *(f"2003-01-{d:02},1,{d}.5" for d in range(1, 20)),
        "2003-01-19,2,4",
    ]
    assert "duplicate row for 2003-01-19" in refusal(lines) and "where: {level: 1}" in refusal(
        lines
    )


def test_stations_in_tables_of_years(read, refusal):
    by_month = ["station,year," + ",".join(MONTHS)]
    by_month += [f"{s},2003,{TWELVE.format(n=n)}" for s, n in (("a", 1), ("b", 10))]
    assert "where: {station: a}" in refusal(by_month, "gauge")
    found = read(by_month, "gauge", step="month", where={"station": "b"})
    assert found == days("2003-01-01", [10] * 12, "MS")
    yearly = ["station,year,river", "a,2003,365", "a,2004,732", "b,2003,0", "b,2004,0"]
    found = read(yearly, step="month", aggregate="year", where={"station": "a"})
    assert (found["2003-12-01"], found["2004-01-01"]) == pytest.approx((365, 732))


def test_each_site_of_a_usgs_file_has_its_own_header(read):
    def site(number, names, n):
        rows = [f"USGS,{number},2003-01-0{d},{n * d},A" for d in DAYS] if n else []
        return rdb(f"agency_cd,site_no,datetime,{names},{names}_cd", rows, number)

    lines = [*site("01", "1_00060", 1), *site("02", "2_00060", 0), *site("03", "3_00060", 10)]
    assert read(lines, "1_00060") == days("2003-01-01", [1, 2, 3])
    assert read(lines, "3_00060") == days("2003-01-01", [10, 20, 30])
    assert 'no column "2_00060"' in faults(lambda: read(lines, "2_00060"))[0]


def test_pages_are_joined_but_never_in_silence_under_other_titles(read):
    def pages(first, second):
        return [
            first,
            "date,river",
            "2003-01-01,1",
            "2003-01-02,2",
            second,
            "date,river",
            "2003-01-03,3",
        ]

    assert read(pages("Alder (page 1)", "Alder (page 2)")) == days("2003-01-01", [1, 2, 3])
    with pytest.warns(forebay.InputWarning, match='under "Birch" is read as going on from'):
        read(pages("Alder", "Birch"))


def test_one_long_file_serves_two_nodes_and_its_result_runs_again(tmp_path):
    sensors = (("76,INFLOW", 10), ("23,OUTFLOW", 1))
    rows = [f"ZZA,D,{s},2003010{d} 0000,,{n * d}, ," for s, n in sensors for d in DAYS]
    (tmp_path / "cdec.csv").write_text(text(CDEC, rows))
    series = [{"path": tmp_path / "cdec.csv", "where": {"SENSOR_NUMBER": n}} for n in (76, 23)]
    keys = {"series": series, "time": {"step": "day"}, "town": {"demand": "23 VALUE"}}
    result = forebay.simulate(one_dam(dam={"inflow": "76 VALUE"}, **keys))
    assert (trace(result, "inflow", "dam"), trace(result, "supply", "town")) == (
        [10, 20, 30],
        [1, 2, 3],
    )
    result.save(tmp_path / "run.nc")
    assert forebay.simulate(tmp_path / "run.nc").dataset.equals(result.dataset)
    (exported,) = forebay.export(result, tmp_path / "basin.yaml")
    assert trace(forebay.simulate(exported), "inflow", "dam") == [10, 20, 30]
    message = faults(lambda: one_dam(dam={"inflow": "VALUE"}, **keys))[0]
    assert 'other names: "76 VALUE", "23 VALUE"' in message


def test_scenarios_are_chosen_from_a_long_table_and_keep_its_warnings(tmp_path):
    rows = [f"{n},2003-0{m},{n * m},{'' if m == 2 else 2 * n * m}" for n in (1, 10) for m in DAYS]
    (tmp_path / "traces.csv").write_text(text("station,date,dry,wet", rows))
    basin = one_dam(dam={"inflow": "river"}, series={"by_step": {"river": [1, 1, 1]}}, steps=3)
    train = {"type": "file", "path": str(tmp_path / "traces.csv"), "fill": "linear"}

    def study(**keys):
        simulator = {"type": "network", "basin": basin}
        return forebay.Study(simulator=simulator, scenarios={"train": train | keys})

    assert "where: {station: 1}" in faults(study)[0]
    with pytest.warns(forebay.InputWarning, match='1 gaps in column "wet" are filled'):
        result = forebay.simulate(study(where={"station": 10}))
    assert result["inflow"].sel(node="dam").values.tolist() == [[10, 20, 30], [20, 40, 60]]
    xr.Dataset({"river": (("scenario", "time"), [[1.0] * 3])}).to_netcdf(tmp_path / "traces.nc")
    keys = {"path": str(tmp_path / "traces.nc"), "where": {"station": 1}}
    assert 'Remove the option "where"' in faults(lambda: study(**keys))[0]


@pytest.mark.parametrize("typed", ["Alder.", "\uff41lder"])
def test_a_label_that_was_typed_a_little_differently_keeps_its_row(read, typed):
    lines = text(LONG["in blocks"]).replace("alder", typed, 1)
    assert read([lines], where={"station": "alder"}) == days("2003-01-01", [1, 2, 3])
