"""Iterating the amounts that an allocation takes as given, until the flows agree with them."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from forebay.simulators.lanes.numbers import NEVER, ZERO, Lane, any_of, choose, least, most
from forebay.simulators.lanes.trace import Trace

_MOST_ROUNDS, _SECANT_ROUNDS = 80, 12

State = dict[tuple[str, int], Lane]
Allocate = Callable[[dict[int, Lane]], tuple[dict[int, Lane], Lane]]


class Unknown(NamedTuple):
    """Its first guess, and the range of the slope with which the flows may answer a change."""

    first: Lane
    least_slope: float = 0.0
    most_slope: Lane | float = 0.0


def settle(
    trace: Trace, unknowns: Mapping[int, Unknown], allocate: Allocate, given_up: Lane
) -> Lane:
    """Record the rounds, and tell where they have not settled.

    Args:
        allocate: Is given the guesses. It gives what they imply, and the distance that is settled.
        given_up: The runs that need not settle.
    """
    if not unknowns:
        allocate({})
        return NEVER

    def test(state: State) -> tuple[Lane, Callable[[], State]]:
        implied, tolerance = allocate({at: state["guess", at] for at in unknowns})
        is_off = {at: abs(implied[at] - state["guess", at]) > tolerance for at in unknowns}

        def following() -> State:
            found = {("rounds", 0): state["rounds", 0] + 1.0}
            for at, unknown in unknowns.items():
                guess = state["guess", at]
                improved = _improved(unknown, state, at, implied[at])
                # A guess that is near enough is kept, or a steep formula would magnify the noise.
                found["guess", at] = choose(is_off[at], improved, guess)
                found["last guess", at], found["last implied", at] = guess, implied[at]
            return found

        return any_of(is_off.values()) & ~given_up, following

    keys = ("guess", "last guess", "last implied")
    first = {(key, at): each.first for at, each in unknowns.items() for key in keys}
    return trace.repeat(first | {("rounds", 0): ZERO}, test, _MOST_ROUNDS)[1]


def _improved(unknown: Unknown, state: State, at: int, implied: Lane) -> Lane:
    """Take a secant step. Unknowns may chase each other, so later only a steady slope counts."""
    steepest = least(unknown.most_slope)
    if steepest.is_always(0) and not unknown.least_slope:
        return implied
    guess = state["guess", at]
    change = guess - state["last guess", at]
    slope = choose(change == 0.0, 0.0, (implied - state["last implied", at]) / change)
    is_trusted = (state["rounds", 0] < _SECANT_ROUNDS) | (abs(slope - steepest) < 1e-6)
    slope = choose(is_trusted, least(most(slope, unknown.least_slope), steepest), 0.0)
    improved = guess + (implied - guess) / (1.0 - slope)
    return improved if unknown.least_slope else most(improved, 0.0)
