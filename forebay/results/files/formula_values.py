"""The group `formulas`: what each formula that was found or set gave, other than a release's."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from forebay.framework.contracts.values import batch_of_one
from forebay.framework.evaluation.binding import output_name
from forebay.framework.store.result_files import Groups
from forebay.framework.store.variables import labels, numbers
from forebay.studies.problem import Problem


def formula_groups(problem: Problem, written: Mapping[str, Any], found: xr.Dataset) -> Groups:
    """Make the group, if it has anything to hold. `found` is the root, whose axes it takes."""
    paths = [
        path
        for path, value in written.items()
        if isinstance(value, dict) and "formula" in value and not path.endswith(".release")
    ]
    if not paths:
        return {}
    names = [output_name("value", path) for path in paths]
    outputs = problem.scorer.run(batch_of_one(written), names).outputs
    grid = len(problem.scorer.scenarios), problem.description.steps
    values = np.stack([np.broadcast_to(outputs[name][0], grid) for name in names], axis=-1)
    units = (problem.description.inputs[path].unit for path in paths)
    variables = {
        "value": numbers(("scenario", "time", "path"), values, "what the formula gave"),
        "unit": labels("path", units, "the unit of its value"),
    }
    axes = found.drop_vars(found.variables.keys() - {"scenario", "weight", "time", "time_bounds"})
    group = axes.drop_attrs(deep=False).assign(variables)
    return {"/formulas": group.assign_coords(path=labels("path", paths))}
