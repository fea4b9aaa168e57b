"""What stands above and below a table, and tables of fixed widths. Every number is made up."""

import pytest

import forebay
from tests.support.series_files import days, rdb, text

ROWS = [f"2003-01-1{day},{day}.25" for day in (3, 4, 5, 6)]
EXPECTED = days("2003-01-13", [3.25, 4.25, 5.25, 6.25])


def each(form):
    return [form.format(day=day, flow=day + 0.25) for day in (3, 4, 5, 6)]


LAYOUTS = {
    "USGS": rdb(
        "agency_cd,site_no,datetime,river,river_cd", each("USGS,01,2003-01-1{day},{flow},A")
    ),
    "NRFA": [
        *("file,timestamp,2020-05-04T12:00:00", "station,id,99001", "station,name,River"),
        *('station,stationComment,"Weir, built in 1990."', "dataType,parameter,Flow"),
        *("dataType,units,m3/s", "data,first,2003-01-13", ROWS[0] + ",E", *ROWS[1:]),
    ],
    "GRDC": [
        *("# Title:  GRDC STATION DATA FILE", "# file generation date:  2020-04-01", "# DATA"),
        "YYYY-MM-DD;hh:mm; river; Calculated; Flag",
        *each("2003-01-1{day};--:--;{flow:11.3f};   -999.000; -999"),
    ],
    "Water Survey of Canada": [
        *("Daily Discharge (m3/s) (PARAM = 1)", " ID,PARAM,Date,river,SYM"),
        *each("99ZZ001,1,2003/01/1{day},{flow},B"),
        *("", "DISCLAIMER", '"Made up, on 2020-05-04, in 1 day."'),
    ],
    "CDEC's older files": [
        *('Title: "ZZA.csv"', "76,PST,'RIVER (cfs)'"),
        *each("2003011{day},0000,{flow}"),
    ],
    "ZRXP": [
        *("#ZRXPVERSION2206.235|*|ZRXPCREATORmade up|*|", "## A comment"),
        *(
            "#SANR99|*|SNAMERiver|*|CNAMEQ|*|RINVAL-777|*|",
            "#LAYOUT(timestamp,status,value,remark)|*|",
        ),
        *each('2003011{day}000000 200 {flow:.3f} "by hand"'),
    ],
    "ZRXP with no layout": ["#SANR99;*;SNAMERiver;*;", *each("2003011{day}1200 {flow} 40")],
    "a header in a comment, below text": [
        *("Made up, in 2020", "", "RD = rain, in 0.1 mm", "# STN,YYYYMMDD,river", ""),
        *each("  99,2003011{day},{flow:6},"),
    ],
    "keys and values wider than the table": [
        *("Station,Alder,99,1,2", "Opened,1990-01-01,,3", "", "Date,river", *ROWS),
    ],
    "a table of its own above": [
        *(
            "Date,Gauge zero,Surveyor",
            "21/02/1990,412.3,x",
            "03/04/1995,412.1,y",
            "",
            "Date,river",
            *ROWS,
        ),
    ],
    "a title that begins with Date": [
        "Date,2020-05-04",
        ",a,river",
        *each("2003-01-1{day},1,{flow}"),
    ],
    "a note under dates at the right": ["river,date", *each("{flow},2003-01-1{day}"), "Made up"],
    "a date of export in each row": [
        "year,month,day,river,exported",
        *each("2003,1,1{day},{flow},2020-05-04"),
    ],
    "dated lines above the header": ["Rating changed:", "1990-01-01,3", "date,river", *ROWS],
    "a long preamble": [*(f"remark {n}, of {n}" for n in range(400)), "date,river", *ROWS],
    "a time of printing below": ["date,river", *ROWS, "", "2020-05-04 10:22:01"],
    "a dated note below": ["date,river", *ROWS, "", "2020-05-04,printed"],
    "numbered notes below": ["date,river", *ROWS, "Notes", "1,Estimated,2003", "2,Ice,2004"],
    "marks of the beginning and the end": ["BEGIN DATA", "DATE   ,  river", *ROWS, "END DATA"],
    "a rule under the header": [
        "date        river",
        "----------  -----",
        *each("2003-01-1{day} {flow:6}"),
    ],
    "fixed widths, with blanks": [
        "Made-up flows of the Alder, 2003",
        "Date        Rain gauge    river  Level (m)",
        "2003-01-13         1.5     3.25       10.1",
        "2003-01-14                 4.25       10.2",
        "2003-01-15        12.5     5.25",
        "2003-01-16                 6.25           ",
        "Total             14.0    19.00",
    ],
    "fixed widths, with as many cells in each row": [
        "date            a   river       b",
        *each("2003-01-1{day}    1.5{flow:8}")[:2],
        *each("2003-01-1{day}       {flow:8}     2.5")[2:],
    ],
    "fixed widths, with cells that touch": [
        "date             a   river",
        *each("2003-01-1{day}     1.5{flow:8}")[:3],
        "2003-01-16     1.56.250000",
    ],
    "fixed widths, flush left": [
        "date       a      river",
        *each("2003-01-1{day} 12.5   {flow}")[:3],
        "2003-01-16        6.25",
    ],
    "one name over the date and the time": [
        "Date and time      river",
        *each("2003-01-1{day} 09:00 {flow:7}"),
    ],
    "spaces in the dates": ["Date         river", *each("1{day} Jan 2003 {flow:6}")],
    "spaces and decimal commas": [
        "Datum river",
        *(x.replace(".25", ",25") for x in each("1{day}.01.2003 {flow}")),
    ],
    "flags that come and go": [
        "date river flag",
        *each("2003-01-1{day} {flow}")[:3],
        "2003-01-16 6.250 E",
    ],
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_table_is_found(read, name):
    assert read(LAYOUTS[name]) == EXPECTED


NO_HEADER = [
    *("Messstelle:   ;Erlenbach", "Pegelnullpunkt:", " seit:  ;Hoehe [m]", "  13.01.2003 ;412,35"),
    *("Koordinaten:", " seit:  ;Laenge    ;Breite", "  01.01.1990 ;11 11 11  ;44 44 44", "Werte:"),
    *(f"1{day}.01.2003 00:00:00 ; {day},25" for day in (3, 4, 5, 6)),
]


def test_a_preamble_is_not_taken_for_a_header(read, refusal):
    assert read(NO_HEADER, columns=["river"]) == EXPECTED
    assert "columns: [date, series_1]" in refusal(NO_HEADER)


def test_lines_that_could_be_rows_are_not_left_out_in_silence(read, refusal):
    with pytest.warns(forebay.InputWarning, match=r":2: the dated lines .* are not taken as rows"):
        assert read(["Rating:", "1990-01-01,3", "Values:", *ROWS], columns=["river"]) == EXPECTED
    with pytest.warns(forebay.InputWarning, match=r":7: the dated lines .* are not taken as rows"):
        assert read(["date,river", *ROWS, "Peak of record:", "1995-03-02,45"]) == EXPECTED
    for at in (1, 3):
        remark = ["date,river", *ROWS[:at], "gauge moved", *ROWS[at:]]
        assert '"gauge moved" is not a date' in refusal(remark)


def test_a_short_row_between_spaces_never_slides(refusal):
    lines = ["date a river", *(f"2003-01-{day:02} {day} 5" for day in range(1, 13)), "2003-01-13 7"]
    assert ":14: this row lacks a cell" in refusal(lines, "a")


def test_zrxp_blocks_are_a_long_table_with_their_own_codes(read, refusal):
    lines = [
        *(
            "#SANR1|*|CNAMEQ|*|RINVAL-5|*|",
            *each("2003011{day} {flow}"),
            "20030117 -5.0",
            "20030118 1",
        ),
        *("#SANR2|*|CNAMEQ|*|", *each("2003011{day} -777")[:1], *each("2003011{day} {flow}")[1:]),
    ]
    assert "where: {SANR: 1}" in refusal(lines, "Q")
    assert ':6: column "value" is blank on 2003-01-17' in refusal(lines, "Q", where={"SANR": 1})
    assert "is blank on 2003-01-13" in refusal(lines, "value", where={"SANR": 2})


STATING = {
    "m3/s": text(LAYOUTS["NRFA"]),
    "m³/s": text("# Unit of measure:   m³/s", "date,river", ROWS),
    "CFS": text("date,river,UNITS", [f"{row},CFS" for row in ROWS]),
    "l/s": text("#SNAMEriver|*|CUNITl/s|*|", each("2003011{day} {flow}")),
}


@pytest.mark.parametrize("unit", STATING)
def test_a_unit_in_a_preamble_or_a_column_is_checked(inflows, unit):
    with pytest.warns(forebay.InputWarning, match=f"in {unit}, but it is read as Mm3"):
        assert inflows(STATING[unit], {"step": "day"}) == list(EXPECTED.values())


def test_a_web_page_named_as_a_workbook(refusal):
    assert "web page" in refusal(["<html><table><tr><td>2003-01-01</td><td>1</td></tr>"])


def test_a_fault_in_a_table_that_is_not_used_is_only_a_warning(read, refusal):
    lines = ["Date,zero", "1990-02-30,412.3", "", "Date,river", *ROWS]
    with pytest.warns(forebay.InputWarning, match=":2: a table that is not used is left out"):
        assert read(lines) == EXPECTED
    assert "no such date" in refusal(lines, "zero")


def test_a_note_under_undated_rows_is_no_step_in_silence(read):
    assert list(read(["step river", "1 5", "2 6", "Page 1"]).values()) == [5, 6]
    with pytest.warns(forebay.InputWarning, match='begins with "Count"'):
        read(["step,river", "1,5", "2,6", "Count,2"])
