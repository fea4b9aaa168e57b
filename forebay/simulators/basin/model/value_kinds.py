"""What a basin's values measure, and what they may be."""

from dataclasses import dataclass

from forebay.framework.arrays import Flags, Floats
from forebay.simulators.basin.model.windows import Length

LARGEST = 1e30  # keeps sums and squares far from overflow


@dataclass(frozen=True)
class ValueKind:
    """What a value measures, the range that it must lie in, and how it may be written."""

    units: str | None = None  # its entry in the basin's `units`
    each_step: bool = False  # an amount a step, which a rate may give
    least: float = 0.0
    most: float = LARGEST
    yearly: bool = False  # an amount a year, whatever the step
    reservoirs: tuple[str, ...] = ()  # of whose capacity a storage or a level may be a percentage
    percent: bool = False  # whether it may be a percentage
    demand: str | None = None  # for a cut: the path of which it may be a percentage
    # For a line on a flow of other steps: each `[-k]` or `past_mean`, from the innermost.
    looks_back: tuple[int | Length, ...] = ()

    def allows(self, numbers: Floats) -> Flags:
        return (numbers >= self.least) & (numbers <= self.most)


FLOW = ValueKind("volume", each_step=True)
NET_FLOW = ValueKind("volume", each_step=True, least=-LARGEST)
YEARLY = ValueKind("volume", yearly=True)
DEPTH = ValueKind("depth", each_step=True, least=-LARGEST)
PENALTY = ValueKind()
COST = ValueKind(least=-LARGEST)
LEVEL = ValueKind("level", least=-LARGEST)
HEAD = ValueKind("level")
MEGAWATTS = ValueKind()
PLANT_FACTOR = ValueKind(least=1e-6, most=1.0, percent=True)
AREA = ValueKind("area")
NEED = ValueKind("depth", each_step=True)
SOIL_WATER = ValueKind("depth", least=1e-9)
AMOUNT = ValueKind()  # of money, of a harvest, or of salt in a litre
SHARE = ValueKind(most=1.0, percent=True)
WATCHED = ValueKind(least=-LARGEST)  # by a trigger, and its lines if that has no known unit
DURATION = ValueKind()  # in steps, though it may be written as a time


def storage_in(*reservoirs: str, percent: bool = True) -> ValueKind:
    """Return the kind of these reservoirs' storage. That of one may also be written as a level."""
    return ValueKind("volume", reservoirs=reservoirs, percent=percent)


def cut_of(demand: str) -> ValueKind:
    """Return the kind of a cut, given the path of its demand."""
    return ValueKind("volume", each_step=True, percent=True, demand=demand)
