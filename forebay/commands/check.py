"""`check`: validate a file, and say what was understood."""

from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from forebay.commands.execution.model_trial import Trial
from forebay.commands.loading import Source, as_study
from forebay.commands.search.first_candidates import check_searchable, start_optimizer
from forebay.framework.errors import input_error
from forebay.framework.evaluation.decisions import Decision
from forebay.framework.formatting import (
    TextResult,
    count_of,
    format_number,
    join_paragraphs,
    printable,
    text_table,
)
from forebay.framework.store.result_files import is_netcdf
from forebay.results.analysis.basin_warnings import basin_warnings
from forebay.results.reports.network_text import network_text
from forebay.results.result import Comparison, Result, Stress, open_run
from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.scenarios.time.timeline import DAYS, Timeline
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.values import Value
from forebay.simulators.basin.simulator import BasinSimulator
from forebay.studies.problem import Plan, read_plan

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class CheckResult(TextResult):
    """What a sound file says."""

    warnings: list[str]
    _model: BasinModel | None = field(repr=False)

    def plot(self) -> "Figure":
        """The basin's network."""
        from forebay.results.plots.network import network_picture

        if self._model is None:
            raise input_error("there is no basin to draw", "Check a basin, or a study of one.")
        return network_picture(self._model)


def check(source: Source, *, trial: bool = True) -> CheckResult:
    """Validate a basin, a study or a result. Raises InputError.

    A study's plugged-in simulator is also run a few times, unless `trial` is false.
    """
    if isinstance(source, str | PathLike) and is_netcdf(Path(source)):
        source = open_run(source)
    if isinstance(source, Stress | Comparison) or (
        isinstance(source, Result) and "basin" not in source._groups["/inputs"]
    ):
        text = join_paragraphs(source.summary(), "The file is sound. Its simulator was not run.")
        return CheckResult({"name": source.dataset.attrs["title"]}, text, [], None)
    plan = read_plan(as_study(source)[0])
    with closing(plan.scorer):
        return _understood(plan, trial)


def _understood(plan: Plan, trial: bool) -> CheckResult:
    if len(plan.decisions.space):
        check_searchable(plan)
        start_optimizer(plan)
    facts: dict[str, Any] = {"name": plan.name}
    parts = []
    if (model := plan.conditions.record) is not None:
        facts |= _basin_facts(model)
        parts += _basin_sections(model, facts)
    if sets := plan.conditions.written:
        facts["scenarios"] = {key: len(each) for key, each in sets.items()}
        parts.append("\n".join(_scenarios_line(*each) for each in sets.items()))
    if plan.scorer.objectives or plan.scorer.constraints:
        facts |= _study_facts(plan)
        parts += _study_sections(plan, facts)
    doubts = [*plan.warnings, *(basin_warnings(model) if model else ())]
    if (
        isinstance(simulator := plan.scorer.simulator, BasinSimulator)
        and simulator.supports_districts
    ):
        doubts = [each for each in doubts if "surplus" not in each.problem]  # a year has foresight
    warnings = [str(fault) for fault in doubts]
    if plan.model is None and trial:
        tried = Trial(plan)
        facts["trial"], warnings = tried.facts, warnings + tried.doubts
        parts.append("\n".join(tried.lines))
    return CheckResult(facts, printable(join_paragraphs(*parts)), warnings, model)


def _scenarios_line(key: str, ensemble: Ensemble) -> str:
    parts = [f"To {key}: {count_of(len(ensemble), 'scenario')}"]
    if timeline := ensemble.timeline:
        parts.append(f"from {timeline.edges[0]} to {timeline.last_day}")
    if ensemble.series:
        parts.append(f"with their own {', '.join(ensemble.series)}")
    parts += [
        f"{x.name} {'times' if x.scales else 'at'} {' or '.join(map(str, x.levels))}"
        for x in ensemble.factors
    ]
    return "; ".join(parts)


def _basin_facts(model: BasinModel) -> dict[str, Any]:
    timeline = model.timeline
    return {
        "time": {
            "step": timeline.step,
            "steps": len(timeline),
            "start": str(timeline.edges[0]),
            "end": str(timeline.last_day),
        },
        "units": {key: unit.text for key, unit in model.units.items()},
        "nodes": dict(Counter(map(model.type_of, model.nodes))),
        "links": len(model.links),
        "groups": model.reservoir_groups | model.demand_groups,
    }


def _basin_sections(model: BasinModel, facts: dict[str, Any]) -> list[str]:
    time, volume = facts["time"], model.units["volume"].text
    counts = [
        count_of(count, kind) for kind, count in (*facts["nodes"].items(), ("link", facts["links"]))
    ]
    overview = [
        f"Basin: {model.name}",
        f"{count_of(time['steps'], time['step'])}, from {time['start']} to {time['end']}",
        ", ".join(counts),
        f"Storages are in {volume}. A flow with no unit is a volume per step: {volume} a "
        f"{time['step']} (in a series, {volume} in each row).",
    ]
    flows = [
        [path, _origin(value, model.timeline), format_number(_yearly(model, path), 5)]
        for path, value in model.values.items()
        if value.kind.each_step and value.kind.units == "volume" and value.written != 0
        if value.formula is None
    ]
    formulas = [
        f"{path} = {value.programs[0]}, in {value.unit.text if value.unit else volume}"
        for path, value in model.values.items()
        if value.programs
    ]
    ratings = [
        f"The tailwater curve of {name} is by flows in {volume} a {time['step']}."
        for name, each in model.reservoirs.items()
        if each.plant and each.plant.rating and not each.plant.flow_unit
    ]
    groups = [[name, ", ".join(members)] for name, members in facts["groups"].items()]
    return [
        "\n".join(overview),
        network_text(model),
        text_table(["Flow", "Read as", f"{volume} a year"], flows, left=2),
        "\n".join(formulas + ratings),
        text_table(["Group", "Members"], groups, left=2),
    ]


def _origin(value: Value, timeline: Timeline) -> str:
    if isinstance(value.source, str):
        form, per = f'column "{value.source}"', "row"
    else:
        forms = (format_number(value.source.data.flat[0]), "12 months", "a schedule")
        form, per = forms[value.source.cycle], timeline.step
    if value.unit is None:
        return f"{form}, per {per}"
    return f"{form}, in {value.unit.text}" + ("" if value.unit.per else f" per {per}")


def _yearly(model: BasinModel, path: str) -> float:
    timeline = model.timeline
    mean = model.reader.today(path).by_step(timeline.months).mean()
    return float(mean * 365.25 / DAYS[timeline.step])


def _study_facts(plan: Plan) -> dict[str, Any]:
    written = plan.document.data.get("objectives") or {}
    return {
        "decisions": {decision.name: list(decision.inputs) for decision in plan.decisions.each},
        "variables": len(plan.decisions.space),
        "objectives": written,
        "constraints": [constraint.text for constraint in plan.scorer.constraints],
        "budget": plan.budget,
        "seed": plan.seed,
    }


def _study_sections(plan: Plan, facts: dict[str, Any]) -> list[str]:
    lines = [f"Study: {plan.name}"]
    for objective in plan.scorer.objectives:
        sense = "maximize" if objective.maximize else "minimize"
        lines.append(
            f"{objective.name}: {sense} {facts['objectives'][objective.name][sense].strip()}"
        )
    lines += [f"subject to {text}" for text in facts["constraints"]]
    if facts["variables"]:
        search = plan.search.name
        lines.append(
            f"{count_of(facts['variables'], 'variable')}, searched by {search} "
            f"in {count_of(plan.budget, 'evaluation')} with seed {plan.seed}"
        )
        if plan.search.reason:
            lines.append(f"auto picked {search}, because {plan.search.reason}")
    rows = [_decision_row(decision) for decision in plan.decisions.each]
    return ["\n".join(lines), text_table(["Decision", "Variables", "Today", "Sets"], rows, left=4)]


def _decision_row(decision: Decision) -> list[str]:
    lower = np.array([variable.lower for variable in decision.variables])
    upper = np.array([variable.upper for variable in decision.variables])
    kind, paths = decision.variables[0].kind, list(decision.inputs)
    variables = f"{len(lower)} {kind}, {format_number(lower.min())} to {format_number(upper.max())}"
    sample = next(iter(decision.adapter.decode(lower[None]).values()))
    if isinstance(sample, dict) and "formula" in sample:
        variables = f"{len(lower)}, of a formula"
    elif kind == "choice":
        variables = f"one of {upper[0] + 1:g}"
    else:
        plain_unit = decision.inputs[paths[0]].unit
        variables += (
            f" {sample.get('unit', plain_unit) if isinstance(sample, dict) else plain_unit}"
        )
    today = decision.today()
    if today is None:
        standing = "not among them"
    else:
        standing = (
            "within bounds" if ((lower <= today) & (today <= upper)).all() else "out of bounds"
        )
    more = f" and {len(paths) - 2} more" if len(paths) > 2 else ""
    return [decision.name, variables.strip(), standing, ", ".join(paths[:2]) + more]
