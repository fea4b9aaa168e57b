"""Cai, McKinney and Lasdon's criteria of sustainability, as we read them. Lower is better."""

from collections.abc import Callable
from functools import partial

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.expressions.axes import Axis, spans_of
from forebay.framework.expressions.functions import DatedFunction, Function
from forebay.framework.expressions.warmup import ScoredSteps
from forebay.scenarios.time.timeline import ends_of_years
from forebay.simulators.basin.model import indices
from forebay.simulators.basin.model.basin_model import BasinModel


def scored_years(model: BasinModel) -> Ints:
    """Return the step at which each year begins, counted from the end of the warm-up."""
    return ends_of_years(model.reader.years[model.warmup :])[0]


def _share_met(supply: Floats, required: Floats) -> Floats:
    return np.where(
        required > 0, np.minimum(supply / np.where(required > 0, required, 1.0), 1.0), 1.0
    )


def met_by_year(first_steps: Ints, supply: Floats, required: Floats) -> Floats:
    return _share_met(*(np.add.reduceat(each, first_steps, axis=-1) for each in (supply, required)))


def gini(shares: Floats) -> Floats:
    """Return the Gini coefficient along the last axis: Σ |a - b| over all pairs / (2 n² mean)."""
    count, total = shares.shape[-1], shares.sum(axis=-1, keepdims=True)
    spread = (np.sort(shares) * (2 * np.arange(count) - count + 1)).sum(axis=-1, keepdims=True)
    return np.maximum(spread, 0.0) / (count * np.where(total > 0, total, np.inf))


def risk(first_steps: Ints, supply: Floats, required: Floats, level: Floats) -> Floats:
    """The share of years in which the supply falls short of `level` times the demand."""
    return 1 - indices.reliability(met_by_year(first_steps, supply, required), np.ones(1), level)


def irreversibility(first_steps: Ints, supply: Floats, required: Floats, level: Floats) -> Floats:
    """The share of failed years that are not followed by a year without failure."""
    return 1 - indices.resilience(met_by_year(first_steps, supply, required), np.ones(1), level)


def temporal_inequity(first_steps: Ints, supply: Floats, required: Floats) -> Floats:
    """The Gini coefficient of the share of the demand that is met in each year."""
    return gini(met_by_year(first_steps, supply, required))


def environmental_harm(supply: Floats, required: Floats, salinity: Floats, limit: Floats) -> Floats:
    """The mean of 1 - the share of the demand met x min(1, limit / salinity)."""
    return (1 - _share_met(supply, required) * _share_met(limit, salinity)).mean(
        axis=-1, keepdims=True
    )


def unacceptability(benefit: Floats, potential: Floats) -> Floats:
    """The share of the potential benefit that is not earned."""
    most = potential.sum(axis=-1, keepdims=True)
    return 1 - benefit.sum(axis=-1, keepdims=True) / np.where(most > 0, most, np.inf)


def _over_years(
    criterion: Callable[..., Floats], years: Ints, axis: Axis, steps: ScoredSteps, *operands: Floats
) -> Floats:
    """Apply a criterion to the years of the plan in which its series' numbers lie."""
    return criterion(ends_of_years(years[spans_of(axis, steps).firsts])[0], *operands)


def functions(model: BasinModel) -> dict[str, Function]:
    """Return the criteria as functions for expressions.

    Two are found elsewhere: vulnerability is an index of every basin, and spatial inequity is an
    output.
    """
    years, demand, pair = model.reader.years, ("supply", "required"), ("series", "target")
    by_level = {
        each.__name__: DatedFunction(
            partial(_over_years, each, years), (*pair, "level"), {"level": 1.0}, 2, demand
        )
        for each in (risk, irreversibility)
    }
    money = "benefit", "potential"
    return by_level | {
        "temporal_inequity": DatedFunction(
            partial(_over_years, temporal_inequity, years), pair, {}, 2, demand
        ),
        "environmental_harm": Function(
            environmental_harm,
            (*pair, "salinity", "limit"),
            {"limit": 1.0},
            3,
            (*demand, "salinity"),
        ),
        "unacceptability": Function(unacceptability, money, {}, 2, money),
    }
