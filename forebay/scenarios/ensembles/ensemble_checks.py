"""What an ensemble from a file must have, to stand in for a record."""

from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path

import numpy as np

from forebay.framework.errors import Fault, InputError
from forebay.scenarios.ensembles.ensemble import Ensemble, Record

_LARGEST = 1e30
_CODES = (-999, -9999, -99999, -999.9)
_UNLIKE = 5  # times the record's mean, or a fifth of it


def check_ensemble(
    ensemble: Ensemble, path: Path, record: Record | None, excused: Collection[str]
) -> list[Fault]:
    """Raises InputError, or gives warnings. `excused` are inflows that stay the record's."""
    if found := list(_mistakes(ensemble, record, excused)):
        raise InputError(*(Fault(*each, file=str(path)) for each in found))
    if record is None:
        return []
    sizes = {
        name: (float(np.abs(each[:100]).mean()), float(np.abs(record.columns[name]).mean()))
        for name, each in ensemble.series.items()
    }
    remedy = "Give it in the unit of the basin's own series."
    return [
        Fault(f'"{name}" averages {new:.4g}, and the record\'s {old:.4g}', remedy, file=str(path))
        for name, (new, old) in sizes.items()
        if old and not 1 / _UNLIKE < new / old < _UNLIKE
    ]


def _mistakes(
    ensemble: Ensemble, record: Record | None, excused: Collection[str]
) -> Iterator[tuple[str, str]]:
    def when(step: int) -> str:
        return (
            f"on {ensemble.timeline.starts[step]}" if ensemble.timeline else f"at step {step + 1}"
        )

    labels = ensemble.traces
    for name in record.inflows if record else ():
        if name not in ensemble.series and name not in excused:
            others = ", nor has any other" * (len(labels) > 1)
            yield (
                f'scenario "{labels[0]}" has no "{name}" {when(0)} or later{others}',
                f'Add it; or to use the record\'s, write "from_record: [{name}]".',
            )
    if record and not ensemble.series:
        yield (
            "it has none of the basin's series",
            "Name its variables or columns as the basin does.",
        )
    for label in [label for label, count in Counter(labels).items() if count > 1][:1]:
        yield f'two scenarios are named "{label}"', "Rename one."
    for name, values in ensemble.series.items():
        bad = ~((values > -_LARGEST) & (values < _LARGEST))
        if record and name in record.never_negative:
            bad |= values < 0
        elif record and record.columns[name].min() >= 0 > values.min():
            bad |= np.isin(values.astype(np.float32), np.array(_CODES, np.float32))
        if bad.any():
            trace, step = np.unravel_index(bad.argmax(), bad.shape)
            held = "NaN" if np.isnan(values[trace, step]) else f"{values[trace, step]:g}"
            more = f", and in {bad.sum() - 1:,} more places" * int(bad.sum() > 1)
            problem = f'scenario "{labels[trace]}": "{name}" is {held} {when(int(step))}{more}'
            yield problem, "Give a real value for every step, or drop that scenario."
    weights = ensemble.weights
    if weights is not None and not (
        np.isfinite(weights).all() and weights.min() >= 0 < weights.sum()
    ):
        yield "its weights will not do", "Give each scenario one of 0 or more, and some above 0."
