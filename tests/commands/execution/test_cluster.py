"""On a real scheduler and workers, each a process of its own, on loopback."""

import subprocess
import sys
import threading

import pytest

import forebay
from tests.support.basins import faults, one_dam
from tests.support.models import python_study, same_run, wait_until
from tests.support.toys import Formula, study

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client, and a function that starts one more worker."""
    folder, processes = tmp_path_factory.mktemp("cluster"), []
    common = ["--scheduler-file", "scheduler.json", "--host", "127.0.0.1", "--no-dashboard"]
    common += ["--dashboard-address", "127.0.0.1:0"]

    def launch(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *common]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
        return processes[-1]

    def add_worker():
        return launch("worker", "--nthreads", "1", "--no-nanny", "--local-directory", ".")

    try:
        launch("scheduler", "--port", "0")
        add_worker()
        with distributed.Client(
            scheduler_file=str(folder / "scheduler.json"), timeout=60
        ) as client:
            yield client, add_worker
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_killed_worker_and_a_late_one_change_nothing(cluster, tmp_path):
    client, add_worker = cluster
    code = f"""
        import os, time
        def run(v):
            with open({str(tmp_path / "calls")!r}, "a") as calls:
                calls.write(f"{{os.getppid()}} {{os.getcwd()}}\\n")
            while os.path.exists({str(tmp_path / "hold")!r}):
                time.sleep(0.01)
            assert v["x"] < 6
            return {{"cost": (v["x"] - float(open("data/centre.txt").read())) ** 2}}
    """
    (tmp_path / "data").mkdir()
    (tmp_path / "data/centre.txt").write_text("2")
    file = python_study(tmp_path, code, optimizer={"type": "ga", "population": 20}, budget=100)
    local, calls = forebay.optimize(file, progress=False), tmp_path / "calls"
    calls.write_text("")
    (tmp_path / "hold").touch()

    def join_and_die():
        try:
            wait_until(calls.read_text)
            late = add_worker()
            wait_until(lambda: f"{late.pid} " in calls.read_text())
            late.kill()
        finally:
            (tmp_path / "hold").unlink()

    (meddler := threading.Thread(target=join_and_die)).start()
    address = client.scheduler.address
    remote = forebay.optimize(file, scheduler=address, progress=False, output=tmp_path / "run.nc")
    meddler.join()
    assert same_run(remote, local) and remote.failed
    assert len(list((tmp_path / "run.failures").iterdir())) == remote.failed
    copies = {line for line in calls.read_text().splitlines() if not line.endswith(str(tmp_path))}
    assert len(copies) == 2  # one for each worker


@pytest.mark.parametrize(
    ("name", "budget"), [("three_dams", 120), ("capacity", 20), ("swmm_pond", 12)]
)
def test_the_examples_give_the_same_run_through_a_client(cluster, example, name, budget):
    pytest.importorskip("swmm.toolkit")
    client, file = cluster[0], example(name) / "study.yaml"
    runs = (
        forebay.optimize(file, budget=budget, scheduler=s, progress=False) for s in (client, None)
    )
    assert same_run(*runs)
    assert not client.run_on_scheduler(
        lambda dask_scheduler: [name for name in dask_scheduler.worker_plugins if "forebay" in name]
    )


def test_what_cannot_go_to_a_cluster_is_refused(cluster, monkeypatch):
    assert (
        "live object" in faults(lambda: forebay.optimize(study(Formula()), scheduler=cluster[0]))[0]
    )
    named = study("tests.support.toys:Formula")
    assert (
        "no Dask scheduler" in faults(lambda: forebay.optimize(named, scheduler="nonsense://x"))[0]
    )


@pytest.mark.filterwarnings("ignore:.*overfitted")
def test_scenarios_spread_over_a_cluster_with_the_same_bits(cluster, three_dams):
    client, add_worker = cluster
    add_worker()
    client.wait_for_workers(2, 60)
    file = three_dams / "drought.yaml"
    file.write_text(
        file.read_text().replace("count: 500", "count: 20").replace("count: 40", "count: 5")
    )
    keys = {"optimizer": "dds", "budget": 8, "progress": False}  # one candidate at a time
    remote, local = (forebay.optimize(file, scheduler=s, **keys) for s in (client, None))
    assert same_run(remote, local)
    remote, local = (forebay.stress(local, scheduler=s, progress=False) for s in (client, None))
    assert remote.dataset.equals(local.dataset)


def test_a_comparison_is_the_same_as_a_local_one(cluster, example):
    file = example("one_dam") / "study.yaml"
    keys = {"optimizers": "exact,ga,de", "seeds": 2, "budget": 200, "progress": False}
    there, here = (
        forebay.compare(file, **keys, **x) for x in ({"scheduler": cluster[0]}, {"workers": 1})
    )
    assert there.dataset.drop_vars("seconds").equals(here.dataset.drop_vars("seconds"))


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
def test_a_chosen_column_that_the_basin_does_not_read_reaches_the_workers(cluster):
    columns = {"river": [20] * 36, "little": [3] * 36, "much": [4] * 36}
    model = one_dam(36, {"inflow": "river"}, {"demand": "little"}, series={"by_step": columns})
    study = forebay.Study(
        simulator={"type": "network", "basin": model},
        decisions={"town.demand": {"type": "choice", "options": ["little", "much"]}},
        objectives={"supplied": {"maximize": "sum(supply(town))"}},
        scenarios={"test": {"type": "windows", "years": 2}},
    )
    run = forebay.optimize(study, budget=6, scheduler=cluster[0], progress=False)
    assert run.test["score"].values.ravel().tolist() == [72, 96]
