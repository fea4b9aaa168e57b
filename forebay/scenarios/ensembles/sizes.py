"""The limits on a set of scenarios, which are checked before any of its numbers is made."""

from dataclasses import dataclass

from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error

MOST_SCENARIOS = 10_000_000
MOST_NUMBERS = 1_000_000_000  # in an ensemble's traces, before any factor
# Scenarios times steps times parts. A result takes 40 to 60 bytes for each, so this is 100 GB.
MOST_HELD = 2_000_000_000


@dataclass(frozen=True)
class SizeLimit:
    """What multiplies the size of a set, apart from its traces."""

    combinations: int = 1  # of its factors' levels and its samples
    # The nodes and links that are kept in each step, or None if the scenarios run in blocks.
    parts: int | None = None

    def check(self, traces: int, steps: int, series: int, *key: str) -> None:
        """Refuse a set that would be too large. `key` is the one that decides `traces`."""
        scenarios = traces * self.combinations
        if traces * steps * series > MOST_NUMBERS:
            problem = f"the ensemble would hold over {MOST_NUMBERS:,} numbers"
            remedy = "Ask for fewer or shorter scenarios."
            raise input_error(problem, remedy, *key, code=Code.TOO_LARGE)
        if self.combinations > 1 and traces <= MOST_SCENARIOS:
            key = ("vary",)
        if scenarios > MOST_SCENARIOS:
            problem = f"this makes {scenarios:,} scenarios, and the limit is {MOST_SCENARIOS:,}"
            remedy = "Give fewer levels or samples, or fewer scenarios."
            raise input_error(problem, remedy, *key, code=Code.TOO_LARGE)
        if self.parts is None:
            return
        width, what = max((self.parts, "nodes and links"), (max(series, 1), "series"))
        if scenarios * steps * width > MOST_HELD:
            raise input_error(
                f"{scenarios:,} scenarios, times {steps:,} steps, times {width:,} {what}, "
                f"are over the limit of {MOST_HELD:,} that can be held at once",
                "Ask for fewer or shorter scenarios. A stress test or a test set may be larger, "
                "since it runs them a block at a time.",
                *key,
                code=Code.TOO_LARGE,
            )
