"""Running a batch one step at a time, with the simplex or a reference engine."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from itertools import accumulate
from queue import Empty, SimpleQueue
from typing import Any

import numpy as np

from forebay.framework.arrays import Flags, Floats
from forebay.framework.execution.executors import run_on_idle_workers
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.outputs import OutputKey
from forebay.simulators.network.compiling import compiled
from forebay.simulators.network.failure_messages import FailureMessages
from forebay.simulators.network.formula_arrays import batch_code
from forebay.simulators.network.graph import Indices, indices
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.loop_state import LoopState, build_basin_arrays, new_loop_state
from forebay.simulators.network.planned_inputs import PlannedInputs
from forebay.simulators.network.simplex import new_simplex
from forebay.simulators.network.step import DONE, PENDING
from forebay.simulators.network.step_inputs import InputPacker, StepInputs, new_step_inputs
from forebay.simulators.network.step_outputs import StepOutputs
from forebay.simulators.network.time_loop import BatchResults, run_batch
from forebay.simulators.network.work_arrays import zeros

_compiled = cache(compiled)


def _output_sums(
    step_outputs: StepOutputs, wanted: tuple[OutputKey, ...]
) -> tuple[Indices, Indices, Floats]:
    sums = [step_outputs.addends(*output) for output in wanted]
    return (
        indices(accumulate(map(len, sums), initial=0)),
        indices(at for each in sums for at, _ in each),
        np.array([sign for each in sums for _, sign in each], dtype=float),
    )


class Runner:
    """Runs batches on one layout. It is safe among threads: each has its own working arrays."""

    def __init__(
        self,
        layout: Layout,
        today: Inputs,
        first: Inputs,
        seen: Collection[str],
        engine: str,
    ) -> None:
        """`first` is any of its batches, and `seen` lists the subjects of such outputs."""
        self._layout = layout
        self._engine = engine = "highs" if layout.model.limits else engine
        planned = PlannedInputs(layout, first, seen)
        self._plan, self._limit_rows = planned.plan, planned.limit_rows
        self._failures = FailureMessages(layout, self._plan, engine)
        self._step_outputs = StepOutputs(layout, self._plan.shown)
        self._basin = build_basin_arrays(layout, self._step_outputs, self._plan)
        self._packer = InputPacker(layout, today, self._plan, first)
        self._loop = _compiled(run_batch) if engine == "simplex" else run_batch
        self._output_sums = cache(partial(_output_sums, self._step_outputs))
        self._spare_arrays: SimpleQueue[tuple[Any, StepInputs, LoopState]] = SimpleQueue()

    def run(
        self, inputs: Inputs, wanted: Sequence[OutputKey], chosen: Flags | bool = True
    ) -> tuple[dict[OutputKey, Floats], dict[int, str]]:
        """Return the wanted trajectories, and the cause of each failure by candidate.

        Args:
            chosen: The runs to make, on (candidate, scenario).
        """
        layout = self._layout
        shape = len(wanted), inputs.candidates, len(inputs.scenarios), len(inputs.months)
        outputs, endings = np.zeros(shape), np.zeros((*shape[1:3], 4))
        endings[..., 0], runs = (
            np.where(chosen, PENDING, DONE),
            inputs.candidates * len(inputs.scenarios),
        )
        results = BatchResults(
            *self._output_sums(tuple(wanted)), outputs, endings, np.zeros(1, np.int64)
        )
        packed = self._packer.pack_batch(inputs)
        code = batch_code(layout, inputs.programs, self._plan.programs)

        def run_loop() -> None:
            own = code._replace(stack=zeros(len(code.stack)))
            # The reference engines run formulas in NumPy.
            with self._working_arrays() as (engine, now, state), np.errstate(all="ignore"):
                self._loop(engine, layout.graph, self._basin, packed, own, now, state, results)

        run_on_idle_workers(run_loop, runs)
        # The first scenario in which each candidate failed.
        first_failures = dict(np.argwhere(endings[..., 0])[::-1].tolist())
        causes = {
            row: self._failures.message(inputs, at, *endings[row, at])
            for row, at in first_failures.items()
        }
        return dict(zip(wanted, results.outputs, strict=True)), causes

    @contextmanager
    def _working_arrays(self) -> Iterator[tuple[Any, StepInputs, LoopState]]:
        """Lend a set of working arrays. They can be reused, since every run resets them."""
        try:
            arrays = self._spare_arrays.get_nowait()
        except Empty:
            now = new_step_inputs(self._layout, self._plan.end_slot)
            state = new_loop_state(self._layout, self._basin, self._step_outputs, self._plan)
            arrays = self._new_engine(now, state), now, state
        yield arrays
        self._spare_arrays.put(arrays)

    def _new_engine(self, now: StepInputs, state: LoopState) -> Any:
        graph = self._layout.graph
        if self._limit_rows:
            from forebay.simulators.network.limited_engine import LimitedEngine

            return LimitedEngine(
                self._layout, self._limit_rows, now, state, self._failures.number_of
            )
        if self._engine == "highs":
            from forebay.simulators.network.highs_engine import HighsEngine

            return HighsEngine(graph)
        if self._engine == "networkx":
            from forebay.simulators.network.networkx_engine import NetworkxEngine

            return NetworkxEngine(graph)
        return new_simplex(graph)
