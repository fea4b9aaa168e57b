"""A model's folder: copied for a worker, packed for a cluster, or kept after a failure."""

import io
import os
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.store.result_files import KIND_ATTRIBUTE

_SKIPPED_ENDINGS = (".git", ".hg", ".svn", "__pycache__", ".journal", ".failures")
_MOST_FILES, _MOST_BYTES = 10_000, 1_000_000_000


def model_files(folder: Path, limit_size: bool = False) -> dict[str, Path]:
    """List a model's files and folders by relative name.

    Environments, repositories and Forebay's results are left out. With `limit_size`, it raises
    InputError for a folder so large that it is unlikely to hold only a model.
    """
    files, size = {}, 0
    try:
        for path in _walk(folder, ()):
            files[path.relative_to(folder).as_posix()] = path
            size += path.stat().st_size
            if limit_size and (len(files) > _MOST_FILES or size > _MOST_BYTES):
                problem = (
                    "the study's own folder is too large to be copied for each worker by default"
                )
                raise input_error(
                    problem,
                    "Name the model's folder, or write \"folder: .\" to copy the study's.",
                    "folder",
                    code=Code.TOO_LARGE,
                )
    except OSError as error:
        problem = f"{error.filename} cannot be read ({error.strerror})"
        raise input_error(
            problem,
            "Move that file out of the model's folder.",
            "folder",
            code=Code.FILE_UNREADABLE,
        ) from None
    return files


def _walk(folder: Path, above: tuple[Path, ...]) -> Iterator[Path]:
    if (real := folder.resolve()) in above:  # a link back up
        return
    for path in sorted(folder.iterdir()):
        if path.name.endswith(_SKIPPED_ENDINGS) or path.name.startswith(".forebay-"):
            continue
        if path.is_file() and not _is_result(path):
            yield path
        elif path.is_dir() and not any((path / x).exists() for x in ("pyvenv.cfg", "conda-meta")):
            yield path
            yield from _walk(path, (*above, real))


def _is_result(path: Path) -> bool:
    """Recognise a result by its bytes, since the NetCDF library is not safe among threads."""
    if path.suffix != ".nc":
        return False
    with path.open("rb") as file:
        return KIND_ATTRIBUTE.encode() in file.read(2**16)


def copy_files(files: Mapping[str, Path], target: Path) -> None:
    """Copy files, following links, so that nothing written in the copy can reach the original."""
    for name, path in files.items():
        if path.is_dir():
            (target / name).mkdir(exist_ok=True)
        else:
            shutil.copy2(path, target / name)
            (target / name).chmod(path.stat().st_mode | 0o200)


def pack_files(files: Mapping[str, Path], texts: Mapping[str, str] | None = None) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(
        buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as archive:
        for name, path in files.items():
            archive.write(path, name)
        for name, text in (texts or {}).items():
            archive.writestr(name, text)
    return buffer.getvalue()


def unpack_files(data: bytes, target: Path) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for entry in archive.infolist():
            path = Path(archive.extract(entry, target))
            if os.name == "posix" and entry.external_attr >> 16 & 0o100:
                path.chmod(path.stat().st_mode | 0o100)
