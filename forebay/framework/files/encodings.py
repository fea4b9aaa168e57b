"""Reading the bytes of a text file, and finding their encoding."""

import codecs
import os
import unicodedata
from pathlib import Path

from forebay.framework.error_codes import Code
from forebay.framework.errors import (
    Fault,
    UnreadableError,
    file_error,
    input_error,
    suggest,
)

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))
_LINE_ENDS = ("\r\r\n", "\r\n", "\r")


def read_text(path: Path, most_bytes: int, encoding: str | None = None) -> tuple[str, Fault | None]:
    """Return a file's text with plain line ends, and a warning if its encoding was guessed."""
    raw = read_bytes(path, most_bytes)
    encoding, guessed = (encoding, False) if encoding else _detect_encoding(raw, path)
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise input_error(
            f'unknown encoding "{encoding}"',
            "Give the name of an encoding, such as cp1256.",
            "encoding",
            code=Code.ENCODING,
        ) from None
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        problem = f"this is not a text file in {encoding}"
        raise file_error(path, problem, "Save it as UTF-8 text.", code=Code.ENCODING)
    for line_end in _LINE_ENDS:
        text = text.replace(line_end, "\n")
    text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    if not guessed:
        return text, None
    remedy = "If names look wrong, save it as UTF-8."
    return text, Fault(
        f"the file is not UTF-8, so it was read as {encoding}",
        remedy,
        file=str(path),
        code=Code.ENCODING,
    )


def read_bytes(path: Path, most: int) -> bytes:
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > most
            raw = b"" if too_large else file.read(most + 1)  # a pipe has no size to ask for
    except (OSError, ValueError) as error:
        raise UnreadableError(_unreadable_fault(path, error)) from None
    if too_large or len(raw) > most:
        problem = f"the file is over the limit of {most // 10**6} MB"
        raise file_error(
            path,
            problem,
            "Split the file, or remove the data that is not used.",
            code=Code.TOO_LARGE,
        )
    return raw


def first_bytes(path: Path) -> bytes:
    """Read the first four bytes, which tell most kinds of file apart."""
    try:
        with path.open("rb") as file:
            return file.read(4)
    except (OSError, ValueError) as error:
        raise UnreadableError(_unreadable_fault(path, error)) from None


def _unreadable_fault(path: Path, error: Exception) -> Fault:
    """Explain why a file could not be opened. If it is missing, suggest a similar name."""
    if not isinstance(error, FileNotFoundError):
        cause = getattr(error, "strerror", None) or error
        problem, remedy = f"the file cannot be read ({cause})", "Name a file that you may read."
        return Fault(problem, remedy, file=str(path), code=Code.FILE_UNREADABLE)
    if not path.parent.is_dir():
        remedy = f'Check the folder "{path.parent}".'
    elif beside := sorted(x.name for x in path.parent.glob("*") if x.suffix == path.suffix):
        remedy = suggest(path.name, beside, "files there")
    else:
        remedy = "Check its name and folder."
    return Fault("no such file", remedy, file=str(path), code=Code.FILE_NOT_FOUND)


def _detect_encoding(raw: bytes, path: Path) -> tuple[str, bool]:
    """Return the encoding of a file's bytes, and whether it is only a guess."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if raw.startswith(mark):
            return encoding, False
    # Unmarked UTF-16: digits and Latin letters leave every other byte zero.
    for zeros, encoding in ((raw[1::2], "utf-16-le"), (raw[::2], "utf-16-be")):
        if zeros.count(0) > 0.6 * len(zeros):
            return encoding, False
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        patched = raw.decode("utf-8", "replace")
        broken = patched.count("\ufffd")
        if len(patched) - len(patched.encode("ascii", "ignore")) > 3 * broken:
            line = raw.count(b"\n", 0, error.start) + 1
            problem = "this line is in another encoding than the rest, which is UTF-8"
            raise file_error(
                path,
                problem,
                "Type the line again, and save the file as UTF-8.",
                line,
                code=Code.ENCODING,
            ) from None
        return _guess_code_page(raw), True
    return "utf-8", False


def _guess_code_page(raw: bytes) -> str:
    from charset_normalizer import from_bytes

    # A few accents among ASCII are too little to detect from, and are nearly always Western.
    if not any(min(raw[at : at + 3]) > 127 for at in range(len(raw) - 2)):
        try:
            raw.decode("cp1252")
        except UnicodeDecodeError:
            pass
        else:
            return "cp1252"
    match = from_bytes(raw).best()
    return match.encoding if match else "latin-1"
