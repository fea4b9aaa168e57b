"""Series files as people save them: the clean file's numbers, or a message with the cause."""

import pandas as pd
import pytest
from pytest import approx

import forebay
from tests.support.basins import faults, one_dam, trace

CLEAN = "date,river,other\n2000-11-01,1200.5,1\n2000-12-01,2,\n2001-01-01,0.25,x\n"


def with_dates(*dates):
    return "date,river\n" + "".join(
        f"{d},{q}\n" for d, q in zip(dates, (1200.5, 2, 0.25), strict=True)
    )


def daily(start, days):
    dates = pd.date_range(start, periods=days).strftime("%Y-%m-%d")
    return "date,river\n" + "".join(f"{date},2\n" for date in dates)


SAME = {
    "clean, with rubbish in an unused column": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "Excel's hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"'),
    "European thousands": "date;river\n2000-11-01;1.200,5\n2000-12-01;2\n2001-01-01;0,25\n",
    "title": "Monthly flows, 2000\n\n" + CLEAN,
    "a dated title": "2024-05-01,export\n" + CLEAN,
    "comments": "# made up\n# by nobody, for nothing, at all\n" + CLEAN,
    "units row": CLEAN.replace("other\n", "other\n,Mm3,Mm3\n"),
    "blank rows": CLEAN.replace("\n2000-12", "\n\n,,\n2000-12") + "\n,,\n",
    "total": CLEAN + "Total,1202.75,\n",
    "header's case and padding": CLEAN.replace("river", " RIVER "),
    "unnamed dates": CLEAN.replace("date", ""),
    "dates last": "river,when\n1200.5,2000-11-01\n2,2000-12-01\n0.25,2001-01-01\n",
    "newest first": "date,river\n2001-01-01,0.25\n2000-12-01,2\n2000-11-01,1200.5\n",
    "month ends": with_dates("2000-11-30", "2000-12-31", "2001-01-31"),
    "anywhere in the month": with_dates("2000-11-30", "2000-12-01", "2001-01-15"),
    "months": with_dates("2000-11", "2000-12", "2001-01"),
    "times": with_dates("2000-11-01 00:00", "2000-12-01T00:00:00Z", "2001-01-01 12:00:00 AM"),
    "day first": with_dates("01/11/2000", "01/12/2000", "01/01/2001"),
    "month first": with_dates("11/1/2000", "12/1/2000", "1/1/2001"),
    "dots": with_dates("30.11.2000", "31.12.2000", "31.01.2001"),
    "month names": with_dates("1-Nov-2000", "Dec 2000", '"January 1st, 2001"'),
    "compact, unnamed": with_dates("20001101", "20001201", "20010101").replace("date", ""),
    "year and month": "Year,Month,river\n2000,11,1200.5\n2000,12,2\n2001,1,0.25\nTotal,,9\n",
    "month names and years": "month,year,river\nNov,2000,1200.5\nDec,2000,2\nJan,2001,0.25\n",
    "water years in full": "year,month,river\n2000-01,11,1200.5\n2000-01,12,2\n2000-01,1,0.25\n",
    "merged years": "year,month,river\n2000,11,1200.5\n,12,2\n2000,Total,9\n2001,1,0.25\n",
    "water years by month": "wy,month,river\n2000/01,1,0.25\n2000/01,11,1200.5\n2000/01,12,2\n",
    "a subtotal": CLEAN.replace("2001-01", "Total,1202.5,\n2001-01"),
    "a commented header": "# made up\n" * 300 + "# " + CLEAN,
    "spaces": "Made-up flows by month\ndate river\n2000-11 1200.5\n2000-12 2\n2001-01 0.25\n",
    "beside another table": "date,p,,date,river\n1990-01,1,,2000-11,1200.5\n"
    "1990-02,1,,2000-12,2\n,,,2001-01,0.25\n",
    "a unit in the header": CLEAN.replace("river", "River (Mm3)"),
    "Persian digits": CLEAN.replace("2", "\u06f2").replace(".", "\u066b"),
    "a comma in another column": CLEAN.replace(",x", ',"1,2"'),
    "compact": with_dates("20001101", "20001201", "20010101"),
}


@pytest.mark.parametrize("name", SAME)
def test_the_clean_files_numbers(inflows, name):
    assert inflows(SAME[name]) == [1200.5, 2, 0.25]


REFUSED = {
    "blank": (CLEAN.replace(",2,", ",,"), 'flows.csv:3: column "river" is blank on 2000-12-01'),
    "NaN": (
        CLEAN.replace(",2,", ",NaN,"),
        '"river" holds "NaN", which is not a number, on 2000-12-01',
    ),
    "infinity": (CLEAN.replace(",2,", ",1e999,"), "on 2000-12-01"),
    "short last row": (CLEAN + "2001-02-01\n", 'column "river" is blank on 2001-02-01'),
    "gap": (
        with_dates("2000-11-01", "2000-12-01", "2001-02-01"),
        ":4: there is a gap: 2001-01-01 is missing",
    ),
    "duplicate": (
        with_dates("2000-11-01", "2000-12-01", "2000-12-01"),
        ":4: there is a duplicate row for 2000-12-01",
    ),
    "no such day": (
        with_dates("2000-11-31", "2000-12-01", "2001-01-01"),
        ":2: there is no such date",
    ),
    "mistyped last date": (
        with_dates("2000-11-01", "2000-12-01", "2001-O1-01"),
        ':4: "2001-O1-01" is not a date',
    ),
    "day or month": (with_dates("01/03/2001", "01/04/2001", "01/05/2001"), "dates: day-first"),
    "century": (with_dates("Nov-99", "Dec-99", "Jan-00"), "first_year"),
    "decimal or thousands": ("date;river\n2000-11-01;1,200\n2000-12-01;2\n", "decimal:"),
    "unquoted comma": (CLEAN.replace("1200.5", "1,200.5"), ":2: this row has more cells"),
    "unquoted comma before a blank": (
        CLEAN.replace(",2,", ",2,000,"),
        ":3: this row has more cells",
    ),
    "unquoted comma by year": (
        "year,month,river\n2001,1,5\n2001,2,1,234\n",
        ":3: this row has more cells",
    ),
    "a starred year": ("year,month,river\n2001,12,5\n2002*,1,6\n", ':3: "2002*" is not a year'),
    "a foreign month first": (
        with_dates("ene-2001", "feb-2001", "mar-2001"),
        ':2: "ene-2001" is not a date',
    ),
    "twin columns": (CLEAN.replace("other", "river"), 'are named "river"'),
    "no header": (CLEAN.partition("\n")[2], "no names"),
    "-999": (CLEAN.replace(",2,", ",-999,"), ':3: column "river" holds -999 on 2000-12-01'),
    "99999": (CLEAN.replace(",2,", ",99999,"), ':3: column "river" holds 99999 on 2000-12-01'),
    "water years": ("year,month,river\n2001,11,1\n2001,12,2\n2001,1,3\n", "year_label"),
    "no such month": ("year,month,river\n2001,12,1\n2001,13,2\n", ':3: "13" is not a month'),
    "yearly rows": ("year,river\n2001,1\n2002,2\n", "has one row a year"),
    "old workbook": (b"\xd0\xcf\x11\xe0 and so on", "Save it as xlsx"),
    "empty": ("", "no rows of dates and numbers"),
    "undated": ("river\n1\n2\n", "start: 1972-10-01"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_refusals(inflows, name):
    content, words = REFUSED[name]
    assert words in "\n".join(faults(lambda: inflows(content)))


def test_options_settle_what_is_ambiguous(inflows):
    assert inflows(REFUSED["day or month"][0], dates="day-first") == [1200.5, 2, 0.25]
    assert inflows(REFUSED["century"][0], {"start": "1999-12-01"}, first_year=1999) == [2, 0.25]
    assert inflows(REFUSED["decimal or thousands"][0], decimal=",") == [1.2, 2]
    assert inflows(REFUSED["decimal or thousands"][0], decimal=".") == [1200, 2]


def test_a_blank_outside_the_run_does_no_harm(inflows):
    assert inflows(CLEAN.replace("1200.5", ""), {"start": "2000-12-01"}) == [2, 0.25]


def test_a_run_past_the_record_is_refused(inflows):
    assert "end on 2001-01-01" in faults(lambda: inflows(CLEAN, {"end": "2001-02-01"}))[0]
    assert "start on 2000-11-01" in faults(lambda: inflows(CLEAN, {"start": "2000-10-01"}))[0]


def test_rows_without_dates_count_from_start(inflows):
    time = {"start": "1970-04-01"}
    assert inflows("step,river\n1,5\n2,6\nTotal,11\n", time) == [5, 6]
    assert inflows("river\n5,5\n6,25\n", time) == [5.5, 6.25]
    assert "blank on 1970-05-01" in faults(lambda: inflows("river\n5\n\n7\n", time))[0]


def test_finer_rows_sum_volumes_and_average_rates(inflows):
    content = daily("2001-01-01", 59)
    assert inflows(content) == [62, 56]
    rate = {"value": "river", "unit": "m3/s"}
    assert inflows(content, inflow=rate) == approx([2 * 2.6784, 2 * 2.4192])
    holed = content.replace("2001-02-03,2\n", "")
    assert "2001-02-03 is missing" in faults(lambda: inflows(holed))[0]


def test_part_of_a_month_is_never_taken_for_the_whole(inflows):
    content = daily("2001-01-02", 60)
    with pytest.warns(forebay.InputWarning, match="32 rows .* are left out"):
        assert inflows(content) == [56]
    assert "start on 2001-01-02" in faults(lambda: inflows(content, {"start": "2001-01-01"}))[0]


def test_coarser_rows_need_a_rate(inflows):
    days = {"step": "day"}
    assert "unit: m3/s" in faults(lambda: inflows(CLEAN, days))[0]
    spread = inflows(CLEAN, days, inflow={"value": "river", "unit": "Mm3/month"})
    assert spread == approx([1200.5 / 30] * 30 + [2 / 31] * 31 + [0.25 / 31] * 31)


def test_a_data_frame_is_a_series():
    frame = pd.DataFrame(
        {"river": [0.1 + 0.2, 2]}, index=pd.date_range("2001-05-01", periods=2, freq="MS")
    )
    for table in (frame, frame.to_period(), frame.reset_index()):
        result = forebay.simulate(
            one_dam(dam={"inflow": "river"}, series=table, time={"step": "month"})
        )
        assert trace(result, "inflow", "dam") == [0.1 + 0.2, 2]
        assert result["time"].dt.month.values.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("content", "month"),
    [
        ("river,p\nNaN,NaN\n2,2\n", "01"),
        ("river\n\n2\n3\n", "01"),
        ("river,p\n1,1\n,\n3,3\n", "02"),
        ("river,p\n1,1\n#DIV/0!,2\n3,3\n", "02"),
        ("river\n1\n2\nnan\n", "03"),
    ],
)
def test_an_undated_file_never_loses_a_row(inflows, content, month):
    assert f"on 2001-{month}-01" in faults(lambda: inflows(content, {"start": "2001-01-01"}))[0]


def test_a_season_is_not_a_sum(inflows):
    assert inflows("season,river\nsummer,1\nautumn,2\n", {"start": "2001-08-01"}) == [1, 2]


MONTHS = "Oct,Nov,Dec,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep"


def by_year(corner, first, second):
    numbers = ",".join(map(str, range(1, 13)))
    return f"Made-up flows\n{corner},{MONTHS},Total\n{first},{numbers},78\n{second},13,14\nMean,7\n"


def test_a_table_of_water_years_by_month(inflows):
    read = {"time": {"start": "1972-12-01"}, "inflow": "flows"}
    expected = list(range(3, 15))
    assert inflows(by_year("Year", "1972/73", "1973/74"), **read) == expected
    assert inflows(by_year("Year", 1972, 1973), **read, year_label="start") == expected
    assert (
        inflows(by_year("Year", 1973, 1974), read["time"], year_label="end", columns=["river"])
        == expected
    )
    with pytest.warns(forebay.InputWarning, match="year in which it ends"):
        assert inflows(by_year("Water Year", 1973, 1974), **read) == expected
    assert "year_label" in faults(lambda: inflows(by_year("Year", 1972, 1973), **read))[0]


HOLED = "date,river\n2001-01-01,1\n2001-02-01,\n2001-04-01,-999\n2001-05-01,9\n"


@pytest.mark.parametrize(
    ("fill", "expected"), [("linear", [3, 5, 7]), ("previous", [1, 1, 1]), ("zero", [0, 0, 0])]
)
def test_gaps_are_filled_only_on_request_and_never_in_silence(inflows, fill, expected):
    assert len(faults(lambda: inflows(HOLED))) == 3
    with pytest.warns(forebay.InputWarning, match='3 gaps in column "river" are filled'):
        assert inflows(HOLED, missing=[-999], fill=fill) == [1, *expected, 9]


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
def test_what_filling_leaves_alone(inflows):
    assert inflows(daily("2001-01-01", 31).replace("2001-01-09,2\n", ""), fill="linear") == [62]
    assert inflows(CLEAN.replace(",2,", ",99999,"), missing=[]) == [1200.5, 99999, 0.25]
    assert "about 2" in faults(lambda: inflows(CLEAN.replace(",2,", ",about 2,"), fill="zero"))[0]
    assert "end on" in faults(lambda: inflows(CLEAN, {"end": "2001-03-01"}, fill="zero"))[0]


def test_a_code_is_found_in_its_own_row_before_any_averaging(inflows):
    content = daily("2001-01-01", 31).replace("01-15,2", "01-15,-99")
    assert ':16: column "river" holds -99 on 2001-01-15' in faults(lambda: inflows(content))[0]


def test_a_stated_unit_that_differs_is_a_warning(inflows):
    with pytest.warns(forebay.InputWarning, match=r"in m3/s, but it is read as Mm3 in each row"):
        inflows(CLEAN.replace("other\n", "other\n,m3/s,m3/s\n"))


def test_a_spreadsheets_day_numbers(inflows):
    with pytest.warns(forebay.InputWarning, match="36831 is 2000-11-01"):
        assert inflows(with_dates(36831, 36861, 36892), {"start": "2000-12-01"}) == [2, 0.25]


def test_a_code_page(inflows):
    content = CLEAN.replace("river", "رود کارون").encode("cp1256")
    assert inflows(content, inflow="رود کارون", encoding="cp1256") == [1200.5, 2, 0.25]


def test_an_expression_sees_a_column_as_the_basin_reads_it_however_it_is_spelt():
    days = pd.DataFrame({"Flow": 1.0, "b": 2.0}, index=pd.date_range("2001-01-01", periods=31))
    rates = [{"value": name, "unit": "m3/s"} for name in ("flow", "b")]
    study = forebay.Study(
        simulator={"type": "network", "basin": one_dam(dam={"inflow": rates[0]}, series=days)},
        decisions={"dam.inflow": {"type": "choice", "options": rates}},
        objectives={"it": {"minimize": "mean(series(Flow)) + mean(series(b))"}},
    )
    run = forebay.optimize(study, budget=5, progress=False)
    assert run.objectives == forebay.simulate(run).objectives == {"it": 1 + 62}


def test_a_column_that_may_be_dates_is_not_passed_over_in_silence(inflows):
    with pytest.warns(forebay.InputWarning, match='"month" is not read as dates'):
        inflows("month,river\nOct,1\nNov,2\n", {"start": "2001-01-01"})


def test_declaring_one_code_does_not_hide_another(inflows):
    with pytest.warns(forebay.InputWarning) as warnings:
        inflows(HOLED.replace(",9\n", ",-9999\n"), missing=[-999], fill="zero")
    assert any("holds -9999 on 2001-05-01" in str(warning.message) for warning in warnings)


def test_dates_and_times_in_two_columns(inflows):
    content = "date,time,river\n2001-01-01,00:00,1\n2001-01-01,12:00,2\n"
    assert inflows(content, {"step": "day"}) == [3]
