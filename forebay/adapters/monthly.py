"""The `monthly` adapter."""

from forebay.adapters.bounded_values import BoundedValues
from forebay.scenarios.time.calendars import MONTHS


class Monthly(BoundedValues):
    """Searches twelve real numbers, January to December."""

    shape = (12,)
    labels = MONTHS
