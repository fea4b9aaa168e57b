"""Indices of supply against a target. Time is the last axis, and is kept with length 1."""

import numpy as np

from forebay.framework.arrays import Flags, Floats
from forebay.framework.expressions.functions import Function

MET_WITHIN = 1e-6  # relative: rounding must not turn a met demand into a failure


def msi(supply: Floats, required: Floats) -> Floats:
    """Hsu and Cheng's modified shortage index: 100/n x sum of (shortage / required)^2."""
    share = _shortage_share(supply, required)
    return 100.0 / share.shape[-1] * _total(np.square(share, out=share))


def shortfall(supply: Floats, required: Floats) -> Floats:
    """The total shortage, as a share of the total demand."""
    return _ratio(_total(np.maximum(required - supply, 0.0)), _total(required), otherwise=0.0)


def reliability(supply: Floats, required: Floats, level: Floats) -> Floats:
    """The share of steps in which the supply reaches `level` times the demand."""
    failed = _failures(supply, level * required)
    return (failed.shape[-1] - _total(failed)) / failed.shape[-1]


def volume_reliability(supply: Floats, required: Floats, level: Floats) -> Floats:
    """The share of the target's total volume that is supplied."""
    target = level * required
    return _ratio(_total(np.minimum(supply, target)), _total(target), otherwise=1.0)


def resilience(supply: Floats, required: Floats, level: Floats) -> Floats:
    """The share of failed steps that are followed by a step without failure."""
    failed = _failures(supply, level * required)
    return _ratio(_total(failed[..., :-1] & ~failed[..., 1:]), _total(failed), otherwise=1.0)


def vulnerability(supply: Floats, required: Floats, level: Floats) -> Floats:
    """The mean shortage of the failed steps, each as a share of its target."""
    target = level * required
    failed = _failures(supply, target)
    return _ratio(_total(failed * _shortage_share(supply, target)), _total(failed), otherwise=0.0)


def worst_failure(supply: Floats, required: Floats, level: Floats) -> Floats:
    """The largest shortage of any step, as a share of its target."""
    target = level * required
    depths = _failures(supply, target) * _shortage_share(supply, target)
    return np.asarray(depths.max(axis=-1, keepdims=True))


def sustainability(supply: Floats, required: Floats, level: Floats) -> Floats:
    """Reliability x resilience x (1 - vulnerability)."""
    operands = supply, required, level
    return reliability(*operands) * resilience(*operands) * (1 - vulnerability(*operands))


def _total(values: Floats | Flags) -> Floats:
    return np.asarray(values.sum(axis=-1, keepdims=True), dtype=float)


def _ratio(part: Floats, whole: Floats, otherwise: float) -> Floats:
    return np.where(whole == 0, otherwise, part / np.where(whole == 0, 1.0, whole))


def _shortage_share(supply: Floats, target: Floats) -> Floats:
    share = np.subtract(target, supply)
    np.maximum(share, 0.0, out=share)
    return np.divide(share, np.where(target > 0, target, np.inf), out=share)


def _failures(supply: Floats, target: Floats) -> Flags:
    return ~(supply >= target - MET_WITHIN * np.abs(target))


_DEMAND_OUTPUTS = ("supply", "required")

INDICES = {
    **{
        index.__name__: Function(index, ("series", "target"), reduces=2, of_name=_DEMAND_OUTPUTS)
        for index in (msi, shortfall)
    },
    **{
        index.__name__: Function(
            index, ("series", "target", "level"), {"level": 1.0}, reduces=2, of_name=_DEMAND_OUTPUTS
        )
        for index in (
            reliability,
            volume_reliability,
            resilience,
            vulnerability,
            worst_failure,
            sustainability,
        )
    },
}
