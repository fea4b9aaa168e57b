"""Seeded basins with formulas, gates, licences and limits, against the tests' own LP.

Set FOREBAY_SEEDS=20 to try more of them.
"""

import os

import numpy as np
import pytest

import forebay
from tests.support.basins import ENGINES
from tests.support.oracle import assert_every_step_is_cheapest
from tests.support.random_basins import random_basin
from tests.support.random_rules import RandomRules

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")

SEEDS = range(6 * int(os.environ.get("FOREBAY_SEEDS", "2")))


def ruled_basin(seed, limits=False):
    keys = random_basin(seed, ties=seed % 4 > 1, steps=14, size=5, extras=seed % 2)
    return RandomRules(keys, seed, limits)


@pytest.mark.parametrize("seed", SEEDS)
def test_every_engine_obeys_the_rules_at_least_cost(seed):
    rules = ruled_basin(seed)
    native, *others = (
        forebay.simulate(forebay.Basin(**rules.keys), engine=e).dataset for e in ENGINES
    )
    assert_every_step_is_cheapest(rules.as_schedules(native), native)
    # Between routes of equal cost the flow may take either, and a formula may see which it took.
    for other in others:
        if np.allclose(other["flow"], native["flow"], atol=1e-8):
            np.testing.assert_allclose(other["storage"], native["storage"], atol=1e-8)
        else:
            assert_every_step_is_cheapest(rules.as_schedules(other), other)


@pytest.mark.parametrize("seed", SEEDS)
def test_limits_hold_at_least_cost(seed):
    rules = ruled_basin(seed, limits=True)
    dataset = forebay.simulate(forebay.Basin(**rules.keys)).dataset
    plain, flows = rules.as_schedules(dataset), dataset.isel(scenario=0)
    assert_every_step_is_cheapest(plain, dataset)
    amounts = flows["flow"].to_pandas().join(flows["supply"].to_pandas(), rsuffix=" minimum")
    for limit in plain["limits"]:
        for step, (terms, sense, bound) in enumerate(limit):
            excess = (
                sum(factor * amounts[name].iloc[step] for name, factor in terms.items()) - bound
            )
            assert (abs(excess) if sense == "==" else excess) < 1e-9


@pytest.mark.parametrize("seed", SEEDS)
def test_a_limit_that_never_binds_changes_nothing(seed):
    keys = random_basin(seed, ties=True, steps=6, extras=seed % 2)
    plain, limited = (
        forebay.simulate(forebay.Basin(**keys, **more))
        for more in ({}, {"limits": ["flow(l0) <= 1e6"]})
    )
    for key in ("storage", "supply"):
        np.testing.assert_allclose(limited[key], plain[key], atol=1e-8)
