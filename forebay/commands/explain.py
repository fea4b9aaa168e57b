"""`explain`: why a demand was short on a date."""

from collections.abc import Sequence
from datetime import date as Date
from typing import Any

import numpy as np

from forebay.commands.loading import (
    StudyInput,
    give_warnings,
    load_spec,
    open_if_result,
    require_basin,
)
from forebay.framework.contracts.values import batch_of_one
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, suggest
from forebay.framework.evaluation.binding import output_name
from forebay.framework.formatting import TextResult, format_number, one_line
from forebay.results.analysis.shortage_reasons import Reason, ShortageDiagnosis
from forebay.results.analysis.stage_reasons import StagesInStep
from forebay.results.files.datasets import solution_dataset
from forebay.results.result import Result
from forebay.scenarios.series.dates import parse_step_date
from forebay.scenarios.time.calendars import Calendar
from forebay.scenarios.time.steps import step_noun
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.windows import first_steps
from forebay.simulators.basin.running.inputs import Inputs
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import Problem, resolve

_MOST_REASONS = 12  # of each demand, in the text
_VARIABLES = ("storage", "evaporation", "supply", "required", "flow", "link_loss", "inflow")


def explain(
    source: StudyInput, name: str, date: str | Date, *, scenario: str | None = None
) -> TextResult:
    """Say what kept water from a demand in one step.

    Args:
        source: A result or its file. A basin or a study is simulated first.
        name: A demand, a minimum flow, or a group of them.
        date: Any date in the step, with a time of day if steps are under a day.
        scenario: The label of a scenario, if there are several.

    Raises:
        InputError: If there is no such demand, date or scenario, or the flows were not allocated
            step by step.
    """
    source = open_if_result(source)
    if (
        isinstance(source, Result)
        and "study" in (stored := source._groups["/inputs"])
        and "basin" not in stored
    ):
        remedy = "Only a basin's demands can be explained."
        raise input_error("this result is not of a basin", remedy, code=Code.UNSUITABLE_SIMULATOR)
    with LiveSimulators() as live:
        problem = resolve(load_spec(source, "explain"), live)
        model = _model_to_explain(problem)
        if name not in model.demands and name not in model.demand_groups:
            remedy = suggest(name, [*model.demands, *model.demand_groups], "demands")
            raise input_error(f'there is no demand "{name}"', remedy, code=Code.UNKNOWN_NAME)
        scenarios = problem.scorer.scenarios
        row, step = _scenario_row(scenarios.labels, scenario), _step_at(model, str(date))
        if isinstance(source, Result):
            dataset = source.dataset
        else:
            dataset = solution_dataset(give_warnings(problem), problem.values, "simulation")
        values = batch_of_one(problem.values)
        inputs = Inputs(model, values, scenarios.some(slice(row, row + 1)))
        paths = sorted(
            x for x in inputs.graph.stepwise & model.kinds.keys() if not x.endswith(".release")
        )
        names = [output_name("value", path) for path in paths]
        outputs = problem.scorer.run(values, names).outputs if names else {}
    at = dataset.isel(scenario=row, time=step)
    found = {
        key: at[key].to_series().to_dict() for key in (*_VARIABLES, "release_asked") if key in at
    }
    found["allowed"] = at.get("allowed", at["required"]).to_series().to_dict()
    found["formula"] = {x: outputs[y][0, row, step] for x, y in zip(paths, names, strict=True)}
    this_year = slice(first_steps(None, model.timeline, model.year_starts)[step], step)
    so_far = dataset["flow"].isel(scenario=row, time=this_year).sum("time")
    found["flow_this_year"] = so_far.to_series().to_dict()
    diagnosis = ShortageDiagnosis(inputs, step, found)
    when = model.timeline.label(step)
    stages = StagesInStep(inputs, dataset.isel(scenario=row), step, diagnosis.value)
    names = model.demand_groups.get(name, [name])
    demands = {each: _facts(diagnosis, stages, each, found) for each in names}
    text = "\n\n".join(_text(model, each, when, facts) for each, facts in demands.items())
    return TextResult({"date": when, "demands": demands}, text)


def _model_to_explain(problem: Problem) -> BasinModel:
    model, simulator = require_basin(problem), problem.basin_simulator
    if simulator is not None and not simulator.allocates_each_step:
        raise input_error(
            "these flows were chosen by a programme, and not step by step",
            "Read the result's report, or explain the basin under its own rules.",
            code=Code.UNSUITABLE_SIMULATOR,
        )
    return model


def _scenario_row(labels: Sequence[str], scenario: str | None) -> int:
    if scenario is None and len(labels) > 1:
        remedy = f'Name one with --scenario, such as "{labels[0]}".'
        raise input_error(
            f"this result has {len(labels):,} scenarios", remedy, code=Code.MISSING_KEY
        )
    if scenario is not None and str(scenario) not in labels:
        remedy = suggest(str(scenario), labels, "scenarios")
        raise input_error(f'there is no scenario "{scenario}"', remedy, code=Code.UNKNOWN_NAME)
    return 0 if scenario is None else labels.index(str(scenario))


def _step_at(model: BasinModel, text: str) -> int:
    timeline = model.timeline
    # A long record may itself pass through the years that Solar Hijri dates have.
    calendar: Calendar = "gregorian" if timeline.edges[0] < np.datetime64("1500") else "solar-hijri"
    day = parse_step_date(text, timeline.step, calendar, "date")
    if day == timeline.days[0]:  # a run may begin later in its first day
        day = timeline.edges[0]
    step = int(timeline.index(np.array([day]))[0])
    if not 0 <= step < len(timeline):
        remedy = f"Give a date from {timeline.dates_text}."
        raise input_error(f"{text} is outside the run", remedy, "date", code=Code.DATES_NOT_COVERED)
    return step


def _facts(
    diagnosis: ShortageDiagnosis,
    stages: StagesInStep,
    name: str,
    found: dict[str, dict[str, float]],
) -> dict[str, Any]:
    supply, required = found["supply"][name], found["required"][name]
    facts: dict[str, Any] = {"required": required, "supply": supply, "shortage": required - supply}
    reasons = []
    if found["allowed"][name] < required and supply < required:
        facts["allowed"] = found["allowed"][name]
        reasons = [Reason("stage", *each)._asdict() for each in stages.cut_reasons(name)]
    if (tier := diagnosis.unmet(name)) is None:
        return facts | {"reasons": reasons}
    reasons += [reason._asdict() for reason in diagnosis.reasons(name, tier.penalty)]
    return facts | {"tier": tier.name, "penalty": tier.penalty, "reasons": reasons}


def _text(model: BasinModel, name: str, when: str, facts: dict[str, Any]) -> str:
    volume = model.units["volume"].text
    got = f"{format_number(facts['supply'], 6)} of {format_number(facts['required'], 6)} {volume}"
    opening = f'In the {step_noun(model.timeline.step)} of {when}, "{name}" got {got}'
    if not facts["reasons"]:
        return f"{opening}. It was not short."
    opening += f": {format_number(facts['shortage'], 6)} short"
    if "tier" in facts:
        tier = f' in its tier "{facts["tier"]}"' if len(model.demands[name].tiers) > 1 else ""
        lines = [f"{opening}, starting{tier} at penalty {facts['penalty']:g}."]
    else:
        lines = [f"{opening}. It got all that it was allowed."]
    lines += [f"- {reason['text']}" for reason in facts["reasons"][:_MOST_REASONS]]
    if (more := len(facts["reasons"]) - _MOST_REASONS) > 0:
        lines.append(f"- and {more} more, which --json lists.")
    return "\n".join(map(one_line, lines))
