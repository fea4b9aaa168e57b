"""A text file, split into cells by whichever mark separates them."""

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error
from forebay.framework.files.encodings import read_text
from forebay.scenarios.series.dates import looks_like_date
from forebay.scenarios.series.formats.data_lines import is_data_line, longest_run
from forebay.scenarios.series.formats.fixed_widths import split_at_blanks
from forebay.scenarios.series.grids import MOST_BYTES, Grid
from forebay.scenarios.series.numbers import looks_like_number

_COMMENT = "\x01"  # stands for a line that is passed over
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]|#{3,}[,;\t]")
_WEB_PAGE = re.compile(r"\s*<(!doctype|html|\?xml|table)", re.IGNORECASE)
_MARKS = ("\t", ";", "|", ",")  # commas are tried last, since they may be decimal
_COMPACT_DATE = re.compile(r"(1[89]|20)\d\d(0[1-9]|1[0-2])\d*")
_TOP_LINES = 2000
_SAMPLE_LINES = 200


def read_grid(path: Path, encoding: str | None) -> Grid:
    text, warning = read_text(path, MOST_BYTES, encoding)
    return replace(split_text(path, text), warnings=(warning,) if warning else ())


def split_text(path: Path, text: str, given_names: Sequence[str] = ()) -> Grid:
    if _WEB_PAGE.match(text[:1000]) and "<pre" not in text[:10_000].lower():
        problem = "this is a web page or XML, whatever its name says"
        remedy = "Open it in a spreadsheet, and save it as xlsx or CSV."
        raise file_error(path, problem, remedy, code=Code.WRONG_KIND_OF_FILE)
    lines = text.removesuffix("\n").split("\n")
    declared = re.fullmatch(r"sep=(.)", lines[0])  # Excel's own hint
    if declared:
        lines[0] = ""
    comments = _take_comments(lines) if "#" in text else {}
    delimiter = declared[1] if declared else _detect_delimiter(lines)
    short: set[int] = set()
    if delimiter == " " and not any(line.lstrip().startswith('"') for line in lines):
        numbers = [number for number, line in enumerate(lines, 1) if line != _COMMENT]
        rows, short = split_at_blanks([lines[number - 1] for number in numbers], given_names)
    else:
        rows, numbers = _split_at_mark(path, lines, delimiter)
    short_lines = frozenset(numbers[index] for index in short)
    return Grid(str(path), rows, numbers, delimiter, (), path.stem, comments, short_lines)


def _split_at_mark(path: Path, lines: list[str], mark: str) -> tuple[list[list[str]], list[int]]:
    text = "\n".join(line.strip(" ") for line in lines) if mark == " " else "\n".join(lines)
    rows: list[list[str]] = []
    numbers = []
    reader = None
    try:
        reader = csv.reader(io.StringIO(text + "\n"), delimiter=mark, skipinitialspace=True)
        for row in reader:
            if row != [_COMMENT]:
                rows.append([cell.strip() for cell in row])
                numbers.append(reader.line_num)
    except (csv.Error, ValueError) as error:
        raise file_error(
            path,
            f"the rows cannot be read ({error})",
            "Look for a quote that is never closed.",
            reader.line_num if reader else 1,
            code=Code.TABLE_LAYOUT,
        ) from None
    return rows, numbers


def _take_comments(lines: list[str]) -> dict[int, str]:
    """Replace each comment line by a marker, and return the comments by their line numbers."""
    remarks = {
        at
        for at, line in enumerate(lines)
        if line[:1] == "#" and not _SPREADSHEET_ERROR.match(line)
    }
    if (header := _commented_header(lines, remarks)) is not None:
        lines[header] = lines[header].lstrip("# ")
        remarks.remove(header)
    comments = {at + 1: lines[at].lstrip("# ") for at in sorted(remarks)}
    for at in remarks:
        lines[at] = _COMMENT
    return comments


def _commented_header(lines: list[str], remarks: set[int]) -> int | None:
    """Find the comment just above the numbers, which is how NumPy and others write a header."""
    plain = ["" if at in remarks else line for at, line in enumerate(lines[:_TOP_LINES])]
    top = next((at for at, line in enumerate(plain) if line.strip()), 0)
    if top - 1 in remarks and re.match(r" *[-+.\d]", plain[top]):
        return top - 1
    first = next(iter(longest_run(plain)), 0)
    above = next((at for at in reversed(range(first)) if lines[at].strip("# ")), None)
    if above not in remarks:
        return None
    header, row = lines[above], plain[first]
    fits = (max(row.rstrip(x + " ").count(x), 1) <= header.count(x) <= row.count(x) for x in _MARKS)
    return above if any(fits) else None


def _detect_delimiter(lines: list[str]) -> str:
    """Find the mark that splits most lines of the table, whatever stands above and below it."""
    filled = [line for line in lines[:_TOP_LINES] if line.strip() not in ("", _COMMENT)]
    run = longest_run(filled)
    if len(run) < 2 or (
        len(run) < 5 and 2 * run[-1] < len(filled) and not is_data_line(filled[-1])
    ):
        first = next((at for at, line in enumerate(filled) if re.match(r" *[-+.\d]", line)), 0)
        run = list(range(first, len(filled))) if len(run) < 2 else run
    with_header = filled[max(run[0] - 1, 0) : run[-1] + 1][:_SAMPLE_LINES] if run else []
    sample = [re.sub(r'"[^"]*"', '"', line).strip(" ") for line in with_header]
    if not sample:
        return ","
    body = sample[1:] or sample
    for mark in _MARKS:
        if 2 * sum(mark in line.strip(mark) for line in sample) < len(sample):
            continue
        if mark == "," and "," not in sample[0] and _are_decimals(sample[1:]):
            return ";"  # one column of decimal commas has no comma in its header
        if mark != "," or not all(_has_blanks_between_cells(x) for x in body if "," in x):
            return mark
    widths = [len(line.split()) for line in sample]
    if min(widths) == max(widths) > 1:
        return " "
    several = sum(len(line.split()) > 1 and not looks_like_number(line) for line in body)
    return " " if 2 * several > len(body) and not all(map(looks_like_date, body)) else ","


def _are_decimals(lines: list[str]) -> bool:
    """Return whether each line is one number, and not a date such as 200301 and then a number."""
    firsts = [line.partition(",")[0] for line in lines]
    are_dates = all(map(_COMPACT_DATE.fullmatch, firsts)) and sorted(set(firsts)) == firsts
    numbers = (re.fullmatch(r"[-+]?\d+(,\d+)?", line) for line in lines)
    return all(numbers) and not (are_dates and len(lines) > 2)


def _has_blanks_between_cells(line: str) -> bool:
    """Return whether a line's first comma is inside a number, as in "31.01.2003  4,5"."""
    before, _, after = line.partition(",")
    words = before.split()
    return (
        len(words) > 1
        and after[:1].isdigit()
        and before[-1].isdigit()
        and looks_like_number(words[-1])
        and words[0][0].isdigit()
        and not looks_like_date(before)
        and not looks_like_number(before)
    )
