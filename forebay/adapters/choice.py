"""The `choice` adapter."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from forebay.framework.arrays import Floats
from forebay.framework.contracts.adapter import Adapter
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable
from forebay.framework.contracts.values import Values, as_options
from forebay.framework.errors import errors_at
from forebay.framework.files.options import Options as BaseOptions


class Choice(Adapter):
    """Chooses one of a list of unordered options. An option is any value that its paths accept."""

    class Options(BaseOptions):
        options: Annotated[list[Any], Field(min_length=1)]

    def __init__(self, options: Options) -> None:
        self._options = options.options
        self._batch = as_options(options.options)
        self._inputs: Mapping[str, Input] = {}

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        self._inputs = inputs
        for index, option in enumerate(self._options):
            with errors_at("options", index):
                for target in inputs.values():
                    if target.read:
                        target.read(option, None, False)
        return [Variable("choice", 0, len(self._options) - 1)]

    def decode(self, candidates: Floats) -> Values:
        return dict.fromkeys(self._inputs, self._batch[candidates[:, 0].astype(int)])

    def today(self) -> Floats | None:
        for target in self._inputs.values():
            if target.today in self._options:
                return np.array([self._options.index(target.today)], dtype=float)
        return None
