"""Sharing among zones or tiers of equal penalty, so that the sum of unfilled² / size is least."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from forebay.simulators.lanes.numbers import (
    INFINITY,
    NEVER,
    ZERO,
    Lane,
    any_of,
    choose,
    least,
    most,
    total,
)
from forebay.simulators.network.graph import HEAD_START
from forebay.simulators.network.vector.cycles import Cycle, Move
from forebay.simulators.network.vector.flows import GIVEN, Flows

_SAME_LEVEL = 1e-14
_MOST_SWEEPS = 300


class Band(NamedTuple):
    """An arc that shares with its equals. Its level is the share of its size that is unfilled."""

    goal: Lane
    size: Lane
    per_size: Lane

    @staticmethod
    def of(upper: Lane, below_dead: Lane, water: Lane) -> "Band":
        goal = choose(upper < INFINITY, upper, water)  # open ways split evenly
        has_size = goal > below_dead
        size = choose(has_size, goal - below_dead, choose(goal > 0.0, goal, 1.0))
        return Band(choose(has_size, goal, (1.0 + HEAD_START) * goal), size, 1.0 / size)

    def level(self, flow: Lane) -> Lane:
        return (self.goal - flow) * self.per_size


def fill_evenly(flows: Flows, cycles: Sequence[Cycle], bands: Mapping[int, Band]) -> None:
    """Push equally good cycles together. The emptiest bands rise until an arc binds or they reach
    the next, and then those that still can go on."""

    def test() -> tuple[Lane, Callable[[], None]]:
        can_rise: dict[int, Lane] = defaultdict(lambda: NEVER)
        chosen = []  # a band takes its first open cycle
        for cycle in cycles:
            is_open, arc = flows.room(cycle) > flows.noise, cycle[-1].arc
            chosen.append(is_open & ~can_rise[arc])
            can_rise[arc] |= is_open
        return any_of(can_rise.values()), lambda: rise(can_rise, chosen)

    def rise(can_rise: Mapping[int, Lane], chosen: Sequence[Lane]) -> None:
        levels = {x: choose(can, bands[x].level(flows[x]), 0.0) for x, can in can_rise.items()}
        top = most(*levels.values())
        rises = {arc: level >= top - _SAME_LEVEL for arc, level in levels.items()}
        following = most(*(choose(rises[arc], 0.0, level) for arc, level in levels.items()))
        rates: dict[Move, Lane] = defaultdict(lambda: ZERO)
        for cycle, is_chosen in zip(cycles, chosen, strict=True):
            rate = choose(is_chosen & rises[cycle[-1].arc], bands[cycle[-1].arc].size, 0.0)
            for move, share in flows.shares(cycle).items():
                rates[move] += rate * share
        limited = [x for x in rates if x.sign != GIVEN and not flows.rooms[x].is_always(math.inf)]
        reaches = (choose(rates[x] > 0.0, flows.rooms[x] / rates[x], INFINITY) for x in limited)
        fall = least(top - following, *reaches)
        for move, rate in rates.items():
            flows.move(move, fall * rate)

    flows.repeat(cycles, test, 10 + 3 * len(cycles))


def useful_push(flows: Flows, tie: Cycle, bands: Mapping[int, Band]) -> Lane:
    """Find the push that would level a tie's bands. One with none is a better route."""
    if not (own := [(bands[arc], arc, sign) for arc, sign in tie if arc in bands]):
        return flows.room(tie)
    gain = total(band.level(flows[arc]) * float(sign) for band, arc, sign in own)
    return least(gain * (1.0 / total(band.per_size for band, *_ in own)), flows.room(tie))


def settle_ties(flows: Flows, ties: Sequence[Cycle], bands: Mapping[int, Band]) -> None:
    """Level one tie after another until none gains, which is the condition for the optimum."""

    def sweep() -> None:
        for tie in ties:
            amount = useful_push(flows, tie, bands)
            amount = choose(amount > flows.noise, amount, 0.0)
            for move in tie:
                flows.move(move, amount)

    def test() -> tuple[Lane, Callable[[], None]]:
        return any_of(useful_push(flows, tie, bands) > flows.noise for tie in ties), sweep

    flows.repeat(ties, test, _MOST_SWEEPS)
