"""The decisions that a run found, as formulas and as the rows of tables."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from forebay.framework.formatting import format_number, one_line
from forebay.framework.store.result_files import Groups
from forebay.results.analysis.rules import formula_unit
from forebay.results.analysis.solution import Solution, is_a_plan
from forebay.results.analysis.water_indices import month_names
from forebay.results.reports.sections import Section, Table
from forebay.scenarios.time.calendars import MONTHS

Rows = list[list[Any]]

_LINE_WIDTH = 96
_VALUE_KEYS = {"value", "schedule", "yearly", "day_of_year"}


def decision_section(
    title: str,
    solution: Solution,
    decisions: Mapping[str, Any],
    variables: Sequence[str],
    groups: Groups,
) -> Section:
    """Return the page's section on the decisions. `variables` are the labels of the search's."""
    monthly, others = _decision_rows(decisions, variables)
    has_years = is_a_plan(solution.dataset)  # and its table by year has the lists
    rows = [
        [name, value if isinstance(value, float) else _abridge(value)]
        for name, value in others
        if not (has_years and isinstance(value, list))
    ]
    rows += [[path, value] for path, value in solution.free_values.items()]
    listed = [
        [name, place, item if isinstance(item, int | float) else _abridge(item)]
        for name, value in others
        if isinstance(value, list)
        for place, item in enumerate(value, 1)
    ]
    return Section(
        title,
        tables=[
            _monthly_table(solution, monthly),
            Table("Decisions", ["Decision", "Value"], rows, digits=6),
        ],
        code=_formula_texts(decisions, solution.volume_unit, groups),
        long_tables=lambda: [Table("Listed decisions", ["Decision", "Place", "Value"], listed)],
    )


def brief_decision_sections(
    solution: Solution, decisions: Mapping[str, Any], variables: Sequence[str], groups: Groups
) -> list[Section]:
    monthly, others = _decision_rows(decisions, variables)
    rows = [[name, _abridge(value)] for name, value in others]
    tables = [_monthly_table(solution, monthly), Table("Decisions", ["Decision", "Value"], rows)]
    return [
        Section("Formulas", code=_formula_texts(decisions, solution.volume_unit, groups)),
        Section("Decisions", tables=tables),
    ]


def _monthly_table(solution: Solution, rows: Rows) -> Table:
    unit = solution.volume_unit
    note = f"Volumes with no unit are in {unit}." if unit else ""
    return Table(
        "Decisions by month", ["Decision", *month_names(solution.dataset)], rows, note=note
    )


def _is_formula(value: Any) -> bool:
    return isinstance(value, dict) and "formula" in value


def _protect_quoted_spaces(formula: str) -> str:
    """Replace the spaces inside quotes with nulls, which no name can hold."""
    return re.sub(r"""("|').*?\1""", lambda quoted: quoted[0].replace(" ", "\0"), formula)


def _formula_texts(decisions: Mapping[str, Any], volume: str | None, groups: Groups) -> list[str]:
    """Write out each formula whole, in lines that can be pasted into a basin file."""
    named: dict[str, Any] = {}
    for name, value in decisions.items():
        by_path = value if isinstance(value, dict) and not _is_formula(value) else {"": value}
        named |= {f"{name} {path}".strip(): v for path, v in by_path.items() if _is_formula(v)}
    texts = []
    for name, value in named.items():
        lines = [
            line.replace("\0", " ")
            for case in re.split(r"(?<= else) ", _protect_quoted_spaces(str(value["formula"])))
            for line in textwrap.wrap(
                case, _LINE_WIDTH, break_long_words=False, break_on_hyphens=False
            )
        ]
        units = ""
        if volume:
            unit = formula_unit(groups, value, f"{volume} a step")
            units = f", in {unit}" * bool(unit) + f", of volumes in {volume}"
        texts.append("\n  ".join(map(one_line, [f"{name}{units}:", *lines])))
    return texts


def _is_monthly(name: str, variables: Sequence[str]) -> bool:
    decision, _, path = name.partition(": ")
    inside = [f"{path}, {MONTHS[0]}"] if path else [MONTHS[0], "cos 1"]
    return any(f"{decision}[{label}]" in variables for label in inside)


def _decision_rows(decisions: Mapping[str, Any], variables: Sequence[str]) -> tuple[Rows, Rows]:
    """Sort the decisions that are not formulas into those by month, and the others."""
    monthly: Rows = []
    others: Rows = []
    for name, value in decisions.items():
        label = name
        if (
            isinstance(value, dict)
            and len(value) <= 2
            and (value_key := value.keys() & _VALUE_KEYS)
        ):
            label += f", {value['unit']}" if "unit" in value else ""
            value = value[value_key.pop()]
        if _is_formula(value):
            continue
        if isinstance(value, dict) and any("." in path for path in value):
            by_path = {f"{name}: {path}": each for path, each in value.items()}
            more = _decision_rows(by_path, variables)
            monthly, others = monthly + more[0], others + more[1]
        elif isinstance(value, list) and len(value) == 12 and _is_monthly(name, variables):
            monthly.append([label, *value])
        else:
            others.append([label, value])
    return monthly, others


def _abridge(value: Any) -> str:
    if isinstance(value, float):
        return format_number(value)
    if isinstance(value, list) and value[12:] and 1 < len(runs := list(groupby(value))) <= 6:
        return ", then ".join(_abridge(each) for each, _ in runs)
    if isinstance(value, list):
        return ", ".join(map(_abridge, value[:6] if value[12:] else value)) + (
            f", ... ({len(value):,} in all)" if value[12:] else ""
        )
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
