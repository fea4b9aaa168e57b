"""An ensemble in series files: a file for each scenario, or the columns of one."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, file_error
from forebay.scenarios.ensembles.ensemble import Ensemble, Record
from forebay.scenarios.series.header_words import (
    DATE,
    HOUR,
    IDENTITY,
    PERIOD,
    YEAR,
    fold_name,
    says,
)
from forebay.scenarios.series.numbers import is_gap, looks_like_number
from forebay.scenarios.series.reading import read_tables
from forebay.scenarios.series.row_spacing import OR_MOVE_THE_RUN, covered_span
from forebay.scenarios.series.series import Series
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table
from forebay.scenarios.time.steps import step_noun
from forebay.scenarios.time.timeline import Timeline

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".nc")
# These often lie beside a folder's scenarios, and so count only if it has none of the others.
_OTHER_SUFFIXES = (".xls", ".dss", ".rdb", ".zrx", ".zrxp", ".dat", ".prn")
# Between a site's name and a scenario's, in a header. An underscore has been folded to a space.
_NAME_SEPARATOR = r"[ .:/|-]+"


def list_series_files(folder: Path, pattern: str = "*") -> list[Path]:
    """List a folder's series files in numerical order, without Excel's and macOS's hidden ones."""
    shown = [path for path in folder.glob(pattern) if path.is_file() and path.name[0] not in ".~"]
    usual, others = (
        [x for x in shown if x.suffix.lower() in s] for s in (_SUFFIXES, _OTHER_SUFFIXES)
    )
    files = usual or others
    return sorted(files, key=lambda p: re.sub(r"\d+", lambda m: m[0].zfill(20), p.name))


def read_files(
    paths: Sequence[Path], options: SeriesFile, record: Record, warnings: list[Fault]
) -> Ensemble:
    """Read one scenario from each file, and name it after the file. Add to `warnings`."""
    rows: dict[str, list[Floats]] = {}
    timeline = None
    for path in paths:
        tables = read_tables(
            options.model_copy(update={"path": path.name}), path.parent, record.inflows
        )
        names = [name for name in record.columns if any(table.find(name) for table in tables)]
        own = _covered_steps(
            [t for t in tables if any(map(t.find, names))] or tables, record.timeline
        )
        if timeline is None:
            timeline, rows = own, {name: [] for name in names}
        for name in [*rows, *names]:
            if name not in rows or name not in names:
                lacks, has = (path, paths[0]) if name in rows else (paths[0], path)
                problem = f'scenario "{lacks.stem}" has no "{name}" from {timeline.edges[0]} on'
                raise file_error(
                    lacks,
                    problem,
                    f"Add that column, as {has.name} has it.",
                    code=Code.MISSING_DATA,
                )
        if names and not np.array_equal(own.edges, timeline.edges):
            problem = f'scenario "{path.stem}": "{names[0]}" runs from {own.dates_text}'
            remedy = f"Give it the dates of {paths[0].name}: {timeline.dates_text}."
            raise file_error(path, problem, remedy, code=Code.DATES_NOT_COVERED)
        columns = Series(tables, own)
        for name in names:
            rows[name].append(_read_trace(columns, name, name, record, path.stem))
        warnings += _warnings_of(columns)
    series = {name: np.array(each) for name, each in rows.items()}
    return Ensemble(timeline, series, tuple(path.stem for path in paths))


def read_columns(
    options: SeriesFile, folder: Path, record: Record, warnings: list[Fault]
) -> Ensemble:
    """Read the scenarios from the columns of one file. Add to `warnings`.

    A header joins a series' name and a scenario's. With one inflow, the scenario's name is enough.
    """
    tables = read_tables(options, folder, record.inflows)
    # 31 scenarios may look like the days of a month, whose series is not one more scenario.
    tables = [x for x in tables if not x.is_of_day_columns or any(map(x.find, record.columns))]
    headers = [column.names[0] for table in tables for column in table.columns if column.names[0]]
    found: dict[str, dict[str, str]] = {}  # headers, by series and then by scenario
    for header in headers:
        if split := _split_header(header, record):
            found.setdefault(split[0], {})[split[1]] = header
    shared = [name for name in record.columns if any(table.find(name) for table in tables)]
    if not found and len(record.inflows) == 1 and record.inflows[0] not in shared:
        others = [
            column.names[0]
            for table in tables
            for column in table.columns
            if _is_a_trace(column) and fold_name(column.names[0]) not in map(fold_name, shared)
        ]
        found = {record.inflows[0]: {header: header for header in others}}
    labels = list(dict.fromkeys(label for each in found.values() for label in each))
    labels = labels or [Path(options.path).stem]
    used = [*(header for each in found.values() for header in each.values()), *shared]
    holding = [table for table in tables if any(map(table.find, used))]
    timeline = _covered_steps(holding or tables, record.timeline)
    series, rows = Series(tables, timeline), {}
    for name in dict.fromkeys([*found, *shared]):
        own = found.get(name) or dict.fromkeys(labels, name)
        for label in (label for label in labels if label not in own):
            problem = f'scenario "{label}" has no "{name}" from {timeline.edges[0]} on'
            raise file_error(
                tables[0].file, problem, f'Add the column "{name} {label}".', code=Code.MISSING_DATA
            )
        rows[name] = np.array([_read_trace(series, own[x], name, record, x) for x in labels])
    warnings += _warnings_of(series)
    return Ensemble(timeline, rows, tuple(labels))


def _warnings_of(series: Series) -> list[Fault]:
    return [*(each for table in series.tables for each in table.warnings), *series.warnings]


def first_of_each_kind(warnings: Sequence[Fault]) -> list[Fault]:
    """Keep a hundred scenarios from giving the same warning a hundred times."""
    kinds: dict[tuple[Code, str], list[Fault]] = {}
    for warning in dict.fromkeys(warnings):
        kinds.setdefault((warning.code, warning.remedy), []).append(warning)
    return [
        replace(
            first, remedy=f"{first.remedy} The scenarios have {len(more):,} more such warnings."
        )
        if more
        else first
        for first, *more in kinds.values()
    ]


def _is_a_trace(column: Column) -> bool:
    """Return whether a column holds flows, and not step numbers or remarks."""
    texts = [cell for cell in column.cells if isinstance(cell, str) and not is_gap(cell)]
    remarks = texts and not any(map(looks_like_number, texts))
    name = column.names[0]
    is_a_label = says(name, IDENTITY) and len(set(texts)) == 1  # a station's number
    return bool(name) and not (remarks or is_a_label or says(name, DATE, PERIOD, YEAR, HOUR))


def _split_header(header: str, record: Record) -> tuple[str, str] | None:
    """Split a header into the name of one of the record's series and that of a scenario."""
    plain = fold_name(header)
    if plain in map(fold_name, record.columns):
        return None
    for name in sorted(record.columns, key=len, reverse=True):
        site = re.escape(fold_name(name))
        if match := re.fullmatch(
            f"{site}{_NAME_SEPARATOR}(.+)|(.+?){_NAME_SEPARATOR}{site}", plain
        ):
            start, end = match.span(match.lastindex or 0)
            return name, header[start:end] if len(header) == len(plain) else plain[start:end]
    return None


def _covered_steps(tables: Sequence[Table], like: Timeline) -> Timeline:
    """Find the whole steps that the tables cover. Undated rows count from the basin's start."""
    if tables[0].dates is None:
        return Timeline.of_steps(like.step, like.edges[0], len(tables[0]), like.calendar)
    first, end = covered_span(tables[0], like.step, like.calendar)
    longer = Timeline.between(like.step, first, end, like.calendar)
    timeline = longer.cut(int(longer.edges[0] < first), len(longer) - 1)
    if not len(timeline):
        raise file_error(
            tables[0].file,
            f"the file covers no whole {step_noun(like.step)}",
            f"Add rows for at least one {step_noun(like.step)}.",
            code=Code.RECORD_TOO_SHORT,
        )
    return timeline


def _read_trace(series: Series, header: str, name: str, record: Record, label: str) -> Floats:
    try:
        return series.column(header, record.aggregates[name])
    except InputError as error:
        raise InputError(*(_fault_in_scenario(label, fault) for fault in error.faults)) from None


def _fault_in_scenario(label: str, fault: Fault) -> Fault:
    remedy = fault.remedy.replace(OR_MOVE_THE_RUN, "")
    return replace(fault, problem=f'scenario "{label}": {fault.problem}', remedy=remedy)
