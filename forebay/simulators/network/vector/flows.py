"""The cheapest flow of one step, as pushes round the listed cycles."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from forebay.simulators.lanes.numbers import NEVER, ZERO, Lane, any_of, least
from forebay.simulators.lanes.trace import Trace
from forebay.simulators.network.vector.cycles import Cycle, Move

Rooms = dict[Move, Lane]  # how far each arc's flow may still rise, and fall
GIVEN = 0  # the sign under which a demand's first arc counts the supply whose return is given


class Return(NamedTuple):
    """A return that rejoins the water below its user.

    The arcs below that place give up only what is `kept` of a push. That is a push, and a part of
    it sent back along the same shortest path, so the flow stays cheapest and needs no iteration.
    """

    arcs: range
    node: int
    kept: Lane


class Flows:
    """The flows of a step while they are being found.

    Args:
        below: For each cycle that supplies a demand with such a return, that return, and how many
            of the cycle's first moves carry it. With 0, the return is given instead.
        noise: An amount that is only rounding.

    Attributes:
        unsettled: Where some loop has not come to an end.
    """

    def __init__(
        self,
        trace: Trace,
        upper: Sequence[Lane],
        below: Mapping[Cycle, tuple[Return, int]],
        noise: Lane,
    ) -> None:
        self.trace, self.upper, self.below, self.noise = trace, upper, below, noise
        self.rooms: Rooms = {Move(arc, 1): limit for arc, limit in enumerate(upper)}
        self.rooms |= {Move(arc, sign): ZERO for arc in range(len(upper)) for sign in (-1, GIVEN)}
        self.unsettled = NEVER

    def __getitem__(self, arc: int) -> Lane:
        return self.rooms[Move(arc, -1)]

    def room(self, cycle: Cycle) -> Lane:
        return least(*(self.rooms[move] for move in cycle))

    def move(self, move: Move, amount: Lane) -> None:
        if not self.rooms[move].is_always(math.inf):
            self.rooms[move] -= amount
        opposite = Move(move.arc, -move.sign)
        if move.sign != GIVEN and not self.rooms[opposite].is_always(math.inf):
            self.rooms[opposite] += amount

    def given_supply(self, back: Return) -> Lane:
        return -self.rooms[Move(back.arcs.start, GIVEN)]

    def shares(self, cycle: Cycle) -> dict[Move, Lane | float]:
        """Give the share of a push that each move takes."""
        shares: dict[Move, Lane | float] = dict.fromkeys(cycle, 1.0)
        if cycle in self.below:
            back, count = self.below[cycle]
            shares |= dict.fromkeys(cycle[:count], back.kept)
            shares |= {} if count else {Move(back.arcs.start, GIVEN): 1.0}
        return shares

    def push(self, cycle: Cycle) -> None:
        if any(self.rooms[move].is_always(0) for move in cycle):
            return
        back, count = self.below.get(cycle, (None, 0))
        amount = net = self.room(cycle[count:])
        if back and count:  # two minima, so that whichever arc binds is left with exactly no room
            limit = self.room(cycle[:count])
            amount, net = least(amount, limit * (1.0 / back.kept)), least(amount * back.kept, limit)
        for at, move in enumerate(self.shares(cycle)):
            self.move(move, net if at < count else amount)

    def push_until_full(self, cycles: Sequence[Cycle]) -> None:
        """Push equally good cycles, of which one may make room for another."""

        def push_each() -> None:
            for cycle in cycles:
                self.push(cycle)

        def test() -> tuple[Lane, Callable[[], None]]:
            return any_of(self.room(cycle) > self.noise for cycle in cycles), push_each

        self.repeat(cycles, test, 10 + len(cycles))

    def repeat(
        self,
        cycles: Sequence[Cycle],
        test: Callable[[], tuple[Lane, Callable[[], None]]],
        most_rounds: int,
    ) -> None:
        """Change the flows on some cycles for as long as `test` says so, in its way."""
        arcs = sorted({move.arc for cycle in cycles for move in self.shares(cycle)})
        moves = (Move(arc, sign) for arc in arcs for sign in (1, -1, GIVEN))
        first = {x: self.rooms[x] for x in moves if not self.rooms[x].is_always(math.inf)}

        def test_rooms(rooms: Rooms) -> tuple[Lane, Callable[[], Rooms]]:
            self.rooms |= rooms
            goes_on, change = test()

            def changed() -> Rooms:
                change()
                return self.rooms

            return goes_on, changed

        last, unsettled = self.trace.repeat(first, test_rooms, most_rounds)
        self.rooms |= last
        self.unsettled |= unsettled
