"""The decisions that a run found, as formulas and as the rows of tables."""

import json
import re
import textwrap
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

import xarray as xr

from forebay.framework.formatting import format_number, printable
from forebay.scenarios.time.calendars import MONTHS

Rows = list[list[Any]]

_WIDTH = 96
_CORES = {"value", "schedule", "yearly", "day_of_year"}


def _is_formula(value: Any) -> bool:
    return isinstance(value, dict) and "formula" in value


def _unbreakable(formula: str) -> str:
    """No name can hold a null, so it can stand for the spaces in quotes."""
    return re.sub(r"""("|').*?\1""", lambda quoted: quoted[0].replace(" ", "\0"), formula)


def formulas(found: xr.Dataset, decisions: Mapping[str, Any]) -> list[str]:
    """Whole, and broken into lines that can be pasted into a basin file."""
    named: dict[str, Any] = {}
    for name, value in decisions.items():
        by_path = value if isinstance(value, dict) and not _is_formula(value) else {"": value}
        named |= {f"{name} {path}".strip(): v for path, v in by_path.items() if _is_formula(v)}
    volume = found["storage"].attrs["unit_name"] if "reservoir" in found.coords else None
    texts = []
    for name, value in named.items():
        lines = [
            line.replace("\0", " ")
            for case in re.split(r"(?<= else) ", _unbreakable(str(value["formula"])))
            for line in textwrap.wrap(case, _WIDTH, break_long_words=False, break_on_hyphens=False)
        ]
        units = (
            f", in {value.get('unit', f'{volume} a step')}, of volumes in {volume}"
            if volume
            else ""
        )
        texts.append(printable("\n  ".join([f"{name}{units}:", *lines])))
    return texts


def _is_monthly(name: str, variables: Sequence[str]) -> bool:
    decision, _, path = name.partition(": ")
    inside = [f"{path}, {MONTHS[0]}"] if path else [MONTHS[0], "cos 1"]
    return any(f"{decision}[{label}]" in variables for label in inside)


def decision_rows(decisions: Mapping[str, Any], variables: Sequence[str]) -> tuple[Rows, Rows]:
    """Those by month, and the others."""
    monthly: Rows = []
    others: Rows = []
    for name, value in decisions.items():
        label = name
        if isinstance(value, dict) and len(value) <= 2 and (core := value.keys() & _CORES):
            label += f", {value['unit']}" if "unit" in value else ""
            value = value[core.pop()]
        if _is_formula(value):
            continue
        if isinstance(value, dict) and any("." in path for path in value):
            by_path = {f"{name}: {path}": each for path, each in value.items()}
            more = decision_rows(by_path, variables)
            monthly, others = monthly + more[0], others + more[1]
        elif isinstance(value, list) and len(value) == 12 and _is_monthly(name, variables):
            monthly.append([label, *value])
        else:
            others.append([label, value])
    return monthly, others


def in_brief(value: Any) -> str:
    if isinstance(value, float):
        return format_number(value)
    if isinstance(value, list) and value[12:] and 1 < len(runs := list(groupby(value))) <= 6:
        return ", then ".join(in_brief(each) for each, _ in runs)
    if isinstance(value, list):
        return ", ".join(map(in_brief, value[:6] if value[12:] else value)) + (
            f", ... ({len(value):,} in all)" if value[12:] else ""
        )
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
