"""The `flags` adapter, which chooses the steps in which a demand must be met, for GA-LP."""

import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from forebay.framework.arrays import Floats
from forebay.framework.contracts.adapter import Adapter
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable
from forebay.framework.contracts.values import Values
from forebay.framework.files.options import Options as BaseOptions


class Flags(Adapter):
    """Searches a 0 or a 1 for each step. A step with nothing at stake is 1, and has no variable."""

    class Options(BaseOptions):
        share: Annotated[float, Field(ge=0, le=1)] = 0.0  # the least share of ones
        first: Literal["random", "share", "guided"] = "share"
        repair: bool = True

    def __init__(self, options: Options) -> None:
        self._options = options

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        self._inputs = inputs
        each = (np.ones(i.steps) if i.stakes is None else i.stakes for i in inputs.values())
        stakes = sum(each, start=np.zeros(1))
        counted = ~np.isnan(stakes)
        self._steps = np.flatnonzero(stakes > 0) if (stakes > 0).any() else np.arange(1)
        self._fixed_flags = 1.0 * counted
        self._below_mean = stakes[self._steps] < stakes[counted].mean()
        allowed_zeros = counted.sum() - math.ceil(self._options.share * counted.sum() - 1e-9)
        self._required_ones = max(0, len(self._steps) - allowed_zeros)
        return [Variable("binary", 0, 1, str(step)) for step in self._steps]

    def first(self, rng: np.random.Generator, count: int) -> Floats:
        chances = rng.random((count, len(self._steps)))
        if self._options.first == "random" or not self._options.share:
            return (chances < 0.5).astype(float)
        if self._options.first == "guided":  # ones go first where the demand is under its mean
            chances -= self._below_mean
        return (chances.argsort(axis=1).argsort(axis=1) < self._required_ones).astype(float)

    def repair(self, candidates: Floats) -> Floats:
        """Turn random zeros into ones until `share` is met.

        The candidate seeds the random draws, so the same candidate is always repaired alike.
        """
        repaired = candidates.copy()
        for row in repaired if self._options.repair else ():
            if (missing := self._required_ones - int(row.sum())) > 0:
                rng = np.random.default_rng(zlib.crc32(np.packbits(row > 0).tobytes()))
                row[rng.choice(np.flatnonzero(row == 0), missing, replace=False)] = 1.0
        return repaired

    def decode(self, candidates: Floats) -> Values:
        flags = np.tile(self._fixed_flags.astype(np.int64), (len(candidates), 1))
        flags[:, self._steps] = candidates
        return {path: {"schedule": flags} if i.read else flags for path, i in self._inputs.items()}
