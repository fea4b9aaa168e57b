"""`simulate`: one run of a basin, a study or an earlier result."""

from collections.abc import Mapping
from typing import Any

from forebay.commands.loading import StudyInput, give_warnings, load_spec, open_if_result
from forebay.framework.files.documents import as_plain_data
from forebay.framework.store.result_files import Groups
from forebay.results.files.archive import input_groups
from forebay.results.files.datasets import solution_dataset, solution_groups
from forebay.results.result import Result
from forebay.studies.foresight import as_fixed_policy, chosen_design
from forebay.studies.given_scenarios import GivenScenarios, scenarios_as_written
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.precedence import build_study_simulator, with_caller_values
from forebay.studies.problem import Problem, resolve, spans_scenarios
from forebay.studies.spec import StudySpec


def simulate(
    source: StudyInput,
    *,
    set: Mapping[str, Any] | None = None,
    engine: str | None = None,
    point: int | None = None,
    scenarios: GivenScenarios | None = None,
) -> Result:
    """Run a basin or a study as it stands today, or a run with the decisions that it found.

    Args:
        source: A basin, a study or a result, or the file of one.
        set: Values by path or glob, written as in a basin file. They take the place of the
            basin's, the run's and the scenarios' values.
        engine: The network's solver: "native", which is the vector engine where that applies and
            otherwise the simplex; or "simplex", "highs" or "networkx".
        point: A point of a run's front, counted from 1.
        scenarios: To run in place of the study's: a file, or a set as a study writes it.

    Raises:
        InputError: If the input has mistakes.
        RunError: If the simulation cannot be completed.
    """
    changes, source = as_plain_data(set or {}), open_if_result(source)
    spec = load_spec(source, "simulate", point, changes)
    if engine is not None:
        spec = spec.with_argument("simulator", engine, ("engine",), inner=("engine",))
    with LiveSimulators() as live:
        if isinstance(source, Result) and (changes or scenarios is not None):
            spec = _as_it_was_built(source, spec, point, live)
        if scenarios is not None:
            spec = spec.with_scenarios(scenarios_as_written(scenarios))
        problem = give_warnings(resolve(with_caller_values(spec, changes, live), live))
        return Result(simulation_groups(problem))


def simulation_groups(problem: Problem) -> Groups:
    values = problem.values
    return solution_groups(problem, values, "simulation") | input_groups(problem, values)


def _as_it_was_built(
    result: Result, spec: StudySpec, point: int | None, live: LiveSimulators
) -> StudySpec:
    """A result's programme keeps the design that it chose, whatever else is changed."""
    if not spans_scenarios(build_study_simulator(spec, live)):
        return spec
    return as_fixed_policy(spec, design_of(spec, live, result if point is None else None))


def design_of(spec: StudySpec, live: LiveSimulators, result: Result | None) -> dict[str, Any]:
    """Give what a study's programme chooses: from its result, or else by solving it."""
    simulator = build_study_simulator(spec, live).of_a_basin
    if simulator is None or not simulator.free:
        return {}
    if result is not None:
        return chosen_design(result.dataset)
    problem = resolve(spec.without("test"), live)
    return chosen_design(solution_dataset(problem, problem.values, "simulation"))
