"""The `vector` adapter."""

from typing import Annotated

from pydantic import Field

from forebay.adapters.bounded import Bounded
from forebay.framework.files.options import Whole


class Vector(Bounded):
    """A list of `size` real numbers."""

    class Options(Bounded.Options):
        size: Annotated[Whole, Field(ge=1, le=1_000_000)]

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.shape = (options.size,)
