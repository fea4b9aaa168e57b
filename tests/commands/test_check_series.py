"""`check` on a series file alone. Every number is made up."""

import json
import re

import openpyxl
import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app
from tests.support.basins import faults, trace
from tests.support.series_files import CDEC, text

FLOWS = {1: "---", 2: 20, 3: "BRT", 4: -901, 6: 60}
LONG = text(
    CDEC,
    [f"ZZA,D,76,INFLOW,2003010{d} 0000,2003010{d} 0000,{x}, ,CFS" for d, x in FLOWS.items()],
    [f"ZZA,D,23,OUTFLOW,2003010{d} 0000,2003010{d} 0000,1, ,CFS" for d in FLOWS],
)


@pytest.fixture
def checked(tmp_path):
    def checking(content, name="gauge.csv"):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return forebay.check(tmp_path / name)

    return checking


def test_the_dates_the_step_and_each_columns_span_and_gaps(checked):
    found = checked(LONG)
    (table,) = found.facts["tables"]
    assert (table["start"], table["end"], table["step"]) == ("2003-01-01", "2003-01-06", "day")
    assert (table["rows"], table["absent_rows"]) == (5, 1)
    assert re.search(r"VALUE +CFS +2003-01-02 +2003-01-06 +2 +3 +20 +60", found.text)
    assert '"VALUE" marks gaps with BRT, and holds -901' in found.text
    assert [each.code for each in found.notices] == ["several-series"]


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
def test_the_options_that_it_gives_can_be_pasted(checked, tmp_path):
    series, value = re.findall(
        r"(?m)(?:^  series:|as in:) (.*)$", checked(LONG, "a, b: c.txt").text
    )
    (tmp_path / "basin.yaml").write_text(
        text(
            *("format: 1", "time: {step: day, start: 2003-01-02}", f"series: {series}"),
            f"nodes: {{weir: {{type: junction, inflow: {value}}}, sea: {{type: outlet}}}}",
            "links: [{from: weir, to: sea}]",
        )
    )
    cubic_feet = [x * 0.3048**3 * 0.0864 for x in (20, 30, 40, 50, 60)]
    assert trace(forebay.simulate(tmp_path / "basin.yaml"), "inflow", "weir") == pytest.approx(
        cubic_feet
    )


@pytest.mark.parametrize(
    ("every", "step"), [("15min", "15 minutes"), ("h", "hour"), ("7D", "week"), ("ME", "month")]
)
def test_the_step_is_named(checked, every, step):
    dates = pd.date_range("2003-01-31", periods=9, freq=every).delete(4)
    (table,) = checked(text("t,q", [f"{at},1" for at in dates])).facts["tables"]
    assert (table["step"], table["absent_rows"], table["columns"][0]["gaps"]) == (step, 1, 1)


def test_files_with_no_dates_or_no_header(checked):
    assert "3 rows with no dates" in checked("river\n1\n2\n3\n").text
    found = checked(text([f"2003 1 {day} 4.5" for day in (1, 2, 3)]))
    assert "columns: [year, month, day, series_1]" in found.text and "to 2003-01-03" in found.text


def test_what_cannot_be_guessed_is_refused_with_its_option(checked):
    assert "dates: day-first" in faults(lambda: checked("t,q\n01/03/2001,1\n01/04/2001,2\n"))[0]
    assert "decimal:" in faults(lambda: checked("t;q\n2001-01;1.200\n2001-02;2\n"))[0]


def test_each_sheet_of_a_workbook_and_anothers_netcdf(tmp_path):
    book = openpyxl.Workbook()
    for title, date in (("Alder", "2003-01"), ("Birch", "2003-13"), ("Cedar", "2005-01")):
        for row in (["date", "q"], [date, 1]):
            (book[title] if title in book else book.create_sheet(title)).append(row)
    book.save(tmp_path / "book.xlsx")
    found = forebay.check(tmp_path / "book.xlsx")
    assert [x["options"]["sheet"] for x in found.facts["tables"]] == ["Alder", "Cedar"]
    assert "[Birch]:2: there is no such date" in found.warnings[0]
    dates = pd.date_range("2003-01-01", periods=3)
    xr.Dataset({"q": ("time", [1, None, 3.0])}, {"time": dates}).astype(float).to_netcdf(
        tmp_path / "q.nc"
    )
    assert forebay.check(tmp_path / "q.nc").facts["tables"][0]["columns"][0]["gaps"] == 1


def test_a_basin_is_still_a_basin_under_any_name(checked):
    basin = {"format": 1, "time": {"step": "day", "start": "2003-01-01", "steps": 1}}
    basin["nodes"] = {"sea": {"type": "outlet"}}
    assert "Basin:" in checked(json.dumps(basin), "basin.txt").text


def test_the_command_prints_json(tmp_path):
    (tmp_path / "gauge.csv").write_text(LONG)
    ended = CliRunner().invoke(app, ["check", str(tmp_path / "gauge.csv"), "--json"])
    assert json.loads(ended.stdout)["tables"][0]["options"]["where"] == {"SENSOR_NUMBER": 76}
