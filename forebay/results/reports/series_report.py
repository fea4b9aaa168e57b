"""What `check` understood of a series file, as facts and as text."""

from pathlib import Path
from typing import Any

import numpy as np

from forebay.framework.errors import InputError
from forebay.framework.files.yaml_writing import as_yaml
from forebay.framework.formatting import count_of, format_number, one_line, text_table
from forebay.scenarios.series.survey import ColumnSurvey, Survey, TableSurvey
from forebay.scenarios.time.units import parse_unit

_MOST_LISTED = 5
_MOST_COLUMNS = 40


def series_facts(path: Path, surveys: list[Survey]) -> dict[str, Any]:
    tables = [
        {
            "rows": len(each.table),
            "start": _end_dates(each)[0],
            "end": _end_dates(each)[1],
            "step": each.step,
            "calendar": each.table.calendar,
            "absent_rows": each.absent_rows,
            "repeated_dates": each.repeated_dates,
            "columns": [column._asdict() for column in each.columns],
            "options": _options(path, survey),
        }
        for survey in surveys
        for each in survey.tables
    ]
    return {"name": path.name, "tables": tables}


def series_paragraphs(path: Path, surveys: list[Survey]) -> list[str]:
    paragraphs = [one_line(f"Series file: {path.name}")]
    for survey in (each for each in surveys if each.tables):
        chosen = [f"{key}: {as_yaml(value)}" for key, value in survey.options.items()]
        if chosen:
            paragraphs.append(f"Read with {' and '.join(chosen)}")
        for table in survey.tables[:_MOST_COLUMNS]:
            paragraphs += [_dates_text(table), _columns_text(table)]
        if len(survey.tables) > _MOST_COLUMNS:
            paragraphs.append(f"The option --json lists all {len(survey.tables):,} tables.")
        paragraphs.append(_advice(path, survey))
    return paragraphs


def _end_dates(survey: TableSurvey) -> tuple[str | None, str | None]:
    """A time is shown only for rows within a day. One that ends its period is rounded up."""
    dates = survey.table.dates
    if dates is None:
        return None, None
    ends = np.array([dates.min(), dates.max()])
    if survey.step and any(unit in survey.step for unit in ("hour", "minute", "second")):
        first, last = (ends + 1).astype("datetime64[m]")
    else:
        first, last = ends.astype("datetime64[D]")
    return str(first).replace("T", " "), str(last).replace("T", " ")


def _dates_text(survey: TableSurvey) -> str:
    table, rows = survey.table, count_of(len(survey.table), "row")
    if survey.step is None:
        return f'The table has {rows} with no dates. Each is a step, counted from "start".'
    first, last = _end_dates(survey)
    lines = [f"The table has {rows}, one every {survey.step}, from {first} to {last}."]
    if table.calendar == "solar-hijri":
        lines.append("Its dates are Solar Hijri, and are shown here as Gregorian ones.")
    if table.offsets is not None:
        lines.append("The clocks change within the record, and each row keeps its local day.")
    if survey.absent_rows:
        lines.append(f"Dates between those that have no row: {survey.absent_rows:,}.")
    if survey.repeated_dates:
        lines.append(f"Rows that repeat a date, and must be removed: {survey.repeated_dates:,}.")
    return "\n".join(lines)


def _columns_text(survey: TableSurvey) -> str:
    shown = survey.columns[:_MOST_COLUMNS]
    rows = [
        [
            *(x.name, _known_unit(x) or "", x.first, x.last, f"{x.values:,}", f"{x.gaps:,}"),
            *(format_number(x.lowest), format_number(x.highest)),
        ]
        for x in shown
    ]
    header = ["Column", "Unit", "From", "To", "Values", "Gaps", "Lowest", "Highest"]
    lines = [text_table(header, rows, left=4), *filter(None, map(_remarks, shown))]
    if len(shown) < len(survey.columns):
        lines.append(f"The option --json lists all {len(survey.columns):,} columns.")
    if survey.without_numbers:
        lines.append(f"These columns have no measurements: {_listed(survey.without_numbers)}.")
    return "\n".join(filter(None, lines))


def _remarks(column: ColumnSurvey) -> str:
    kinds = {
        "marks gaps with {}": column.status_words,
        "holds {}, likely to stand for a missing value": [f"{x:.10g}" for x in column.codes],
        "holds text that is not a number: {}": [f'"{x}"' for x in column.other_words],
    }
    said = [text.format(_listed(found)) for text, found in kinds.items() if found]
    return one_line(f'"{column.name}" {", and ".join(said)}.') if said else ""


def _listed(words: list[str]) -> str:
    more = f" and {len(words) - _MOST_LISTED:,} more" if len(words) > _MOST_LISTED else ""
    return one_line(", ".join(words[:_MOST_LISTED]) + more)


def _known_unit(column: ColumnSurvey) -> str | None:
    try:
        return parse_unit(column.unit or "").text
    except InputError:
        return None


def _options(path: Path, survey: Survey) -> dict[str, Any]:
    """List the options that the file was read with, and those that its gaps call for."""
    columns = [column for table in survey.tables for column in table.columns]
    options: dict[str, Any] = {"path": path.name, **survey.options}
    codes = sorted({code for column in columns for code in column.codes})
    if codes:
        options["missing"] = [int(x) if x.is_integer() and abs(x) < 1e15 else x for x in codes]
    if any(column.gaps for column in columns):
        options["fill"] = "linear"
    return options


def _advice(path: Path, survey: Survey) -> str:
    options = _options(path, survey)
    written = as_yaml(options) if len(options) > 1 else as_yaml(path.name)
    lines = ["To use it, write this in a basin file in the same folder:", f"  series: {written}"]
    columns = [column for table in survey.tables for column in table.columns if column.name]
    if column := next((x for x in columns if _known_unit(x)), columns[0] if columns else None):
        unit = _known_unit(column)
        value = as_yaml({"value": column.name, "unit": unit} if unit else column.name)
        lines.append(f"Then name a column wherever a value goes, as in: {value}")
    if "fill" in options:
        lines.append('"fill" makes up values for the gaps. Leave it out if your run avoids them.')
    return "\n".join(lines)
