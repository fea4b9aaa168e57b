import json
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app


@pytest.fixture(autouse=True)
def in_the_example(three_dams, monkeypatch):
    monkeypatch.chdir(three_dams)


def command(*arguments, status=0):
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def test_optimize_shows_progress_then_before_and_after_and_writes_a_plot():
    done = command("optimize", "study.yaml", "-o", "out.nc", "--budget", "200")
    run = forebay.open_run("out.nc")
    best = f"{run.objectives['shortage']:.7g}"
    assert "200/200" in done.stderr and f"best shortage {best}" in done.stderr
    rows = {line.split()[0]: line.split()[1:] for line in done.stdout.splitlines() if line}
    assert rows["shortage"][:2] == ["7.826514", best]
    assert rows["farms"][:3] == ["5.94", "->", f"{run.demands['farms']['msi']:.3g}"]
    assert len(rows["north_curve"]) == 12 and {"towns", "rivers", "farm_share"} < rows.keys()
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_json_is_one_object_and_the_run_file_repeats_it():
    arguments = (
        "optimize",
        "study.yaml",
        "--budget",
        "120",
        "--seed",
        "3",
        "--optimizer",
        "ga",
        "--json",
    )
    found = json.loads(command(*arguments, "--workers", "1").stdout)
    assert (found["evaluations"], found["failed"], found["feasible"]) == (120, 0, True)
    assert list(found["decisions"]) == ["north_curve", "east_curve", "farm_share", "river_share"]
    assert json.loads(command(*arguments, "--workers", "2").stdout) == found
    for file in ("run.nc", "run-2.nc"):
        assert (
            json.loads(command("simulate", file, "--json").stdout)["objectives"]
            == found["objectives"]
        )


def test_simulate_with_set_values():
    tops = (
        "--set",
        "north_dam.zones.reserve.top=330",
        "--set",
        f"east_dam.zones.reserve.top={[800] * 12}",
    )
    found = json.loads(command("simulate", "study.yaml", *tops, "-o", "out.nc", "--json").stdout)
    assert found["objectives"]["shortage"] == pytest.approx(0.406416 + 0.631073 + 4.437617)
    assert forebay.open_run("out.nc").objectives == found["objectives"]


def test_check_says_what_it_understood():
    text = command("check", "study.yaml").stdout
    for words in ("576 months, from 1972-10-01 to 2020-09-30", "volume per step", "26 variables"):
        assert words in text
    assert json.loads(command("check", "basin.yaml", "--json").stdout)["nodes"]["reservoir"] == 3


def test_a_studys_mistakes_and_its_basins_come_together():
    edit("basin.yaml", "dead: 74.5", "daed: 74.5")
    edit("study.yaml", "budget: 20000", "budget: lots")
    edit("study.yaml", "msi(farms)", "msi(farms")
    edit("inflows.csv", "1972-11-01,18.49", "1972-11-01,")
    done = command("optimize", "study.yaml", status=2)
    places = [line.split()[1] for line in done.stderr.splitlines()[:-1]]
    assert places == ["basin.yaml:24:", "inflows.csv:3:", "study.yaml:15:", "study.yaml:17:"]
    assert not done.stdout and not Path("run.nc").exists()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            "msi(towns)",
            "msi(twons)",
            'study.yaml:15: objectives.shortage.minimize: there is no msi of "twons"',
        ),
        ("msi(towns)", "shortage(towns)", "a value for each step"),
        ("msi(towns)", "north_dam.zones.reserve.top", "a value for each step"),
        ("minimize", "minimise", 'Did you mean "minimize"?'),
        ("basin: basin.yaml", "basin: basn.yaml", "study.yaml:4: simulator.basin"),
        (
            "basin: basin.yaml",
            "basin: basin.yaml, set: {east_dam.dead: -1}",
            "study.yaml:4: simulator.set",
        ),
        ("seed: 1", "constraints: [msi(towns)]", "must be a comparison"),
        ("format: 1", "", 'Start the file with "format: 1"'),
    ],
)
def test_mistakes_in_a_study(old, new, words):
    edit("study.yaml", old, new)
    (line,) = command("check", "study.yaml", status=2).stderr.splitlines()
    assert words in line


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("simulate basn.yaml", 'Did you mean "basin.yaml"?'),
        ("simulate inflows.csv", "not a basin or study file"),
        ("simulate .", "cannot be read"),
        ("simulate basin.yaml --engine glpk", '"native", "simplex", "highs" or "networkx"'),
        ("simulate basin.yaml --set 5", "is not PATH=VALUE"),
        ("simulate basin.yaml -o inflows.csv", "would be lost"),
        ("optimize basin.yaml", "nothing to search"),
        ("optimize study.yaml -o .", "this path is a folder"),
        ("optimize study.yaml -o inflows.csv/run.nc", "cannot be written"),
        ("optimize study.yaml --budget 0", "error: budget: 0 is out of range"),
        ("optimize study.yaml --workers 0", "error: workers: 0 is not allowed here"),
        ("optimize study.yaml --optimizer gs", "error: optimizer"),
        ("example threedams", 'Did you mean "three_dams"?'),
    ],
)
def test_bad_arguments(arguments, words):
    assert words in command(*arguments.split(), status=2).stderr


def test_a_failed_run_is_status_1():
    done = command(
        "simulate", "basin.yaml", "--set", "estuary.capacity=1", "-o", "out.nc", status=1
    )
    assert "cannot leave" in done.stderr and not Path("out.nc").exists()


def test_nothing_feasible_is_status_3_and_keeps_the_least_violating():
    edit("study.yaml", "seed: 1", "constraints: ['min(storage(east_dam)) >= 5000']")
    assert (
        "Nothing feasible" in command("optimize", "study.yaml", "--budget", "50", status=3).stdout
    )
    run = forebay.open_run("run.nc")
    assert run["violation"].item() == run.history["violation"].min() > 0


@pytest.mark.slow
def test_a_finished_search_and_a_users_picture_are_not_lost():
    arguments = "optimize", "study.yaml", "--budget", "5", "-o", "map.nc"
    Path("map.png").write_text("mine")
    command(*arguments)
    assert "--force" in command(*arguments, status=2).stderr
    command(*arguments, "--seed", "2", "--keep-all", "--force")
    assert forebay.open_run("map.nc").history.sizes["kept"] == 5
    assert Path("map.png").read_text() == "mine" and Path("map-2.png").exists()


def test_examples_are_listed_and_copied_but_never_over_a_users_changes():
    assert "three_dams" in command("example").stdout
    command("example", "three_dams", "copy")
    edit("copy/study.yaml", "seed: 1", "seed: 2")
    assert "would be lost" in command("example", "three_dams", "copy", status=2).stderr
    assert "seed 2" in command("check", "copy/study.yaml").stdout


def test_help_loads_no_numerical_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "forebay", "--help"],
        capture_output=True,
        text=True,
    )
    assert "optimize" in done.stdout and "typer" in done.stderr
    assert not [name for name in ("numpy", "numba", "pydantic") if name in done.stderr]


def test_explain_and_the_drawing_of_check():
    command("simulate", "basin.yaml", "--set", "east_dam->town_2.capacity=2", "-o", "out.nc")
    assert (
        '"east_dam->town_2" was full' in command("explain", "out.nc", "town_2", "1980-05-20").stdout
    )
    found = json.loads(command("explain", "out.nc", "towns", "1980-05", "--json").stdout)
    assert [each["shortage"] for each in found["demands"].values()] == [0, 3, 0]
    for picture in ("net.png", "net.svg", "net.pdf") * 2:
        command("check", "basin.yaml", "-o", picture)
    assert "farm_9" in Path("net.svg").read_text()


@pytest.mark.slow
def test_a_trade_off_gives_a_feasible_front_and_any_point_of_it():
    done = command("optimize", "tradeoff.yaml", "-o", "out.nc", "--budget", "600", "--json")
    found = json.loads(done.stdout)
    assert found["front"][found["point"] - 1] == found["objectives"]
    assert found["hypervolume"] > 0 and Path("out.png").exists()
    last = json.loads(
        command("simulate", "out.nc", "--point", str(len(found["front"])), "--json").stdout
    )
    assert (last["objectives"], last["feasible"]) == (found["front"][-1], True)


def test_with_nothing_feasible_a_front_is_empty_and_the_status_is_3():
    edit("tradeoff.yaml", ">= 0.95", ">= 1.5")
    done = command("optimize", "tradeoff.yaml", "--budget", "120", "--json", status=3)
    assert json.loads(done.stdout)["front"] == []


@pytest.mark.slow
def test_auto_says_what_it_picked_and_a_search_starts_from_a_run_and_stalls():
    first = command("optimize", "study.yaml", "--optimizer", "auto", "--budget", "50", "--json")
    assert "auto picked dds" in first.stderr
    flags = "--start-from", "run.nc", "--stall", "1", "--time-limit", "1h", "--json"
    second = json.loads(command("optimize", "study.yaml", *flags).stdout)
    assert second["ending"] == "stall"
    assert second["objectives"]["shortage"] <= json.loads(first.stdout)["objectives"]["shortage"]


def test_bound_and_the_end_of_a_search_on_a_short_record():
    edit("study.yaml", "basin: basin.yaml", "basin: basin.yaml, set: {time.steps: 240}")
    least = json.loads(command("bound", "study.yaml", "--json").stdout)["objectives"]["shortage"]
    text = command("optimize", "study.yaml", "--budget", "50").stdout
    (row,) = (line.split() for line in text.splitlines() if line.startswith("shortage"))
    assert float(row[1]) >= float(row[2]) > float(row[4]) == pytest.approx(least)
    edit("study.yaml", "optimizer:", "constraints: [storage(east_dam) >= 1800]\noptimizer:")
    assert "loosen it: storage(east_dam) >= 1800" in command("bound", "study.yaml", status=3).stdout


def test_export_and_storage_yield():
    command("simulate", "basin.yaml", "--set", "time.steps=24", "-o", "short.nc")
    command("export", "short.nc", "-o", "short.yaml")
    flags = "--yields", "1,9", "--reliabilities", "1", "-o", "yield.png", "--json"
    rows = json.loads(command("storage-yield", "short.yaml", "east_dam", "town_2", *flags).stdout)[
        "rows"
    ]
    assert rows[0]["capacity"] < rows[1]["capacity"] and Path("yield.png").exists()
