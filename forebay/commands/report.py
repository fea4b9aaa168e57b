"""`report`: a result as one HTML page, with no script and nothing to fetch."""

from os import PathLike
from pathlib import Path

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error
from forebay.framework.store.destinations import claim
from forebay.results.plots.saving import is_drawn_by_forebay
from forebay.results.reports.web_page import page_text
from forebay.results.result import Result, open_run


def report(
    source: Result | str | PathLike[str], path: str | PathLike[str], *, overwrite: bool = False
) -> Path:
    """Write the page of a simulation, a run, a stress test or a comparison.

    Args:
        source: A result, or its file.
        path: Where to write the page. The name must end with .html or .htm.
        overwrite: Whether to replace any file there. Otherwise only an earlier report is replaced.

    Returns:
        The page that was written, which has another name if `path` could not be replaced.

    Raises:
        InputError: If the source is not a result, or `path` cannot be used.
        RunError: If the page could not be written.
    """
    target = Path(path)
    if target.suffix.lower() not in (".html", ".htm"):
        raise file_error(
            target,
            "a report is a web page, and this is not the name of one",
            "End the name with .html.",
            code=Code.WRONG_KIND_OF_FILE,
        )
    with claim(path, overwrite, is_drawn_by_forebay) as destination:
        result = source if isinstance(source, Result) else open_run(source)
        return destination.write_text(page_text(result.dataset.attrs["title"], result._sections()))
