"""The files of Britain's National River Flow Archive, whose keys and values stand for a header."""

from dataclasses import replace

from forebay.scenarios.series.grids import Grid

_NAMING_KEYS = (
    ("datatype", "parameter"),
    ("datatype", "name"),
    ("datatype", "id"),
    ("station", "name"),
    ("station", "id"),
)


def with_nrfa_header(grid: Grid) -> Grid:
    """Replace such a file's keys and values by a header. Any other grid is unchanged."""
    first = next((at for at, row in enumerate(grid.rows) if "".join(row)[:1].isdigit()), 0)
    keys = {(x[0].lower(), x[1].lower()): x[2] for x in grid.rows[:first] if len(x) > 2}
    names = [keys[key] for key in _NAMING_KEYS if keys.get(key)]
    if not names or not any(group == "datatype" for group, _ in keys):
        return grid
    width = max(map(len, grid.rows[first:]))
    header = [
        ["date", names[0], *["flag", *[""] * width][: max(0, width - 2)]],
        *(["", name] for name in names[1:]),
        ["unit", keys.get(("datatype", "units"), "")],
    ]
    lines = [grid.lines[first - 1]] * len(header) + grid.lines[first:]
    return replace(grid, rows=header + grid.rows[first:], lines=lines)
