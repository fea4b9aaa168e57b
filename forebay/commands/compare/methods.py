"""The methods of a comparison: each study under each optimizer, at one budget."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from forebay.commands.loading import StudyInput, invalid_argument, load_spec, open_problem
from forebay.commands.optimize import with_search_arguments
from forebay.commands.programmes import decisions_only_steer
from forebay.commands.search.starting import check_searchable, start_search
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.files.documents import as_plain_data
from forebay.framework.files.yaml_files import read_document
from forebay.framework.formatting import distinct_names
from forebay.results.analysis.comparison import EXACT_SECONDS
from forebay.results.files.fingerprints import question_digest
from forebay.studies.problem import Problem, resolve
from forebay.studies.search_settings import with_type

EXACT = "exact"


@dataclass(frozen=True, eq=False)
class Method:
    name: str
    study: str
    optimizer: str
    group: str  # the first study that poses the same problem
    problem: Problem
    of_study: Problem  # as the study writes it, whose bound it has

    @property
    def searches(self) -> bool:
        return len(self.problem.decisions.space) > 0


def read_methods(
    studies: StudyInput | Sequence[StudyInput] | Mapping[str, StudyInput],
    optimizers: Any,
    budget: int | None,
) -> list[Method]:
    """Check every study under every optimizer, before any of them is run."""
    problems = _read_studies(studies, budget)
    variants, methods, groups = _named_optimizers(optimizers), list[Method](), dict[str, str]()
    for study, problem in problems.items():
        group = groups.setdefault(question_digest(problem), study)
        searchable = len(problem.decisions.space) > 0
        for label, optimizer in variants.items() if variants and searchable else [(None, None)]:
            if optimizer == EXACT and any(
                x.group == group and x.optimizer == label for x in methods
            ):
                continue
            with problem.live:
                own = (
                    _as_one_programme(problem)
                    if optimizer == EXACT
                    else _with_optimizer(problem, label, optimizer)
                )
            check_searchable(own)
            picked = start_search(own).pick
            label = label or (picked.name if searchable else EXACT)
            parts = [study] * (len(problems) > 1) + [label] * (
                len(variants) > 1 or len(problems) == 1
            )
            methods.append(Method(": ".join(parts), study, label, group, own, problem))
    return methods


def _read_studies(studies: Any, budget: int | None) -> dict[str, Problem]:
    if isinstance(studies, Mapping):
        named = [(str(name), each) for name, each in studies.items()]
    else:
        each = studies if isinstance(studies, list | tuple) else [studies]
        named = [
            (Path(x).stem if isinstance(x, str | PathLike) else getattr(x, "name", "study"), x)
            for x in each
        ]
    if not named:
        remedy = "Name one or more."
        raise input_error(
            "there is no study to compare", remedy, "studies", code=Code.NOTHING_TO_DO
        )
    problems, first_budget = {}, None
    for name, (_, given) in zip(distinct_names([name for name, _ in named]), named, strict=True):
        spec = load_spec(given, "compare")
        if (
            first_budget
            and spec.decisions.is_given
            and spec.budget.is_given
            and spec.budget.meaning != first_budget
        ):
            notice = spec.budget.notice(
                f"every method gets the first study's budget of {first_budget:,}, and not this one",
                "To choose another, give --budget.",
            )
            spec = spec.with_notice(notice)
        with open_problem(
            with_search_arguments(spec, {"budget": first_budget or budget})
        ) as problem:
            problems[name] = problem
        if budget is None and first_budget is None and len(problem.decisions.space):
            first_budget = problem.search.budget
    return problems


def _named_optimizers(optimizers: Any) -> dict[str, Any]:
    if isinstance(optimizers, str | PathLike) and str(optimizers).endswith(
        (".yaml", ".yml", ".json")
    ):
        document = read_document(Path(optimizers))
        document.root().raise_faults()
        optimizers = {key: value for key, value in document.data.items() if key != "format"}
    if isinstance(optimizers, str):
        optimizers = [name.strip() for name in optimizers.split(",")]
    if isinstance(optimizers, Mapping) and "type" not in optimizers:
        return dict(as_plain_data(optimizers))
    listed = as_plain_data(
        optimizers
        if isinstance(optimizers, list | tuple)
        else [optimizers] * (optimizers is not None)
    )
    return dict(zip(distinct_names([_label(each) for each in listed]), listed, strict=True))


def _label(optimizer: Any) -> str:
    if isinstance(optimizer, dict):
        options = ", ".join(f"{key} {value}" for key, value in optimizer.items() if key != "type")
        return f"{_label(optimizer.get('type'))} ({options})".removesuffix(" ()")
    if optimizer is None or optimizer == "":
        raise invalid_argument("optimizers", optimizer, "names, or {type: ga, ...}")
    return (
        optimizer
        if isinstance(optimizer, str)
        else getattr(optimizer, "__name__", type(optimizer).__name__)
    )


def _with_optimizer(problem: Problem, label: str | None, optimizer: Any) -> Problem:
    """An optimizer that the study itself names keeps the study's options."""
    spec = problem.spec
    if optimizer is None or optimizer == with_type(spec.optimizer.written)["type"]:
        return problem
    return resolve(
        spec.with_argument("optimizer", optimizer, ("optimizers", str(label))), problem.live
    )


def _as_one_programme(problem: Problem) -> Problem:
    """Seek the same goals with every flow free and the future known."""
    if problem.basin and problem.basin.triggers:
        raise input_error(
            '"exact" is a programme, which cannot run a basin that has triggers',
            "Leave it out. For the best that any plan could do, use bound.",
            "optimizers",
            code=Code.UNSUITABLE_OPTIMIZER,
        )
    if problem.basin is None or not decisions_only_steer(problem):
        raise input_error(
            '"exact" can stand only for decisions on how a basin is run',
            "Leave it out; or add a horizon study with no decisions, and those paths free.",
            "optimizers",
            code=Code.UNSUITABLE_OPTIMIZER,
        )
    spec = problem.spec.without("decisions")
    if not problem.has_foresight:
        basin = problem.basin.document
        spec = spec.with_simulator({"type": "horizon", "basin": basin, "time_limit": EXACT_SECONDS})
    return resolve(spec, problem.live)
