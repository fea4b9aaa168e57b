"""The `monthly` adapter."""

from forebay.adapters.bounded import Bounded
from forebay.scenarios.time.calendars import MONTHS


class Monthly(Bounded):
    """Twelve real numbers, January to December."""

    shape = (12,)
    labels = MONTHS
