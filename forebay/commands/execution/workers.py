"""A study's executor: this machine's workers, or a Dask cluster's."""

from contextlib import AbstractContextManager
from functools import partial
from importlib.util import find_spec
from typing import Any

from forebay.framework.errors import input_error, show_value
from forebay.framework.execution.executors import Executor, LocalExecutor, available_cores
from forebay.framework.execution.model_folders import pack_files
from forebay.framework.files.documents import Document
from forebay.results.files.archive import basin_without_series
from forebay.simulators.external.process_simulator import ProcessSimulator
from forebay.studies.problem import Plan
from forebay.studies.simulators import scorer_in


def check_workers(workers: Any, scheduler: Any) -> None:
    if workers is not None and not (type(workers) is int and workers >= 1):
        raise input_error(
            f"{show_value(workers)} will not do", "Give a whole number from 1.", "workers"
        )
    if scheduler is not None and workers is not None:
        raise input_error(
            "a cluster has its own workers", "Leave this out, or the scheduler.", "workers"
        )
    if scheduler is not None and not find_spec("distributed"):
        raise input_error(
            "Dask is not installed", 'Run: pip install "dask[distributed]"', "scheduler"
        )


def executor_for(
    plan: Plan, workers: int | None, scheduler: Any
) -> AbstractContextManager[Executor]:
    scorer = plan.scorer
    if scheduler is None:
        return LocalExecutor(scorer, workers or available_cores())
    from forebay.framework.execution.cluster import DaskExecutor

    root, files = plan.document.root(), {}
    written = dict(root.at("simulator").value)
    with root.at("simulator").collecting():
        if not isinstance(written["type"], str | type):
            remedy = "Give its class, from which each worker can build its own."
            raise input_error("a live object cannot be sent to a cluster", remedy, "type")
        if isinstance(scorer.simulator, ProcessSimulator):
            files = scorer.simulator.options.files()
            if "folder" in scorer.simulator.options.model_fields_set:
                written["folder"] = "."
    root.raise_faults()
    if plan.model is not None:
        basin = Document(
            {**basin_without_series(plan.model), "series": plan.model.reader.series.stored()},
            "basin",
        )
        written = {**written, "basin": basin, "set": None}
    study = Document({"simulator": written}, plan.document.file)
    recipe = partial(
        scorer_in, study, scorer.scenarios, scorer.objectives, scorer.constraints, scorer.divisible
    )
    return DaskExecutor(scheduler, recipe, pack_files(files))
