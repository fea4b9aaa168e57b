"""Cai, McKinney and Lasdon's criteria of sustainability, as we read them. Lower is better."""

from functools import partial

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.framework.expressions.functions import Function
from forebay.scenarios.time.timeline import ends_of_years
from forebay.simulators.basin.model import indices
from forebay.simulators.basin.model.basin_model import BasinModel


def scored_years(model: BasinModel) -> Ints:
    """Where each begins, among the steps after the warm-up."""
    return ends_of_years(model.reader.years[model.warmup :])[0]


def _met(supply: Floats, required: Floats) -> Floats:
    return np.where(
        required > 0, np.minimum(supply / np.where(required > 0, required, 1.0), 1.0), 1.0
    )


def met_by_year(firsts: Ints, supply: Floats, required: Floats) -> Floats:
    return _met(*(np.add.reduceat(each, firsts, axis=-1) for each in (supply, required)))


def gini(shares: Floats) -> Floats:
    """Σ |a - b| over all pairs, over 2 n² times the mean; along the last axis."""
    count, total = shares.shape[-1], shares.sum(axis=-1, keepdims=True)
    spread = (np.sort(shares) * (2 * np.arange(count) - count + 1)).sum(axis=-1, keepdims=True)
    return np.maximum(spread, 0.0) / (count * np.where(total > 0, total, np.inf))


def risk(firsts: Ints, supply: Floats, required: Floats, level: Floats) -> Floats:
    return 1 - indices.reliability(met_by_year(firsts, supply, required), np.ones(1), level)


def irreversibility(firsts: Ints, supply: Floats, required: Floats, level: Floats) -> Floats:
    return 1 - indices.resilience(met_by_year(firsts, supply, required), np.ones(1), level)


def temporal_inequity(firsts: Ints, supply: Floats, required: Floats) -> Floats:
    return gini(met_by_year(firsts, supply, required))


def environmental_harm(supply: Floats, required: Floats, salinity: Floats, limit: Floats) -> Floats:
    return (1 - _met(supply, required) * _met(limit, salinity)).mean(axis=-1, keepdims=True)


def unacceptability(benefit: Floats, potential: Floats) -> Floats:
    most = potential.sum(axis=-1, keepdims=True)
    return 1 - benefit.sum(axis=-1, keepdims=True) / np.where(most > 0, most, np.inf)


def functions(model: BasinModel) -> dict[str, Function]:
    """Vulnerability is the index that every basin has, and spatial inequity is an output."""
    firsts, demand, pair = scored_years(model), ("supply", "required"), ("series", "target")
    by_level = {
        each.__name__: Function(partial(each, firsts), (*pair, "level"), {"level": 1.0}, 2, demand)
        for each in (risk, irreversibility)
    }
    money = "benefit", "potential"
    return by_level | {
        "temporal_inequity": Function(partial(temporal_inequity, firsts), pair, {}, 2, demand),
        "environmental_harm": Function(
            environmental_harm,
            (*pair, "salinity", "limit"),
            {"limit": 1.0},
            3,
            (*demand, "salinity"),
        ),
        "unacceptability": Function(unacceptability, money, {}, 2, money),
    }
