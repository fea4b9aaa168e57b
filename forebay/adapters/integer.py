"""The `integer` adapter."""

from typing import Annotated

from pydantic import Field

from forebay.adapters.bounded import Bounded
from forebay.framework.files.options import Whole


class Integer(Bounded):
    """One whole number, or a list of `size` of them, bounds included."""

    class Options(Bounded.Options):
        size: Annotated[Whole, Field(ge=1, le=1_000_000)] | None = None

    kind = "integer"

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self.shape = (options.size,) if options.size else ()
