"""The record of one run: what it reads, what each step does, and what it gives.

No operation mixes lanes, and a loop leaves a lane alone once that lane has finished. So a run's
bits do not depend on its lane, on the width, or on the runs beside it.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Self, TypeVar

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.lanes.numbers import RECORDER, Lane, choose

Key = TypeVar("Key", bound=Hashable)
Changes = Literal["never", "by month", "by step"]


class Source(NamedTuple):
    """An array that a run reads, on (candidate, scenario, 1 or month or step)."""

    changes: Changes
    by_lane: bool
    numbers: Floats | None = None  # if they belong to the trace, and are not given with each batch


@dataclass(eq=False)
class Block:
    """Operations that run one after another."""

    number: int
    lanes: list[Lane] = field(default_factory=list)
    later: "Block | None" = None  # where new operations on its results go, once its loop has ended


@dataclass(eq=False)
class Loop:
    """`test` runs, and then `update` and `test` in turn for as long as any lane goes on."""

    most_rounds: int
    state: dict[Lane, list[Lane]]  # each with its first value, and then its next
    test: list["Block | Loop"]
    update: Block
    goes_on: Lane


class Trace:
    """Records the arithmetic of a step. What is the same in every step moves ahead of them all.

    Attributes:
        carried: Each value that one step hands to the next, with its first value and its next.
        kept: What each history keeps in every step, by its number; `history_sizes` has its length.
        trajectories: What is given for every step. `results` are given once, after the last.
    """

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.start, self._first = Block(0), Block(1)
        self.step: list[Block | Loop] = [self._first]
        self.sources: list[Source] = []
        self.carried: dict[Lane, list[Lane]] = {}
        self.kept: dict[int, Lane] = {}
        self.history_sizes: list[int] = []
        self.trajectories: list[Lane] = []
        self.results: list[Lane] = []
        self._sequence, self._blocks = self.step, 2
        self._homes: dict[Lane, Block] = {}
        self._known: dict[Hashable, Lane] = {}
        self._own_sources: dict[bytes, int] = {}

    def __enter__(self) -> Self:
        self._before = RECORDER.set(self)
        return self

    def __exit__(self, *_: object) -> None:
        RECORDER.reset(self._before)

    def record(self, lane: Lane, earliest: Block | None = None) -> Lane:
        """Put an operation in the first block that has its operands, unless it is there already."""
        operands = (repr(x.detail) if x.operation == "constant" else id(x) for x in lane.operands)
        key = lane.operation, lane.detail, *operands
        if (known := self._known.get(key)) is not None:
            return known
        home = earliest or self.start
        for block in filter(None, map(self._homes.get, lane.operands)):
            while block.later:
                block = block.later
            home = block if block.number > home.number else home
        home.lanes.append(lane)
        self._known[key], self._homes[lane] = lane, home
        return lane

    def add_source(self, source: Source) -> int:
        self.sources.append(source)
        return len(self.sources) - 1

    def read(self, source: int, size: float, place: int = 0) -> Lane:
        """`place` chooses among the numbers of a source that never changes."""
        earliest = self.start if self.sources[source].changes == "never" else self._first
        return self.record(Lane("read", (), (source, place), size), earliest)

    def _own_source(self, numbers: Floats) -> int:
        numbers = np.ascontiguousarray(numbers, dtype=float).reshape(1, 1, -1)
        if (key := numbers.tobytes()) not in self._own_sources:
            self._own_sources[key] = self.add_source(Source("by step", False, numbers))
        return self._own_sources[key]

    def by_step(self, numbers: Floats) -> Lane:
        assert numbers.size == self.steps
        return self.read(self._own_source(numbers), float(np.abs(numbers).max()))

    def look_up(self, table: Floats, place: Lane) -> Lane:
        """`place` must be a whole number within the table."""
        size = float(np.abs(table).max())
        return self.record(Lane("look up", (place,), self._own_source(table), size))

    def run_formula(self, source: int, leaves: Sequence[Lane], depth: int) -> Lane:
        """Run each lane's own postfix code, which a source holds as pairs of an op and a number."""
        return self.record(Lane("formula", tuple(leaves), (source, depth)))

    def carry(self, first: Lane, size: float = math.nan) -> Lane:
        """Give a value from the step before. `carry_on` must then say what this step hands on."""
        lane = Lane("carried", (), len(self.carried), size, first.is_condition)
        self.carried[lane] = [first]
        return self.record(lane, self._first)

    def carry_on(self, carried: Lane, following: Lane) -> None:
        self.carried[carried].append(following)

    def earlier(self, history: int, steps: Ints) -> Lane:
        """Give what a history kept in an earlier step, which is named for each step."""
        self.history_sizes += [1] * (history + 1 - len(self.history_sizes))
        back = int((np.arange(self.steps) - steps).max())
        self.history_sizes[history] = max(self.history_sizes[history], 1 << back.bit_length())
        source = self._own_source(np.array(steps, dtype=float))
        return self.record(Lane("earlier", (), (history, source)), self._first)

    def repeat(
        self,
        first: Mapping[Key, Lane],
        test: Callable[[dict[Key, Lane]], tuple[Lane, Callable[[], Mapping[Key, Lane]]]],
        most_rounds: int,
    ) -> tuple[dict[Key, Lane], Lane]:
        """Update a state until its test says to stop. All that the last test found stays valid.

        Args:
            test: Is given the state. It gives whether to go on, and a function for the next state.

        Returns:
            The last state, and whether it had still not settled after `most_rounds`.
        """
        outer, top = self._sequence, self._new_block()
        sequence: list[Block | Loop] = [top]
        self._sequence = sequence
        state = {
            key: self.record(Lane("state", (), (top.number, at), math.nan, x.is_condition), top)
            for at, (key, x) in enumerate(first.items())
        }
        goes_on, find_next = test(dict(state))
        update = self._follow(sequence)
        following = find_next()
        both = {x: [first[key], choose(goes_on, following[key], x)] for key, x in state.items()}
        self._known = {k: x for k, x in self._known.items() if self._homes[x] is not update}
        outer += [Loop(most_rounds, both, sequence, update, goes_on), self._follow(sequence)]
        self._sequence = outer
        return state, goes_on

    def _new_block(self) -> Block:
        self._blocks += 1
        return Block(self._blocks)

    def _follow(self, sequence: list[Block | Loop]) -> Block:
        block = self._new_block()
        for each in sequence:
            if isinstance(each, Block):
                each.later = block
        return block

    def histories_read(self, needed: set[Lane]) -> dict[int, Lane]:
        """Give the part of `kept` that these operations look back at."""
        read = {lane.detail[0] for lane in needed if lane.operation == "earlier"}
        return {history: self.kept[history] for history in sorted(read)}

    def needed(self) -> set[Lane]:
        """Find the operations on which any trajectory or result depends."""
        feeds: dict[Lane, list[Lane]] = dict(self.carried)
        for loop in _loops(self.step):
            feeds |= {lane: [*values, loop.goes_on] for lane, values in loop.state.items()}
        found, waiting = set[Lane](), [*self.trajectories, *self.results]
        while waiting:
            if (lane := waiting.pop()) not in found:
                found.add(lane)
                waiting += (*lane.operands, *feeds.get(lane, ()))
                if lane.operation == "earlier":
                    waiting.append(self.kept[lane.detail[0]])
        return found


def _loops(sequence: Sequence[Any]) -> Iterator[Loop]:
    for each in sequence:
        if isinstance(each, Loop):
            yield each
            yield from _loops(each.test)
