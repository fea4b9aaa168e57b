"""Fronts, stopping, and starting from an earlier run."""

import itertools

import numpy as np
import pytest

import forebay
from forebay.framework.search import loop
from tests.support.basins import faults, one_dam
from tests.support.toys import Formula, Listed, search, study

BOTH = {"cost": {"minimize": "cost"}, "gain": {"maximize": "x"}}


def test_a_front_by_hand():
    """x = 1, 2, 3 cost 1, 4, 9. Scaled to 0..1, their distances from the ideal are 1, 0.625, 1."""
    run = search(Formula(x=0), objectives=BOTH, optimizer=Listed(3, -2, 1, 2, 1), budget=5)
    assert run.front["score"].values.tolist() == [[1, 1], [4, 2], [9, 3]]
    assert run.front["evaluation"].values.tolist() == [3, 4, 1]
    assert (run.front.attrs["chosen"], run.decisions) == (2, {"x": 2})
    assert run.front["reference"].values == pytest.approx([9.8, 0.8])
    assert run.front["hypervolume"] == pytest.approx(8.8 * 0.2 + 5.8 + 0.8)


def test_points_beyond_a_given_reference_add_nothing():
    objectives = {"cost": BOTH["cost"] | {"reference": 5}, "gain": BOTH["gain"] | {"reference": -1}}
    run = search(Formula(x=0), objectives=objectives, optimizer=Listed(1, 2, 3), budget=3)
    assert run.front["hypervolume"] == 4 * 2 + 1


def dam_study(decision=None, steps=6, **keys):
    keys.setdefault("objectives", {"short": {"minimize": "msi(town)"}})
    basin = one_dam(steps, dam={"spill_to": "sea"})
    decision = decision or {"type": "schedule", "bounds": [0, 10]}
    simulator = {"type": "network", "basin": basin}
    return forebay.Study(simulator=simulator, decisions={"dam.release": decision}, **keys)


def test_any_point_of_a_saved_front_simulates_to_its_scores(tmp_path):
    objectives = {"short": {"minimize": "msi(town)"}, "left": {"maximize": "last(storage(dam))"}}
    run = forebay.optimize(dam_study(objectives=objectives), optimizer="random", budget=9000)
    run.save(path := tmp_path / "run.nc")
    front = forebay.open_run(path).front
    count = front.sizes["point"]
    for point in (1, count // 2, count):
        scores = forebay.simulate(path, point=point).objectives
        assert list(scores.values()) == front["score"].sel(point=point).values.tolist()
    assert f"Give 1 to {count}." in faults(lambda: forebay.simulate(path, point=0))[0]
    assert "only a run" in faults(lambda: forebay.simulate(one_dam(), point=1))[0]


def test_a_front_of_many_points_is_stored_whole(tmp_path):
    run = search(Formula(x=0), objectives=BOTH, optimizer="random", budget=600)
    run.save(tmp_path / "run.nc")
    assert run.front.sizes["point"] > 200
    assert forebay.open_run(tmp_path / "run.nc").front.equals(run.front)


def test_stopping_by_stall():
    run = search(Formula(x=0), optimizer=Listed(1, 2), stop={"stall": 7}, budget=99)
    assert (run.evaluations, run.history.attrs["ending"]) == (10, "stall")
    assert "when it had stalled" in run.summary()


@pytest.mark.parametrize("limit", [180, "180", "3 min", "0.05h", "180s"])
def test_stopping_by_time(limit, monkeypatch):
    monkeypatch.setattr(loop, "monotonic", itertools.count(step=60).__next__)
    searched = study(Formula(x=0), optimizer=Listed(1, 2))
    run = forebay.optimize(searched, time_limit=limit, progress=False)
    assert (run.evaluations, run.history.attrs["ending"]) == (6, "time")


@pytest.mark.parametrize(
    ("stop", "words"),
    [
        ({"time": "soon"}, "such as 90 s"),
        ({"time": -1}, "above 0"),
        ({"gain": 0.1}, 'no meaning without "stall"'),
        ({"stal": 5}, 'Did you mean "stall"?'),
    ],
)
def test_a_faulty_stop(stop, words):
    assert words in faults(lambda: study(Formula(), stop=stop))[0]


@pytest.fixture(scope="module")
def earlier():
    return forebay.optimize(dam_study(), optimizer="de", budget=600, progress=False)


def first_candidate(later, earlier):
    run = forebay.optimize(later, start_from=earlier, optimizer="ga", budget=1, progress=False)
    return run.history["decisions"].values[0].tolist()


@pytest.mark.parametrize("name", ["ga", "cmaes", "dds", "whale-ga", "nsga2"])
def test_a_search_that_starts_from_a_run_is_no_worse(name, earlier, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    earlier.save("first.nc")
    run = forebay.optimize(dam_study(), start_from="first.nc", optimizer=name, budget=3, seed=9)
    assert run.history["score"].values[0, 0] == earlier.objectives["short"]
    (tmp_path / "first.nc").unlink()
    assert forebay.simulate(run).objectives == run.objectives


def test_a_changed_decision_takes_the_earlier_values(earlier):
    found = np.array(earlier.decisions["dam.release"])
    other_unit = dam_study({"type": "schedule", "bounds": [0, "8400 Ml"]})
    assert first_candidate(other_unit, earlier) == pytest.approx(np.minimum(1000 * found, 8400))
    scalar = dam_study({"type": "scalar", "bounds": [0, 10]})
    assert first_candidate(scalar, earlier) == pytest.approx([found.mean()])
    assert first_candidate(dam_study(steps=9), earlier)[:6] == found.tolist()


def test_a_start_that_is_of_no_use_is_refused(earlier, tmp_path):
    forebay.simulate(one_dam()).save(tmp_path / "one.nc")
    for source, words in [
        (earlier, "found nothing for these decisions"),
        (tmp_path / "one.nc", "not a search's result"),
        (tmp_path / "absent.nc", "absent.nc"),
    ]:
        (fault,) = faults(lambda s=source: forebay.optimize(study(Formula()), start_from=s))
        assert fault.startswith("start_from: ")
        assert words in fault


def test_a_longer_schedule_in_another_unit_and_a_monthly_curve_take_the_values_by_date(earlier):
    found = earlier.decisions["dam.release"]
    longer = dam_study({"type": "schedule", "bounds": [0, "20000 Ml"]}, steps=8)
    assert first_candidate(longer, earlier)[:6] == pytest.approx(1000 * np.array(found))
    monthly = dam_study({"type": "monthly", "bounds": [0, 10]})
    assert first_candidate(monthly, earlier)[:6] == pytest.approx(found)


@pytest.mark.parametrize("name", ["spea2", "eps-nsga2"])
def test_huge_scores_do_not_overflow(name):
    simulator = Formula(lambda v: 1e200 * v["x"] ** 2, x=1)
    optimizer = {"type": name, "population": 8}
    assert search(simulator, objectives=BOTH, optimizer=optimizer, budget=40).evaluations == 40
