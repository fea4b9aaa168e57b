r"""Tables as LaTeX, to be brought into a paper by \input."""

import re
import textwrap
from collections.abc import Sequence

from forebay.framework.formatting import printable
from forebay.results.reports.sections import Table

_SYMBOL_COMMANDS = {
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
# Unless it is in braces, a [, * or ( is read as an argument of the line break before it.
_ESCAPES = str.maketrans(
    {sign: f"\\{word}{{}}" for sign, word in _SYMBOL_COMMANDS.items()}
    | {sign: f"\\{sign}" for sign in "#$%&_{}"}
    | {sign: f"{{{sign}}}" for sign in "[*("}
    | {"\n": " "}
)
_PREAMBLE = r"% In the preamble: \usepackage[T1]{fontenc} \usepackage{booktabs,longtable}"
_PERSIAN_PREAMBLE = r"""% Some names are in Arabic script. Run LuaLaTeX, with this preamble:
% \usepackage{booktabs,longtable} \usepackage[english,bidi=basic]{babel}
% \babelprovide[import,onchar=ids fonts]{persian} \babelfont[persian]{rm}{DejaVu Sans}"""
_MOST_PLAIN_COLUMNS, _HEADING_WIDTH = 5, 10  # with more, the type is small and titles are broken


def _escape(text: str) -> str:
    """Escape text for LaTeX. A kern keeps two hyphens from becoming a dash."""
    return re.sub(r"([-,])(?=\1)", r"\1\\kern0pt", printable(text).translate(_ESCAPES)).replace(
        " {(}", " ("
    )


def latex_text(tables: Sequence[Table]) -> str:
    text = "\n\n".join(map(_longtable, tables))
    preamble = _PERSIAN_PREAMBLE if re.search("[\u0600-\u06ff]", text) else _PREAMBLE
    return f"{preamble}\n\n{text}\n"


def _wrap_heading(title: str) -> str:
    lines = map(
        _escape,
        textwrap.wrap(title, _HEADING_WIDTH, break_long_words=False, break_on_hyphens=False),
    )
    return r"\shortstack[r]{" + r"\\".join(lines) + "}"


def _longtable(table: Table) -> str:
    def row(cells: Sequence[str]) -> str:
        return " & ".join(map(_escape, cells)) + r" \\"

    count = len(table.header)
    header = " & ".join(
        map(_wrap_heading if count > _MOST_PLAIN_COLUMNS else _escape, table.header)
    )
    head = [r"\toprule", rf"{header} \\", r"\midrule"]
    lines = [
        r"\begingroup\setlength{\LTleft}{0pt plus 1fil minus 1fil}\LTright=\LTleft"
        + r"\scriptsize\setlength{\tabcolsep}{3pt}" * (count > _MOST_PLAIN_COLUMNS),
        rf"\begin{{longtable}}{{{('l' * table.left).ljust(count, 'r')}}}",
        rf"\caption{{{_escape(f'{table.name}. {table.note}'.strip())}}} \\",
        *(*head, r"\endfirsthead", *head, r"\endhead"),
        *map(row, table.texts()),
        r"\bottomrule",
        r"\end{longtable}",
        r"\endgroup",
    ]
    return "\n".join(lines)
