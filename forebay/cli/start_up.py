"""Loads the libraries quickly, since that takes most of the time of a small simulation."""

import gc
import sys
from importlib import import_module


def load_libraries() -> None:
    """Import xarray without Dask and Pint.

    This is safe only in the command's own process, where every array is NumPy's.
    """
    if "xarray" in sys.modules:
        return
    # xarray imports these to ask if an array is theirs, and remembers that they were absent.
    hidden = dict.fromkeys({"dask", "pint"} - sys.modules.keys())
    sys.modules.update(hidden)  # type: ignore[arg-type]
    gc.disable()
    try:
        import xarray

        # What is imported here is frozen below, so that no collection has to walk through it.
        import_module("forebay.commands.simulate")
        import_module("forebay.simulators.network.simulator")
        xarray.Dataset(coords={"x": xarray.Variable("x", [0])})
    finally:
        for name in hidden:
            del sys.modules[name]
        gc.freeze()
        gc.enable()
