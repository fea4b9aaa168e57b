"""Converts between each candidate's own outputs and the outcome of a batch."""

from collections.abc import Mapping, Sequence

import numpy as np

from forebay.framework.contracts.simulator import Outcome, UnevenOutcome
from forebay.simulators.external.coupling import Arrays


def gather_outcome(answers: Sequence[Arrays | str]) -> Outcome:
    """Join the candidates' outputs into one outcome. A text is the cause of a failure."""
    failures = {row: each for row, each in enumerate(answers) if isinstance(each, str)}
    sound = [each for each in answers if not isinstance(each, str)]
    if not sound:
        return Outcome({}, failures)
    shapes = _shapes(sound[0])
    if any(_shapes(each) != shapes for each in sound):
        return UnevenOutcome({}, failures, [gather_outcome([each]) for each in answers])
    rows = [sound[0] if isinstance(each, str) else each for each in answers]
    return Outcome({name: np.array([each[name] for each in rows]) for name in shapes}, failures)


def _shapes(arrays: Arrays) -> Mapping[str, tuple[int, ...]]:
    return {name: array.shape for name, array in arrays.items()}


def candidate_outputs(outcome: Outcome, row: int, count: int) -> Arrays | str:
    """Take one candidate's outputs, or the cause of its failure, from a batch's outcome.

    An array of the wrong shape is passed on, so that the scorer can report it.
    """
    if row in outcome.failures:
        return str(outcome.failures[row])
    arrays = {
        name: np.atleast_1d(np.asarray(x, dtype=float)) for name, x in outcome.outputs.items()
    }
    return {
        name: array[row % len(array)] if len(array) in (1, count) else array[None, None]
        for name, array in arrays.items()
    }
