"""Where a problem's evaluations run: on this machine's workers, or on a Dask cluster's."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from forebay.commands.loading import invalid_argument
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.evaluation.scoring import Scorer
from forebay.framework.execution.executors import Executor, LocalExecutor, available_cores
from forebay.framework.execution.model_folders import pack_files
from forebay.framework.files.documents import Document
from forebay.results.files.archive import basin_without_series
from forebay.simulators.external.options import ProcessOptions
from forebay.studies.goals import Goals
from forebay.studies.live_simulators import build_simulator
from forebay.studies.problem import Problem, scorer_of
from forebay.studies.simulators import SimulatorSpec


@dataclass(frozen=True)
class Workers:
    count: int | None = None  # by default, one for each core
    scheduler: Any = None

    @staticmethod
    def checked(count: Any, scheduler: Any) -> "Workers":
        if count is not None and not (type(count) is int and count >= 1):
            raise invalid_argument("workers", count, "a whole number from 1")
        if scheduler is not None and count is not None:
            problem, remedy = (
                "a cluster has its own workers",
                "Give workers or a scheduler, not both.",
            )
            raise input_error(problem, remedy, "workers", code=Code.CONFLICTING_KEYS)
        if scheduler is not None and not find_spec("distributed"):
            remedy = 'Run: pip install "dask[distributed]"'
            raise input_error("Dask is not installed", remedy, "scheduler", code=Code.NOT_INSTALLED)
        return Workers(count, scheduler)


def executor_for(problem: Problem, workers: Workers) -> AbstractContextManager[Executor]:
    scorer = problem.scorer
    if workers.scheduler is None:
        return LocalExecutor(scorer, workers.count or available_cores())
    from forebay.framework.execution.cluster import DaskExecutor

    simulator, files = problem.simulator, {}
    if simulator.is_live_object:
        raise problem.spec.simulator.error(
            "a live object cannot be sent to a cluster",
            "Give its class, from which each worker can build its own.",
            "type",
            code=Code.UNSUITABLE_SIMULATOR,
        )
    if isinstance(simulator.options, ProcessOptions):
        log = problem.spec.new_log()
        with problem.spec.simulator.place(log).collecting():
            files = simulator.options.files()
        log.raise_faults()
    if (model := problem.model) is not None:
        for path, value in (pair for policy in problem.found for pair in policy.items()):
            model.reader.read(value, model.kinds[path], path)  # so that its columns count as used
        keys = {**basin_without_series(model), "series": model.reader.series.used_tables()}
        simulator = simulator.with_basin(Document(keys, "basin"))
    goals = problem.goals, problem.goals_sought
    recipe = partial(_scorer_on_worker, simulator, scorer.scenarios, *goals, scorer.divisible)
    return DaskExecutor(workers.scheduler, recipe, pack_files(files))


def _scorer_on_worker(
    simulator: SimulatorSpec,
    scenarios: ScenarioSet,
    goals: Goals,
    sought: Goals,
    divisible: bool,
    folder: Path,
) -> Scorer:
    """`folder` is where the worker has put the model's files."""
    if isinstance(simulator.options, ProcessOptions):
        simulator = simulator.with_options(folder=folder.resolve())
    live = build_simulator(simulator)
    live.seek(sought)
    return scorer_of(live, scenarios, goals, divisible)
