"""Result files on disk: written whole or not at all, and checked for their version when read."""

import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error
from forebay.framework.files.encodings import first_bytes
from forebay.framework.store.destinations import Destination, claim
from forebay.framework.store.group_dimensions import with_file_names, with_usual_names
from forebay.framework.store.large_groups import copy_group, has_group

if TYPE_CHECKING:
    import xarray as xr

Groups = dict[str, "xr.Dataset"]  # by path, with the root as "/"

RESULT_FORMAT = 1
FORMAT_ATTRIBUTE = "forebay_format"
KIND_ATTRIBUTE = "forebay_kind"
STREAMED = "/trajectories"  # a group that may be too large for memory, and so is never read

_KEPT_ENCODINGS = ("units", "calendar")
_OTHER_FORMATS = (".csv", ".xlsx", ".txt", ".json", ".yaml", ".png", ".pdf", ".html")
_SIGNATURES = (b"\x89HDF", b"CDF\x01", b"CDF\x02")


@contextmanager
def claim_result(path: str | PathLike[str], overwrite: bool) -> Iterator[Destination]:
    """Claim the path of a result. Without `overwrite`, only a simulation there is replaced."""
    with claim(path, overwrite, may_replace) as destination:
        if (suffix := destination.path.suffix).lower() in _OTHER_FORMATS:
            raise file_error(
                destination.path,
                f"a result is NetCDF, not {suffix}",
                "End the file's name with .nc.",
                code=Code.WRONG_KIND_OF_FILE,
            )
        yield destination


def may_replace(path: Path) -> bool:
    """Return whether a path holds nothing, or only one simulation, which is quick to make again."""
    import netCDF4

    if not path.exists() or not path.stat().st_size:
        return True
    try:
        with netCDF4.Dataset(path) as dataset:
            return getattr(dataset, KIND_ATTRIBUTE, None) == "simulation"
    except OSError:
        return False


def stored_input(groups: Groups, name: str) -> Any:
    """Read one of the inputs that a result keeps as JSON."""
    return json.loads(groups["/inputs"][name].item())


def is_netcdf(path: Path) -> bool:
    return first_bytes(path) in _SIGNATURES


def write_groups(groups: Groups, destination: Destination, anywhere: bool = False) -> Path:
    return destination.write(lambda part: add_groups(groups, part), anywhere)


def copy_streamed_group(source: Path, part: Path) -> None:
    copy_group(source, part, STREAMED)


def has_streamed_group(path: Path) -> bool:
    return has_group(path, STREAMED)


def add_groups(groups: Groups, part: Path) -> None:
    """Add groups to the part of a file that is being written."""
    for name, dataset in with_file_names(groups).items():  # the root first
        packed = {
            variable: {**array.encoding, "zlib": True, "complevel": 1}
            for variable, array in dataset.data_vars.items()
            if array.dtype.kind in "fi" and array.size > 1000
        }
        # Strings cannot be compressed, but their characters can.
        packed |= {
            variable: {"dtype": "S1", "zlib": True, "complevel": 1}
            for variable, array in dataset.data_vars.items()
            if array.dtype.kind in "OU" and array.size > 100
        }
        mode: Literal["w", "a"] = "a" if part.exists() else "w"
        if name != "/":  # as CF asks
            dataset = dataset.copy()
            dataset.attrs.pop("Conventions", None)
        dataset.to_netcdf(part, mode, group=name, engine="netcdf4", encoding=packed)


def read_groups(path: Path) -> Groups:
    """Read a result file wholly into memory, so that the file itself may then be replaced."""
    import xarray as xr

    not_a_result = file_error(
        path,
        "this is not a Forebay result",
        "Name a file from simulate or optimize.",
        code=Code.WRONG_KIND_OF_FILE,
    )
    if not is_netcdf(path):
        raise not_a_result
    seconds = xr.coders.CFDatetimeCoder(time_unit="s")  # nanoseconds span only 584 years
    try:
        groups = xr.open_groups(
            path, engine="netcdf4", decode_times=seconds, decode_timedelta=False
        )
        with ExitStack() as opened:
            for dataset in groups.values():
                opened.enter_context(dataset)
            groups = {name: x.load() for name, x in groups.items() if not name.startswith(STREAMED)}
        groups = {name: with_usual_names(group) for name, group in groups.items()}
    except (OSError, RuntimeError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise file_error(
            path,
            f"the file is damaged ({cause})",
            "Copy the file again, or repeat the run.",
            code=Code.FILE_DAMAGED,
        ) from None
    if FORMAT_ATTRIBUTE not in groups["/"].attrs:
        raise not_a_result
    if (version := groups["/"].attrs[FORMAT_ATTRIBUTE]) != RESULT_FORMAT:
        raise file_error(
            path,
            f"result format {version} is newer than this version of Forebay reads",
            "Upgrade Forebay.",
            code=Code.UNSUPPORTED_FORMAT,
        )
    if groups["/"].attrs.get(KIND_ATTRIBUTE) == "scenarios":
        remedy = "Name it under a study's scenarios, or with --scenarios."
        raise file_error(
            path, "this is an ensemble, and not a result", remedy, code=Code.WRONG_KIND_OF_FILE
        )
    if "/inputs" not in groups:
        raise file_error(
            path,
            "this copy of a result has lost its groups",
            "Use the file that Forebay wrote.",
            code=Code.FILE_DAMAGED,
        )
    for dataset in groups.values():
        for array in dataset.variables.values():  # drop how this file happened to be laid out
            array.encoding = {
                key: array.encoding[key] for key in _KEPT_ENCODINGS if key in array.encoding
            }
    return groups
