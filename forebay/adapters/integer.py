"""The `integer` adapter."""

from forebay.adapters.bounded import Bounded


class Integer(Bounded):
    """One whole number, bounds included."""

    kind = "integer"
