"""Saving a figure, never over a file that Forebay did not draw."""

import io
import warnings
from contextlib import AbstractContextManager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error
from forebay.framework.store.destinations import Destination, claim

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIGNATURE = "Drawn by Forebay"
_SIGNED_AS = {".png": "Software", ".svg": "Creator", ".pdf": "Creator"}


def is_drawn_by_forebay(path: Path) -> bool:
    """Tell whether a file is a plot or a page that Forebay made."""
    return SIGNATURE.encode() in path.read_bytes()


def claim_picture(
    path: PathLike[str], overwrite: bool = False
) -> AbstractContextManager[Destination]:
    if Path(path).suffix.lower() not in _SIGNED_AS:
        remedy = f"End the name with one of {', '.join(_SIGNED_AS)}."
        raise file_error(
            Path(path),
            "a plot cannot be saved in a file with this ending",
            remedy,
            code=Code.WRONG_KIND_OF_FILE,
        )
    return claim(path, overwrite, is_drawn_by_forebay)


def save_picture(picture: "Figure", destination: Destination) -> Path:
    suffix, drawn = destination.path.suffix.lower(), io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # no font has every script
        # In memory, since matplotlib's PDF writer breaks with another error on a full disk.
        picture.savefig(drawn, format=suffix[1:], dpi=110, metadata={_SIGNED_AS[suffix]: SIGNATURE})
    with destination.writing() as part:
        part.write_bytes(drawn.getvalue())
    return destination.written
