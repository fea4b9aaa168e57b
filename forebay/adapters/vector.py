"""The `vector` adapter."""

from typing import Annotated

from pydantic import Field

from forebay.adapters.bounded_values import BoundedValues
from forebay.framework.files.options import Whole


class Vector(BoundedValues):
    """Searches a list of `size` real numbers."""

    class Options(BoundedValues.Options):
        size: Annotated[Whole, Field(ge=1, le=1_000_000)]

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.shape = (options.size,)
