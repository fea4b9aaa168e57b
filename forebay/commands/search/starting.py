"""Starting a search, from today's values and an earlier run's best."""

import json
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.optimizer import Optimizer, Task
from forebay.framework.error_codes import Code
from forebay.framework.errors import file_named_at, input_error, show_value
from forebay.framework.evaluation.decisions import Decision
from forebay.framework.files.documents import Place
from forebay.framework.files.options import resolve_path
from forebay.framework.store.result_files import stored_input
from forebay.optimizers.auto import Auto, OptimizerChoice
from forebay.results.files.archive import as_json
from forebay.results.result import Result, Run, open_run
from forebay.studies.problem import Problem
from forebay.studies.search_settings import with_type

# More would fill a population with near copies of one solution. A front is varied already.
_MOST_IMPROVEMENTS, _MOST_POINTS = 5, 1000


@dataclass(frozen=True)
class StartedSearch:
    optimizer: Optimizer
    task: Task
    pick: OptimizerChoice  # which search it is, with its options


def check_searchable(problem: Problem) -> None:
    """Refuse a study with nothing to search, or that its optimizer cannot take."""
    spec, space, goals = problem.spec, problem.decisions.space, problem.goals
    log = spec.new_log()
    if not len(space) and not problem.has_foresight:
        spec.decisions.place(log).fault(
            "there is nothing to search",
            "Give a study file that has decisions.",
            code=Code.NOTHING_TO_DO,
        )
    if problem.search.polish and len(goals.objectives) > 1:
        spec.polish.place(log).fault(
            "a front cannot be polished",
            "Remove polish, or keep one objective.",
            code=Code.SETTING_REFUSED,
        )
    if not goals.objectives:
        spec.objectives.place(log).fault(
            "there is nothing to seek",
            "Add an objective: {cost: {minimize: ...}}.",
            code=Code.NOTHING_TO_DO,
        )
    able, other = problem.search.capabilities, "or choose another optimizer."
    refuse = partial(spec.optimizer.place(log).at("type").fault, code=Code.UNSUITABLE_OPTIMIZER)
    if (count := len(goals.objectives)) > 1 and not able.many_objectives:
        remedy = "Choose auto or nsga2; or add them into one, or make the others constraints."
        refuse(f"this optimizer takes one objective, and the study has {count}", remedy)
    if goals.constraints and not able.constraints:
        refuse("this optimizer takes no constraints", f"Remove them, {other}")
    for kind in sorted({variable.kind for variable in space.variables} - set(able.variables)):
        refuse(f"this optimizer takes no {kind} variables", f"Change those decisions, {other}")
    log.raise_faults()


def start_search(problem: Problem, earlier: tuple[int, Floats] | None = None) -> StartedSearch:
    """Start the optimizer. A later stage gives the count so far and the best candidates."""
    settings, goals, decisions = problem.search, problem.goals, problem.decisions
    spent = earlier[0] if earlier else 0
    rng = np.random.default_rng([settings.seed, spent] if earlier else settings.seed)
    known = earlier[1] if earlier else _first_candidates(problem, rng)
    counts = len(goals.objectives), len(goals.constraints), settings.budget - spent
    task = Task(decisions.space, *counts, rng, known, partial(decisions.first, rng))
    optimizer, log = settings.optimizer.build(), problem.spec.new_log()
    if not len(task.space):
        return StartedSearch(optimizer, task, OptimizerChoice("its programme alone", {}, ""))
    with problem.spec.optimizer.place(log).collecting():
        optimizer.start(task)
    log.raise_faults()
    if isinstance(optimizer, Auto):
        return StartedSearch(optimizer, task, optimizer.choice)
    options = dict(with_type(problem.spec.optimizer.written))
    kind = options.pop("type")
    name = kind if isinstance(kind, str) else type(optimizer).__name__
    return StartedSearch(optimizer, task, OptimizerChoice(name, options, ""))


def _first_candidates(problem: Problem, rng: np.random.Generator) -> Floats:
    """Give today's values, and the best of the run that the study starts from."""
    known, log = problem.decisions.today(rng), problem.spec.new_log()
    if (place := problem.spec.start_from.place(log)).value is not None:
        with place.collecting():
            rest = known[0] if len(known) else problem.decisions.space.sample(rng, 1)[0]
            earlier = _candidates_from(_open_earlier_run(place), problem, rest)
            known = np.concatenate([earlier[:1], known, earlier[1:]])
        log.raise_faults()
    return known


def _open_earlier_run(place: Place) -> Run:
    if isinstance(run := place.value, str):
        with file_named_at():
            run = open_run(resolve_path(place.document.folder, run))
    if not isinstance(run, Run):
        name = run._file if isinstance(run, Result) else show_value(run)
        remedy = "Name a file that optimize wrote."
        raise input_error(f"{name} is not a search's result", remedy, code=Code.WRONG_KIND_OF_FILE)
    return run


def best_first(run: Run) -> Floats:
    """Give the chosen solution; then the front in any even order, or else the last improvements."""
    history = run.history
    chosen = history["decisions"].sel(kept=[history.attrs["best"]]).values
    if (points := run.front.sizes["point"]) > 1:
        golden = np.argsort(np.arange(points) * (5**0.5 - 1) / 2 % 1)  # every prefix is spread out
        others = run.front["decisions"].values[golden[:_MOST_POINTS]]
    else:
        earlier = history["decisions"].values[history["kept"].values < history.attrs["best"]]
        others = earlier[::-1][: _MOST_IMPROVEMENTS - 1]
    return np.concatenate([chosen, others[(others != chosen).any(axis=1)]])


def _candidates_from(run: Run, problem: Problem, rest: Floats) -> Floats:
    """A decision that is written as it was keeps its variables, and any other its values."""
    old = best_first(run)
    columns = {label: at for at, label in enumerate(run.history["variable"].values.tolist())}
    was = stored_input(run._groups, "study")["decisions"]
    now = json.loads(as_json(problem.spec.decisions.written))
    space, steps = problem.decisions.space, problem.description.steps
    values = {path: _fit_to_steps(value, steps) for path, value in run.values.items()}
    rows = np.full((len(old), len(space)), np.nan)
    for decision, part in problem.decisions.slices:
        if _is_written_alike(was.get(decision.name), now[decision.name], decision):
            for at in range(part.start, part.stop):
                if (label := space.variables[at].label) in columns:
                    rows[:, at] = old[:, columns[label]]
        elif (encoded := decision.encode(values)) is not None:
            rows[:, part] = encoded
    if np.isnan(rows).all():
        raise input_error(
            "that run found nothing for these decisions",
            "Name a run that set the same paths; a rule must also be written as it was.",
            code=Code.STUDY_CHANGED,
        )
    rows = space.snap(np.where(np.isnan(rows), rest, rows))
    return rows[np.sort(np.unique(rows, axis=0, return_index=True)[1])]


def _is_written_alike(was: Any, now: Any, decision: Decision) -> bool:
    """A tree knows its inputs and actions by their places, so their order counts too."""
    if was != now or not any(x.tree or x.thresholds for x in decision.variables):
        return bool(was == now)
    return all(list(was.get(k) or ()) == list(now.get(k) or ()) for k in ("inputs", "actions"))


def _fit_to_steps(value: Any, steps: int) -> Any:
    """Cut a schedule to the steps, or continue it at its mean."""
    if not isinstance(value, dict) or "schedule" not in value:
        return value
    numbers = value["schedule"]
    return value | {"schedule": (numbers + [float(np.mean(numbers))] * steps)[:steps]}
