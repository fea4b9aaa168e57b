"""Names for the array types that cross the contracts."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]


def sorted_distinct(values: NDArray[Any]) -> NDArray[Any]:
    """As `np.unique`, whose hash table is many times slower for a million dates in order."""
    ordered = np.sort(values, kind="stable")
    return np.concatenate([ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]]])
