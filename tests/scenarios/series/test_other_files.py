"""Workbooks and NetCDF files, made up here; and the public records as they lie."""

from datetime import datetime, time, timedelta

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
import xlwt
from pytest import approx

import forebay
from tests.support.basins import faults

DATES = [datetime(2000, 11, 30), datetime(2000, 12, 31), datetime(2001, 1, 31)]
RIVER = [1200.5, 2, 0.25]


@pytest.fixture
def workbook(tmp_path):
    def write(**sheets):
        book = openpyxl.Workbook()
        book.active.append(["Made-up numbers are on the other sheets."])
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return write


def sheet(name, numbers=RIVER):
    rows = ([None, date, None, number] for date, number in zip(DATES, numbers, strict=True))
    return [["A title"], [], [None, "Date", None, name], *rows, [], [None, "Mean", None, 9]]


def test_the_sheet_that_holds_the_column_is_found(inflows, workbook):
    path = workbook(Rain=sheet("rain", [7, 7, 7]), Flows=sheet("River"))
    assert inflows(path) == RIVER
    assert inflows(path, inflow="column D", sheet="flows") == RIVER


def test_a_column_on_two_sheets_needs_the_option(inflows, workbook):
    path = workbook(Old=sheet("river", [7, 7, 7]), New=sheet("river"))
    assert 'option "sheet"' in faults(lambda: inflows(path))[0]
    assert 'Did you mean "New"?' in faults(lambda: inflows(path, sheet="Neww"))[0]
    assert inflows(path, sheet="New") == RIVER


def test_a_fault_in_a_workbook_names_its_sheet_and_row(inflows, workbook):
    (message,) = faults(lambda: inflows(workbook(Flows=sheet("river", [1, None, 3]))))
    assert 'book.xlsx[Flows]:5: column "river" is blank on 2000-12-31' in message


def test_a_damaged_workbook(inflows, workbook):
    assert (
        "the workbook cannot be read" in faults(lambda: inflows(workbook().read_bytes()[:900]))[0]
    )


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
def test_netcdf(inflows, tmp_path, calendar):
    time = xr.date_range("2000-11-01", periods=3, freq="MS", calendar=calendar, use_cftime=True)
    variables = {
        "river": ("t", RIVER),
        "flow": (("t", "site"), np.array([RIVER, [1, np.nan, 3]]).T),
    }
    xr.Dataset(variables, {"t": time, "site": ["north", "south"]}).to_netcdf(tmp_path / "q.nc")
    assert inflows(tmp_path / "q.nc") == inflows(tmp_path / "q.nc", inflow="north") == RIVER
    assert "on 2000-12-01" in faults(lambda: inflows(tmp_path / "q.nc", inflow="south"))[0]


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
@pytest.mark.parametrize(
    ("file", "column", "time"),
    [
        ("california/FOL-monthly-inflow-TAF.csv", "FOL_INFLOW_TAF", {}),
        ("california/FOL.csv", "FOL_RES ELE_FEET", {"step": "day"}),
        ("california/FOL.csv", "FOL_INFLOW_CFS", {}),
        ("california/ORO.csv", "ORO_INFLOW_CFS", {"step": "day"}),
        ("california/FTO-FNF.csv", "FNF_AF", {}),
        ("dez/dez_monthly.csv", "net_evap_mm", {"start": "1970-04-01"}),
        ("folsom/folsom-daily-w2016.csv", "inflow", {}),
    ],
)
def test_public_records_give_what_pandas_reads(inflows, shared, file, column, time):
    path = shared / "data" / file
    assert sum(inflows(path, time, column)) == approx(pd.read_csv(path)[column].sum(), rel=1e-12)


def test_orovilles_outflow_of_99999_is_named(inflows, shared):
    messages = faults(lambda: inflows(shared / "data/california/ORO.csv", {}, "ORO_OUTFLOW_CFS"))
    assert all("ORO.csv:" in message and "99999 on 2017-02" in message for message in messages)


@pytest.mark.parametrize("name", ["09380000", "Colorado R At Lees Ferry, AZ", "column U"])
def test_lees_ferry(inflows, shared, name):
    (path,) = (shared / "data/colorado").glob("*.xlsx")
    value = {"value": name, "unit": "acre-ft"}
    flows = np.array(inflows(path, inflow=value, sheet="TotalNaturalFlow")) / 1233.48183754752e-6
    assert (len(flows), flows.mean()) == (1383, approx(1_226_035.93, abs=0.005))


def test_folsoms_demand_by_day_has_no_header(inflows, shared):
    path, time = (
        shared / "data/folsom/demand.txt",
        {"step": "day", "start": "2003-10-01", "steps": 366},
    )
    profile = {"day_of_year": "use", "first_month": 10}
    assert inflows(path, time, profile, columns=["use"]) == approx(np.loadtxt(path).tolist())


def test_a_file_over_the_limit_is_refused_unread(inflows, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(500_000_001)
    assert "limit of 500 MB" in faults(lambda: inflows(tmp_path / "huge.csv"))[0]
    assert "limit of 20 MB" in faults(lambda: forebay.load_basin(tmp_path / "huge.csv"))[0]


def test_a_true_number_among_text_with_decimal_commas(inflows, workbook):
    assert inflows(workbook(Flows=sheet("river", [1.234, "2,5", "0,25"]))) == [1.234, 2.5, 0.25]


def test_netcdf_stamped_at_the_end_of_each_interval_with_named_stations(inflows, tmp_path):
    days = {"units": "days since 2000-11-01", "bounds": "edges"}
    variables = {
        "q": (("n", "t"), [RIVER, [0, 0, 0]]),
        "edges": (("t", "two"), [[0, 30], [30, 61], [61, 92]]),
    }
    coordinates = {"t": ("t", [30, 61, 92], days), "station": ("n", ["river", "dry"])}
    xr.Dataset(variables, coordinates).to_netcdf(tmp_path / "q.nc")
    assert inflows(tmp_path / "q.nc", {"start": "2000-11-01"}) == RIVER


def test_an_old_workbook(inflows, tmp_path):
    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    book.add_sheet("Notes").write(0, 0, "Made-up numbers are on the other sheet.")
    flows = book.add_sheet("Flows")
    for at, row in enumerate(sheet("river")):
        for column, cell in enumerate(row):
            flows.write(at, column, cell, *[as_date] * isinstance(cell, datetime))
    book.save(tmp_path / "book.xls")
    assert inflows(tmp_path / "book.xls", {"start": "2000-11-01"}) == RIVER
    assert inflows(tmp_path / "book.xls", inflow="column D") == RIVER


def test_a_workbooks_times_in_a_column_of_their_own(inflows, workbook):
    hours = [time(6), time(12), time(18), timedelta(hours=24)]
    rows = [[datetime(2000, 1, day), hour, day] for day in (1, 2) for hour in hours]
    assert inflows(workbook(Flows=[["Date", "Time", "river"], *rows]), {"step": "day"}) == [4, 8]


@pytest.mark.parametrize(
    ("units", "counts"),
    [
        ("months since 2000-11-01", [0, 1, 2]),
        ("months since 1960-1-1 00:00:00", [490.5, 491.5, 492.5]),
        ("Months since 2000-01-31", [10, 11, 12]),
        ("months since 2000-11-01", np.array([0, 30, 61]) / 30.4368498984),
        ("years since 2000-01-01", [10 / 12, 11 / 12, 1]),
    ],
)
def test_netcdf_in_months(inflows, tmp_path, units, counts):
    xr.Dataset({"river": ("t", RIVER)}, {"t": ("t", counts, {"units": units})}).to_netcdf(
        tmp_path / "q.nc"
    )
    assert inflows(tmp_path / "q.nc", {"start": "2000-11-01", "steps": 3}) == RIVER
    assert 'option "where"' in faults(lambda: inflows(tmp_path / "q.nc", where={"a": 1}))[0]


@pytest.fixture
def dss_file(tmp_path):
    """Written by HEC's own library, which dates each value at the end of its period."""
    hecdss = pytest.importorskip("hecdss")
    hecdss.HecDss.set_global_debug_level(0)
    records = {
        "/MADE UP/ALDER/FLOW//1Month/OBS/": (RIVER, pd.date_range("2000-12", periods=3, freq="MS")),
        "/MADE UP/BIRCH/FLOW//1Day/OBS/": (
            [1, -3.4028234663852886e38, 3],
            pd.date_range("1999-12-31", periods=3),
        ),
        "/MADE UP/BIRCH/RAIN//6Hour/OBS/": (
            [1] * 4 + [2] * 4,
            pd.date_range("2000-01-01 06:00", periods=8, freq="6h"),
        ),
    }
    with hecdss.HecDss(str(tmp_path / "flows.dss")) as file:
        for path, (values, times) in records.items():
            times = list(times.to_pydatetime())
            file.put(hecdss.RegularTimeSeries.create(values, times, data_type="PER-CUM", path=path))
    return tmp_path / "flows.dss"


@pytest.mark.filterwarnings("ignore:.*are filled")
def test_hec_dss(inflows, dss_file):
    saved = dss_file.read_bytes()
    assert inflows(dss_file, {"start": "2000-11-01"}, "alder") == RIVER
    days = {"step": "day", "start": "1999-12-30"}
    assert inflows(dss_file, days, "/MADE UP/BIRCH/FLOW//1Day/OBS/", fill="linear") == [1, 2, 3]
    assert inflows(dss_file, {"step": "day"}, "birch rain") == [4, 8]
    assert "other names" in faults(lambda: inflows(dss_file, days, "birch"))[0]
    assert dss_file.read_bytes() == saved


def test_a_damaged_or_old_dss_file(inflows, dss_file):
    saved = dss_file.read_bytes()
    assert "cut short" in faults(lambda: inflows(saved[:-2000]))[0]
    assert "version 7" in faults(lambda: inflows(saved[:16] + b"6" + saved[17:]))[0]
    assert (
        "cannot be read as HEC-DSS" in faults(lambda: inflows(saved[:48] + b"\xff" * len(saved)))[0]
    )
