"""Checking that an ensemble from a file can stand in for the record."""

from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError
from forebay.scenarios.ensembles.ensemble import Ensemble, Record

_LARGEST = 1e30
_MISSING_VALUE_CODES = (-999, -9999, -99999, -999.9)
_SUSPICIOUS_RATIO = 5  # times the record's mean, or a fifth of it


def check_ensemble(
    ensemble: Ensemble, path: Path, record: Record | None, from_record: Collection[str]
) -> list[Fault]:
    """Raise InputError for an ensemble that cannot be run, and return warnings for one that can.

    `from_record` names the inflows that keep the record's values.
    """
    if found := list(_find_mistakes(ensemble, record, from_record)):
        raise InputError(
            *(Fault(problem, remedy, file=str(path), code=code) for problem, remedy, code in found)
        )
    if record is None:
        return []
    sizes = {
        name: (float(np.abs(each[:100]).mean()), float(np.abs(record.columns[name]).mean()))
        for name, each in ensemble.series.items()
    }
    remedy = "Give the ensemble in the unit of the basin's own series."
    return [
        Fault(
            f'"{name}" averages {new:.4g}, but in the record it averages {old:.4g}',
            remedy,
            file=str(path),
            code=Code.SUSPICIOUS_VALUE,
        )
        for name, (new, old) in sizes.items()
        if old and not 1 / _SUSPICIOUS_RATIO < new / old < _SUSPICIOUS_RATIO
    ]


def _find_mistakes(
    ensemble: Ensemble, record: Record | None, from_record: Collection[str]
) -> Iterator[tuple[str, str, Code]]:
    def when(step: int) -> str:
        return f"on {ensemble.timeline.label(step)}" if ensemble.timeline else f"at step {step + 1}"

    labels = ensemble.traces
    for name in record.inflows if record else ():
        if name not in ensemble.series and name not in from_record:
            others = ", nor has any other" * (len(labels) > 1)
            yield (
                f'scenario "{labels[0]}" has no "{name}" {when(0)} or later{others}',
                f'Add that series, or write "from_record: [{name}]" to use the record\'s.',
                Code.MISSING_DATA,
            )
    if record and not ensemble.series:
        yield (
            "the file has none of the basin's series",
            "Name its variables or columns as the basin does.",
            Code.UNKNOWN_COLUMN,
        )
    for label in [label for label, count in Counter(labels).items() if count > 1][:1]:
        yield f'two scenarios are named "{label}"', "Rename one of them.", Code.DUPLICATE
    for name, values in ensemble.series.items():
        bad = ~((values > -_LARGEST) & (values < _LARGEST))
        if record and name in record.never_negative:
            bad |= values < 0
        elif record and record.columns[name].min() >= 0 > values.min():
            bad |= np.isin(values.astype(np.float32), np.array(_MISSING_VALUE_CODES, np.float32))
        if bad.any():
            trace, step = np.unravel_index(bad.argmax(), bad.shape)
            held = "NaN" if np.isnan(values[trace, step]) else f"{values[trace, step]:g}"
            more = f", and in {bad.sum() - 1:,} more places" * int(bad.sum() > 1)
            problem = f'scenario "{labels[trace]}": "{name}" is {held} {when(int(step))}{more}'
            yield (
                problem,
                "Give a real value for every step, or drop that scenario.",
                Code.MISSING_DATA,
            )
    weights = ensemble.weights
    if weights is not None and not (
        np.isfinite(weights).all() and weights.min() >= 0 < weights.sum()
    ):
        yield (
            "the weights are negative, not finite, or all zero",
            "Give each scenario a weight of 0 or more, and at least one a weight above 0.",
            Code.OUT_OF_RANGE,
        )
