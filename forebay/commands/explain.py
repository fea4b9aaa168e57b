"""`explain`: why a demand was short on a date."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date as Date
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from forebay.commands.loading import Source
from forebay.commands.simulate import simulate
from forebay.framework.contracts.values import batch_of_one
from forebay.framework.errors import input_error, suggest
from forebay.framework.formatting import TextResult, format_number, printable
from forebay.framework.store.result_files import is_netcdf
from forebay.results.analysis.shortage_reasons import Inquiry
from forebay.results.files.archive import restore
from forebay.results.result import Result, open_run
from forebay.scenarios.series.dates import parse_date
from forebay.scenarios.time.calendars import Calendar
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.running.inputs import Inputs
from forebay.studies.problem import read_plan

_MOST_REASONS = 12  # of each demand, in the text
_VARIABLES = ("storage", "evaporation", "supply", "required", "flow", "link_loss", "inflow")


def explain(
    source: Source, name: str, date: str | Date, *, scenario: str | None = None
) -> TextResult:
    """Say what kept water from a demand, or a group of them, in the step that holds `date`.

    `source` is a result; a basin or a study is simulated first. Of several scenarios, name one.
    """
    if isinstance(source, str | PathLike) and is_netcdf(Path(source)):
        source = open_run(source)
    result = source if isinstance(source, Result) else simulate(source)
    document, values = restore(result._groups, result._file)
    if "basin" not in document.data["simulator"]:
        raise input_error(
            "this result is not of a basin", "Only a basin's demands can be explained."
        )
    if document.data["simulator"]["type"] in ("horizon", "planning"):
        problem = "this result's flows were chosen by a programme, and not step by step"
        planned = document.data["simulator"]["type"] == "planning"
        raise input_error(
            problem, "Read its report." if planned else "Export it, and explain that basin."
        )
    plan = read_plan(
        replace(
            document,
            data={**document.data, "simulator": {**document.data["simulator"], "type": "network"}},
        )
    )
    model, row = plan.model, _row(plan.scorer.scenarios.labels, scenario)
    assert model is not None
    if name not in model.demands and name not in model.demand_groups:
        known = [*model.demands, *model.demand_groups]
        raise input_error(f'there is no demand "{name}"', suggest(name, known, "demands"))
    step = _step(model, str(date))
    at = result.dataset.isel(scenario=row, time=step)
    found = {
        key: at[key].to_series().to_dict() for key in (*_VARIABLES, "release_asked") if key in at
    }
    inputs = Inputs(model, batch_of_one(values), plan.scorer.scenarios.some(slice(row, row + 1)))
    inquiry = Inquiry(inputs, step, found)
    when = str(model.timeline.starts[step])
    demands = {each: _facts(inquiry, each, found) for each in model.demand_groups.get(name, [name])}
    text = "\n\n".join(_text(model, each, when, facts) for each, facts in demands.items())
    return TextResult({"date": when, "demands": demands}, printable(text))


def _row(labels: Sequence[str], scenario: str | None) -> int:
    if scenario is None and len(labels) > 1:
        remedy = f'Name one with --scenario, such as "{labels[0]}".'
        raise input_error(f"this result has {len(labels):,} scenarios", remedy)
    if scenario is not None and str(scenario) not in labels:
        remedy = suggest(str(scenario), labels, "scenarios")
        raise input_error(f'there is no scenario "{scenario}"', remedy)
    return 0 if scenario is None else labels.index(str(scenario))


def _step(model: BasinModel, text: str) -> int:
    timeline = model.timeline
    # A long record may itself pass through the years that Solar Hijri dates have.
    calendar: Calendar = "gregorian" if timeline.edges[0] < np.datetime64("1500") else "solar-hijri"
    day = parse_date(text, calendar, "date")
    step = int(timeline.index(np.array([day]))[0])
    if not 0 <= step < len(timeline):
        remedy = f"Give a date from {timeline.edges[0]} to {timeline.last_day}."
        raise input_error(f"{text} is outside the run", remedy, "date")
    return step


def _facts(inquiry: Inquiry, name: str, found: dict[str, dict[str, float]]) -> dict[str, Any]:
    supply, required = found["supply"][name], found["required"][name]
    facts: dict[str, Any] = {"required": required, "supply": supply, "shortage": required - supply}
    if (tier := inquiry.unmet(name)) is None:
        return facts | {"reasons": []}
    reasons = [reason._asdict() for reason in inquiry.reasons(name, tier.penalty)]
    return facts | {"tier": tier.name, "penalty": tier.penalty, "reasons": reasons}


def _text(model: BasinModel, name: str, when: str, facts: dict[str, Any]) -> str:
    volume = model.units["volume"].text
    got = f"{format_number(facts['supply'], 6)} of {format_number(facts['required'], 6)} {volume}"
    opening = f'In the {model.timeline.step} of {when}, "{name}" got {got}'
    if not facts["reasons"]:
        return f"{opening}. It was not short."
    tier = f' in its tier "{facts["tier"]}"' if len(model.demands[name].tiers) > 1 else ""
    short = format_number(facts["shortage"], 6)
    lines = [f"{opening}: {short} short, starting{tier} at penalty {facts['penalty']:g}."]
    lines += [f"- {reason['text']}" for reason in facts["reasons"][:_MOST_REASONS]]
    if (more := len(facts["reasons"]) - _MOST_REASONS) > 0:
        lines.append(f"- and {more} more, which --json lists.")
    return "\n".join(lines)
