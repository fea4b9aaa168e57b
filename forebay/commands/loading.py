"""Turning whatever a command is given (a basin, a study or a result) into its problem."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

from forebay.commands.settings import apply_handling
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, file_error, input_error, show_value, warn, warn_of
from forebay.framework.files.documents import Document
from forebay.framework.files.yaml_files import read_document
from forebay.framework.plugins import installed_parts
from forebay.framework.store.result_files import is_netcdf
from forebay.results.files.archive import solved_scenarios_apart, stored_study, stored_values
from forebay.results.files.fingerprints import ensemble_digest
from forebay.results.files.study_folders import test_set_digest
from forebay.results.result import Result, Run, open_run
from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.simulators.basin.basin import Basin
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.studies.ensembles import ScenarioSpec
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import Problem, resolve
from forebay.studies.setting import Setting
from forebay.studies.simulators import runs_code
from forebay.studies.spec import SEARCH_SETTINGS, StudySpec
from forebay.studies.study import Study
from forebay.studies.study_file import read_study, study_of_basin

StudyInput = Basin | Study | Result | str | PathLike[str]

_STUDY_KEYS = {"simulator", "decisions", "objectives", "optimizer"}
_RUN_CODE = ("simulate", "stress")
_SEEK_FILES = (*_RUN_CODE, "make_scenarios")  # the last can write out a run's test set


def open_if_result(given: StudyInput) -> StudyInput:
    is_result_file = isinstance(given, str | PathLike) and is_netcdf(Path(given))
    return open_run(given) if is_result_file else given  # type: ignore[arg-type]


def load_spec(
    given: StudyInput,
    command: str,
    point: int | None = None,
    changes: Mapping[str, Any] | None = None,
) -> StudySpec:
    """Give the settings that a command uses.

    Args:
        point: Of a run's front, in place of its own solution.
        changes: The caller's `set`, which may decide the simulator that a basin needs.
    """
    given = open_if_result(given)
    if isinstance(given, Result):
        spec = _spec_of_result(given, command, point)
    elif point is not None:
        problem, remedy = "only a run has a front", "Name the file that optimize wrote."
        raise input_error(problem, remedy, "point", code=Code.KEY_NOT_APPLICABLE)
    elif isinstance(given, Study):
        spec = given._problem.spec
    elif isinstance(given, Basin):
        spec = study_of_basin(given._model.document, changes or {})
    else:
        document = read_document(Path(given))
        is_basin = "nodes" in document.data or _STUDY_KEYS.isdisjoint(document.data)
        spec = study_of_basin(document, changes or {}) if is_basin else read_study(document)
    return apply_handling(spec, command)


def _spec_of_result(result: Result, command: str, point: int | None) -> StudySpec:
    """A result may come from anyone, so only the commands that must run its code will import it."""
    groups, file = result._groups, result._file
    document = stored_study(groups, file, seeks_files=command in _SEEK_FILES)
    if runs_code(document.data) and command not in _RUN_CODE:
        raise file_error(
            file,
            "this result's simulator is a plug-in, whose code only simulate and stress will run",
            "Name its study file.",
            code=Code.UNTRUSTED_CODE,
        )
    if not runs_code(document.data):
        _check_self_contained(document)
    spec = read_study(document)
    spec = replace(
        spec,
        found=(stored_values(groups, point),),
        scenarios_apart=solved_scenarios_apart(groups),
    )
    if (test := spec.test.meaning) and (digest := test_set_digest(groups)):
        test = replace(test, is_as_tested=partial(_has_digest, digest))
        spec = replace(spec, test=replace(spec.test, loaded=test))
    unused = set(SEARCH_SETTINGS) | ({"test"} if command == "check" else set())
    if command == "bound" and isinstance(result, Run) and spec.decisions.is_given:
        _check_built_in_decisions(spec)
        return replace(spec, found=({},)).without(*unused - {"decisions"})
    return spec.without(*unused)


def _has_digest(digest: str, ensemble: Ensemble) -> bool:
    return ensemble_digest(ensemble) == digest


def warn_if_not_as_tested(test: Setting[ScenarioSpec | None], made: Ensemble | None) -> None:
    """A run does not hold its test set, so what is read or made again may be another."""
    if made and (spec := test.meaning) and spec.is_as_tested and not spec.is_as_tested(made):
        path = test.written.get("path")
        source = f"in {path}" if path else "that have now been made"
        warn(
            f"The scenarios {source} differ from those that {test.document.file} was tested on. "
            "They are used as they now stand. To use the original set, name its file instead.",
            code=Code.TEST_SET_CHANGED,
        )


def _check_self_contained(study: Document) -> None:
    """Forebay stores the basin and the training scenarios, so a file named for them is not read."""
    root = study.root()
    basin, train = root.at("simulator", "basin").value, root.at("scenarios", "train").value
    if not isinstance(basin, Document) or (isinstance(train, dict) and "path" in train):
        raise file_error(
            study.file,
            "this copy of a result has lost its basin or its scenarios",
            "Use the file that Forebay wrote.",
            code=Code.FILE_DAMAGED,
        )


def _check_built_in_decisions(spec: StudySpec) -> None:
    ours = [
        name for name, x in installed_parts("adapters").items() if x.module.startswith("forebay.")
    ]
    for name, written in spec.decisions.written.items():
        if not isinstance(written, dict) or written.get("type") not in ours:
            raise spec.decisions.error(
                "this decision is a plug-in, and bound does not run a result's code",
                "Name the study's file.",
                name,
                code=Code.UNTRUSTED_CODE,
            )


@contextmanager
def open_problem(spec: StudySpec) -> Iterator[Problem]:
    """Resolve a study and give its warnings. Its simulators are closed at the end."""
    with LiveSimulators() as live:
        yield give_warnings(resolve(spec, live))


def give_warnings(problem: Problem) -> Problem:
    for fault in problem.warnings:
        warn_of(fault)
    return problem


def require_basin(problem: Problem) -> BasinModel:
    if problem.model is None:
        raise problem.spec.simulator.error(
            "this command needs a basin, and this simulator does not run one",
            "Give a basin, or a study of one.",
            code=Code.UNSUITABLE_SIMULATOR,
        )
    return problem.model


def invalid_argument(name: str, value: Any, wanted: str) -> InputError:
    """`wanted` says what the argument takes, as in "a whole number from 1"."""
    problem = f"{show_value(value)} is not allowed here"
    return input_error(problem, f"Give {wanted}.", name, code=Code.INVALID_VALUE)
