"""The time series in a HEC-DSS file."""

import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Collection
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, file_error
from forebay.framework.files.encodings import first_bytes
from forebay.scenarios.series.dates import into_periods_ended
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.series.tables import Column, Table

_UNDEFINED = -3e38  # the library's own mark of a missing value lies below this
_LEAST_BYTES_A_SECOND = 100_000  # a reader that is slower is going round in a damaged file


def is_dss(path: Path) -> bool:
    return first_bytes(path) == b"ZDSS"


def read_dss(path: Path, options: SeriesFile, wanted: Collection[str]) -> list[Table]:
    """Give a table for each series, or in a file of very many, for each that is `wanted`."""
    _check_header(path)
    if find_spec("hecdss") is None:
        problem = "this is a HEC-DSS file, which needs the package hecdss"
        remedy = 'Install it with: pip install "forebay[dss]".'
        raise file_error(path, problem, remedy, code=Code.NOT_INSTALLED)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _run_reader(path, folder, wanted)
        with np.load(folder / "series.npz") as arrays:
            tables = [
                _as_table(path, options, names, unit, arrays[f"t{at}"], arrays[f"x{at}"])
                for at, (names, unit) in enumerate(json.loads(str(arrays["index"])))
            ]
    if not tables:
        remedy = "Open it in HEC-DSSVue, and check that it holds the series that you need."
        raise file_error(path, "no time series was found here", remedy, code=Code.TABLE_LAYOUT)
    return tables


def _check_header(path: Path) -> None:
    with path.open("rb") as file:
        header = file.read(48)
    if header[16:17] == b"6":
        remedy = "Convert it to version 7 in HEC-DSSVue, or export the series from there as CSV."
        problem = "this is a HEC-DSS file of version 6, which the package hecdss cannot read"
        raise file_error(path, problem, remedy, code=Code.UNSUPPORTED_FORMAT)
    # The library reads a file that is cut short as if its last records had never been there.
    words = int.from_bytes(header[40:], "little")
    if path.stat().st_size < max(48, 8 * (words - 1)):
        raise _damaged(path, "it is cut short")


def _run_reader(path: Path, folder: Path, wanted: Collection[str]) -> None:
    """The library needs the right to write, prints as it goes, and may crash on a damaged file.

    So it reads a copy, in a process of its own.
    """
    shutil.copyfile(path, folder / "copy.dss")
    script = Path(__file__).with_name("dss_reader.py")
    try:
        ended = subprocess.run(
            [sys.executable, "-P", str(script)],
            input=json.dumps(list(wanted)).encode(),
            cwd=folder,
            capture_output=True,
            timeout=120 + path.stat().st_size / _LEAST_BYTES_A_SECOND,
        )
    except subprocess.TimeoutExpired:
        raise _damaged(path, "its reader never ended") from None
    if ended.returncode:
        lines = ended.stderr.decode(errors="replace").strip().splitlines()
        raise _damaged(path, lines[-1] if lines else "its reader crashed")


def _damaged(path: Path, cause: str) -> InputError:
    remedy = "Copy the file again, or export the series from HEC-DSSVue as CSV."
    problem = f"the file cannot be read as HEC-DSS ({cause})"
    return file_error(path, problem, remedy, code=Code.FILE_DAMAGED)


def _as_table(
    path: Path, options: SeriesFile, names: list[str], unit: str, ends: np.ndarray, x: np.ndarray
) -> Table:
    column = Column(tuple(names), np.where(x < _UNDEFINED, np.nan, x), unit or None)
    # DSS dates a value at the end of its period, so midnight belongs to the day before.
    dates = ends if options.dated_at == "start" else into_periods_ended(ends)
    return Table(str(path), [column], dates, options)
