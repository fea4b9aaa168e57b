"""The methods of a comparison: each study under each optimizer, at one budget."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from forebay.commands.loading import Source, as_study, warn_of
from forebay.commands.optimize import with_choices
from forebay.commands.search.first_candidates import check_searchable, start_optimizer
from forebay.framework.errors import InputWarning, input_error, show_value
from forebay.framework.files.documents import Document, as_plain_data
from forebay.framework.files.yaml_files import read_document
from forebay.results.analysis.comparison import EXACT_SECONDS
from forebay.results.files.archive import as_json
from forebay.results.files.fingerprints import fingerprint
from forebay.simulators.horizon.options import FIXING_PATHS, is_operating_value
from forebay.studies.foresight import has_foresight
from forebay.studies.problem import Plan, read_plan

EXACT = "exact"
_UNEQUAL = ("stop", "polish", "start_from")


@dataclass(frozen=True, eq=False)
class Method:
    name: str
    study: str
    optimizer: str
    problem: str  # the first study with the same goals over the same series
    plan: Plan
    study_plan: Plan  # whose bound it has

    @property
    def searches(self) -> bool:
        return len(self.plan.decisions.space) > 0


def read_methods(
    studies: Source | Sequence[Source] | Mapping[str, Source], optimizers: Any, budget: int | None
) -> list[Method]:
    """Raises InputError before anything has run."""
    plans = _plans(studies, budget)
    variants, methods, problems = _variants(optimizers), list[Method](), dict[str, str]()
    for study, plan in plans.items():
        problem = problems.setdefault(_problem(plan), study)
        searchable = len(plan.decisions.space) > 0
        for label, optimizer in variants.items() if variants and searchable else [(None, None)]:
            if optimizer == EXACT and any(
                x.problem == problem and x.optimizer == label for x in methods
            ):
                continue
            own = _exact(plan) if optimizer == EXACT else _under(plan, label, optimizer)
            check_searchable(own)
            start_optimizer(own)
            own.scorer.close()
            label = label or (own.search.name if searchable else EXACT)
            parts = [study] * (len(plans) > 1) + [label] * (len(variants) > 1 or len(plans) == 1)
            methods.append(Method(": ".join(parts), study, label, problem, own, plan))
    return methods


def _plans(studies: Any, budget: int | None) -> dict[str, Plan]:
    if isinstance(studies, Mapping):
        named = [(str(name), each) for name, each in studies.items()]
    else:
        each = studies if isinstance(studies, list | tuple) else [studies]
        named = [
            (Path(x).stem if isinstance(x, str | PathLike) else getattr(x, "name", "study"), x)
            for x in each
        ]
    if not named:
        raise input_error("there is no study to compare", "Name one or more.", "studies")
    plans = {}
    for name, (_, source) in zip(_distinct([name for name, _ in named]), named, strict=True):
        document = as_study(source)[0]
        if dropped := [key for key in _UNEQUAL if document.data.get(key)]:
            problem = (
                f'{name}: its "{dropped[0]}" is left out, so that all methods have the same budget'
            )
            warnings.warn(f"{problem}.", InputWarning, stacklevel=4)
        data = {key: value for key, value in document.data.items() if key not in _UNEQUAL}
        plan = plans[name] = read_plan(
            with_choices(replace(document, data=data), {"budget": budget})
        )
        plan.scorer.close()
        warn_of(plan)
        budget = budget or (plan.budget if len(plan.decisions.space) else None)
    return plans


def _distinct(names: list[str]) -> list[str]:
    seen: Counter[str] = Counter()
    return [
        f"{name} ({seen[name]})" if seen.update([name]) or seen[name] > 1 else name
        for name in names
    ]


def _variants(optimizers: Any) -> dict[str, Any]:
    """By name."""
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
    return dict(zip(_distinct([_label(each) for each in listed]), listed, strict=True))


def _label(optimizer: Any) -> str:
    if isinstance(optimizer, dict):
        options = ", ".join(f"{key} {value}" for key, value in optimizer.items() if key != "type")
        return f"{_label(optimizer.get('type'))} ({options})".removesuffix(" ()")
    if optimizer is None or optimizer == "":
        raise input_error(
            f"{show_value(optimizer)} will not do", "Give names, or {type: ga, ...}.", "optimizers"
        )
    return (
        optimizer
        if isinstance(optimizer, str)
        else getattr(optimizer, "__name__", type(optimizer).__name__)
    )


def _under(plan: Plan, label: str | None, optimizer: Any) -> Plan:
    """An optimizer that the study itself names keeps the study's options."""
    document = plan.document
    if optimizer is None or optimizer == document.data["optimizer"]["type"]:
        return plan
    return read_plan(document.with_value(("optimizer",), optimizer, ("optimizers", str(label))))


def _exact(plan: Plan) -> Plan:
    """The same goals as one programme, with every flow free and the future known."""
    paths = (path for decision in plan.decisions.each for path in decision.inputs)
    if plan.model is None or not all(
        is_operating_value(x) or x.endswith(FIXING_PATHS) for x in paths
    ):
        remedy = "Leave it out; or add a horizon study with no decisions, and those paths free."
        raise input_error(
            '"exact" can stand only for decisions on how a basin is run', remedy, "optimizers"
        )
    simulator = plan.document.data["simulator"]
    if not has_foresight(plan):
        simulator = {"type": "horizon", "basin": simulator["basin"], "time_limit": EXACT_SECONDS}
    document: Document = plan.document
    return read_plan(
        replace(document, data={**document.data, "simulator": simulator, "decisions": {}})
    )


def _problem(plan: Plan) -> str:
    parts = fingerprint(plan)
    if plan.model is None:
        return as_json(
            {k: x for k, x in parts.items() if k not in ("decisions", "optimizer", "seed")}
        )
    record, timeline = plan.conditions.record, plan.model.timeline
    assert record is not None
    series = {name: hash(values.tobytes()) for name, values in record.reader.series.record.items()}
    goals = [parts.get(key) for key in ("objectives", "constraints", "scenarios")]
    return as_json([goals, sorted(series.values()), str(timeline.edges[0]), len(timeline)])
