"""The `integer` adapter."""

from typing import Annotated

from pydantic import Field

from forebay.adapters.bounded_values import BoundedValues
from forebay.framework.files.options import Whole


class Integer(BoundedValues):
    """Searches one whole number, or a list of `size` of them. The bounds are included."""

    class Options(BoundedValues.Options):
        size: Annotated[Whole, Field(ge=1, le=1_000_000)] | None = None

    kind = "integer"

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.shape = (options.size,) if options.size else ()
