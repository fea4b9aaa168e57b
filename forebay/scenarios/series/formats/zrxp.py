"""ZRXP, the exchange format of WISKI: blocks of rows, each under lines of keys and values."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error
from forebay.scenarios.series.grids import Grid
from forebay.scenarios.series.numbers import parse_number

_SEPARATOR = re.compile(r"\|\*\||;\*;")
_LABELS = ("SANR", "SNAME", "CNAME", "CNR", "REXCHANGE", "TSPATH", "TSNAME")
_KEY = re.compile(rf"({'|'.join(_LABELS)}|CUNIT|RINVAL|LAYOUT)(.*)")
_CELL = re.compile(r'"([^"]*)"|(\S+)')
_USUAL_LAYOUT = "(timestamp,value,status,remark)"


@dataclass
class _Block:
    keys: dict[str, str] = field(default_factory=dict)
    lines: dict[int, str] = field(default_factory=dict)  # by their numbers

    @property
    def layout(self) -> list[str]:
        written = self.keys.get("LAYOUT", _USUAL_LAYOUT).strip("()")
        return [name.strip().lower() for name in written.split(",")]


def is_zrxp(text: str) -> bool:
    lines = text[:5000].lstrip().split("\n")
    return lines[0][:1] == "#" and any(x[:1] == "#" and _SEPARATOR.search(x) for x in lines)


def read_zrxp(path: Path, text: str) -> Grid:
    """Give the blocks as one long table, with a column for each key that names a series."""
    blocks = _blocks(text)
    if not blocks:
        remedy = "Export the series again, for a period in which it has values."
        raise file_error(path, "this ZRXP file has no rows", remedy, code=Code.TABLE_LAYOUT)
    keys = [key for key in (*_LABELS, "CUNIT") if any(key in block.keys for block in blocks)]
    others = dict.fromkeys(name for block in blocks for name in block.layout)
    fields = ["value", *(x for x in others if x not in ("timestamp", "forecast", "value"))]
    rows = [["timestamp", *fields, *("unit" if key == "CUNIT" else key for key in keys)]]
    for key in ("CNAME", "SNAME", "SANR"):  # the values of one series answer to these too
        if len(names := {block.keys.get(key) for block in blocks}) == 1 and (name := names.pop()):
            rows.append(["", name])
    lines = [1] * len(rows)
    for block in blocks:
        layout, labels = block.layout, [block.keys.get(key, "") for key in keys]
        no_value = parse_number(block.keys.get("RINVAL", "-777"), ".")
        for number, line in block.lines.items():
            cells = dict(zip(layout, map("".join, _CELL.findall(line)), strict=False))
            if parse_number(cells.get("value", ""), ".") == no_value:
                cells["value"] = ""
            # A forecast's timestamp says when it was made.
            stamp = _spell_stamp(cells.get("forecast") or cells.get("timestamp", ""))
            rows.append([stamp, *(cells.get(name, "") for name in fields), *labels])
            lines.append(number)
    # As in a file of commas, a point is always decimal.
    return Grid(str(path), rows, lines, ",", title=path.stem)


def _blocks(text: str) -> list[_Block]:
    blocks = [_Block()]
    for number, line in enumerate(text.split("\n"), 1):
        if line[:1] != "#":
            if line.strip():
                blocks[-1].lines[number] = line
        elif line[:2] != "##":  # which is a comment
            if blocks[-1].lines:
                blocks.append(_Block())
            pairs = (_KEY.fullmatch(part.strip()) for part in _SEPARATOR.split(line[1:]))
            blocks[-1].keys |= {x[1]: x[2].strip() for x in pairs if x and x[2].strip("* ")}
    return [block for block in blocks if block.lines]


def _spell_stamp(stamp: str) -> str:
    if not stamp.isdecimal() or len(stamp) not in (8, 10, 12, 14):
        return stamp
    x = stamp.ljust(14, "0")
    return f"{x[:4]}-{x[4:6]}-{x[6:8]} {x[8:10]}:{x[10:12]}:{x[12:]}"
