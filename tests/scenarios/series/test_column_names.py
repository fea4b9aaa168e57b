"""The option `columns`, whose names never slide. Every number is made up."""

import pytest

import forebay
from tests.support.series_files import MONTHS, days


def each(form):
    return [form.format(d=day) for day in (1, 2, 3)]


DATED, TIMED, PARTS = (
    each("2003-01-0{d},{d},{d}00"),
    each("2003-01-0{d},09:00,{d},{d}00"),
    each("2003 1 {d} {d}"),
)
NAMED = [
    (DATED, ["river", "other"]),
    (DATED, ["river"]),
    (DATED, ["date", "river", "other"]),
    (DATED, ["stamp of the row", "river", "other"]),
    (DATED, ["Date", "river"]),
    (["a,b,c", *DATED], ["day", "river", "other"]),
    (["Made up", *DATED], ["river", "other"]),
    ([f"{row}," for row in DATED], ["x", "river", "other"]),
    (TIMED, ["river", "other"]),
    (TIMED, ["time", "river"]),
    (TIMED, ["x", "river", "other"]),
    (TIMED, ["date", "time", "river", "other"]),
    (each("2003-01-0{d},7,09:00,{d}"), ["other", "time", "river"]),
    (["Made up", *each("2003010{d},{d}")], ["river"]),
    (each("2003010{d},0000,{d}"), ["river"]),
    (each("ZZ,2003-01-0{d},{d}"), ["station", "date", "river"]),
    (each("ZZ,2003-01-0{d},{d}"), ["station", "river"]),
    (PARTS, ["year", "month", "day", "river"]),
    (PARTS, ["river"]),
    (["vuosi kk pv q", *PARTS], ["year", "month", "day", "river"]),
    (each("2003,{d},{d}"), ["year", "doy", "river"]),
    (
        each("09999901 2003 01 0{d} {d:8.2f} A"),
        ["station", "year", "month", "day", "river", "flag"],
    ),
]


@pytest.mark.parametrize(("lines", "names"), NAMED)
def test_a_name_lands_on_its_own_column(read, lines, names):
    assert read(lines, columns=names) == days("2003-01-01", [1, 2, 3])


@pytest.mark.parametrize(
    ("lines", "names", "example"),
    [
        (DATED, ["date", "river", "other", "third"], "[date, river, other]"),
        (DATED, ["month", "river"], "[date, river, series_2]"),
        (each("2003 1 {d} {d} A"), ["river"], "[year, month, day, river, series_2]"),
        (each("99 2003 1 {d} {d}"), ["river"], "[station, year, month, day, river]"),
    ],
)
def test_names_that_could_slide_are_refused(refusal, lines, names, example):
    assert f'Name every column, as in "columns: {example}"' in refusal(lines, columns=names)


def test_too_few_names_say_where_they_begin(read):
    with pytest.warns(forebay.InputWarning, match='"x" is taken for column 2'):
        read(each("2003-01-0{d},1,2,3,4"), columns=["x", "river"])


def test_a_name_shows_which_column_has_the_hours(read):
    lines = [f"2003-01-01,{hour},1" for hour in range(1, 25)]
    assert read(lines, columns=["date", "hour", "river"]) == {"2003-01-01": 24}


def test_years_by_months_with_no_header(read):
    lines = [" ".join(map(str, [2003 + n, *range(12 * n, 12 * n + 12)])) for n in (0, 1)]
    with pytest.warns(forebay.InputWarning, match="from January to December"):
        assert read(lines, step="month", columns=["river"]) == days("2003-01-01", range(24), "MS")
    names = ["water year", *MONTHS[9:], *MONTHS[:9]]
    found = read(lines, "gauge", step="month", columns=names, year_label="end")
    assert found == days("2002-10-01", range(24), "MS")


def test_one_name_for_what_may_be_decimal_commas(read):
    with pytest.warns(forebay.InputWarning, match="names only 1 of 2 columns"):
        read(["15,84", "4,7"], columns=["river"])
