"""The `harmonic` adapter."""

from collections.abc import Mapping, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field

from forebay.adapters.bounds import BoundPair, Bounds
from forebay.framework.arrays import Floats
from forebay.framework.contracts.adapter import Adapter
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable
from forebay.framework.contracts.values import Values
from forebay.framework.files.options import Options as BaseOptions
from forebay.framework.files.options import Whole

_DAYS_IN_MONTHS = (31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31)


class Harmonic(Adapter):
    """Searches a smooth yearly curve, mean + Σ aₖ cos 2πkt + bₖ sin 2πkt, clipped to its bounds.

    t is the share of the year at the middle of each month, or of each day if steps are daily.
    """

    class Options(BaseOptions):
        bounds: BoundPair
        harmonics: Annotated[Whole, Field(ge=1, le=5)] = 2  # twelve months cannot show more

    def __init__(self, options: Options) -> None:
        self._harmonics = options.harmonics
        self._bounds = Bounds(options.bounds)

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        self._inputs = inputs
        self._daily = all(target.step == "day" for target in inputs.values())
        limits = np.array(self._bounds.read(inputs.values(), (12,)))
        self._limits = np.repeat(limits, _DAYS_IN_MONTHS, axis=1) if self._daily else limits
        self._waves = self._sample_waves(self._limits.shape[1])
        lowest, highest = limits.min(), limits.max()
        swing = (highest - lowest) / 2
        return [Variable("real", lowest, highest, "mean")] + [
            Variable("real", -swing, swing, f"{wave} {k + 1}")
            for k in range(self._harmonics)
            for wave in ("cos", "sin")
        ]

    def _sample_waves(self, count: int) -> Floats:
        """Return the constant and each wave at `count` times of the year, as (variable, time)."""
        angles = 2 * np.pi * (np.arange(count) + 0.5) / count
        waves = [f(k * angles) for k in range(1, self._harmonics + 1) for f in (np.cos, np.sin)]
        return np.array([np.ones(count), *waves])

    def decode(self, candidates: Floats) -> Values:
        # A matrix product is avoided, since its last digits can depend on the size of the batch.
        curves = sum(
            size[:, None] * wave for size, wave in zip(candidates.T, self._waves, strict=True)
        )
        form = "day_of_year" if self._daily else "value"
        return dict.fromkeys(
            self._inputs, self._bounds.as_batch(np.clip(curves, *self._limits), form)
        )

    def today(self) -> Floats | None:
        """Return the coefficients of the curve that best fits today's twelve monthly values."""
        months = self._bounds.today(self._inputs.values(), (12,))
        if months is None:
            return None
        waves = self._sample_waves(12)  # they are orthogonal, so projection gives the best fit
        return waves @ months / (waves**2).sum(axis=1)
