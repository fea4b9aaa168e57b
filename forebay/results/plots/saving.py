"""Saving a figure, never over a file that Forebay did not draw."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error
from forebay.framework.store.result_files import atomic_write, check_unused

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIGNATURE = "Drawn by Forebay"
_SIGNED_AS = {".png": "Software", ".svg": "Creator", ".pdf": "Creator"}


def may_redraw(path: Path) -> bool:
    """Tell whether a path is free, or holds a plot or a page that Forebay made."""
    return not path.exists() or (path.is_file() and SIGNATURE.encode() in path.read_bytes())


def check_picture(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in _SIGNED_AS:
        remedy = f"End the name with one of {', '.join(_SIGNED_AS)}."
        raise file_error(
            path,
            "a plot cannot be saved in a file with this ending",
            remedy,
            code=Code.WRONG_KIND_OF_FILE,
        )
    check_unused(path, overwrite or may_redraw(path))


def save_picture(picture: "Figure", path: Path, overwrite: bool = False) -> None:
    check_picture(path, overwrite)
    suffix = path.suffix.lower()
    with atomic_write(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no font has every script
        metadata = {_SIGNED_AS[suffix]: SIGNATURE}
        picture.savefig(scratch, format=suffix[1:], dpi=110, metadata=metadata)
