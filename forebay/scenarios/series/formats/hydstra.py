"""The exports of Hydstra, which have a column of notes beside their first rows."""

from dataclasses import replace

from forebay.scenarios.series.grids import Grid

_FIRST_NOTE = "Sites:"
_TOP_ROWS = 10


def without_hydstra_notes(grid: Grid) -> Grid:
    """Cut off such a file's notes. Any other grid is unchanged."""
    for row in grid.rows[:_TOP_ROWS]:
        if len(row) > 2 and row[-1] == _FIRST_NOTE and row[0][:1].isdigit():
            notes = len(row) - 1
            width = notes if any(grid.column(notes - 1)) else notes - 1
            return replace(grid, rows=[each[:width] for each in grid.rows])
    return grid
