"""The scenarios, objectives and requirements under which a stress test puts all its policies."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, input_error, warn, warn_of
from forebay.framework.expressions.syntax import Name
from forebay.framework.expressions.terms import functions_used
from forebay.framework.expressions.writing import expression_text
from forebay.framework.files.documents import as_plain_data
from forebay.results.files.archive import as_json
from forebay.results.files.datasets import solution_dataset
from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.scenarios.ensembles.ranges import has_range, is_range
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.scenarios import record_of
from forebay.studies.ensembles import ScenarioSpec
from forebay.studies.given_scenarios import GivenScenarios, scenarios_as_written
from forebay.studies.goals import ConstraintSpec, ObjectiveSpec
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.precedence import build_study_simulator
from forebay.studies.problem import Problem, resolve, spec_of_today
from forebay.studies.setting import Setting
from forebay.studies.spec import StudySpec

_log = logging.getLogger(__name__)

_DEFAULT_GRID = {"inflow": [0.6, 0.7, 0.8, 0.9, 1, 1.1], "demand": [0.9, 1, 1.1, 1.2, 1.3]}


def _own_scenarios(spec: StudySpec) -> Setting[ScenarioSpec | None] | None:
    return next((each for each in (spec.test, spec.train) if each.is_given), None)


def choose_scenarios(
    studies: Sequence[StudySpec], given: GivenScenarios | None, vary: Mapping[str, Any] | None
) -> Any:
    """Give the caller's scenarios, or else the first study's that has any, crossed with `vary`."""
    own = list(filter(None, map(_own_scenarios, studies)))
    if given is None and vary is None:
        _notice_others(own, "scenarios")
        return own[0] if own else {"type": "record", "vary": _DEFAULT_GRID}
    if given is None and own:
        notice = own[0].notice(
            "vary crosses the record with its levels, and not these scenarios or their factors",
            "To cross these, also name the study's file with --scenarios.",
        )
        warn_of(notice)
    chosen = {"type": "record"} if given is None else scenarios_as_written(given)
    if vary is None or not isinstance(chosen, dict):
        return chosen
    kept = {
        key: {name: x for name, x in chosen[key].items() if name not in vary}
        for key in ("scale", "set", "vary")
        if isinstance(chosen.get(key), dict)
    }
    for key, name in [(each, x) for each in kept for x in chosen[each] if x in vary]:
        warn(
            f'The levels that you give for "{name}" take the place of the scenarios\' own "{key}".',
            code=Code.VALUE_OVERRIDDEN,
        )
    crossed = chosen | kept | {"vary": kept.get("vary", {}) | as_plain_data(vary)}
    if has_range(chosen.get("vary")) and not has_range(crossed["vary"]):
        unused = ("samples",) if chosen.get("type") == "generate" else ("samples", "seed")
        return {key: x for key, x in crossed.items() if key not in unused}
    return crossed


def with_sampling(chosen: Any, samples: int | None, seed: int | None) -> Any:
    """Put the caller's `samples` and `seed` in place of those of the chosen scenarios."""
    given = {key: x for key, x in (("samples", samples), ("seed", seed)) if x is not None}
    written = chosen.written if isinstance(chosen, Setting) else chosen
    written = written.written if isinstance(written, Ensemble) else written
    if not given or not isinstance(written, dict):
        return chosen
    if samples is not None and "vary" in written:
        written = written | {"vary": _without_samples(written["vary"])}
    if not isinstance(chosen, Setting):
        return written | as_plain_data(given)
    overridden = chosen.meaning.overridden if chosen.meaning else ()
    chosen = chosen.rewritten(written)
    for key, value in given.items():
        chosen = chosen.with_argument(value, (key,), inner=(key,))
    if overridden and chosen.meaning:  # a result's own `set` still holds
        return replace(chosen, loaded=replace(chosen.meaning, overridden=overridden))
    return chosen


def _without_samples(written: Any) -> Any:
    if is_range(written):
        return {key: x for key, x in written.items() if key != "samples"}
    if isinstance(written, dict):
        return {key: _without_samples(x) for key, x in written.items()}
    return [*map(_without_samples, written)] if isinstance(written, list) else written


def tests_like(chosen: Any, studies: Sequence[StudySpec]) -> list[Setting[ScenarioSpec | None]]:
    """Give the studies' test sets that are written as the chosen scenarios are."""
    if not isinstance(chosen, Setting):  # the caller named the scenarios
        return []
    return [x.test for x in studies if x.test.is_given and not _differ(chosen, x.test)]


def _notice_others(settings: Sequence[Setting[Any]], what: str) -> None:
    """The first of these is used for every policy. Say so, if another differs from it."""
    for other in settings[1:]:
        if other.is_given and _differ(settings[0], other):
            notice = other.notice(
                f"all policies are tested with the {what} of {settings[0].document.file}, "
                "and not with these",
                "To choose others, name their study with --study.",
            )
            warn_of(notice)
            return


def _differ(one: Setting[Any], other: Setting[Any]) -> bool:
    """A result's scenarios may lack a factor that they are written with, which `set` replaced."""
    written = [as_json(each.written) for each in (one, other)]
    replaced = [
        x.overridden if isinstance(x, ScenarioSpec) else () for x in (one.meaning, other.meaning)
    ]
    return written[0] != written[1] or replaced[0] != replaced[1]


@dataclass(frozen=True)
class SharedGoals:
    objectives: Setting[tuple[ObjectiveSpec, ...]]
    requirements: Setting[tuple[ConstraintSpec, ...]]
    are_default: bool  # whether nobody has said what satisfies

    def given_to(self, spec: StudySpec) -> StudySpec:
        return replace(spec, objectives=self.objectives, constraints=self.requirements)


def choose_goals(
    studies: Sequence[StudySpec], first: StudySpec, require: Any, live: LiveSimulators
) -> SharedGoals:
    """Take the goals of the first study that has any. `first` is the first policy's study."""
    having = [x for x in studies if x.objectives.is_given or x.constraints.is_given]
    chosen, simulator = (having or [first])[0], build_study_simulator(first, live)
    objectives, requirements = chosen.objectives, chosen.constraints
    if not objectives.is_given and simulator.of_a_basin:
        usual = _sum_of_shortages(simulator.of_a_basin.model)
        objectives = objectives.with_argument(usual, ("objectives",))
    if require:
        listed = [require] if isinstance(require, str) else require
        requirements = requirements.with_argument(listed, ("require",))
    if not require and len(having) > 1:
        _notice_others([each.constraints for each in having], "constraints")
    _notice_others([each.objectives for each in having], "objectives")
    goals = SharedGoals(objectives, requirements, are_default=not requirements.is_given)
    if not goals.are_default:
        return goals
    today = resolve(goals.given_to(spec_of_today(first, simulator)).without("train"), live)
    if today.model is None and today.goals.constraints:
        return goals
    if today.model is None or not today.goals.objectives:
        raise input_error(
            "nothing says when a scenario is satisfied",
            'Give a comparison, such as --require "reliability(towns) >= 0.95".',
            "require",
            code=Code.MISSING_KEY,
        )
    _log.info("Satisfied means no worse than today on the record. --require says otherwise.")
    return replace(
        goals, requirements=requirements.with_argument(_no_worse_than(today), ("require",))
    )


def _sum_of_shortages(model: BasinModel) -> dict[str, Any] | None:
    names = dict.fromkeys(each.group or each.name for each in model.demands.values())
    total = " + ".join(f"msi({expression_text(Name(name))})" for name in names)
    return {"shortage": {"minimize": total}} if names else None


def _no_worse_than(today: Problem) -> list[str]:
    scores = solution_dataset(today, {}, "simulation")["score"].values
    return [
        f"{_bracketed(goal.text)} {'>=' if goal.maximize else '<='} {score:.7g}"
        for goal, score in zip(today.goals.objectives, scores, strict=True)
    ]


def _bracketed(text: str) -> str:
    return f"({text})" if re.search(r"[<>=]|\bif\b", text) else text


def warn_of_sums(problem: Problem) -> None:
    """A default requirement that is a sum over the record means little for another length."""
    basin, model = problem.basin, problem.model
    has_sums = any({"sum", "events"} & functions_used(x.term) for x in problem.goals.of_the_study)
    if has_sums and basin and model and len(basin.timeline) != len(model.timeline):
        warn(
            "What satisfies is a sum over the record, and the scenarios have another length. "
            "Give your own, with --require.",
            code=Code.ASSUMPTION,
        )


def check_comparable(name: str, problem: Problem, first: Problem) -> None:
    """Reject a policy whose steps, units or inflows do not match the first policy's."""

    def refuse(difference: str, remedy: str = "Test it apart.") -> InputError:
        return input_error(f'"{name}" {difference}', remedy, "policies", code=Code.NOT_COMPARABLE)

    if problem.description.warmup != first.description.warmup:
        raise refuse("has another warm-up than the first policy, and so scores other steps")
    one, other = problem.basin, first.basin
    if one is None and other is None:
        return
    if one is None or other is None or one.timeline.step != other.timeline.step:
        raise refuse("runs on other steps than the first policy")
    if one.units["volume"] != other.units["volume"]:
        raise refuse("has another unit of volume than the first policy")
    train = first.scenarios.train
    if train and train.has_trend and one.reader.year_starts != other.reader.year_starts:
        raise refuse(
            "begins its years in another month than the first policy, so its trends would differ",
            'Give both the same "time.year_starts", or test it apart.',
        )
    if lacking := set(record_of(one).inflows) - set(record_of(other).inflows):
        raise refuse(
            f'has the inflow "{min(lacking)}", which the first policy has not',
            "The scenarios are made for the first policy, so name this one first.",
        )
