"""The `scalar` adapter."""

from forebay.adapters.bounded import Bounded


class Scalar(Bounded):
    """One real number."""
