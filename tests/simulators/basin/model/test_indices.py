import pytest
from pytest import approx

import forebay
from tests.support.basins import OUTLET, basin, demand, junction

# Supply against demand: 10/10, 5/10, 8/10, 0/0, 20/20, 2/8. Steps 2, 3 and 6 fail.
FARM = basin(
    {
        "river": junction({"schedule": [10, 5, 8, 3, 25, 2]}),
        "farm": demand({"schedule": [10, 10, 10, 0, 20, 8]}, 2, group="users"),
        "well": junction(10),
        "town-1": demand(10, 2, group="users"),
        "sea": OUTLET,
    },
    ["river>farm", "river>sea", "well>town-1"],
    steps=6,
)
VULNERABILITY = (0.5 + 0.2 + 0.75) / 3


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("msi(farm)", 100 / 6 * (0.25 + 0.04 + 0.5625)),
        ("msi(users)", 100 / 6 * (0.25**2 + 0.1**2 + (6 / 18) ** 2)),
        ("shortfall(farm)", 13 / 58),
        ("sum(shortage(farm))", 13),
        ("sum(shortage(users) > 0)", 3),
        ("reliability(farm)", 0.5),
        ("reliability(farm, 0.8)", 4 / 6),
        ("reliability(farm, level=0.8000001)", 4 / 6),
        ("reliability(farm, level=0.80001)", 3 / 6),
        ("volume_reliability(farm)", 45 / 58),
        ("volume_reliability(farm, 0.5)", (5 + 5 + 5 + 10 + 2) / 29),
        ("resilience(farm)", 1 / 3),
        ("vulnerability(farm)", VULNERABILITY),
        ("vulnerability(farm, 0.8)", (3 / 8 + 4.4 / 6.4) / 2),
        ("worst_failure(farm)", 0.75),
        ("sustainability(farm)", 0.5 / 3 * (1 - VULNERABILITY)),
        ('resilience("town-1") + sustainability("town-1")', 2),
        ('vulnerability("town-1") + worst_failure("town-1") + msi("town-1")', 0),
        ("reliability(supply(farm), 8)", 0.5),
        ("shortfall(supply(farm), 8)", 17 / 48),
        ('reliability(flow("river->sea"), 6, 0.5)', 2 / 6),
        ('sum(value("town-1.demand")) + max(farm.demand)', 80),
    ],
)
def test_by_hand(expression, expected):
    study = forebay.Study(
        simulator={"type": "network", "basin": FARM}, objectives={"it": {"minimize": expression}}
    )
    assert forebay.simulate(study).objectives["it"] == approx(expected)
