"""Telling the lines of a table from those of its preamble, before they are split into cells."""

import re
from collections.abc import Sequence

_STARTS_WITH_NUMBER = re.compile(r"""[\s"']*[-+]?\.?\d""")
_HOLDS_DATE = re.compile(r"\d\d[-/.]\d\d?[-/.]\d\d|\d[- ]?[A-Za-z]{3}[- ]?\d{4}")
_LOOKED_AT = 400  # characters


def is_data_line(line: str) -> bool:
    line = line[:_LOOKED_AT]
    if _STARTS_WITH_NUMBER.match(line) or _HOLDS_DATE.search(line):
        return True
    return sum(map(str.isdigit, line)) >= max(1, sum(map(str.isalpha, line)))


def runs_of_data(lines: Sequence[str]) -> list[list[int]]:
    """List the lines of data that follow one another. A blank line does not end a run."""
    runs: list[list[int]] = [[]]
    for at, line in enumerate(lines):
        if is_data_line(line):
            runs[-1].append(at)
        elif runs[-1] and line.strip():
            runs.append([])
    return runs


def longest_run(lines: Sequence[str]) -> list[int]:
    """Return the longest run of data, or the last of several as long. Preambles come first."""
    return max(reversed(runs_of_data(lines)), key=len)
