"""`check`: validate a file, and say what was understood."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from forebay.commands.execution.model_trial import ModelTrial
from forebay.commands.file_kinds import is_series_file
from forebay.commands.loading import StudyInput, load_spec, open_if_result
from forebay.commands.search.starting import check_searchable, start_search
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, input_error
from forebay.framework.formatting import (
    TextResult,
    join_paragraphs,
    one_line,
    printable,
)
from forebay.results.analysis.basin_warnings import basin_warnings
from forebay.results.reports.check_report import (
    basin_facts,
    basin_paragraphs,
    scenarios_line,
    study_facts,
    study_paragraphs,
)
from forebay.results.reports.series_report import series_facts, series_paragraphs
from forebay.results.result import Comparison, Result, Stress
from forebay.scenarios.series.survey import survey_file
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.studies.engine_choice import engine_of
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import Problem, resolve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_OF_SURPLUSES = (Code.NO_OUTLET, Code.ONLY_SURPLUS)


@dataclass(frozen=True)
class CheckResult(TextResult):
    """What was understood of a sound file. `notices` are its `warnings`, each with its code."""

    warnings: list[str]
    _model: BasinModel | None = field(repr=False)
    notices: list[Fault] = field(default_factory=list, repr=False)

    def plot(self) -> "Figure":
        """Draw the basin's network."""
        from forebay.results.plots.network import network_picture

        if self._model is None:
            raise input_error(
                "there is no basin to draw",
                "Check a basin, or a study of one.",
                code=Code.KEY_NOT_APPLICABLE,
            )
        return network_picture(self._model)


def check(source: StudyInput, *, trial: bool = True) -> CheckResult:
    """Validate a basin, a study, a result or a series file, and say what was understood.

    Args:
        source: A basin, a study or a result, or the file of one; or a series file.
        trial: Run a study's plugged-in simulator a few times, to see that it works.

    Raises:
        InputError: With all of the mistakes that were found.
        RunError: If the simulator fails in every trial.
    """
    if isinstance(source, str | PathLike) and is_series_file(Path(source)):
        return _describe_series(Path(source))
    source = open_if_result(source)
    if isinstance(source, Stress | Comparison) or (
        isinstance(source, Result) and "basin" not in source._groups["/inputs"]
    ):
        text = join_paragraphs(source.summary(), "The file is sound. Its simulator was not run.")
        return CheckResult({"name": source.dataset.attrs["title"]}, text, [], None)
    with LiveSimulators() as live:
        return _describe(resolve(load_spec(source, "check"), live), trial)


def _describe_series(path: Path) -> CheckResult:
    surveys = survey_file(path)
    notices = list(dict.fromkeys(each for survey in surveys for each in survey.warnings))
    text = printable(join_paragraphs(*series_paragraphs(path, surveys)))
    return CheckResult(series_facts(path, surveys), text, list(map(str, notices)), None, notices)


def _describe(problem: Problem, trial: bool) -> CheckResult:
    search = None
    if len(problem.decisions.space):
        check_searchable(problem)
        search = start_search(problem).pick
    facts: dict[str, Any] = {"name": problem.name}
    parts, notices = [], list(problem.warnings)
    if (basin := problem.basin) is not None:
        facts |= basin_facts(basin)
        parts += basin_paragraphs(basin, facts)
        notices += _warnings_of_basin(problem, basin)
    if engine := engine_of(problem):
        facts["engine"] = engine._asdict()
        parts.append(one_line(f"The {engine.name} engine runs it, because {engine.reason}."))
    if sets := problem.scenarios.sets:
        facts["scenarios"] = {key: len(each) for key, each in sets.items()}
        parts.append("\n".join(scenarios_line(*each) for each in sets.items()))
    if problem.goals.all:
        facts |= study_facts(problem)
        parts += study_paragraphs(problem, search)
    if basin is None and trial:
        tried = ModelTrial(problem)
        facts["trial"], notices = tried.facts, notices + tried.warnings
        parts.append("\n".join(tried.lines))
    text = printable(join_paragraphs(*parts))
    return CheckResult(facts, text, list(map(str, notices)), basin, notices)


def _warnings_of_basin(problem: Problem, basin: BasinModel) -> list[Fault]:
    simulator = problem.basin_simulator
    if simulator is None or not simulator.supports_districts:
        return list(basin_warnings(basin))
    # A year is planned with foresight, so its surpluses are not left over from each step.
    return [each for each in basin_warnings(basin) if each.code not in _OF_SURPLUSES]
