"""The ranking of ranges, against functions whose indices are known."""

import json
import math
import sys

import numpy as np
import pytest
from pytest import approx
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app
from forebay.commands.stress import sensitivity
from tests.support.basins import OUTLET, basin, demand, reservoir
from tests.support.models import python_study
from tests.support.reports import page_text
from tests.support.studies import QUIET, dry_basin, dry_study, refusal, warned

pytest.importorskip("SALib")

# The town is short by 40 times its factor, less what is stored. Those span 40 and 20.
VARY = {"dam.initial": {"between": ["10%", "30%"]}, "town": {"between": [1, 2]}}
REQUIRE = "sum(shortage(town)) <= 40"


def stress(source=None, **keys):
    keys = {"vary": VARY, "require": REQUIRE, **QUIET, **keys}
    return forebay.stress({"rule": source or dry_study()}, **keys)


def ranking(result):
    return result.facts["rule"]["sensitivity"]


def test_the_indices_of_a_sum_are_its_terms_shares_of_the_variance():
    state = np.random.get_state()[1].copy()  # noqa: NPY002
    idle = {"town.penalty": {"between": [1, 2]}}
    found = ranking(stress(vary=idle | VARY, samples=1000))
    assert list(found["objectives"]["short"]) == ["town_factor", "dam.initial", "town.penalty"]
    assert list(found["objectives"]["short"].values()) == approx([0.8, 0.2, 0], abs=0.02)
    # Failure is u > 1/4 + v/2. Its chance given u has the variance 1/6, and given v, 1/48.
    assert list(found["failure"].values()) == approx([2 / 3, 1 / 12, 0], abs=0.04)
    assert (np.random.get_state()[1] == state).all()  # noqa: NPY002


def test_ishigamis_function_as_another_model(tmp_path):
    code = (
        "from math import sin\n"
        "def run(v):\n"
        "    a, b, c = v['a'], v['b'], v['c']\n"
        "    return {'cost': sin(a) + 7 * sin(b) ** 2 + 0.1 * c**4 * sin(a)}\n"
    )
    vary = {name: {"between": [-math.pi, math.pi]} for name in "abc"}
    study = python_study(tmp_path, code, {"set": dict.fromkeys("xabc", 0)})
    result = stress(study, vary=vary, samples=1500, require="cost <= 3")
    expected = {"b": 0.4424, "a": 0.3139, "c": 0}
    assert ranking(result)["objectives"]["cost"] == approx(expected, abs=0.04)


@pytest.mark.parametrize(("weights", "river"), [([1, 0], 1), ([3, 1], 2), ([0, 1], 5)])
def test_traces_are_averaged_by_their_weights_and_listed_levels_equally(weights, river):
    """The shortage is 120 - 12 * river * inflow - stored, and the mean level of inflow is 1."""
    study = dry_study(dry_basin(steps=24, river=[1] * 12 + [5] * 12))
    vary = {"river": {"between": [0, 1]}, "inflow": [0.5, 1.5], "dam.initial": {"between": [0, 24]}}
    scenarios = {"type": "windows", "years": 1, "weights": weights}
    found = ranking(stress(study, scenarios=scenarios, vary=vary, samples=400))
    share = river**2 / (river**2 + 4)
    expected = {"river_factor": share, "dam.initial": 1 - share}
    assert found["objectives"]["short"] == approx(expected, abs=0.05)


def test_chance_exceeds_the_stated_noise_once_in_twenty():
    random = np.random.default_rng(1)
    points = random.random((100, 1000))
    indices = sensitivity.first_order_indices(points, random.normal(size=100))
    assert (indices > ranking(stress())["noise"]).mean() == approx(0.05, abs=0.02)


def test_what_never_changes_has_no_index():
    result = stress(require="sum(shortage(town)) <= 1000")
    assert ranking(result)["failure"] == {} and len(ranking(result)["objectives"]["short"]) == 2
    assert "For rule, failure is the same at every sample." in str(result)


def test_a_run_that_fails_counts_as_a_failure_and_has_no_score():
    """The dam overflows its outlet where the river, of 4, is over 5."""
    nodes = {"dam": reservoir(0, 0, inflow=4), "town": demand(3, 1), "sea": OUTLET}
    study = dry_study(basin(nodes, ["dam>town", ("dam>sea", {"capacity": 2})], 2))
    vary = {"inflow": {"between": [0, 2.5]}, "town.penalty": {"between": [1, 2]}}
    result = stress(study, vary=vary, samples=200)
    found = ranking(result)
    assert (found["samples"], found["scored_samples"]) == (200, 100)
    assert (
        min(found["failure"]["inflow_factor"], found["objectives"]["short"]["inflow_factor"]) > 0.9
    )
    assert "could not be run at 100 of the samples" in str(result) and result.plot()
    few = stress(study, vary=vary, samples=30)
    assert ranking(few)["objectives"] == {"short": {}} and "by too few" in str(few)


def test_too_few_samples_are_not_ranked():
    with warned("assumption") as texts:
        result = stress(samples=19)
    assert ranking(result) is None and "19 samples are too few" in texts[0]


def test_salib_is_needed_to_rank_and_never_to_report(tmp_path, monkeypatch):
    ranked = stress(output=tmp_path / "s.nc")
    for name in [x for x in sys.modules if x.partition(".")[0] == "SALib"]:
        monkeypatch.setitem(sys.modules, name, None)
    opened = forebay.open_run(tmp_path / "s.nc")
    assert ranking(opened) == ranking(ranked)
    first = opened.tables()["Sensitivity"].iloc[0].tolist()
    assert first[:3] == ["rule", "town_factor", "1 to 2"] and first[4] == approx(80, abs=5)
    assert "With 100 samples, up to" in page_text(opened) and "10% to 30%" in str(opened)
    with warned("not-installed") as texts:
        result = stress()
    assert 'pip install "forebay[sensitivity]"' in texts[0] and ranking(result) is None
    assert result["score"].equals(ranked["score"]) and result.plot()


def test_a_condition_of_failure_has_the_unit_of_its_range():
    vary = {"dam.initial": VARY["dam.initial"]}
    failure = stress(vary=vary, require="sum(shortage(town)) <= 20").facts["rule"]["failure"]
    assert failure["where"] in (
        "dam.initial <= 19.8%",
        "dam.initial <= 19.9%",
        "dam.initial <= 20%",
    )


def test_the_map_has_one_dot_for_each_sample_with_its_share():
    result = stress(vary=VARY | {"demand": [0.1, 1]}, samples=30)
    (dots,) = result.plot().axes[0].collections
    town, stored = dots.get_offsets().T
    assert dots.get_array().tolist() == np.where(40 * town - stored <= 40, 100, 50).tolist()
    assert len(town) == 30


def test_the_callers_samples_and_seed_replace_the_studys():
    study = dry_study(test={"vary": {"town": {"between": [1, 2], "samples": 25}}, "seed": 4})
    own, more, other = (stress(study, vary=None, **x) for x in ({}, {"samples": 40}, {"seed": 5}))
    assert [x.dataset.sizes["scenario"] for x in (own, more, other)] == [25, 40, 25]
    assert not np.isin(own["town_factor"], other["town_factor"]).any()
    assert refusal(lambda: stress(study, vary=None, samples=0)).key == ("samples",)
    assert "have none" in refusal(lambda: stress(vary={"town": [1, 2]}, samples=30)).problem


def test_levels_in_place_of_the_only_range_leave_no_samples():
    scenarios = {"type": "record", "vary": {"town": VARY["town"]}, "samples": 30, "seed": 2}
    with warned("value-overridden"):
        result = stress(scenarios=scenarios, vary={"town": [1, 2]})
    assert result["score"].values.ravel().tolist() == [16, 56]


@pytest.mark.parametrize(
    "flags",
    [
        ["--vary", "town=1..2", "--vary", "dam.initial=10%..30%"],
        ["--vary", "town={between: [1, 2]}", "--vary", "dam.initial={between: [10%, 30%]}"],
    ],
)
def test_ranges_on_the_command_line(flags, tmp_path):
    file = forebay.simulate(dry_study()).save(tmp_path / "rule.nc")
    flags = [*flags, "--samples", "40", "--seed", "3", "--require", REQUIRE, "--workers", "1"]
    output = ["-o", str(tmp_path / "s.nc"), "--json"]
    printed = json.loads(CliRunner().invoke(app, ["stress", str(file), *flags, *output]).stdout)
    assert printed["scenarios"] == 40
    assert printed["policies"]["rule"]["sensitivity"] == ranking(stress(samples=40, seed=3))
