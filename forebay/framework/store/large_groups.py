"""Copying a group of a NetCDF file that may be too large for memory."""

import math
from pathlib import Path
from typing import Any

_NUMBERS_AT_ONCE = 2**20


def has_group(path: Path, name: str) -> bool:
    """Tell whether there is a readable NetCDF file at `path`, with this group under its root."""
    import netCDF4

    try:
        if not path.is_file():
            return False
        with netCDF4.Dataset(path) as file:
            return name.lstrip("/") in file.groups
    except OSError:
        return False


def copy_group(source: Path, new_file: Path, name: str) -> None:
    """Copy a group and those inside it, a block of each variable at a time."""
    import netCDF4

    with netCDF4.Dataset(source) as old, netCDF4.Dataset(new_file, "w") as new:
        _copy_contents(old[name], new.createGroup(name))


def _copy_contents(old: Any, new: Any) -> None:
    new.setncatts(old.__dict__)
    for name, dimension in old.dimensions.items():
        new.createDimension(name, len(dimension))
    for variable in old.variables.values():
        _copy_variable(variable, new)
    for name, group in old.groups.items():
        _copy_contents(group, new.createGroup(name))


def _copy_variable(old: Any, group: Any) -> None:
    attributes, chunks = dict(old.__dict__), old.chunking()
    packing = {"compression": "zlib", "complevel": 1, "chunksizes": chunks}
    new = group.createVariable(
        old.name,
        old.dtype,
        old.dimensions,
        fill_value=attributes.pop("_FillValue", None),
        **({} if chunks == "contiguous" else packing),
    )
    new.setncatts(attributes)
    for variable in (old, new):
        variable.set_auto_maskandscale(False)
        variable.set_var_chunk_cache(2**20)
    rows = max(1, _NUMBERS_AT_ONCE // math.prod(old.shape[1:]))
    for first in range(0, len(old), rows):
        new[first : first + rows] = old[first : first + rows]
