"""Tables of days by months, either way up. Every number is made up, and shows its own date."""

import pandas as pd
import pytest

import forebay
from tests.support.series_files import MONTHS, flow_on, whole_days, yearbook_rows

WATER_MONTHS = MONTHS[9:] + MONTHS[:9]
ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
SPANISH = ["Ene", "Feb", "Mar", "Abr", "May", "Jun", "Jul", "Ago", "Sep", "Oct", "Nov", "Dic"]


def page(year, corner="Day", months=MONTHS, absent="", form=",".join):
    first = f"{year}-01" if months is not WATER_MONTHS else f"{year}-10"
    rows = [[corner, *months], *yearbook_rows(first, absent), ["Mean", *["9"] * 12]]
    return list(map(form, rows))


def padded(cells):
    return "".join(f"{cell:>8}" for cell in cells)


def spaced(cells):
    return " ".join(filter(None, cells))


PAGES = {
    "commas": ["Year: 2004", *page(2004)],
    "dashes for days that do not exist": ["Station 1950, year 2004", *page(2004, absent="---")],
    "codes for them": ["2004", *page(2004, absent="-999")],
    "the year in the corner": page(2004, "2004"),
    "no word in the corner": ["# Year 2004", *page(2004, "")],
    "numbered months": ["Jahr 2004", *page(2004, "Tag", list(map(str, range(1, 13))))],
    "Roman numerals": ["Rok 2004", *page(2004, "Day", ROMAN)],
    "Spanish": ["Año 2004", *page(2004, "Día", SPANISH)],
    "fixed widths": ["Made up. Calendar year 2004", "", *page(2004, form=padded)],
    "single spaces": ["Year 2004", *page(2004, form=spaced)],
    "a column of years, and flags": [
        "ID,YEAR,DD," + ",".join(f"{month},SYM" for month in MONTHS),
        *(f"99ZZ,2004,{day}," + ",B,".join(x) + "," for day, *x in yearbook_rows("2004-01")),
    ],
}


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_one_daily_series(read, name):
    assert read(PAGES[name], "gauge") == whole_days("2004-01-01", "2004-12-31")


@pytest.mark.parametrize("form", [",".join, padded])
def test_pages_follow_one_another(read, form):
    lines = [
        x for year in (2003, 2004) for x in (f"Alder, year {year}", *page(year, form=form), "")
    ]
    assert read(lines, columns=["river"]) == whole_days("2003-01-01", "2004-12-31")


@pytest.mark.parametrize("title", ["2003/04", "WATER YEAR OCTOBER 2003 TO SEPTEMBER 2004"])
def test_a_water_year(read, title):
    lines = [title, *page(2003, months=WATER_MONTHS)]
    assert read(lines, "gauge") == whole_days("2003-10-01", "2004-09-30")


def test_a_year_that_is_not_stated_is_asked_for(read, refusal):
    year = whole_days("2003-01-01", "2003-12-31")
    for title in ("Alder", "Opened 1950, closed 2010"):
        assert '"first_year"' in refusal([title, *page(2003)], "gauge")
        assert read([title, *page(2003)], "gauge", first_year=2003) == year
    with pytest.warns(forebay.InputWarning, match="taken to be of 2003"):
        assert read(["Alder Brook 2003", *page(2003)], "gauge") == year
    assert "year_label" in refusal(["Year 2003", *page(2003, months=WATER_MONTHS)], "gauge")


def test_a_leap_day_shows_a_wrong_year(refusal):
    assert ':31: "229.5" stands for 2003-02-29' in refusal(["Year 2003", *page(2004)], "gauge")
    assert "is blank on 2004-02-29" in refusal(["Year 2004", *page(2003)], "gauge")


def by_month(first, count):
    for month in pd.period_range(first, periods=count, freq="M"):
        flows = [str(flow_on(day)) for day in pd.date_range(month.start_time, month.end_time)]
        yield month, (flows + [""] * 3)[:31]


def test_a_row_for_each_month_with_numbered_columns(read):
    header = "STATION,YEAR,MONTH,MEAN," + ",".join(f"FLOW{d},FLOW_SYMBOL{d}" for d in range(1, 32))
    rows = [
        f"ZZ,{x.year},{x.month},7," + ",,".join(flows) + "," for x, flows in by_month("2003-12", 4)
    ]
    assert read([header, *rows], "FLOW") == whole_days("2003-12-01", "2004-03-31")
    assert set(read([header, *rows], "MEAN", step="month").values()) == {7}


def test_a_page_on_its_side(read):
    header = ",".join(["Month", *map(str, range(1, 32))])
    lines = [
        line
        for year in (2003, 2004)
        for line in (
            *(f"Year {year}", header),
            *(",".join([MONTHS[x.month - 1], *flows]) for x, flows in by_month(f"{year}-01", 12)),
        )
    ]
    assert read(lines, "gauge") == whole_days("2003-01-01", "2004-12-31")


def test_thirty_one_scenarios_are_not_days(read, refusal):
    lines = [",".join(["date", *(f"trace{n}" for n in range(1, 32))])]
    lines += [",".join([f"2003-0{month}", *["5"] * 31]) for month in (1, 2, 3)]
    assert 'no column "trace"' in refusal(lines, "trace")
