"""The `scalar` adapter."""

from forebay.adapters.bounded_values import BoundedValues


class Scalar(BoundedValues):
    """Searches one real number."""
