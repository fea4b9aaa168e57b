"""Saving a figure, never over a picture that is not ours."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from forebay.framework.errors import file_error
from forebay.framework.store.result_files import check_unused, replacing

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIGNATURE = "Drawn by Forebay"
_SIGNED_AS = {".png": "Software", ".svg": "Creator", ".pdf": "Creator"}


def may_redraw(path: Path) -> bool:
    return not path.exists() or (path.is_file() and SIGNATURE.encode() in path.read_bytes())


def check_picture(path: Path, overwrite: bool) -> None:
    if path.suffix.lower() not in _SIGNED_AS:
        remedy = f"End its name with one of {', '.join(_SIGNED_AS)}."
        raise file_error(path, "this is not a picture's name", remedy)
    check_unused(path, overwrite or may_redraw(path))


def save_picture(picture: "Figure", path: Path, overwrite: bool = False) -> None:
    check_picture(path, overwrite)
    suffix = path.suffix.lower()
    with replacing(path) as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no font has every script
        metadata = {_SIGNED_AS[suffix]: SIGNATURE}
        picture.savefig(scratch, format=suffix[1:], dpi=110, metadata=metadata)
