"""Working arrays that share no line of the processor's cache with another thread's."""

import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_MARGIN = 128  # bytes, since lines are fetched in pairs


def zeros(shape: int | tuple[int, ...], dtype: DTypeLike = float) -> NDArray[Any]:
    """Make an array of zeros with an unused margin on both sides."""
    count = math.prod(shape) if isinstance(shape, tuple) else shape
    margin = _MARGIN // np.dtype(dtype).itemsize
    return np.zeros(count + 2 * margin, dtype)[margin : margin + count].reshape(shape)
