"""Ranges in `vary`. The dam of `dry_study` holds 24, and its town wants 40 in all."""

import jsonschema
import numpy as np
import pytest
from pytest import approx

import forebay
from forebay.scenarios.ensembles.ranges import latin_hypercube
from forebay.studies.schemas import study_schema
from tests.support.basins import one_dam
from tests.support.models import python_study
from tests.support.studies import QUIET, START, dry_basin, dry_study, refusal, shortage, warned

TOWN, STORED = {"between": [1, 2]}, {"between": ["10%", "30%"]}
BOTH = {"vary": {"town": TOWN, "dam.initial": STORED}, "samples": 8}


def simulate(basin=None, set=None, **train):
    return forebay.simulate(dry_study(basin, train=train), set=set)


def shortages(result):
    return (result["required"] - result["supply"]).sum(["time", "demand"]).values


def test_ranges_are_sampled_together_with_one_sample_in_each_part():
    result = simulate(**BOTH)
    town, stored = result["town_factor"].values, result["dam.initial"].values
    assert sorted((town - 1) * 8 // 1) == sorted((stored - 10) / 20 * 8 // 1) == [*range(8)]
    assert shortages(result) == approx(40 * town - stored)
    assert result["scenario"][0] == f"sample 1, town {town[0]:.4g}, dam.initial {stored[0]:.4g}%"


def test_the_hypercube_has_little_chance_correlation():
    for seed in range(20):  # left to chance, the largest of these 200 would be about 0.3
        points = latin_hypercube(100, 5, seed)
        assert (np.arange(100) == np.sort(points * 100 // 1, axis=0).T).all()
        assert np.abs(np.corrcoef(points.T) - np.eye(5)).max() < 0.12


def test_the_seed_decides_the_samples_and_the_order_of_keys_does_not():
    first = simulate(**BOTH)["town_factor"].values
    turned = simulate(vary={"dam.initial": STORED, "town": TOWN | {"samples": 8}}, seed=1)
    assert turned["town_factor"].values.tolist() == first.tolist()
    assert not np.isin(simulate(**BOTH, seed=2)["town_factor"], first).any()
    assert simulate(vary={"town": TOWN}).dataset.sizes["scenario"] == 100


def test_samples_are_crossed_with_listed_levels_and_weighted_traces():
    basin = dry_basin(steps=24, river=[1] * 12 + [3] * 12)
    vary = {"town": TOWN, "dam.initial": [0, 20], "inflow": {"between": ["50%", "100%"]}}
    result = simulate(basin, type="windows", years=1, weights=[1, 3], vary=vary, samples=5)
    town, stored, inflow = (
        result[x].values for x in ("town_factor", "dam.initial", "inflow_factor")
    )
    river, weights = (np.where(result["first_year"] == 2001, 1, 3) for _ in range(2))
    assert len(set(zip(town, inflow, strict=True))) == 5 and 0.5 < inflow.min() < 0.6
    assert len(set(zip(town, stored, river, strict=True))) == len(town) == 20
    expected = 120 * town - stored - 12 * river * inflow
    assert shortages(result) == approx(expected)
    assert result.objectives["short"] == approx(np.average(expected, weights=weights))


@pytest.mark.parametrize(
    "written",
    [
        {"between": ["4 m3/s", "8 m3/s"]},
        {"between": [4, 8], "unit": "m3/s"},
        {"value": {"between": [4, 8]}, "unit": "m3/s"},
    ],
)
def test_a_range_has_a_unit(written):
    basin = one_dam(1, units={"volume": "MCM"})
    result = simulate(basin, vary={"town.demand": written}, samples=4)
    assert sorted(result["town.demand"].values // 1) == [4, 5, 6, 7]
    assert result["required"].values.ravel() == approx(result["town.demand"].values * 31 * 0.0864)


@pytest.mark.parametrize(
    ("name", "coordinate", "size"),
    [("town", "town_{}_factor", 10), ("town.demand", "town.demand_{}", 1)],
)
def test_the_points_of_a_trend_are_ranges(name, coordinate, size):
    trend = {"years": {2001: TOWN, 2002: 3, 2004: {"between": [4, 6]}}}
    result = simulate(dry_basin(steps=36), vary={name: trend}, samples=4)
    first, last = (result[coordinate.format(year)].values for year in (2001, 2004))
    assert sorted((last - 4) * 2 // 1) == [0, 1, 2, 3]
    expected = np.transpose([first, [3] * 4, (3 + last) / 2])
    assert result["required"].values[:, ::12, 0] == approx(size * expected)


def test_a_parameter_is_a_range():
    basin = one_dam(town={"demand": {"formula": "10 * growth"}}, parameters={"growth": 1})
    result = simulate(basin, vary={"growth": TOWN}, samples=3)
    assert result["required"].values.ravel() == approx(10 * result["growth"].values)


def test_the_callers_value_leaves_the_other_samples_as_they_were(tmp_path):
    whole = simulate(**BOTH)
    town, file = whole["town_factor"].values, whole.save(tmp_path / "whole.nc")
    assert forebay.simulate(file).dataset.equals(whole.dataset)
    for source in (file, dry_study(train=BOTH)):
        with warned("value-overridden"):
            result = forebay.simulate(source, set={"dam.initial": 5})
        assert shortages(result) == approx(40 * town - 5)
    with warned("value-overridden"):
        tested = forebay.stress(result, samples=20, require="sum(shortage(town)) <= 60", **QUIET)
    assert tested["score"].values.ravel() == approx(40 * tested["town_factor"].values - 5)
    with warned("value-overridden"):
        alone = simulate(vary={"dam.initial": STORED}, set={"dam.initial": 5})
    assert shortages(alone).tolist() == [35]


def test_a_search_trains_tests_and_resumes_on_samples(tmp_path):
    def search(budget, **train):
        sampled = {"vary": {"town": TOWN}, "samples": 10}
        study = dry_study(train=sampled | train, test=sampled | {"seed": 2}, decisions=START)
        file = tmp_path / "run.nc"
        return forebay.optimize(study, budget=budget, output=file, resume=file.exists(), **QUIET)

    run = search(10)
    trained, tested = run["town_factor"].values, run.test["town_factor"].values
    assert shortage(run) == approx(40 * trained.mean() - 30) and not np.isin(tested, trained).any()
    assert run.test["score"].values[-1].ravel() == approx(40 * tested.mean() - 30)
    assert shortage(search(20)) == shortage(run)
    for change in ({"seed": 3}, {"samples": 11}, {"vary": {"town": {"between": [1, 3]}}}):
        assert refusal(lambda change=change: search(30, **change)).code == "study-changed"
    study = dry_study(train={"vary": {"town": TOWN}, "samples": 10}, decisions=START)
    assert forebay.bound(study).objectives["short"] == approx(shortage(run))


@pytest.mark.parametrize(("seed", "seen"), [(1, 1), (2, 0)])
def test_the_same_samples_are_no_independent_test(seed, seen):
    found = forebay.check(dry_study(train=BOTH, test=BOTH | {"seed": seed}), trial=False).warnings
    assert ["already holds 8 of these 8" in each for each in found] == [True] * seen


def test_an_ensemble_is_written_with_its_samples():
    scenarios = {"type": "record", "vary": {"inflow": TOWN}, "samples": 3}
    made = forebay.make_scenarios(dry_basin(river=[1, 2, 3, 4]), scenarios).dataset
    assert made["river"].values == approx(np.outer(made["inflow_factor"], [1, 2, 3, 4]))


def test_another_model_gets_each_sample(tmp_path):
    train = {"type": "record", "vary": {"price": {"between": [2, 4]}}, "samples": 4}
    code = "def run(v):\n    return {'cost': v['x'] * v['price']}\n"
    study = python_study(tmp_path, code, {"set": {"x": 3, "price": 1}}, scenarios={"train": train})
    result = forebay.simulate(study)
    assert sorted(result["price"].values * 2 // 1) == [4, 5, 6, 7]
    assert result.objectives["cost"] == approx(3 * result["price"].values.mean())


def test_the_schema_knows_the_keys():
    train = {"type": "windows", "start": 2030, "end": 2060, "seed": 2, **BOTH}
    jsonschema.validate(train, study_schema()["properties"]["scenarios"]["properties"]["train"])


@pytest.mark.parametrize(
    ("train", "words"),
    [
        ({"vary": {"town": {"between": [2, 1]}}}, "runs backwards"),
        ({"vary": {"town": {"between": [1, 1]}}}, "has no width"),
        ({"vary": {"town": {"between": [1, 2, 3]}}}, "not the two ends"),
        ({"vary": {"town": {"between": 1}}}, "not the two ends"),
        ({"vary": {"town": {"between": [1, "high"]}}}, "cannot be the end"),
        ({"vary": {"town": {"between": [1, float("nan")]}}}, "cannot be the end"),
        ({"vary": {"town": {"between": [-1e-9, 1]}}}, "is not a factor"),
        ({"vary": {"town": {"between": ["1 m", "2 m"]}}}, "is not a factor"),
        ({"vary": {"town": {"betwen": [1, 2]}}}, "or a range, such as"),
        ({"vary": {"town": TOWN | {"seed": 1}}}, 'beside "vary"'),
        ({"vary": {"town": [1, TOWN]}}, "one item of a list"),
        ({"vary": {"twon": TOWN}}, "nothing to scale"),
        ({"vary": {"dam.initial": {"between": [5, "90%"]}}}, "not in one unit"),
        ({"vary": {"dam.initial": {"between": [-1e-9, 90]}}}, "is negative"),
        ({"vary": {"dam.initial": {"between": [1, 2], "unit": 3}}}, "is not a unit"),
        ({"scale": {"town": TOWN}}, 'Move it under "vary"'),
        ({"set": {"dam.initial": STORED}}, 'Move it under "vary"'),
        ({"vary": {"town": [1, 2]}, "samples": 5}, "these scenarios have none"),
        ({"vary": {"town": [1, 2]}, "seed": 5}, "these scenarios have none"),
        ({"vary": {"town": TOWN}, "samples": 1}, "out of range"),
        ({"vary": {"town": TOWN | {"samples": 2.5}}}, "not a number of samples"),
        ({"vary": {"town": TOWN | {"samples": 5}}, "samples": 6}, "already has 6"),
        ({"vary": {"town": TOWN | {"samples": 5}, "inflow": TOWN | {"samples": 6}}}, "has 5"),
        ({"vary": {"town": TOWN, "inflow": [*range(101)]}, "samples": 10**5}, "10,100,000 scen"),
    ],
)
def test_a_bad_range_is_refused(train, words):
    assert words in str(refusal(lambda: forebay.simulate(dry_study(train=train))))
