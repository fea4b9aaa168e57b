import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from forebay.cli.main import app

BASIN = """
format: 1
time: {step: month, start: 2001-01-01, steps: 12}
nodes:
  dam: {type: reservoir, capacity: 60, inflow: [50, 50, 50, 2, 2, 2, 2, 2, 2, 50, 50, 50]}
  town: {type: demand, demand: 10, penalty: 5}
  sea: {type: outlet}
links: [{from: dam, to: town}, {from: dam, to: sea}]
"""
STUDY = """
format: 1
simulator: {type: network, basin: basin.yaml}
scenarios: {train: {type: record, vary: {inflow: [1, 2]}}}
"""


@pytest.fixture(autouse=True)
def with_a_basin(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("basin.yaml").write_text(BASIN)
    Path("study.yaml").write_text(STUDY)


def command(*arguments, status=0):
    done = CliRunner().invoke(app, ["yield", "basin.yaml", *arguments], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.stdout


def test_it_prints_the_yield_and_draws_it():
    assert "1.2 times its demand" in command("--demand", "town")
    assert Path("yield.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "factor"),
    [
        ([], 1.2),
        (["--over", "share: 0.5"], 1.4),
        (["--require", "min(storage(dam)) >= 30", "--over", "mean"], 0.8),
        (["--require", '{require: "min(storage(dam)) >= 30", over: mean}'], 0.8),
    ],
)
def test_scenarios_whose_summers_bring_2_and_4_a_month(flags, factor):
    found = json.loads(command("--scenarios", "study.yaml", "--json", "-o", "it.svg", *flags))
    assert (found["factor"], found["yearly"]) == (factor, pytest.approx(120 * factor))
    assert found["binding"] and len(found["scenarios"]) == 2


def test_it_exits_with_3_if_nothing_is_feasible():
    found = json.loads(command("--require", "storage(dam) >= 61", "--json", status=3))
    assert (found["factor"], found["binding"]) == (None, "storage(dam) >= 61")
