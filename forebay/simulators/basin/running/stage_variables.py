"""What the result of a basin with triggers holds: stages, their lines, and what was allowed."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.evaluation.binding import output_name
from forebay.framework.store.variables import labels
from forebay.simulators.basin.model.basin_model import BasinModel


def stage_coordinates(stages: Sequence[tuple[str, str]]) -> dict[str, xr.Variable]:
    """Label the dimension `trigger_stage`, given each stage's trigger and name."""
    return {
        "trigger_stage": labels("trigger_stage", map(".".join, stages)),
        "stage_trigger": labels("trigger_stage", (x for x, _ in stages), "the stage's trigger"),
    }


def stage_names(model: BasinModel) -> list[tuple[str, str]]:
    """List each trigger's stages in turn, from the mildest."""
    return [(name, stage.name) for name, x in model.triggers.items() for stage in x.stages]


def stage_variables(
    model: BasinModel, run: Callable[[Sequence[str]], Mapping[str, Floats]], scenarios: int
) -> xr.Dataset:
    """`run` simulates one candidate, and returns the outputs of the names given."""
    if not (triggers := model.triggers.values()):
        return xr.Dataset()
    names = {
        "stage": [output_name("stage", x.name) for x in triggers],
        "watched": [output_name("value", x.watch) for x in triggers],
        "stage_line": [output_name("value", stage.below) for x in triggers for stage in x.stages],
        "allowed": [output_name("allowed", name) for name in model.demands],
    }
    outputs = run([name for each in names.values() for name in each])

    def variable(key: str, last: str, meaning: str, **attributes: str) -> xr.Variable:
        array = np.empty((scenarios, len(model.timeline), len(names[key])))
        for at, name in enumerate(names[key]):
            array[..., at] = outputs[name][0]
        described = {"long_name": meaning, "units": "1", **attributes}
        return xr.Variable(("scenario", "time", last), array, described)

    volume = model.units["volume"]
    summed = {"units": volume.for_cf, "unit_name": volume.text, "cell_methods": "time: sum"}
    stage = variable("stage", "trigger", "the stage in force, from 1 for the mildest; 0 for none")
    variables = {
        "stage": stage.astype(np.int16),
        "watched": variable("watched", "trigger", "what is watched, at the start of the step"),
        "stage_line": variable("stage_line", "trigger_stage", "below which the stage begins"),
        "allowed": variable("allowed", "demand", "the demand that is left after cuts", **summed),
    }
    measured = (model.kinds[x.stages[0].below].units for x in triggers)
    units = (model.units[each].text if each else "" for each in measured)
    coordinates = {
        "trigger": labels("trigger", model.triggers),
        "watched_unit": labels("trigger", units, "the unit of what is watched, if it is known"),
    }
    return xr.Dataset(variables, coordinates | stage_coordinates(stage_names(model)))
