"""Sections as one HTML page, with no script and nothing to fetch."""

import base64
import io
import re
import warnings
from collections.abc import Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import jinja2
import matplotlib

from forebay.framework.formatting import printable
from forebay.results.plots.saving import SIGNATURE
from forebay.results.plots.style import STYLE
from forebay.results.reports.sections import Picture, Section

# Text stays text, so the reader's own fonts draw any script. The salt makes the page repeatable.
_SVG: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "forebay",
    "path.simplify_threshold": 0.4,
}
_MOST_POINTS = 5000  # a band with more is drawn as pixels


class _Image(NamedTuple):
    source: str
    width: int  # in points


def page_text(title: str, sections: Sequence[Section]) -> str:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    template = environment.from_string(
        files("forebay.results.reports").joinpath("page.html").read_text("utf-8")
    )
    return template.render(
        title=title,
        sections=sections,
        image=_embed_picture,
        keep_order=_keep_word_order,
        signature=SIGNATURE,
    )


def _keep_word_order(words: str) -> str:
    """Add left-to-right marks, or a name in Persian would swap places with what follows it."""
    return re.sub("(?<=[\u0590-\u08ff])(?=[,:] )", "\u200e", words)


def _embed_picture(picture: Picture) -> _Image:
    drawn, text = picture.draw(), io.BytesIO()
    for band in (each for axes in drawn.axes for each in axes.collections):
        if sum(map(len, band.get_paths())) > _MOST_POINTS:
            band.set_rasterized(True)
    with matplotlib.rc_context(STYLE | _SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawn.savefig(text, format="svg", dpi=160, metadata={"Date": None, "Creator": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(text.getvalue()).decode()}"
    return _Image(source, round(72 * drawn.get_figwidth()))
