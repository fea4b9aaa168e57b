"""Checking, by one repeated evaluation, that a resumed run still has the model that it had."""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.evaluation.scoring import Evaluation
from forebay.framework.formatting import format_number
from forebay.results.files.archive import holds_python_object
from forebay.studies.problem import Problem

REPEATS_WITHIN = 1e-9  # relative; a vectorised model may round by the size of its batch


def is_beyond_fingerprint(problem: Problem) -> bool:
    """No fingerprint holds another model's data and libraries, or what is inside an object."""
    spec = problem.spec
    return problem.basin is None or holds_python_object(
        [spec.simulator.written["type"], spec.decisions.written]
    )


def check_same_scores(again: Evaluation, objectives: Floats, violation: float | None) -> None:
    """Refuse to resume unless a candidate has its earlier objectives and total violation."""
    now = again.scores.objectives[0]
    differs = ~np.isclose(now, objectives, REPEATS_WITHIN, 0)
    if again.causes:
        result = f"score now fails ({again.causes[0]})"
    elif differs.any():
        result = f"score now differs by {format_number(abs(now - objectives)[differs][0], 3)}"
    elif violation is None or np.isclose(
        again.scores.violation[0], violation, REPEATS_WITHIN, REPEATS_WITHIN
    ):
        return
    else:
        gap = format_number(abs(again.scores.violation[0] - violation), 3)
        result = f"violation of the constraints now differs by {gap}"
    raise input_error(
        f"the model has changed, or is not repeatable: an earlier {result}",
        "Put the model and its files back; or to go on all the same, add --force.",
        "resume",
        code=Code.STUDY_CHANGED,
    )
