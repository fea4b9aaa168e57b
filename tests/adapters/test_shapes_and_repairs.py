"""`schedule`, `harmonic`, separate paths, and repair."""

import numpy as np
import pytest

import forebay
from forebay.plugin import Capabilities
from tests.support.basins import faults, one_dam, trace
from tests.support.toys import Formula, Listed, search, study

MONTHS = list(range(1, 13))


def on_dam(decision, candidate, step="month", steps=3, start="2001-11-01", **dam):
    time = {"step": step, "start": start, "steps": steps}
    basin = one_dam(time=time, dam={"capacity": 1e6, "initial": 1e5, "spill_to": "sea", **dam})
    searched = forebay.Study(
        simulator={"type": "network", "basin": basin},
        decisions={"r": {"sets": "dam.release", **decision}},
        objectives={"short": {"minimize": "msi(town)"}},
        optimizer=(optimizer := Listed(candidate)),
        budget=1,
    )
    run = forebay.optimize(searched, progress=False)
    assert forebay.simulate(run)["release"].equals(run["release"])
    return run, optimizer.task


@pytest.mark.parametrize("steps", [3, 12])
def test_a_schedules_bounds_and_todays_values_follow_the_calendar(steps):
    decision = {"type": "schedule", "bounds": [0, MONTHS]}
    run, task = on_dam(decision, [99] * steps, steps=steps, release=[m / 2 for m in MONTHS])
    expected = [11, 12, *MONTHS][:steps]
    assert trace(run, "release", "dam") == run.decisions["r"] == expected
    assert task.known.tolist() == [[month / 2 for month in expected]]


def test_a_schedule_of_rates():
    run, _ = on_dam({"type": "schedule", "bounds": [0, "5 m3/s"]}, [1, 2, 9])
    assert trace(run, "release", "dam") == pytest.approx([2.592, 2 * 2.6784, 5 * 2.6784])
    assert "r, m3/s" in run.summary()


def test_a_harmonic_is_clipped_to_its_bounds():
    decision = {"type": "harmonic", "bounds": [0, 10], "harmonics": 1}
    run, _ = on_dam(decision, [7, 4, 0], steps=4, start="2001-01-01")
    expected = [10, 7 + 4 * np.cos(np.radians(45)), *(7 + 4 * np.cos(np.radians([75, 105])))]
    assert trace(run, "release", "dam") == pytest.approx(expected)
    assert "Jan" in run.summary()


def test_a_harmonic_is_smooth_from_day_to_day():
    decision = {"type": "harmonic", "bounds": [0, 10], "harmonics": 1}
    run, _ = on_dam(decision, [5, 0, 2], step="day", start="2001-01-31")
    expected = 5 + 2 * np.sin(2 * np.pi * np.array([30.5, 31.5, 32.5]) / 365)
    assert trace(run, "release", "dam") == pytest.approx(expected)


def test_a_harmonic_starts_from_the_curve_nearest_to_today():
    angles = 2 * np.pi * (np.arange(12) + 0.5) / 12
    today = 5 + 2 * np.cos(angles) - np.sin(2 * angles) + np.cos(3 * angles)
    _, task = on_dam({"type": "harmonic", "bounds": [0, 10]}, [5, 0, 0, 0, 0], release=today)
    assert task.known[0] == pytest.approx([5, 2, 0, 0, -1])


def repaired(candidate, **decision):
    optimizer = Listed(candidate)
    optimizer.capabilities = Capabilities(("real", "integer"))
    simulator = Formula(lambda _: 0, a=None, b=None, c=None)
    decision = {"type": "vector", "sets": "a", "bounds": [0, 10], **decision}
    return search(simulator, {"d": decision}, optimizer=optimizer, budget=1).decisions["d"]


def test_repairs_along_a_list():
    assert repaired([3, 1, 5, 2], size=4, ordered=True) == [1, 2, 3, 5]
    assert repaired([3, 1, 5, 2], size=4, never_falling=True) == [3, 3, 5, 5]
    assert repaired([3, 1], size=2, sum_at_most=4) == [3, 1]
    assert repaired([7, 3], size=2, bounds=[1, 10], sum_at_most=6) == pytest.approx([4, 2])
    assert repaired([9, 1], size=2, bounds=[0, [10, 4]], never_falling=True) == [4, 4]


def test_repairs_across_separate_paths():
    keys = {"sets": ["c", "a"], "separate": True}
    assert repaired([1, 2], type="scalar", **keys) == {"c": 1, "a": 2}
    assert repaired([5, 1, 2, 3], size=2, ordered=True, **keys) == {"c": [2, 1], "a": [5, 3]}
    assert repaired([9, 6], type="integer", sum_at_most=7, **keys) == {"c": 4, "a": 2}
    shared = repaired([6, 1, 2, 1], size=2, sum_at_most=4, **keys)
    assert [*shared["c"], *shared["a"]] == pytest.approx([3, 1, 1, 1])


@pytest.mark.parametrize("separate", [False, True])
def test_all_rules_hold_together_and_a_sound_candidate_is_left_alone(separate):
    rules = {"ordered": True, "never_falling": True, "sum_at_most": 9.1, "separate": separate}
    bounds = [[0, 1, 0, 2], [9, 5, 8, 7]]
    decision = {"type": "vector", "size": 4, "sets": ["a", "b"], "bounds": bounds, **rules}
    decisions = study(Formula(a=None, b=None), {"d": decision})._problem.decisions
    once = decisions.repair(decisions.space.sample(np.random.default_rng(1), 500))
    numbers = once.reshape(500, -1, 4)
    assert ((bounds[0] <= numbers) & (numbers <= bounds[1])).all()
    assert (np.diff(numbers, axis=1) >= 0).all()
    assert (np.diff(numbers, axis=2) >= 0).all()
    assert numbers.sum(axis=1 if separate else 2).max() == pytest.approx(9.1)
    assert numbers.sum(axis=1 if separate else 2).max() <= 9.1
    assert (decisions.repair(once) == once).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"type": "scalar", "ordered": True}, "ordered: this decision has only one number"),
        ({"type": "scalar", "never_falling": True}, "not a list"),
        ({"size": 3, "sum_at_most": 2}, "the lower bounds alone sum to 3"),
        ({"size": 2, "bounds": [[5, 0], [9, 4]], "ordered": True}, "must fall"),
        ({"size": 2, "sum_at_most": "lots"}, "Give a plain number"),
    ],
)
def test_rules_that_cannot_be_kept(keys, words):
    decision = {"type": "vector", "bounds": [1, 9], **keys}
    assert words in faults(lambda: study(Formula(), {"x": decision}))[0]
