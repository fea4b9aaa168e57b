"""What `check` understood of a basin and a study, as facts and as text."""

from collections import Counter
from typing import Any

import numpy as np

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.evaluation.decisions import Decision
from forebay.framework.formatting import count_of, format_number, one_line, text_table
from forebay.optimizers.auto import OptimizerChoice
from forebay.results.analysis.formula_review import describe_foresight
from forebay.results.reports.network_text import network_text
from forebay.results.reports.trigger_text import trigger_paragraphs
from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.scenarios.time.calendars import date_text
from forebay.scenarios.time.steps import DAYS, a_step, step_noun
from forebay.scenarios.time.timeline import Timeline
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.calendar_curves import calendar_form
from forebay.simulators.basin.model.values import Value
from forebay.simulators.basin.running.formulas import paths_with_foresight
from forebay.simulators.basin.running.inputs import Inputs
from forebay.studies.problem import Problem


def scenarios_line(key: str, ensemble: Ensemble) -> str:
    parts = [f"To {key}: {count_of(len(ensemble), 'scenario')}"]
    if timeline := ensemble.timeline:
        parts.append(f"from {timeline.dates_text}")
    if ensemble.series:
        parts.append(f"with their own {', '.join(ensemble.series)}")
    parts += [x.text for x in ensemble.factors]
    return one_line("; ".join(parts))


def basin_facts(model: BasinModel) -> dict[str, Any]:
    timeline = model.timeline
    return {
        "time": {
            "step": timeline.step,
            "steps": len(timeline),
            "start": timeline.label(0),
            "end": date_text(timeline.last_day),
        },
        "units": {key: unit.text for key, unit in model.units.items()},
        "nodes": dict(Counter(map(model.type_of, model.nodes))),
        "links": len(model.links),
        "groups": model.reservoir_groups | model.demand_groups,
        "triggers": {name: [x.name for x in each.stages] for name, each in model.triggers.items()},
    }


def basin_paragraphs(model: BasinModel, facts: dict[str, Any]) -> list[str]:
    time, volume, step = facts["time"], model.units["volume"].text, step_noun(model.timeline.step)
    counts = [
        count_of(count, kind) for kind, count in (*facts["nodes"].items(), ("link", facts["links"]))
    ]
    overview = [
        f"Basin: {model.name}",
        f"{count_of(time['steps'], step)}, from {time['start']} to {time['end']}",
        ", ".join(counts),
        f"Storages are in {volume}. A flow with no unit is a volume per step: {volume} "
        f"{a_step(time['step'])} (in a series, {volume} in each row).",
    ]
    flows = [
        [
            path,
            _how_it_is_read(value, model.timeline),
            format_number(_volume_a_year(model, path), 5),
        ]
        for path, value in model.values.items()
        if value.kind.each_step and value.kind.units == "volume" and value.written != 0
        if value.formula is None and path not in model.drought_plan_paths
    ]
    formulas = [
        f"{path} = {value.programs[0]}" + _unit_of_formula(value, model)
        for path, value in model.values.items()
        if value.programs and not path.endswith(".watch")
    ]
    if looking_ahead := paths_with_foresight(Inputs(model, {}, ScenarioSet())):
        formulas.append(describe_foresight(" and ".join(looking_ahead)))
    if model.limits:
        formulas += dict.fromkeys(f"In every step, {limit.text}" for limit in model.limits)
        formulas.append(
            "With limits, the basin is no longer a pure network. Each step is solved as an LP in "
            "HiGHS, whatever the engine, which is about a thousand times slower."
        )
    ratings = [
        f"The tailwater curve of {name} is by flows in {volume} {a_step(time['step'])}."
        for name, plant in model.plants.items()
        if plant.rating and not plant.flow_unit
    ]
    groups = [[name, ", ".join(members)] for name, members in facts["groups"].items()]
    return [
        "\n".join(map(one_line, overview)),
        network_text(model),
        text_table(["Flow", "Read as", f"{volume} a year"], flows, left=2),
        "\n".join(map(one_line, formulas + ratings)),
        text_table(["Group", "Members"], groups, left=2),
        *trigger_paragraphs(model),
    ]


def _unit_of_formula(value: Value, model: BasinModel) -> str:
    unit = value.unit or (model.units[value.kind.units] if value.kind.units else None)
    return f", in {unit.text}" if unit else ""


def _how_it_is_read(value: Value, timeline: Timeline) -> str:
    if isinstance(value.numbers_or_column, str):
        form, per = f'column "{value.numbers_or_column}"', "row"
    else:
        forms = (format_number(value.numbers_or_column.data.flat[0]), "12 months", "a schedule")
        form = calendar_form(value.written) or forms[value.numbers_or_column.cycle]
        per = step_noun(timeline.step)
    if value.unit is None:
        return f"{form}, per {per}"
    return f"{form}, in {value.unit.text}" + ("" if value.unit.per else f" per {per}")


def _volume_a_year(model: BasinModel, path: str) -> float:
    timeline = model.timeline
    mean = model.reader.today(path).by_step(timeline.months).mean()
    return float(mean * 365.25 / DAYS[timeline.step])


def study_facts(problem: Problem) -> dict[str, Any]:
    return {
        "decisions": {each.name: list(each.inputs) for each in problem.decisions.each},
        "variables": len(problem.decisions.space),
        "objectives": problem.spec.objectives.written or {},
        "constraints": [each.text for each in problem.goals.constraints],
        "budget": problem.search.budget,
        "seed": problem.search.seed,
    }


def study_paragraphs(problem: Problem, search: OptimizerChoice | None) -> list[str]:
    lines = [f"Study: {problem.name}"]
    for each in problem.goals.objectives:
        sense = "maximize" if each.maximize else "minimize"
        lines.append(f"{each.name}: {sense} {each.text}")
    lines += [f"subject to {each.text}" for each in problem.goals.constraints]
    if search is not None:
        lines.append(
            f"{count_of(len(problem.decisions.space), 'variable')}, searched by {search.name} "
            f"in {count_of(problem.search.budget, 'evaluation')} with seed {problem.search.seed}"
        )
        if search.reason:
            lines.append(f"auto picked {search.name}, because {search.reason}")
    rows = [_decision_row(decision) for decision in problem.decisions.each]
    return [
        "\n".join(map(one_line, lines)),
        text_table(["Decision", "Variables", "Today", "Sets"], rows, left=4),
    ]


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
