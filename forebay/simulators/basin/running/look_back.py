"""Warning of a trigger that looks back to steps from before the run."""

import networkx as nx
import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.formatting import count_of
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import (
    FormulaInput,
    Window,
    value_paths,
    window_inputs,
)
from forebay.simulators.basin.model.windows import first_steps
from forebay.simulators.basin.running.inputs import Inputs

_DRY_BEFORE_THE_RUN = ("flow", "supply", "spill")  # for the others, a likely value stands in


def check_look_back(inputs: Inputs) -> None:
    """A sum over steps that were never run is too small, and reads as a drought."""
    model, needed = inputs.model, _warmups_needed(inputs)
    for trigger in model.triggers.values():
        path = max(trigger.paths, key=lambda each: needed.get(each, 0))
        if (steps := needed.get(path, 0)) <= model.warmup:
            continue
        remedy = f'Write "warmup: {steps}" under "time", so that those steps are not scored.'
        if steps >= len(model.timeline) - 1:
            remedy = 'Give a longer run, with a "warmup" under "time" as long as it looks back.'
        warmup = f"the warm-up is only {model.warmup}" if model.warmup else "there is no warm-up"
        model.places[path].warn(
            f"this looks back to before the run in the first {count_of(steps, 'step')}, and "
            f"{warmup}, so a stage may begin there for want of earlier flows, with no drought",
            remedy,
            code=Code.SUSPICIOUS_VALUE,
        )


def _warmups_needed(inputs: Inputs) -> dict[str, int]:
    """Give, for each formula, the first step in which all that it looks back to has been run."""
    graph, model = inputs.graph, inputs.model
    # A stage has its `initial` before the run, and its own trigger is checked by itself.
    formulas = {path: x for path, x in graph.inputs.items() if path not in model.triggers}
    reads = {path: sorted({x for y in formulas[path] for x in graph.paths(y)}) for path in formulas}
    needed: dict[str, int] = {}
    for path in nx.dfs_postorder_nodes(nx.DiGraph(reads)):
        needed[path] = max((_needed(x, needed, model) for x in formulas.get(path, ())), default=0)
    return needed


def _needed(quantity: FormulaInput, of_paths: dict[str, int], model: BasinModel) -> int:
    if quantity.window:
        inner = (_needed(each, of_paths, model) for each in window_inputs(quantity, model))
        steps = _first_whole_window(quantity.window, max(inner, default=0), model)
    else:
        steps = max((of_paths.get(path, 0) for path in value_paths(quantity, model)), default=0)
    stands_in = not steps and quantity.back == 1 and quantity.kind not in _DRY_BEFORE_THE_RUN
    return steps if stands_in or quantity.kind == "stage" else max(steps + quantity.back, 0)


def _first_whole_window(window: Window, known_from: int, model: BasinModel) -> int:
    timeline = model.timeline
    if window.length and window.length.unit == "step":
        return known_from + window.length.number
    firsts = first_steps(window.length, timeline, model.year_starts)
    if window.length is None:
        began_late = timeline.days_of_year(model.year_starts)[0] > (
            7 if timeline.step == "week" else 1
        )
        return int(np.searchsorted(firsts, max(known_from, int(began_late))))
    # Windows that the run's start cuts short begin at step 0 too, so the last of them is wanted.
    first, after = np.searchsorted(firsts, [known_from, known_from + 1]).tolist()
    return int(max(first, after - 1))
