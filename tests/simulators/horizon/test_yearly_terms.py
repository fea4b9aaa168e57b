"""The measures by year and season in programmes, by hand and as a simulation then scores them."""

import pytest
from pytest import approx

import forebay
from tests.support.basins import faults, one_dam

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")

S = "supply(town)"


def study(simulator, sense, goal, constraints=(), steps=29, **keys):
    """A dam that holds 96, asked for 10 a month from October 2000 to February 2003.

    October is the warm-up, so 2001 and 2002 are whole, with two scored months on either side.
    """
    time = {"step": "month", "start": "2000-10-01", "steps": steps, "warmup": 1}
    return forebay.Study(
        simulator={"type": simulator, "basin": one_dam(dam={"initial": 96}, time=time)},
        objectives={"it": {sense: goal}},
        constraints=constraints,
        **keys,
    )


@pytest.mark.parametrize(
    ("sense", "goal", "constraints", "method", "expected"),
    [
        ("maximize", f"min(yearly_sum({S}))", [], "LP", 48),
        ("maximize", f"min(yearly_mean({S}))", [], "LP", 4),
        ("maximize", f"sum(yearly_min({S}))", [], "LP", 8),
        ("minimize", "mean(yearly_max(shortage(town)))", [], "LP", 6),
        ("maximize", f"last(yearly_sum({S}))", [f"yearly_sum({S}) >= 30"], "LP", 66),
        ("maximize", f"sum(during({S}, 6, 8))", [], "LP", 60),
        ("maximize", f"min(during({S}, 10, 2))", [], "LP", 96 / 14),
        ("maximize", f"mean(during({S}, 10, 2))", [], "LP", 96 / 14),
        ("maximize", f"min(yearly_mean(during({S}, 9, 2)))", [], "LP", 8),
        ("maximize", f"sum(during({S}[-1], 11, 11))", [], "LP", 30),
        ("maximize", f"min({S})", ["during(storage(dam), 6, 6) >= 56"], "LP", 2),
        ("maximize", f"min({S} - mean(during({S}, 6, 6)))", [f"during({S}, 6, 6) >= 1"], "LP", 0),
        (
            "maximize",
            "last(storage(dam))",
            [f"yearly_sum({S}) >= 0.25 * yearly_sum(required(town))"],
            "LP",
            36,
        ),
        ("maximize", f"sum({S}) / events(during(required(town) > 0, 1, 2))", [], "LP", 32),
        ("minimize", f"msi(yearly_sum({S}), yearly_sum(required(town)))", [], "QP", 36),
        (
            "minimize",
            f"shortfall(during({S}, 1, 6), during(required(town), 1, 6))",
            [],
            "LP",
            44 / 140,
        ),
        (
            "maximize",
            f"reliability(during({S}, 3, 8), during(required(town), 3, 8))",
            [],
            "MILP",
            0.75,
        ),
        ("minimize", f"frequency({S} < 5)", [], "MILP", 0.5),
        ("minimize", f"frequency(during({S} < 8, 3, 8))", [], "MILP", 0),
        ("minimize", f"frequency(yearly_sum({S}) < 50)", [], "MILP", 0.5),
        ("maximize", f"frequency({S} >= 8)", ["last(storage(dam)) >= 86"], "MILP", 0.5),
    ],
)
def test_by_hand(sense, goal, constraints, method, expected):
    found = forebay.bound(study("network", sense, goal, constraints))
    assert found.objectives["it"] == approx(expected, abs=1e-5)
    assert found.facts["it"]["method"] == method
    operated = forebay.simulate(study("horizon", sense, goal, constraints))
    assert operated.objectives["it"] == approx(expected, abs=1e-5)


def test_one_whole_year_is_counted_once():
    asked = study("network", "maximize", f"sum(yearly_sum({S}) + 1)", steps=20)
    assert forebay.bound(asked).objectives["it"] == approx(97)


def test_a_value_that_a_factor_makes_vary_is_not_joined_with_years():
    scenarios = {"train": {"type": "record", "scale": {"town": [1] * 11 + [2]}}}
    goal = f"sum(yearly_sum({S}) - town.demand)"
    (fault,) = faults(
        lambda: forebay.bound(study("network", "maximize", goal, scenarios=scenarios))
    )
    assert "differs from step to step" in fault


@pytest.mark.parametrize(
    ("goal", "named"),
    [
        (f"events({S} < 5)", "events("),
        (f"longest({S} < 5)", "longest("),
        (f"mean(yearly_min({S}))", "yearly_min("),
        (f"-mean(yearly_max({S}))", "yearly_max("),
        ("frequency(shortage(town))", "frequency("),
    ],
)
def test_the_rest_is_refused_by_name(goal, named):
    (fault,) = faults(lambda: forebay.bound(study("network", "minimize", goal)))
    assert f"a programme cannot take {named}" in fault
    assert "yearly_max where less is better" in fault
