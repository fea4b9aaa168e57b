"""A plan's criteria, each combined over the scenarios as its objective counts it."""

import pytest

import forebay
from tests.support.studies import QUIET, dry_study

SHORT = "sum(shortage(town))"
SIZE = {"size": {"type": "integer", "sets": "dam.capacity", "bounds": [50, 60]}}


def criteria(*goals):
    """The dam holds 24. The town wants 40, 80 or 120, and so is 16, 56 or 96 short."""
    study = dry_study(
        simulator={"type": "planning"},
        train={"vary": {"demand": [1, 2, 3]}},
        objectives={f"goal_{at}": goal for at, goal in enumerate(goals)},
        decisions=SIZE,
        budget=2,
    )
    found = forebay.optimize(study, **QUIET)._groups["/criteria"]["of_plan"].sel(plan="found")
    return found.to_series().to_dict()


@pytest.mark.parametrize(
    ("goal", "value"),
    [
        ({"minimize": f"2 * {SHORT}", "over": "worst"}, 96),
        ({"maximize": f"100 - {SHORT}", "over": "worst"}, 96),
        ({"maximize": f"-0.5 * {SHORT}", "over": "worst"}, 96),
        ({"maximize": f"{SHORT} / -2", "over": "worst"}, 96),
        ({"minimize": f"-(1 - {SHORT})", "over": "worst"}, 96),
        ({"maximize": f"-{SHORT}", "over": {"quantile": 0.25}}, 76),
        ({"maximize": f"-{SHORT}", "over": {"cvar": 0.5}}, (2 * 96 + 56) / 3),
        ({"maximize": f"-{SHORT}"}, 56),
    ],
)
def test_a_subtracted_term_is_bad_at_its_other_end(goal, value):
    assert criteria(goal) == pytest.approx({SHORT: value})


def test_a_term_has_a_row_for_each_way_that_it_is_combined():
    worst, mean = {"minimize": SHORT, "over": "worst"}, {"minimize": SHORT}
    found = criteria(worst, mean, {"maximize": f"-{SHORT}", "over": "worst"})
    assert found == pytest.approx({f"{SHORT} (highest)": 96, f"{SHORT} (mean)": 56})
