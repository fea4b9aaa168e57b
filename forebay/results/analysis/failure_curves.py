"""How the requirements of a yield fare as the demand grows."""

from dataclasses import dataclass

from forebay.framework.arrays import Flags, Floats


@dataclass(frozen=True, eq=False)
class FailureCurves:
    """The tables are on (factor, requirement), and have NaN where a simulation failed."""

    factors: Floats  # on the demand, in rising order
    requirements: list[str]
    fails: Flags
    # The share of steps in which a requirement fails. If it compares two numbers for the whole
    # run, this is its left side instead, and `limits` has its right side.
    levels: Floats
    limits: Floats
    scenarios_failing: Floats | None  # their share of the weight by factor, if there are several
