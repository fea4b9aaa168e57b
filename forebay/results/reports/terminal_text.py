"""Sections as plain text, for the terminal."""

from collections.abc import Iterable

from forebay.framework.formatting import join_paragraphs, one_line, printable, text_table
from forebay.results.reports.sections import Section


def write_text(sections: Iterable[Section]) -> str:
    """Write the paragraphs, tables and code. Titles, notes and pictures are only for the page."""
    texts = []
    for section in sections:
        texts.append("\n".join(map(one_line, filter(None, section.paragraphs))))
        texts += [text_table(x.header, x.texts(thousands=False), x.left) for x in section.tables]
        texts += map(printable, section.code)
    return join_paragraphs(*texts)
