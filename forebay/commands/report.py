"""`report`: a result as one HTML page, with no script and nothing to fetch."""

import base64
import io
import re
import warnings
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import matplotlib

from forebay.framework.errors import file_error
from forebay.framework.formatting import printable
from forebay.framework.store.result_files import check_unused, replacing
from forebay.results.plots.saving import SIGNATURE, may_redraw
from forebay.results.plots.style import STYLE
from forebay.results.reports.content import Picture
from forebay.results.result import Result, open_run

# Text stays text, so the reader's own fonts draw any script. The salt makes the page repeatable.
_SVG: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "forebay",
    "path.simplify_threshold": 0.4,
}
_MOST_POINTS = 5000  # of a line or band that is not drawn as pixels


class _Image(NamedTuple):
    source: str
    points: int  # its width


def check_page(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in (".html", ".htm"):
        raise file_error(path, "a report is a web page", "End its name with .html.")
    check_unused(path, overwrite or may_redraw(path))


def report(
    source: Result | str | PathLike[str], path: str | PathLike[str], *, overwrite: bool = False
) -> None:
    """Write the page of a simulation, a run, a stress test or a comparison.

    Without `overwrite`, only an earlier report may be replaced.
    """
    check_page(Path(path), overwrite)
    result = source if isinstance(source, Result) else open_run(source)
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
    page = template.render(
        title=result.dataset.attrs["title"],
        sections=result._sections(),
        image=_image,
        in_order=_in_order,
        signature=SIGNATURE,
    )
    with replacing(Path(path)) as scratch:
        scratch.write_text(page, encoding="utf-8")


def _in_order(words: str) -> str:
    """A left-to-right mark keeps a name in Persian from drawing in the number or name after it."""
    return re.sub("(?<=[\u0590-\u08ff])(?=[,:] )", "\u200e", words)


def _image(picture: Picture) -> _Image:
    drawn, text = picture.draw(), io.BytesIO()
    for band in (each for axes in drawn.axes for each in axes.collections):
        if sum(map(len, band.get_paths())) > _MOST_POINTS:
            band.set_rasterized(True)
    with matplotlib.rc_context(STYLE | _SVG), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        drawn.savefig(text, format="svg", dpi=160, metadata={"Date": None, "Creator": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(text.getvalue()).decode()}"
    return _Image(source, round(72 * drawn.get_figwidth()))
