"""Telling a series file from the other files that `check` takes."""

import re
from pathlib import Path

from forebay.framework.errors import InputError
from forebay.framework.files.encodings import read_text
from forebay.framework.files.yaml_files import MOST_BYTES
from forebay.framework.store.result_files import FORMAT_ATTRIBUTE, is_netcdf

_DOCUMENT_SUFFIXES = (".yaml", ".yml", ".json")
_DOCUMENT_KEY = re.compile(r"""(?m)(^|[{,]) {0,40}["']?(nodes|simulator|decisions)["']? ?:""")


def is_series_file(path: Path) -> bool:
    """Return whether a file is neither a basin, a study nor a result, whatever its name."""
    if is_netcdf(path):
        return _is_anothers_netcdf(path)
    if path.suffix.lower() in _DOCUMENT_SUFFIXES:
        return False
    try:
        return not _DOCUMENT_KEY.search(read_text(path, MOST_BYTES)[0])
    except InputError:  # too large for a basin, or not text
        return True


def _is_anothers_netcdf(path: Path) -> bool:
    import netCDF4

    try:
        with netCDF4.Dataset(path) as dataset:
            return FORMAT_ATTRIBUTE not in dataset.ncattrs()
    except OSError:
        return False
