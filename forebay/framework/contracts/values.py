"""Values by path, one at a time as files hold them, or in batches as simulators take them.

A batch is written as one value is, with a leading candidate axis on its numbers: an array, or
a form around one, such as `{"value": array, "unit": "m3/s"}`. Formulas are
`{"formula": Programs}`. Anything else is an array of objects.
"""

from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from forebay.framework.arrays import Ints
from forebay.framework.expressions.programs import Programs
from forebay.framework.files.documents import as_plain_data

Batch = NDArray[Any] | Mapping[str, Any]
Values = Mapping[str, Batch]


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_dated(value: Any) -> bool:
    """Return whether a value has a number for each step or year, and so fits one length of run."""
    if not isinstance(value, dict):
        return False
    return "schedule" in value or "yearly" in value or is_dated(value.get("value"))


def batch_size(values: Values) -> int:
    """Count the candidates in a batch. With no values there is one, which is today's."""
    for batch in values.values():
        if isinstance(batch, np.ndarray | Programs):
            return len(batch)
        if isinstance(batch, Mapping):
            return batch_size(batch)
    return 1


def pick(batch: Any, row: int) -> Any:
    """Return one candidate's value, or its values by path, as a file would hold them."""
    if isinstance(batch, Mapping):
        return {key: pick(item, row) for key, item in batch.items()}
    return as_plain_data(batch[row]) if isinstance(batch, np.ndarray | Programs) else batch


def rows_of(batch: Any, rows: slice | Ints) -> Any:
    """Return some candidates of a batch, or of batches by path."""
    if isinstance(batch, Mapping):
        return {key: rows_of(item, rows) for key, item in batch.items()}
    if isinstance(batch, Programs):
        return batch.rows(rows)
    return batch[rows] if isinstance(batch, np.ndarray) else batch


def as_batch(written: list[Any]) -> NDArray[Any]:
    """Make a batch of written values. It is numeric for numbers or equally long lists of them."""
    rows = [value if isinstance(value, list) else [value] for value in written]
    shapes = {len(value) if isinstance(value, list) else None for value in written}
    if len(shapes) == 1 and all(is_number(item) for row in rows for item in row):
        return np.array(written)
    batch = np.empty(len(written), dtype=object)
    for row, value in enumerate(written):
        batch[row] = value
    return batch


def as_options(written: list[Any]) -> NDArray[Any]:
    """Make a batch to choose rows from. If it holds objects, those rows remember all of them."""
    batch = as_batch(written)
    remembering = np.dtype(object, metadata={"options": tuple(written)})
    return batch.astype(remembering) if batch.dtype == object else batch


def options_behind(batch: NDArray[Any]) -> tuple[Any, ...]:
    """Give all that a batch's rows were chosen from, so that a simulator can prepare only once."""
    return tuple(batch.dtype.metadata["options"]) if batch.dtype.metadata else ()


def batch_of_one(written: Mapping[str, Any]) -> Values:
    """Turn one candidate's values by path into the batches that a simulator takes."""
    return {path: as_batch([value]) for path, value in written.items()}


def matching_paths(pattern: str, paths: Iterable[str]) -> list[str]:
    """List the paths that a path or a wildcard pattern names. A wildcard never crosses a dot."""
    known = list(paths)
    if pattern in known:
        return [pattern]
    parts = pattern.split(".")
    return [
        path
        for path in known
        if path.count(".") == len(parts) - 1 and all(map(fnmatchcase, path.split("."), parts))
    ]
