import json
import sys

import pytest

import forebay
from tests.support.models import causes, costs, is_gone, python_study, tried
from tests.support.toys import Formula, Listed, search

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals")

FAULTY = """
    import ctypes, os, subprocess, sys, time
    def run(v):
        x = v["x"]
        open("calls", "a").write(f"{x} ")
        print("working on", x)
        if x == 1: raise ValueError("too dry")
        if x == 2: return {"cost": float("nan")}
        if x == 3: sys.exit(4)
        if x == 4: os._exit(0)
        if x == 5: ctypes.string_at(0)
        if x == 6:
            children = [subprocess.Popen(["sleep", "99"], start_new_session=s) for s in (0, 1)]
            open("children", "w").write(" ".join(str(child.pid) for child in children))
            time.sleep(99)
        return {"cost": x}
"""


@pytest.mark.parametrize("workers", [1, 2])
def test_each_kind_of_fault_costs_that_one_evaluation(tmp_path, workers):
    study = python_study(tmp_path, FAULTY, {"timeout": 1})
    candidates = [9] * 12 + [1, 8, 2, 3, 4, 7, 5, 6, 0]
    run = tried(study, *candidates, workers=workers)
    assert costs(run)[12:] == [None, 8, None, None, None, 7, None, None, 0]
    assert causes(run) == [
        "model.py:6: ValueError: too dry",
        'The model gave NaN for "cost".',
        "model.py:8: The model called exit(4).",
        "The model's process exited with status 0.",
        "The model's process was ended by SIGSEGV, a segmentation fault.",
        'The model was still running after its "timeout" of 1 s.',
    ]
    assert len((tmp_path / "calls").read_text().split()) == len(candidates) + 1  # the best again
    assert all(map(is_gone, (tmp_path / "children").read_text().split()))
    kept = tmp_path / "run.failures"
    assert sorted(int(folder.name) for folder in kept.iterdir()) == [13, 15, 16, 17, 19, 20]
    assert json.loads((kept / "19/values.json").read_text()) == {"x": 5}
    printed = (kept / "13/printed.log").read_text()
    assert printed.startswith("working on 1.0\n") and "Traceback" in printed


def test_a_retry_saves_an_evaluation_that_fails_by_chance(tmp_path):
    code = """
        import os
        def run(v):
            if v["x"] == 5 or not os.path.exists(name := f"seen{v['x']}"):
                open(f"seen{v['x']}", "a").write("x")
                os._exit(1)
            return {"cost": v["x"]}
    """
    assert costs(tried(python_study(tmp_path, code, {"retries": 2}), 1, 5, 2)) == [1, None, 2]
    assert (tmp_path / "seen5.0").read_text() == "xxx"


def test_a_run_where_everything_fails_stops_early_and_leaves_its_name_free(tmp_path):
    code = "def run(v):\n    open('calls', 'a').write('x')\n    return v['typo']"
    study = python_study(tmp_path, code, budget=100_000)
    with pytest.raises(forebay.RunError, match=r"All 20 .* model.py:3: KeyError: 'typo'.*failures"):
        forebay.optimize(study, output=tmp_path / "run.nc", progress=False)
    assert len((tmp_path / "calls").read_text()) < 100
    assert not list(tmp_path.glob("run.nc*"))


def test_a_full_disk_is_not_blamed_on_the_candidate(tmp_path):
    code = "def run(v):\n    if v['x']: raise OSError(28, 'No space')\n    return {'cost': 1}"
    with pytest.raises(forebay.RunError, match=r"disk is full.*--resume"):
        tried(python_study(tmp_path, code), 0, 1)


def test_a_best_candidate_that_fails_the_second_time_still_gives_its_result(tmp_path):
    code = (
        "seen = []\ndef run(v):\n    seen.append(1)\n    return {'cost': v['x'] / (3 - len(seen))}"
    )
    with pytest.warns(forebay.InputWarning, match="outputs are missing"):
        run = tried(python_study(tmp_path, code), 4, 1)
    assert (forebay.open_run(tmp_path / "run.nc").objectives, run.decisions) == (
        {"cost": 1},
        {"x": 1},
    )


def test_a_live_object_that_raises_loses_only_that_candidate():
    def picky(values):
        assert 2 not in values["x"], "not two"
        return values["x"]

    run = search(Formula(picky, x=0), optimizer=Listed(3, 2, 1), budget=3)
    assert costs(run) == [3, None, 1] and causes(run)[0].startswith("AssertionError: not two")
