"""The policies of a stress test: basins, studies as they stand, runs, and points of fronts."""

import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from forebay.commands.loading import StudyInput, load_spec, open_if_result
from forebay.commands.simulate import design_of
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, errors_at, input_error
from forebay.framework.files.paths import exists
from forebay.framework.formatting import distinct_names
from forebay.results.files.archive import stored_values
from forebay.results.result import Result, Run
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.precedence import build_study_simulator
from forebay.studies.problem import spec_of_today
from forebay.studies.spec import PolicyValues, StudySpec

_log = logging.getLogger(__name__)

GivenPolicy = StudyInput | tuple[StudyInput, int | str]  # with a point of its front, or "all"
GivenPolicies = GivenPolicy | Sequence[GivenPolicy] | Mapping[str, GivenPolicy]


@dataclass(frozen=True, eq=False)
class Policy:
    name: str
    spec: StudySpec  # the same object for the points of one front
    values: PolicyValues
    point: int | None = None
    result: Result | None = None  # that holds its solution
    is_today: bool = False


def read_policies(given: GivenPolicies) -> list[Policy]:
    """A run alone is joined by today's rule, so that there is something to compare it with."""
    named: list[tuple[str | None, Any]]
    if isinstance(given, Mapping):
        named = [(str(name), each) for name, each in given.items()]
    else:
        several = isinstance(given, list | tuple) and not _is_run_and_point(given)
        named = [(None, each) for each in (given if several else [given])]  # type: ignore[union-attr]
    if not named:
        problem, remedy = "there is no policy to test", "Name a basin, a study or a run."
        raise input_error(problem, remedy, "policies", code=Code.NOTHING_TO_DO)
    policies = [x for name, each in named for x in _policies_in(each, name, len(named) == 1)]
    names = distinct_names([policy.name for policy in policies])
    return [replace(policy, name=name) for policy, name in zip(policies, names, strict=True)]


def _is_run_and_point(given: Any) -> bool:
    is_pair = isinstance(given, tuple) and len(given) == 2
    return is_pair and (type(given[1]) is int or given[1] == "all")


def _policies_in(given: Any, name: str | None, alone: bool) -> Iterator[Policy]:
    given, point = given if _is_run_and_point(given) else (given, None)
    if isinstance(given, str | PathLike):
        if not exists(Path(given)) and (match := re.fullmatch(r"(.+):(\d+|all)", str(given))):
            given, point = match[1], match[2] if match[2] == "all" else int(match[2])
        name = name or Path(given).stem
    given = open_if_result(given)
    spec, result = load_spec(given, "stress"), given if isinstance(given, Result) else None
    name = name or ("found" if result else given.name)
    if alone and isinstance(result, Run) and result.today:
        yield Policy("today", replace(spec, found=({},)), {}, is_today=True)
    if point is None:
        yield Policy(name, spec, spec.found[0], result=result)
        return
    count = result.front.sizes["point"] if isinstance(result, Run) else 1
    for each in range(1, max(count, 1) + 1) if point == "all" else [point]:
        with errors_at("policies"):
            values = (
                load_spec(given, "stress", each).found[0]
                if result is None
                else stored_values(result._groups, each)
            )
        yield Policy(f"{name}:{each}", spec, values, each)


def spec_of_policies(policies: Sequence[Policy], live: LiveSimulators) -> StudySpec:
    """Give one study that runs these policies, all of which have the same spec."""
    first = policies[0]
    simulator = build_study_simulator(first.spec, live)
    if first.is_today:
        return replace(spec_of_today(first.spec, simulator), scenarios_apart=True)
    found = []
    for policy in policies:
        design = design_of(replace(policy.spec, found=(policy.values,)), live, policy.result)
        if design and policy.result is None and policy.point is None:
            _log.info(
                '"%s" keeps the %s that its programme chooses for its own scenarios.',
                policy.name,
                " and ".join(design),
            )
        found.append({**design, **policy.values})
    has_goals = first.spec.objectives.is_given or first.spec.constraints.is_given
    sought = first.spec if has_goals else None
    return replace(first.spec, found=tuple(found), scenarios_apart=True, goals_sought=sought)


@contextmanager
def naming_the_policy(policy: Policy, is_one_of_several: bool) -> Iterator[None]:
    """Goals and factors are shared, so a name that one basin lacks must say which basin it is."""
    try:
        yield
    except InputError as error:
        if not is_one_of_several:
            raise
        lacking = (Code.UNKNOWN_NAME, Code.UNKNOWN_PATH, Code.UNKNOWN_FUNCTION)
        faults = (
            replace(x, problem=f'for the policy "{policy.name}", {x.problem}')
            if x.code in lacking
            else x
            for x in error.faults
        )
        raise InputError(*faults) from None
