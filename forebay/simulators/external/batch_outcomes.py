"""From each candidate's own outputs to a batch's outcome."""

from collections.abc import Mapping, Sequence

import numpy as np

from forebay.framework.contracts.simulator import Outcome, UnevenOutcome
from forebay.simulators.external.coupling import Arrays


def gathered(answers: Sequence[Arrays | str]) -> Outcome:
    """A text is the cause of a failure."""
    failures = {row: each for row, each in enumerate(answers) if isinstance(each, str)}
    sound = [each for each in answers if not isinstance(each, str)]
    if not sound:
        return Outcome({}, failures)
    shapes = _shapes(sound[0])
    if any(_shapes(each) != shapes for each in sound):
        return UnevenOutcome({}, failures, [gathered([each]) for each in answers])
    rows = [sound[0] if isinstance(each, str) else each for each in answers]
    return Outcome({name: np.array([each[name] for each in rows]) for name in shapes}, failures)


def _shapes(arrays: Arrays) -> Mapping[str, tuple[int, ...]]:
    return {name: array.shape for name, array in arrays.items()}


def of_row(outcome: Outcome, row: int, count: int) -> Arrays | str:
    """The other way round. An array that breaks the contract stays, for the scorer to name."""
    if row in outcome.failures:
        return str(outcome.failures[row])
    arrays = {
        name: np.atleast_1d(np.asarray(x, dtype=float)) for name, x in outcome.outputs.items()
    }
    return {
        name: array[row % len(array)] if len(array) in (1, count) else array[None, None]
        for name, array in arrays.items()
    }
