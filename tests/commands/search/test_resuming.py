import json
import shutil
import signal
import sys
from importlib.metadata import entry_points

import numpy as np
import pytest

import forebay
from tests.support import toys
from tests.support.basins import faults
from tests.support.models import costs, is_gone, python_study, same_run, start, wait_until
from tests.support.studies import warned

OPTIMIZERS = sorted(point.name for point in entry_points(group="forebay.optimizers"))
DECISIONS = {
    "x": {"type": "vector", "size": 3, "bounds": [-5, 5]},
    "n": {"type": "integer", "bounds": [0, 4]},
}
posix = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")


class Crash(BaseException):
    pass


class Bowl(toys.Formula):
    """It fails where n is 3, and after `lasts` candidates it raises."""

    def __init__(self, lasts=np.inf, error=Crash):
        super().__init__(self.cost, x=[1, 1, 1], n=0)
        self.lasts, self.error, self.count = lasts, error, 0

    def cost(self, values):
        if self.count + len(values["n"]) > self.lasts:
            self.lasts = np.inf
            raise self.error
        self.count += len(values["n"])
        return (np.reshape(values["x"], (-1, 3)) ** 2).sum(axis=1) / (values["n"] != 3)


def search(path, model=None, keys=None, **arguments):
    keys = {"budget": 400, "constraints": ["n >= 1"], "optimizer": "ga"} | (keys or {})
    study = toys.study(model or Bowl(), DECISIONS, **keys)
    return forebay.optimize(study, output=path, progress=False, **arguments)


@pytest.mark.parametrize("optimizer", [name for name in OPTIMIZERS if name != "gp"])
def test_every_optimizer_resumes_to_the_same_bits_and_repeats_no_work(tmp_path, optimizer):
    path, keys = tmp_path / "run.nc", {"optimizer": optimizer}
    first, second = Bowl(lasts=320), Bowl()
    with pytest.raises(Crash):
        search(path, first, keys)
    assert same_run(search(path, second, keys, resume=True), search(None, keys=keys))
    assert 0 < first.count == 400 + 3 - second.count  # with the check, the best and today
    assert [file.name for file in tmp_path.iterdir()] == ["run.nc"]


def test_a_journal_cut_or_spoilt_anywhere_resumes_to_the_same_bits_polish_included(tmp_path):
    path, journal, keys = tmp_path / "run.nc", tmp_path / "run.nc.journal", {"polish": 150}
    with pytest.raises(Crash):
        search(path, Bowl(lasts=440), keys)
    whole, unbroken = journal.read_bytes(), search(None, keys=keys)
    for end in [0, 5, 30, len(whole), *np.random.default_rng(1).integers(len(whole), size=6)]:
        journal.write_bytes(whole[:end] + b"\0" * 40 * (end > 100 and end % 2))
        with pytest.raises(Crash):
            search(path, Bowl(lasts=1), keys, resume=True)
        assert same_run(search(path, keys=keys, resume=True), unbroken)
        path.unlink()


@pytest.mark.parametrize(("study", "budget"), [("tree.yaml", 600), ("quadratic.yaml", 300)])
def test_a_basins_search_that_ran_out_of_time_goes_on_with_other_workers(example, study, budget):
    study = example("karun") / study
    keys = {"budget": budget, "progress": False, "output": study.with_name("run.nc")}
    assert forebay.optimize(study, time_limit=1e-9, workers=1, **keys).evaluations < budget
    resumed = forebay.optimize(study, resume=True, workers=2, **keys)
    assert same_run(resumed, forebay.optimize(study, **keys | {"output": None}))
    series = study.with_name("inflows.csv")
    series.write_text(series.read_text().replace(",1", ",2", 1))
    assert "in: series" in faults(lambda: forebay.optimize(study, resume=True, **keys))[0]


def test_a_changed_study_or_a_smaller_budget_is_refused_and_nothing_is_lost(tmp_path):
    path = tmp_path / "run.nc"
    with pytest.raises(Crash):
        search(path, Bowl(lasts=200))
    for _ in ("unfinished", "finished"):
        for change, words in (
            ({"seed": 2}, "in: seed"),
            ({"constraints": [], "optimizer": "de"}, "in: constraints, optimizer"),
            ({"budget": 300}, "--budget 400"),
        ):
            assert words in faults(lambda c=change: search(path, keys=c, resume=True))[0]
        assert "--force" in faults(lambda: search(path))[0]
        assert search(path, keys={"stop": {"time": "1 h"}}, resume=True).evaluations == 400
    assert costs(forebay.open_run(path)) == costs(search(None))
    assert costs(search(path, keys={"seed": 2}, overwrite=True)) != costs(search(None))


def test_a_search_that_draws_its_own_chance_is_caught_by_the_replay(tmp_path):
    path, keys = tmp_path / "run.nc", {"optimizer": toys.Listed([0, 0, 0, 1])}
    keys["optimizer"].capabilities = forebay.plugin.Capabilities(("real", "integer"), False, True)
    with pytest.raises(Crash):
        search(path, Bowl(lasts=9), keys)
    keys["optimizer"].candidates[0, 0] = 1
    assert "other candidates" in faults(lambda: search(path, keys=keys, resume=True))[0]


@pytest.mark.parametrize("keys", [{"polish": True}, {"optimizer": "nsga2", "objectives": "two"}])
def test_more_budget_keeps_the_history_and_gives_the_same_bits_however_it_is_broken(tmp_path, keys):
    if "objectives" in keys:
        keys = keys | {"objectives": {"cost": {"minimize": "cost"}, "n": {"maximize": "sum(x)"}}}
    more, paths = keys | {"budget": 900}, [tmp_path / f"{name}.nc" for name in "abc"]
    first = search(paths[0], keys=keys)
    shutil.copy(*paths[:2])
    longer = search(paths[0], keys=more, resume=True)
    assert longer.evaluations == 900 and costs(longer)[:400] == costs(first)
    assert longer.front["score"][0, 0] <= first.front["score"][0, 0]
    assert search(paths[1], Bowl(250, KeyboardInterrupt), more, resume=True).evaluations < 900
    assert same_run(search(paths[1], keys=more, resume=True), longer)
    with pytest.raises(Crash):
        search(paths[2], Bowl(lasts=250), keys)
    assert same_run(search(paths[2], keys=more, resume=True), longer)


SLOW = """
    import os, time
    OFFSET = float(open("data.txt").read())
    def run(v):
        with open("calls", "a") as calls:
            calls.write(f"{os.getpid()} ")
        if os.path.exists("stall") and len(open("calls").read().split()) > 30:
            time.sleep(99)
        time.sleep(0.03)
        return {"cost": (v["x"] - OFFSET) ** 2}
"""


@pytest.fixture
def stalled(tmp_path):
    """A command whose two workers are stuck, in the middle of its second batch."""
    study = python_study(tmp_path, SLOW, optimizer={"type": "ga", "population": 20}, budget=50)
    (tmp_path / "data.txt").write_text("1")
    for name in ("stall", "calls"):
        (tmp_path / name).touch()
    process = start("optimize", study, "--workers", 2, "--json", cwd=tmp_path)
    wait_until(lambda: len((tmp_path / "calls").read_text().split()) >= 32)
    (tmp_path / "stall").unlink()
    yield study, process
    process.kill()
    process.communicate()


@posix
@pytest.mark.slow
def test_kill_9_loses_only_the_evaluations_in_flight_and_leaves_nothing_running(stalled, tmp_path):
    (study, process), calls = stalled, tmp_path / "calls"
    keys = {"output": tmp_path / "run.nc", "progress": False, "resume": True}
    for write in (
        lambda: forebay.optimize(study, overwrite=True, **keys),
        lambda: forebay.simulate(study, set={"x": 1}).save(keys["output"], overwrite=True),
    ):
        assert "another run is writing" in faults(write)[0]
    process.kill()
    process.wait()
    wait_until(lambda: all(map(is_gone, calls.read_text().split())))
    (tmp_path / "data.txt").write_text("2")
    assert "the model has changed" in faults(lambda: forebay.optimize(study, **keys))[0]
    (tmp_path / "data.txt").write_text("1")
    calls.write_text("")
    resumed = forebay.optimize(study, workers=1, **keys)
    assert len(calls.read_text().split()) == 20 + 2  # with one to check the model, and the best
    assert same_run(resumed, forebay.optimize(study, progress=False))
    (tmp_path / "model.py").write_text((tmp_path / "model.py").read_text() + "OFFSET = 2")
    assert "in: model.py" in faults(lambda: forebay.optimize(study, budget=99, **keys))[0]


@posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.slow
def test_ctrl_c_in_a_batch_leaves_a_result_of_all_that_was_finished(stalled, tmp_path, number):
    study, process = stalled
    process.send_signal(number)
    out, errors = process.communicate()
    assert process.returncode == 130 and "--resume" in errors
    run = forebay.open_run(tmp_path / "run.nc")
    assert run.evaluations == json.loads(out)["evaluations"] == 30
    assert run.objectives["cost"] == min(costs(run)) == run["cost"].item()
    resumed = forebay.optimize(study, output=tmp_path / "run.nc", resume=True, progress=False)
    assert same_run(resumed, forebay.optimize(study, progress=False))


@posix
@pytest.mark.parametrize("most_bytes", [3_000, 20_000])  # too few for the journal; for the result
def test_a_full_disk_stops_the_run_and_it_resumes_to_the_same_bits(tmp_path, most_bytes):
    import resource

    path, before = tmp_path / "run.nc", resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, before[1]))
    try:
        with pytest.raises(forebay.RunError, match=r"could not be written.*--resume"):
            search(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    model = Bowl()
    assert same_run(search(path, model, resume=True), search(None)) and model.count < 400


def search_or_compare(command, path, model, **arguments):
    if command == "optimize":
        return search(path, model, **arguments)
    study = toys.study(model, DECISIONS, budget=400, optimizer="ga")
    return forebay.compare(study, seeds=1, output=path, progress=False, **arguments)


@pytest.mark.parametrize("command", ["optimize", "compare"])
@pytest.mark.parametrize("replaced", [False, True])
def test_force_at_the_start_covers_only_the_file_of_that_time(tmp_path, command, replaced):
    path = tmp_path / "run.nc"
    path.write_text("given up")
    with pytest.raises(Crash):
        search_or_compare(command, path, Bowl(lasts=320), overwrite=True)
    if replaced:
        path.write_text("worth keeping")
    with warned(*["written-elsewhere"] * replaced):
        found = search_or_compare(command, path, Bowl(), resume=True)
    assert found._file == str(tmp_path / ("run-2.nc" if replaced else "run.nc"))
    assert forebay.open_run(found._file).objectives == found.objectives
    assert (path.read_bytes() == b"worth keeping") == replaced
