"""Starting a search, from today's values and an earlier run's best."""

import json
from functools import partial
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Capabilities, Task
from forebay.framework.errors import file_named_at, input_error, show_value
from forebay.framework.files.options import resolve_path
from forebay.framework.store.result_files import stored_input
from forebay.results.files.archive import as_json
from forebay.results.result import Result, Run, open_run
from forebay.studies.foresight import has_foresight
from forebay.studies.problem import Plan

# More would fill a population with near copies of one solution. A front is varied already.
_MOST_IMPROVEMENTS, _MOST_POINTS = 5, 1000


def check_searchable(plan: Plan) -> None:
    """Refuse a study with nothing to search, or that its optimizer cannot take."""
    root, space = plan.document.root(), plan.decisions.space
    if not len(space) and not has_foresight(plan):
        remedy = "Give a study file that has decisions."
        root.at("decisions").fault("there is nothing to search", remedy)
    if plan.polish and len(plan.scorer.objectives) > 1:
        root.at("polish").fault("a front cannot be polished", "Remove it, or keep one objective.")
    if not plan.scorer.objectives:
        root.at("objectives").fault("there is nothing to seek", "Add one: {cost: {minimize: ...}}.")
    able = getattr(plan.optimizer, "capabilities", Capabilities())
    place, other = root.at("optimizer", "type"), "or choose another optimizer."
    if (count := len(plan.scorer.objectives)) > 1 and not able.many_objectives:
        remedy = "Choose auto or nsga2; or add them into one, or make the others constraints."
        place.fault(f"this optimizer takes one objective, and the study has {count}", remedy)
    if plan.scorer.constraints and not able.constraints:
        place.fault("this optimizer takes no constraints", f"Remove them, {other}")
    for kind in sorted({variable.kind for variable in space.variables} - set(able.variables)):
        place.fault(f"this optimizer takes no {kind} variables", f"Change those decisions, {other}")
    root.raise_faults()


def start_optimizer(plan: Plan, earlier: tuple[int, Floats] | None = None) -> Task:
    """Start the optimizer; in a later leg, with the count so far and the best candidates."""
    spent = earlier[0] if earlier else 0
    rng = np.random.default_rng([plan.seed, spent] if earlier else plan.seed)
    known = earlier[1] if earlier else _known(plan, rng)
    counts = len(plan.scorer.objectives), len(plan.scorer.constraints), plan.budget - spent
    task = Task(plan.decisions.space, *counts, rng, known, partial(plan.decisions.first, rng))
    root = plan.document.root()
    with root.at("optimizer").collecting():
        if len(task.space):
            plan.optimizer.start(task)
    root.raise_faults()
    return task


def _known(plan: Plan, rng: np.random.Generator) -> Floats:
    """Raises InputError if the study starts from a run that is of no use to it."""
    known = plan.decisions.today(rng)
    root = plan.document.root()
    if (place := root.at("start_from")).value is not None:
        with place.collecting():
            rest = known[0] if len(known) else plan.decisions.space.sample(rng, 1)[0]
            earlier = _carried_over(plan, _earlier_run(plan, place.value), rest)
            known = np.concatenate([earlier[:1], known, earlier[1:]])
        root.raise_faults()
    return known


def _earlier_run(plan: Plan, written: Any) -> Run:
    if isinstance(written, str):
        with file_named_at():
            written = open_run(resolve_path(plan.document.folder, written))
    if not isinstance(written, Run):
        name = written._file if isinstance(written, Result) else show_value(written)
        raise input_error(f"{name} is not a search's result", "Name a file from optimize.")
    return written


def best_first(run: Run) -> Floats:
    """The chosen solution; then the front in any even order, or else the last improvements."""
    history = run.history
    chosen = history["decisions"].sel(kept=[history.attrs["best"]]).values
    if (points := run.front.sizes["point"]) > 1:
        golden = np.argsort(np.arange(points) * (5**0.5 - 1) / 2 % 1)  # every prefix is spread out
        others = run.front["decisions"].values[golden[:_MOST_POINTS]]
    else:
        earlier = history["decisions"].values[history["kept"].values < history.attrs["best"]]
        others = earlier[::-1][: _MOST_IMPROVEMENTS - 1]
    return np.concatenate([chosen, others[(others != chosen).any(axis=1)]])


def _carried_over(plan: Plan, run: Run, rest: Floats) -> Floats:
    """A decision that is written as it was keeps its variables, and any other its values."""
    old = best_first(run)
    columns = {label: at for at, label in enumerate(run.history["variable"].values.tolist())}
    was = stored_input(run._groups, "study")["decisions"]
    now = json.loads(as_json(plan.document.data["decisions"]))
    space, steps = plan.decisions.space, plan.scorer.description.steps
    values = {path: _fitted(value, steps) for path, value in run.values.items()}
    rows = np.full((len(old), len(space)), np.nan)
    for decision, part in plan.decisions.slices:
        if was.get(decision.name) == now[decision.name]:
            for at in range(part.start, part.stop):
                if (label := space.variables[at].label) in columns:
                    rows[:, at] = old[:, columns[label]]
        elif (encoded := decision.encoded(values)) is not None:
            rows[:, part] = encoded
    if np.isnan(rows).all():
        problem = "that run found nothing for these decisions"
        raise input_error(
            problem, "Name a run that set the same paths; a rule must also be written as it was."
        )
    rows = space.snap(np.where(np.isnan(rows), rest, rows))
    return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]


def _fitted(value: Any, steps: int) -> Any:
    """A schedule is cut to the steps, or goes on at its mean."""
    if not isinstance(value, dict) or "schedule" not in value:
        return value
    numbers = value["schedule"]
    return value | {"schedule": (numbers + [float(np.mean(numbers))] * steps)[:steps]}
