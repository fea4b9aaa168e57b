"""Weights and warm-up, as objectives and constraints see them."""

import numpy as np
import pytest
import xarray as xr

import forebay
from forebay.framework.evaluation import weighting
from forebay.results.analysis.aggregates import exceeded_levels
from tests.support.reports import rivers_study
from tests.support.studies import dry_basin, dry_study, warned

VALUES = np.array([7.0, 1.0, 4.0, 10.0])
REDUCTIONS = {
    "mean": weighting.mean,
    "highest": weighting.highest,
    "lowest": weighting.lowest,
    "median": lambda values, weights: weighting.quantile(values, weights, 0.5),
    "upper tail": lambda values, weights: weighting.upper_tail_mean(values, weights, 0.4),
    "lower tail": lambda values, weights: weighting.lower_tail_total(values, weights, 0.4),
}


@pytest.mark.parametrize("reduce", REDUCTIONS.values(), ids=REDUCTIONS)
def test_equal_weights_and_scenarios_of_no_weight_change_no_bit(reduce):
    plain = reduce(VALUES, None)
    assert reduce(VALUES, np.full(4, 0.3)) == plain
    assert reduce(np.append(VALUES, [-99, 99]), np.array([2.0, 2, 2, 2, 0, 0])) == plain


def test_unequal_weights_by_hand():
    """In rising order the values 1, 4, 7 and 10 have the shares 0.1, 0.2, 0.4 and 0.3."""
    found = {name: each(VALUES, np.array([4.0, 1, 2, 3])) for name, each in REDUCTIONS.items()}
    by_hand = [6.7, 10, 1, 7, (0.3 * 10 + 0.1 * 7) / 0.4, 1 + 4 + 7]
    assert list(found.values()) == pytest.approx(by_hand)


@pytest.mark.parametrize(
    ("sense", "share", "codes"),
    [
        ("maximize", 0.75, ["optimistic-quantile"]),
        ("minimize", 0.25, ["optimistic-quantile"]),
        ("maximize", 0.25, []),
        ("minimize", 0.75, []),
        ("maximize", 0.5, []),
    ],
)
def test_a_quantile_keeps_its_meaning_and_warns_of_the_hopeful_tail(tmp_path, sense, share, codes):
    goal = {"supply": {sense: "mean(supply(town))", "over": {"quantile": share}}}
    with warned(*codes):
        result = forebay.simulate(rivers_study(tmp_path, range(5), objectives=goal))
    assert result.objectives["supply"] == pytest.approx(4 * share)


@pytest.mark.parametrize("simulator", ["network", "horizon"])
def test_a_step_back_from_the_first_scored_step_lies_in_the_warm_up(simulator):
    """The river brings 1, 2, 4 and 8. The last two steps rise by 2 and 4."""
    rise = {"rise": {"minimize": "sum(inflow(dam) - inflow(dam)[-1])"}}
    study = dry_study(dry_basin(warmup=2, river=[1, 2, 4, 8]), {"type": simulator}, objectives=rise)
    assert forebay.simulate(study).objectives["rise"] == pytest.approx(6)


@pytest.mark.parametrize("scale", [1, 0.1, 1 / 3, 1e-7])
def test_a_weighted_quantile_does_not_change_with_the_scale_of_the_weights(scale):
    """The values 1, 2 and 3 reach the shares 0.7, 0.8 and 1."""
    weights = np.array([7, 1, 2]) / (1 / scale)
    found = weighting.quantile(np.array([1.0, 2, 3]), weights, [0, 0.7, 0.701, 0.8, 0.801, 1])
    assert found.tolist() == [1, 1, 2, 2, 3, 3]


@pytest.mark.parametrize("weights", [None, [7, 3], [0.7, 0.3]])
def test_an_exceeded_level_allows_for_rounding(weights):
    """The lowest 30% of the steps end at 3, though 1 - 0.7 is rounded to just above 0.3."""
    coordinates = {} if weights is None else {"weight": ("scenario", weights)}
    series = xr.DataArray([np.arange(1.0, 11)] * 2, coordinates, ("scenario", "time"))
    assert exceeded_levels(series, np.array([0, 0.2, 0.7, 1])).tolist() == [10, 8, 3, 1]
