"""`storage_yield`: the least capacity for each yield of a demand, at each reliability."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from forebay.commands.bound import free_setting
from forebay.commands.loading import Source, as_study, warn_of
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import is_number
from forebay.framework.errors import errors_at, input_error, show_value, suggest
from forebay.framework.expressions.syntax import Name
from forebay.framework.expressions.terms import text_of
from forebay.framework.expressions.writing import expression_text
from forebay.framework.files.documents import Document
from forebay.framework.formatting import format_number, join_paragraphs, printable, text_table
from forebay.scenarios.time.timeline import DAYS
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.horizon.bounding import solve_bound
from forebay.studies.given_scenarios import with_scenarios
from forebay.studies.problem import Plan, read_plan, without_search
from forebay.studies.stopping import read_seconds

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class StorageYield:
    """Each row has `multiple`, `yield` (a year), `reliability`, `capacity`, `kind` and `gap`.

    `capacity` is None if none will do, as far as the `largest` that was tried.
    """

    rows: list[dict[str, Any]]
    reservoir: str
    demand: str
    unit: str

    def __str__(self) -> str:
        levels = list(dict.fromkeys(row["reliability"] for row in self.rows))
        by_yield = [
            self.rows[at : at + len(levels)] for at in range(0, len(self.rows), len(levels))
        ]
        cells = [
            [f"{r[0]['multiple']:g}", format_number(r[0]["yield"], 5), *map(_cell, r)]
            for r in by_yield
        ]
        header = ["Times today", f"Yield, {self.unit} a year", *(f"{100 * x:g}%" for x in levels)]
        title = f'The least capacity of "{self.reservoir}", in {self.unit}, by the yield to '
        return join_paragraphs(
            printable(f'{title}"{self.demand}" and its reliability'), text_table(header, cells)
        )

    def plot(self) -> "Figure":
        from forebay.results.plots.storage_yield import storage_yield_picture

        return storage_yield_picture(self.rows, self.reservoir, self.demand, self.unit)


def _cell(row: dict[str, Any]) -> str:
    if row["capacity"] is None:
        return (
            f"none to {format_number(row['largest'], 4)}"
            if row["kind"] == "infeasible"
            else "out of time"
        )
    return format_number(row["capacity"], 6) + (f" (gap {row['gap']:.1%})" if row["gap"] else "")


def storage_yield(
    source: Source,
    reservoir: str | None = None,
    demand: str | None = None,
    *,
    yields: Sequence[float] = (0.5, 0.75, 1.0, 1.25),
    reliabilities: Sequence[float] = (0.9, 0.95, 1.0),
    time_limit: float | str | None = 20,
) -> StorageYield:
    """`yields` are multiples of the demand as written. `time_limit` is for each capacity.

    A study's other constraints hold; for a basin, every other demand is always met.
    """
    for key, numbers, most in (("yields", yields, 1e6), ("reliabilities", reliabilities, 1)):
        if not len(numbers) or not all(is_number(x) and 0 <= x <= most for x in numbers):
            remedy = "Give multiples, as 0.5,1,1.5." if most > 1 else "Give shares, as 0.9,0.95,1."
            raise input_error(f"{show_value(list(numbers))} will not do", remedy, key)
    with errors_at("time_limit"):
        seconds = read_seconds(time_limit)
    plan = read_plan(with_scenarios(without_search(as_study(source)[0]), None))
    if (model := plan.model) is None:
        raise input_error("there is no basin here", "Give a basin, or a study of one.")
    warn_of(plan)
    reservoir = _one_of(reservoir, list(model.reservoirs), "reservoir")
    demand = _one_of(demand, list(model.demands), "demand", model.named("demand"))
    today = Inputs(model, {}, ScenarioSet()).required([demand])[0, 0]
    yearly, rows = today.mean() * 365.25 / DAYS[model.timeline.step], []
    for multiple in sorted(set(yields)):
        for level in sorted(set(reliabilities)):
            sized = read_plan(_study(plan, model, reservoir, demand, multiple * today, level))
            free = replace(free_setting(sized)[0], relaxed=False)
            found = solve_bound(free, seconds)
            capacity = found.incumbent if found.kind == "bound" else found.value
            setting = {
                "multiple": multiple,
                "yield": float(multiple * yearly),
                "reliability": level,
            }
            rows.append(
                setting
                | {
                    "capacity": capacity,
                    "largest": float(free.free[f"{reservoir}.capacity"].high.max()),
                    "kind": found.kind,
                    "gap": found.gap,
                }
            )
    return StorageYield(rows, reservoir, demand, model.units["volume"].text)


def _one_of(name: str | None, known: list[str], noun: str, usual: list[str] | None = None) -> str:
    if name is None and len(only := usual or known) == 1:
        return only[0]
    if name is None or name not in known:
        problem = "say which" if name is None else f'there is no {noun} "{name}"'
        raise input_error(problem, suggest(name or "", known, f"{noun}s"), noun)
    return name


def _study(
    plan: Plan, model: BasinModel, reservoir: str, demand: str, required: Any, level: float
) -> Document:
    data, path = plan.document.data, f"{reservoir}.capacity"
    index = f"reliability({expression_text(Name(demand))})"
    constraints = [
        f"shortage({expression_text(Name(name))}) <= 0" for name in model.demands if name != demand
    ]
    if plan.scorer.objectives or plan.scorer.constraints:
        own = f"reliability(supply({expression_text(Name(demand))}),"
        pairs = zip(data.get("constraints") or (), plan.scorer.constraints, strict=False)
        constraints = [text for text, each in pairs if own not in text_of(each.term)]
    simulator = {key: data["simulator"][key] for key in ("free", "end") if key in data["simulator"]}
    simulator |= {"type": "horizon", "basin": model.document}
    simulator["set"] = {model.demands[demand].path: {"schedule": required.tolist()}}
    simulator["free"] = {path: [0, _largest(model, reservoir, required)]} | simulator.get(
        "free", {}
    )
    study = {
        "simulator": simulator,
        "objectives": {"capacity": {"minimize": expression_text(Name(path))}},
        "constraints": [*constraints, f"{index} >= {level!r}"],
    }
    return Document({"format": data["format"], **study}, plan.document.file, plan.document.folder)


def _largest(model: BasinModel, reservoir: str, required: Any) -> float:
    """As far as its area is known; or else room for all that is ever asked."""
    inputs, area = Inputs(model, {}, ScenarioSet()), model.reservoirs[reservoir].area
    today = float(np.max(inputs(f"{reservoir}.capacity").data))
    if area and len(area.points) > 1:
        return max(today, float(area.points[-1]))
    return today + float(required.sum() + inputs.required(list(model.demands)).sum())
