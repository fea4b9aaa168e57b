"""`stress`: how policies fare over an ensemble, or over a grid of changes."""

import logging
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import groupby
from os import PathLike
from pathlib import Path
from typing import Any

from forebay.commands.execution.progress import counting_bar
from forebay.commands.execution.scenario_blocks import plan_under, sweep
from forebay.commands.execution.workers import check_workers, executor_for
from forebay.commands.loading import Source, warn_of
from forebay.commands.simulate import simulated
from forebay.commands.stress.policies import Given, Policy, read_policies
from forebay.commands.stress.scores import Tally, scored_block
from forebay.commands.stress.trajectory_file import Trajectories
from forebay.framework.errors import InputWarning, input_error
from forebay.framework.expressions.syntax import Name
from forebay.framework.expressions.writing import expression_text
from forebay.framework.files.documents import Document, as_plain_data
from forebay.framework.store.result_files import add_groups, check_destination, replacing
from forebay.results.files.archive import archive
from forebay.results.result import Stress
from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.simulators.basin.scenarios import record_of
from forebay.studies import given_scenarios
from forebay.studies.problem import Plan

_log = logging.getLogger(__name__)

_GRID = {"inflow": [0.6, 0.7, 0.8, 0.9, 1, 1.1], "demand": [0.9, 1, 1.1, 1.2, 1.3]}


def stress(
    policies: Given | Sequence[Given] | Mapping[str, Given],
    *,
    scenarios: given_scenarios.Given | None = None,
    vary: Mapping[str, Sequence[Any]] | None = None,
    study: Source | None = None,
    require: str | Sequence[str] | None = None,
    output: str | PathLike[str] | None = None,
    trajectories: bool = False,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: Any = None,
    progress: bool = True,
) -> Stress:
    """Run each policy in every scenario. A policy is a basin, a study, a run, or (run, point).

    `vary` crosses the scenarios with levels of factors. A scenario is satisfied where all that is
    `require`d holds. What is not given comes from `study`, or else the first policy that has it.
    """
    check_workers(workers, scheduler)
    if output is not None:
        check_destination(Path(output), overwrite)
    elif trajectories:
        raise input_error("these go straight to a file", "Name the output.", "trajectories")
    each = read_policies(policies)
    sources = ([] if study is None else read_policies([study])[-1:]) + each
    goals = _goals(sources, each[0], require)
    first = plan_under(goals(each[0].document), _scenarios(sources, scenarios, vary))
    warn_of(first)
    _warn_of_sums(
        first, chosen=bool(require) or any(x.document.data.get("constraints") for x in sources)
    )
    plans = [first]
    groups = [list(group) for _, group in groupby(each, lambda policy: id(policy.document))]
    for policy, *_ in groups[1:]:
        plans.append(plan_under(goals(policy.document), first.conditions.train))
        _check_comparable(policy.name, plans[-1], first)
    with ExitStack() as stack:
        scratch = stack.enter_context(replacing(Path(output))) if output is not None else None
        tally = Tally(first, [policy.name for policy in each])
        with ExitStack() as running:
            stream = (
                running.enter_context(Trajectories(scratch)) if scratch and trajectories else None
            )
            count = running.enter_context(counting_bar(len(each) * len(tally.outline), progress))
            for plan, group in zip(plans, groups, strict=True):
                extra = stream.begin(plan, [p.name for p in group], tally.outline) if stream else {}
                with closing(plan.scorer), executor_for(plan, workers, scheduler) as executor:
                    values = [policy.values for policy in group]
                    for rows, block, found in sweep(plan, executor, scored_block, values, extra):
                        for policy, own in zip(group, found, strict=True):
                            tally.add(policy.name, rows, block, own)
                            if stream:
                                stream.write(policy.name, rows, own.trajectories)
                        count(len(rows) * len(group))
        result = Stress(
            {"/": tally.dataset(), "/inputs": _inputs(first, each)}, str(output), trajectories
        )
        if scratch:
            add_groups(result._groups, scratch)
    return result


def _scenarios(sources: list[Policy], given: Any, vary: Mapping[str, Any] | None) -> Any:
    if given is not None:
        chosen = given_scenarios.as_written(given)
    elif vary is None:
        own = (policy.scenarios for policy in sources if policy.scenarios is not None)
        chosen = next(own, {"type": "record", "vary": _GRID})
    else:
        chosen = {"type": "record"}
    if vary is None:
        return chosen
    chosen = chosen.written if isinstance(chosen, Ensemble) else chosen
    kept = {
        key: {name: x for name, x in chosen[key].items() if name not in vary}
        for key in ("scale", "set", "vary")
        if isinstance(chosen.get(key), dict)
    }
    return chosen | kept | {"vary": kept.get("vary", {}) | as_plain_data(vary)}


def _goals(sources: list[Policy], first: Policy, require: Any) -> Callable[[Document], Document]:
    """A function that gives a policy's study the goals of all."""
    having = (p.document for p in sources if p.document.data.keys() & {"objectives", "constraints"})
    data = next(having, first.document).data
    objectives = data.get("objectives") or _usual_objectives(first.document)
    criteria = [require] if isinstance(require, str) else require or data.get("constraints")

    def given(document: Document) -> Document:
        document = document.with_value(("objectives",), objectives, ("objectives",))
        return document.with_value(("constraints",), criteria or [], ("require",))

    if not criteria:
        criteria = _as_good_as_today(given(first.document))
        if criteria:
            _log.info(
                "Satisfied means no worse than today on the record. --require says otherwise."
            )
    return given


def _usual_objectives(document: Document) -> dict[str, Any] | None:
    if (model := plan_under(document, None).model) is None or not model.demands:
        return None
    names = dict.fromkeys(each.group or each.name for each in model.demands.values())
    return {"shortage": {"minimize": " + ".join(f"msi({expression_text(Name(x))})" for x in names)}}


def _as_good_as_today(document: Document) -> list[str]:
    """That each objective be no worse than the first policy's basin makes it on the record."""
    plan = plan_under(document, None)
    if plan.model is None:
        plan.scorer.close()
        if plan.scorer.constraints:
            return []
    elif plan.scorer.objectives:
        today, goals = simulated(plan.document, {}, {}).objectives, plan.document.data["objectives"]
        return [
            f"{_bracketed(goals[x.name]['maximize' if x.maximize else 'minimize'])} "
            f"{'>=' if x.maximize else '<='} {today[x.name]:.7g}"
            for x in plan.scorer.objectives
        ]
    remedy = 'Give a comparison, such as --require "reliability(towns) >= 0.95".'
    raise input_error("nothing says when a scenario is satisfied", remedy, "require")


def _warn_of_sums(plan: Plan, chosen: bool) -> None:
    record, sums = plan.conditions.record, any("sum(" in x.text for x in plan.scorer.constraints)
    if (
        sums
        and not chosen
        and record
        and plan.model
        and len(record.timeline) != len(plan.model.timeline)
    ):
        problem = "What satisfies is a sum over the record, and the scenarios have another length."
        warnings.warn(f"{problem} Give your own, with --require.", InputWarning, stacklevel=3)


def _bracketed(text: str) -> str:
    return f"({text.strip()})" if re.search(r"[<>=]|\bif\b", text) else text.strip()


def _check_comparable(name: str, plan: Plan, first: Plan) -> None:
    """Or one policy would get the scenarios' inflows, and another its own record."""
    if [x.text for x in plan.scorer.constraints] != [x.text for x in first.scorer.constraints]:
        raise input_error(f'"{name}" has constraints of its own', "Test it apart.", "policies")
    one, other = plan.conditions.record, first.conditions.record
    if one is None and other is None:
        return
    if one is None or other is None or one.timeline.step != other.timeline.step:
        raise input_error(
            f'"{name}" runs on other steps than the first', "Test it apart.", "policies"
        )
    if lacking := set(record_of(one).inflows) - set(record_of(other).inflows):
        problem = f'"{name}" has the inflow "{min(lacking)}", which the first policy has not'
        raise input_error(
            problem, "The scenarios are made for the first, so name this one first.", "policies"
        )


def _inputs(first: Plan, each: list[Policy]) -> Any:
    policies = {
        policy.name: {"file": policy.document.file, "values": policy.values} for policy in each
    }
    return archive(replace(first, conditions=replace(first.conditions, train=None)), policies)[
        "/inputs"
    ]
