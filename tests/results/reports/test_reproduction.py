"""The commands under "How to reproduce it" give the result again."""

import json
import shlex
from pathlib import Path

import pytest
import xarray as xr
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app
from tests.support.reports import page_text
from tests.support.studies import QUIET, START, dry_study, shortage

BASIN = """{format: 1, time: {step: month, start: 2001-01-01, steps: 4},
nodes: {dam: {type: reservoir, capacity: 100, initial: 24}, sea: {type: outlet},
  town: {type: demand, demand: 10, penalty: 1}},
links: [{from: dam, to: town}, {from: dam, to: sea}]}"""
STUDY = {
    "format": 1,
    "simulator": {"type": "network", "basin": "basin.yaml"},
    "decisions": {"start": {"type": "scalar", "sets": "dam.initial", "bounds": [0, 90]}},
    "objectives": {"short": {"minimize": "sum(shortage(town)) + 0.5 * dam.initial"}},
    "budget": 40,
}


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("basin.yaml").write_text(BASIN)
    Path("study.yaml").write_text(json.dumps(STUDY))


def commands(result):
    return result._sections()[-1].code[0].splitlines()


def optimize(**arguments):
    return forebay.optimize("study.yaml", **QUIET, **arguments)


def assert_repeats(run):
    for line in commands(run)[1:]:
        words = shlex.split(line)[1:]
        words += [] if "--output" in words else ["--output", "again.nc"]
        done = CliRunner().invoke(app, [*words, "--workers", "1", "--no-bound"])
        assert done.exit_code == 0, done.output
    xr.testing.assert_equal(forebay.open_run("again.nc").history, run.history)


def test_a_run_that_stalled_or_started_from_another():
    optimize(budget=5, seed=3, output="first.nc")
    run = optimize(stall=3, time_limit="10 min", start_from="first.nc")
    assert commands(run)[1].endswith("--stall 3 --time-limit '10 min' --start-from first.nc")
    assert_repeats(run)


def test_a_run_whose_budget_was_raised():
    for budget in (20, 30, 50):
        optimize(budget=budget, output="more.nc", resume=True)
    run = forebay.open_run("more.nc")
    assert [x.split("--budget ")[1] for x in commands(run)[1:]] == [
        "20 --seed 1 --output again.nc",
        "30 --seed 1 --output again.nc --resume",
        "50 --seed 1 --output again.nc --resume",
    ]
    assert_repeats(run)


def test_a_run_that_the_clock_stopped_says_so():
    run = optimize(budget=10**6, time_limit=0.01)
    assert f"The search ran out of time after {run.evaluations:,} evaluation" in page_text(run)


def test_the_file_is_named_once_there_is_one():
    result = forebay.simulate("basin.yaml")
    assert 'save("result.nc")' in page_text(result)
    result.save("mine.nc")
    assert commands(result) == ["forebay simulate mine.nc"]
    assert "result.nc" not in page_text(result)


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
@pytest.mark.parametrize("keys", [{"decisions": START}, {"simulator": {"type": "horizon"}}])
def test_today_is_not_reproduced_by_the_runs_file(keys):
    """Today the town gets 10, 10, 4 and 0, so its worst month is 10 short."""
    worst = {"short": {"minimize": "max(shortage(town))"}}
    run = forebay.optimize(dry_study(objectives=worst, **keys), output="run.nc", **QUIET)
    today = run.today
    assert commands(today) == ["forebay simulate result.nc"]
    today.save("result.nc")
    assert shortage(forebay.simulate("result.nc")) == shortage(today) == 10
