"""Running a batch on one layout: arrays in, an engine's loop, named outputs out."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from itertools import accumulate
from queue import Empty, SimpleQueue
from typing import Any, Literal

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.scenario_set import RECORD
from forebay.framework.execution.executors import run_on_idle_workers
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.outputs import Wanted
from forebay.simulators.network.compiling import compiled
from forebay.simulators.network.formula_arrays import batch_code
from forebay.simulators.network.graph import Indices, indices
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.loop_state import State, build_plumbing, new_state
from forebay.simulators.network.simplex import new_simplex
from forebay.simulators.network.single_reservoir import is_a_pool, new_pool, run_pools
from forebay.simulators.network.step import PENDING, TRAPPED, UNSETTLED
from forebay.simulators.network.step_inputs import Feeder, Slots, new_slots
from forebay.simulators.network.step_outputs import StepOutputs
from forebay.simulators.network.timeloop import Log, run_batch
from forebay.simulators.network.work_arrays import zeros

EngineName = Literal["native", "highs", "networkx"]

_compiled = cache(compiled)


def _sums(record: StepOutputs, wanted: tuple[Wanted, ...]) -> tuple[Indices, Indices, Floats]:
    sources = [record.sources(*output) for output in wanted]
    return (
        indices(accumulate(map(len, sources), initial=0)),
        indices(at for each in sources for at, _ in each),
        np.array([sign for each in sources for _, sign in each], dtype=float),
    )


class Runner:
    """Safe among threads: each call has its own working arrays."""

    def __init__(self, layout: Layout, today: Inputs, engine: EngineName) -> None:
        self._layout = layout
        self._engine = engine
        self._record = StepOutputs(layout)
        self._plumbing = build_plumbing(layout, self._record)
        self._feeder = Feeder(layout, today)
        self._loop = _compiled(run_batch) if engine == "native" else run_batch
        self._pooled = engine == "native" and is_a_pool(layout.graph, self._plumbing)
        self._sums = cache(partial(_sums, self._record))
        self._spare: SimpleQueue[tuple[Any, Slots, State]] = SimpleQueue()

    def run(
        self, inputs: Inputs, paths: Sequence[str], wanted: Sequence[Wanted]
    ) -> tuple[dict[Wanted, Floats], dict[int, str]]:
        """The wanted trajectories, and the causes of the candidates that failed."""
        layout = self._layout
        shape = len(wanted), inputs.candidates, len(inputs.scenarios), len(inputs.months)
        outputs, endings = np.zeros(shape), np.zeros((*shape[1:3], 4))
        endings[..., 0], runs = PENDING, inputs.candidates * len(inputs.scenarios)
        log = Log(*self._sums(tuple(wanted)), outputs, endings, np.zeros(1, np.int64))
        feed, code = self._feeder.feed(inputs, paths), batch_code(layout, inputs.formulas)

        def as_a_pool() -> None:
            with self._working_arrays() as (_, now, state):
                pool = new_pool(layout.graph)
                _compiled(run_pools)(pool, layout.graph, self._plumbing, feed, now, state, log)

        def take_part() -> None:
            own = code._replace(stack=zeros(len(code.stack)))
            # The reference engines run formulas in NumPy.
            with self._working_arrays() as (engine, now, state), np.errstate(all="ignore"):
                self._loop(engine, layout.graph, self._plumbing, feed, own, now, state, log)

        if self._pooled and not feed.costs_vary:
            run_on_idle_workers(as_a_pool, runs)
            log.claimed[0] = 0
        if (endings[..., 0] == PENDING).any():
            run_on_idle_workers(take_part, runs)
        firsts = dict(np.argwhere(endings[..., 0])[::-1].tolist())  # each one's first scenario
        causes = {row: self._cause(inputs, at, *endings[row, at]) for row, at in firsts.items()}
        return dict(zip(wanted, log.outputs, strict=True)), causes

    @contextmanager
    def _working_arrays(self) -> Iterator[tuple[Any, Slots, State]]:
        """Used ones will do, since each candidate begins afresh."""
        try:
            arrays = self._spare.get_nowait()
        except Empty:
            now = new_slots(self._layout)
            state = new_state(self._layout, self._plumbing, self._record, len(now.all))
            arrays = self._new_engine(), now, state
        yield arrays
        self._spare.put(arrays)

    def _new_engine(self) -> Any:
        graph = self._layout.graph
        if self._engine == "highs":
            from forebay.simulators.network.highs_engine import HighsEngine

            return HighsEngine(graph)
        if self._engine == "networkx":
            from forebay.simulators.network.networkx_engine import NetworkxEngine

            return NetworkxEngine(graph)
        return new_simplex(graph)

    def _cause(
        self, inputs: Inputs, scenario: int, how: float, step: float, where: float, amount: float
    ) -> str:
        layout, model = self._layout, self._layout.model
        when = f"On {model.timeline.starts[int(step)]}"
        if (label := inputs.scenarios.labels[scenario]) != RECORD:
            when += f' in scenario "{label}"'
        volume = f"{abs(amount):.6g} {model.units['volume'].text}"
        if how == TRAPPED:
            name = layout.nodes[int(where)]
            if name in layout.releases:
                return (
                    f'{when}, {volume} cannot leave "{name}", which is full, and whose links '
                    'carry no more than its release. Give it "spill_to".'
                )
            remedy = {
                "reservoir": 'Give it "spill_to", link',
                "demand": "Put a junction before it, and link",
            }
            return (
                f'{when}, {volume} cannot leave "{name}". {remedy.get(model.nodes[name], "Link")} '
                "it to an outlet, or raise the capacity of its links."
            )
        if how == UNSETTLED and (gauge := int(where) - self._plumbing.rules.first_unknown) >= 0:
            kind, name = layout.gauges[gauge]
            return (
                f'{when}, the {kind} of "{name}" did not settle, because a formula that sees it '
                f"also changes it. Use {kind}({name})[-1], or add a spillway."
            )
        if how == UNSETTLED:
            name = [*layout.reservoirs, *(transfer.owner for transfer in layout.transfers)][
                int(where)
            ]
            return (
                f'{when}, the evaporation, return, spill or loss of "{name}" did not settle: it is '
                f"still {volume} off. Look for water that comes back to where it came from."
            )
        return f"{when}, the {self._engine} engine found no allocation. Try another with --engine."
