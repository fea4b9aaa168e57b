"""The variables of result files, each with the attributes that the CF conventions ask for."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr


def numbers(dimensions: str | tuple[str, ...], data: Any, meaning: str) -> xr.Variable:
    return xr.Variable(dimensions, np.asarray(data), {"long_name": meaning, "units": "1"})


def labels(dimension: str, texts: Iterable[str], meaning: str | None = None) -> xr.Variable:
    data = np.array(list(texts), dtype=str)
    return xr.Variable(dimension, data, {"long_name": meaning or dimension})
