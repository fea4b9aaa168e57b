"""Cells and columns that could be taken for something else. Every name and number is made up."""

import openpyxl
import pandas as pd
import pytest

import forebay
from tests.support.series_files import MONTHS, days, read_series, whole_days, yearbook_rows

DAYS = pd.date_range("2003-01-13", periods=6)
ONES = days("2003-01-13", [1] * 6)


def page(year):
    return [["Day", *MONTHS], *yearbook_rows(f"{year}-01")]


def on_its_side(year, first_month=1):
    rows = [",".join(row) for row in zip(*page(year), strict=True)]
    return [f"Year {year}", rows[0], *rows[first_month:]]


def printed(rows):
    return ["".join(f"{cell:>8}" for cell in row) for row in rows]


def workbook(folder, sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "gauge.xlsx")
    return folder / "gauge.xlsx"


@pytest.mark.parametrize("flows", [[1025.5, 900, 2100, 800], [1025.5, 1900, 2100, 1800]])
def test_spaces_between_thousands_in_fixed_widths(read, flows):
    rows = [f"{x:%F}  {q:8,.1f}".replace(",", " ") for x, q in zip(DAYS, flows, strict=False)]
    assert read(["Date           river", rows]) == days("2003-01-13", flows)


def test_two_named_columns_are_not_one_number(read):
    rows = [f"{x:%F}   1 250" for x in DAYS]
    assert read(["Date     river other", rows]) == ONES


@pytest.mark.parametrize("flow", [1, 10.5])
def test_a_short_years_total_is_not_a_month(read, refusal, flow):
    lines = [" ".join(["Year", *MONTHS, "Total"]), "2003" + " 1" * 12 + " 12"]
    short = "2004" + f" {flow}" * 4
    said = refusal([lines, f"{short} {4 * flow}"], "gauge", step="month")
    assert 'may belong under "Total"' in said
    found = read([lines, f"{short}{' --' * 8} {4 * flow}"], "gauge", step="month")
    assert found == days("2003-01", [1] * 12 + [flow] * 4, "MS")


def test_one_name_for_a_column_before_the_dates_is_a_warning(read):
    with pytest.warns(forebay.InputWarning, match=r"columns: \[station, date, river\]"):
        read([f"9001,{x:%F},1" for x in DAYS], columns=["river"])


def two_stations(header):
    return [f"{header},date,river", [f"{9001 + (x.day > 15)},{x:%F},1" for x in DAYS]]


@pytest.mark.parametrize("header", ["Stationsnummer", "indroea", "CodigoEstacion", "STAID"])
def test_stations_whose_dates_follow_on_are_refused(refusal, header):
    assert f"where: {{{header}: 9001}}" in refusal(two_stations(header))


@pytest.mark.parametrize("header", ["Code", "posto"])
def test_what_may_be_stations_are_a_warning(read, header):
    with pytest.warns(forebay.InputWarning, match=f'"{header}" changes from "9001" to "9002"'):
        assert read(two_stations(header)) == ONES


def test_observers_and_codes_of_quality_are_not_stations(read):
    rows = [f"{x:%F},1,{['Ann', 'Bob'][x.day % 2]},{1 + (x.day > 15)}" for x in DAYS]
    assert read(["date,river,name,code", rows]) == ONES


def test_zrxp_blocks_of_two_series_are_not_joined(refusal):
    lines = []
    for name, dates in (("Day.Mean", DAYS[:3]), ("Day.Max", DAYS[3:])):
        lines += [f"#SANR99|*|CNAMEQ|*|TSNAME{name}|*|", [f"{x:%Y%m%d}000000 1" for x in dates]]
    assert "TSNAME" in refusal(lines, "Q")


def test_pages_on_their_side_under_other_titles_are_a_warning(read):
    lines = ["Alder", on_its_side(2002), "Birch", on_its_side(2003)]
    with pytest.warns(forebay.InputWarning, match='under "Birch" is read as going on'):
        read(lines, "gauge")
    assert read(lines, "gauge", where={"table": 2}) == whole_days("2003-01-01", "2003-12-31")


def test_a_page_on_its_side_after_one_of_part_of_a_year(read):
    found = read([on_its_side(2002, first_month=7), on_its_side(2003)], "gauge")
    assert found == whole_days("2002-07-01", "2003-12-31")


@pytest.mark.parametrize(("first", "last"), [(3, 12), (1, 6)])
def test_a_printed_page_of_part_of_a_year(read, first, last):
    header, *rows = page(2003)
    rows = [[x if not at or first <= at <= last else "" for at, x in enumerate(r)] for r in rows]
    end = pd.Period(f"2003-{last}").end_time
    assert read(["Year 2003", printed([header, *rows])], "gauge") == whole_days(
        f"2003-{first}", end
    )


def test_months_numbered_from_one_under_a_water_year_are_a_warning(read):
    lines = [",".join(map(str, [year, *range(1, 13)])) for year in ("Water year", 2003, 2004)]
    with pytest.warns(forebay.InputWarning, match="the column headed 1 is taken for"):
        read(lines, "gauge", step="month", year_label="end")


@pytest.mark.parametrize(
    "title", ["1381-1382", "1382-1381", "82-1381", "\u06f1\u06f3\u06f8\u06f1-\u06f8\u06f2"]
)
def test_a_persian_water_year_may_run_from_the_right(read, title):
    months = "mehr,aban,azar,dey,bahman,esfand,farvardin,ordibehesht,khordad,tir,mordad,shahrivar"
    lengths = [30] * 5 + [29] + [31] * 6
    rows = [",".join([str(day), *("1" * (day <= n) for n in lengths)]) for day in range(1, 32)]
    assert read([f"Year {title}", f"Day,{months}", rows], "gauge") == days("2002-09-23", [1] * 365)


def test_a_title_that_differs_from_the_sheets_year_is_a_warning(tmp_path):
    path = workbook(tmp_path, {"2003": [["Alder, opened in year 1950"], *page(2003)]})
    with pytest.warns(forebay.InputWarning, match='taken to be of 1950.* named "2003"'):
        read_series(path, "q", columns=["q"])
    found = read_series(path, "q", columns=["q"], first_year=2003)
    assert found == whole_days("2003-01-01", "2003-12-31")


def test_to_read_only_the_first_of_like_sheets_is_a_warning(tmp_path):
    path = workbook(tmp_path, {f"{x}": [[f"Year {x}"], *page(x)] for x in (2003, 2004)})
    with pytest.warns(forebay.InputWarning, match='only the sheet "2003" is read'):
        read_series(path, "q", columns=["q"])


def test_a_workbooks_times_are_rounded_to_the_second(tmp_path):
    hours = pd.date_range("2003-01-13", periods=48, freq="h")
    rows = [[(x - pd.Timedelta(milliseconds=5 * (x.day > 13))).to_pydatetime(), 1] for x in hours]
    path = workbook(tmp_path, {"s": [["Date", "q"], *rows]})
    assert read_series(path, "q") == days("2003-01-13", [24, 24])


def with_one(cell):
    return ["date;river", [f"{x:%F};{cell if x.day == 15 else 400 + x.day}" for x in DAYS]]


@pytest.mark.parametrize("code", ["99999.999", "-9999.999", "-99999.99"])
def test_nines_with_any_decimals_are_refused_as_codes(refusal, code):
    assert f"missing: [{code}]" in refusal(with_one(code))


def test_a_negative_of_one_repeated_digit_is_a_warning(read):
    with pytest.warns(forebay.InputWarning, match="holds -8.88"):
        read(with_one("-8.88"))


def test_a_round_number_next_to_nines_is_no_code(read):
    assert read(with_one("100000"))["2003-01-15"] == 100_000


def test_a_code_may_be_listed_with_a_decimal_comma(read):
    with pytest.warns(forebay.InputWarning, match="1 gaps"):
        assert read(with_one("-99,9"), missing=["-99,9"], fill="linear")["2003-01-15"] == 415


@pytest.mark.parametrize("cell", ["e104", "104 E"])
def test_an_estimate_is_read_with_a_warning(read, cell):
    with pytest.warns(forebay.InputWarning, match="read as an estimate of 104"):
        assert read(with_one(cell))["2003-01-15"] == 104


def test_the_parts_of_a_dss_path_name_the_columns(read):
    lines = ["Part A:,,BASIN,BASIN", "Part B:,,river,other", "Part C:,,FLOW,FLOW"]
    lines += ["Data Type:,Index,PER-AVER,PER-AVER", [f"{x:%d%b%Y} 2400,{x.day},1,2" for x in DAYS]]
    assert read(lines) == ONES


def test_a_wordy_line_of_a_preamble_is_not_the_header(read):
    lines = [
        "POS. 10-18  = Daily mean flow in cubic metres a second",
        "",
        "A2H999",
        "Alder",
        "Weir",
    ]
    lines += ["Made up", "DATE        level QUA    river QUA"]
    assert read([lines, [f"{x:%Y%m%d}    0.12    1     1.00   1" for x in DAYS]]) == ONES


def test_hydstras_notes_beside_the_first_rows(read):
    lines = ['"Time","410999",""', '"and","141.00",""', '"Date","river",""', '"","Mean","Qual"']
    notes = [",,Sites:", ",,410999 - ALDER", "", "", "", ""]
    rows = [f"{x:%T %d/%m/%Y},1,1{note}" for x, note in zip(DAYS, notes, strict=True)]
    assert read([lines, rows]) == ONES


def weir(series, **time):
    return forebay.Basin(
        time={"step": "month", **time},
        series=series,
        nodes={"weir": {"type": "junction", "inflow": "q"}, "sea": {"type": "outlet"}},
        links=[{"from": "weir", "to": "sea"}],
    )


def test_31_scenarios_that_are_dry_in_short_months_are_not_32(tmp_path):
    months = pd.date_range("2003-01", periods=12, freq="MS")
    rows = [f"{x:%F}" + f",{int(x.days_in_month == 31)}" * 31 for x in months]
    header = "date," + ",".join(f"m{n}" for n in range(1, 32))
    (tmp_path / "e.csv").write_text("\n".join([header, *rows]))
    basin = weir({"by_step": {"q": [1] * 12}}, start="2003-01-01")
    result = forebay.simulate(basin, scenarios={"type": "file", "path": str(tmp_path / "e.csv")})
    assert result["inflow"].sizes["scenario"] == 31


def test_an_inflow_that_is_always_negative_is_not_lost_in_rounding():
    with pytest.warns(forebay.InputWarning, match="the inflow is negative in 2 steps"):
        forebay.simulate(weir({"by_step": {"q": [-63498, -5]}}, start="2003-01-01"))
