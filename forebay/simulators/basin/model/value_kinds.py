"""What a basin's values measure, and what they may be."""

from dataclasses import dataclass

from forebay.framework.arrays import Flags, Floats

LARGEST = 1e30  # keeps sums and squares far from overflow


@dataclass(frozen=True)
class ValueKind:
    """What a value measures, the range that it must lie in, and how it may be written."""

    units: str | None = None  # its entry in the basin's `units`
    each_step: bool = False  # an amount a step, which a rate may give
    least: float = 0.0
    most: float = LARGEST
    yearly: bool = False  # an amount a year, whatever the step
    reservoir: str | None = None  # for a storage, which may then be a level there
    percent: bool = False  # whether it may be a percentage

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


def storage_in(reservoir: str, percent: bool = True) -> ValueKind:
    """Return the kind of a storage in this reservoir, which may also be written as a level."""
    return ValueKind("volume", reservoir=reservoir, percent=percent)
