r"""Tables as LaTeX, to be brought into a paper by \input."""

import re
import textwrap
from collections.abc import Sequence
from pathlib import Path

from forebay.framework.formatting import printable
from forebay.framework.store.result_files import replacing
from forebay.results.reports.content import Table

_WORDS = {
    "\\": "textbackslash",
    "~": "textasciitilde",
    "^": "textasciicircum",
    "<": "textless",
    ">": "textgreater",
    "|": "textbar",
    "'": "textquotesingle",
    "`": "textasciigrave",
    '"': "textquotedbl",
}
# In braces, these are no arguments of the row before.
_ESCAPES = str.maketrans(
    {sign: f"\\{word}{{}}" for sign, word in _WORDS.items()}
    | {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {sign: f"{{{sign}}}" for sign in "[*("}
    | {"\n": " "}
)
_PREAMBLE = r"% In the preamble: \usepackage[T1]{fontenc} \usepackage{booktabs,longtable}"
_PERSIAN = r"""% Some names are in Arabic script. Run LuaLaTeX, with this preamble:
% \usepackage{booktabs,longtable} \usepackage[english,bidi=basic]{babel}
% \babelprovide[import,onchar=ids fonts]{persian} \babelfont[persian]{rm}{DejaVu Sans}"""
_MOST_PLAIN_COLUMNS, _NARROW = 5, 10  # with more, the type is small and titles are broken


def escaped(text: str) -> str:
    """A kern keeps two hyphens from becoming a dash."""
    return re.sub(r"([-,])(?=\1)", r"\1\\kern0pt", printable(text).translate(_ESCAPES)).replace(
        " {(}", " ("
    )


def write_latex(tables: Sequence[Table], path: Path, _overwrite: bool) -> list[Path]:
    text = "\n\n".join(map(_table, tables))
    preamble = _PERSIAN if re.search("[\u0600-\u06ff]", text) else _PREAMBLE
    with replacing(path) as scratch:
        scratch.write_text(f"{preamble}\n\n{text}\n", encoding="utf-8")
    return [path]


def _stacked(title: str) -> str:
    lines = map(
        escaped, textwrap.wrap(title, _NARROW, break_long_words=False, break_on_hyphens=False)
    )
    return r"\shortstack[r]{" + r"\\".join(lines) + "}"


def _table(table: Table) -> str:
    def row(cells: Sequence[str]) -> str:
        return " & ".join(map(escaped, cells)) + r" \\"

    count = len(table.header)
    header = " & ".join(map(_stacked if count > _MOST_PLAIN_COLUMNS else escaped, table.header))
    head = [r"\toprule", rf"{header} \\", r"\midrule"]
    lines = [
        r"\begingroup\setlength{\LTleft}{0pt plus 1fil minus 1fil}\LTright=\LTleft"
        + r"\scriptsize\setlength{\tabcolsep}{3pt}" * (count > _MOST_PLAIN_COLUMNS),
        rf"\begin{{longtable}}{{{('l' * table.left).ljust(count, 'r')}}}",
        rf"\caption{{{escaped(f'{table.name}. {table.note}'.strip())}}} \\",
        *(*head, r"\endfirsthead", *head, r"\endhead"),
        *map(row, table.texts()),
        r"\bottomrule",
        r"\end{longtable}",
        r"\endgroup",
    ]
    return "\n".join(lines)
