"""Seeded basins with triggers and cuts, against a plain loop and the tests' own LP.

Set FOREBAY_SEEDS=20 to try more of them.
"""

import os

import numpy as np
import pytest

import forebay
from tests.support.basins import ENGINES, trace
from tests.support.oracle import assert_every_step_is_cheapest
from tests.support.random_basins import random_basin
from tests.support.random_plans import RandomPlan

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")


@pytest.mark.parametrize("seed", range(6 * int(os.environ.get("FOREBAY_SEEDS", "2"))))
def test_every_engine_follows_the_plan_at_least_cost(seed):
    plan = RandomPlan(
        random_basin(seed, ties=seed % 4 > 1, steps=18, size=5, extras=seed % 2), seed
    )
    for engine in ENGINES:
        result = forebay.simulate(forebay.Basin(**plan.keys), engine=engine)
        stages = plan.stages(result.dataset)
        assert {name: trace(result, "stage", name) for name in stages} == stages
        keys, allowed = plan.with_allowed(stages)
        for name, expected in allowed.items():
            assert trace(result, "allowed", name) == pytest.approx(expected, abs=1e-12)
            if name not in keys["nodes"]:
                least = np.minimum(trace(result, "flow", name), trace(result, "required", name))
                assert trace(result, "supply", name) == pytest.approx(least, abs=1e-9)
        assert_every_step_is_cheapest(keys, result.dataset)
