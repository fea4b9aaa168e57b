"""A result can be passed on and opened by anyone: it runs no code, and names no needless folder."""

import json
import shutil
import sys
import zipfile
from contextlib import suppress
from pathlib import Path

import netCDF4
import pytest

import forebay
from forebay.framework.files.machine_folders import options_without_folders, text_without_folders
from forebay.results.files.fingerprints import differences
from tests.support.models import python_study, write_study
from tests.support.studies import QUIET, SHORT, START, dry_basin, dry_study, refusal, warned

SECRET = "my secret folder"
BOTH = {"up": {"minimize": "cost"}, "down": {"maximize": "cost"}}
READERS = {
    "open": lambda: [forebay.open_run("run.nc").summary(), forebay.open_run("run.nc").today],
    "plot": lambda: [forebay.open_run("run.nc").plot(), forebay.open_run("run.nc").tables()],
    "check": lambda: forebay.check("run.nc"),
    "report": lambda: forebay.report("run.nc", "page.html"),
    "export": lambda: forebay.export("run.nc", "all.csv"),
    "export a point": lambda: forebay.export("run.nc", "point.csv", point=1),
    "export a basin": lambda: forebay.export("run.nc", "found.yaml", point=1),
    "explain": lambda: forebay.explain("run.nc", "town", "2001-04-01"),
    "outlook": lambda: forebay.outlook("run.nc"),
    "bound": lambda: forebay.bound("run.nc"),
    "storage_yield": lambda: forebay.storage_yield("run.nc", yields=[1], reliabilities=[1]),
    "yield": lambda: forebay.system_yield("run.nc"),
    "droughts": lambda: forebay.droughts("run.nc"),
    "make_scenarios": lambda: forebay.make_scenarios("run.nc"),
    "rank": lambda: forebay.rank("run.nc"),
    "optimize": lambda: forebay.optimize("run.nc", **QUIET),
    "compare": lambda: forebay.compare("run.nc", seeds=1, **QUIET),
    "start_from": lambda: forebay.optimize(
        dry_study(decisions=START), start_from="run.nc", **QUIET
    ),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    (tmp_path / SECRET).mkdir()
    monkeypatch.chdir(tmp_path / SECRET)
    return Path.cwd()


def change_study(file, **keys):
    with netCDF4.Dataset(file, "a") as result:
        text = result["inputs"]["study"]
        text[...] = json.dumps(json.loads(text[...]) | keys)


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
@pytest.mark.parametrize(
    "keys",
    [
        {"simulator": {"type": "stranger:Part"}},
        {"simulator": {"type": "python", "call": "stranger:Part"}},
        {"optimizer": {"type": "stranger:Part"}},
        {"decisions": {"start": {"type": "stranger:Part"}}},
        {"scenarios": {"train": {"type": "stranger:Part"}, "test": {"type": "stranger:Part"}}},
    ],
)
def test_only_simulate_and_stress_import_what_a_result_names(folder, monkeypatch, keys):
    Path("stranger.py").write_text(f"open({str(folder / 'imported')!r}, 'w').close()")
    monkeypatch.syspath_prepend(folder)
    monkeypatch.delitem(sys.modules, "stranger", raising=False)
    forebay.optimize(dry_study(decisions=START), output="run.nc", **QUIET)
    change_study("run.nc", **keys)
    for name, read in READERS.items():
        with suppress(forebay.InputError):
            read()
        assert not Path("imported").exists(), name
    with suppress(forebay.ForebayError):
        forebay.simulate("run.nc")
    assert Path("imported").exists() == (keys == {"simulator": {"type": "stranger:Part"}})


def test_a_file_that_a_result_names_for_its_scenarios_is_not_read():
    Path("private.csv").write_text("dry\n1\n2\n3\n4\n")
    forebay.simulate(dry_basin(river=[1] * 4)).save("run.nc")
    change_study("run.nc", scenarios={"train": {"type": "file", "path": "private.csv"}})
    assert refusal(lambda: forebay.check("run.nc")).code == "file-damaged"


def test_a_point_of_a_plug_in_is_exported_as_it_is_stored(folder):
    study = python_study(folder, "def run(v): return {'cost': 2 * v['x']}", objectives=BOTH)
    run = forebay.optimize(study, optimizer="random", budget=5, output="run.nc", **QUIET)
    Path("model.py").unlink()
    with warned("untrusted-code"):
        scores, values = forebay.export("run.nc", "point.csv", point=2)
    x = run.front["decisions"].sel(point=2).item()
    assert scores.read_text("utf-8-sig").split()[1:] == [f"up,{2 * x}", f"down,{2 * x}"]
    assert values.read_text("utf-8-sig").split()[1:] == [f"x,{x}"]


def places_of_the_secret(file):
    """The attributes and variables of a result that name the folder, and then its exports."""
    found = []

    def search(group):
        texts = {f"{group.path}:{key}": x for key, x in group.__dict__.items()}
        texts |= {
            f"{group.path}/{key}": [
                *map(str, (x.__dict__, getattr(x[...], "tolist", x[...].__str__)()))
            ]
            for key, x in group.variables.items()
        }
        found.extend(key for key, x in texts.items() if "secret" in str(x))
        for inner in group.groups.values():
            search(inner)

    with netCDF4.Dataset(file) as result:
        search(result)
    file = Path(file).absolute()
    written = [forebay.report(file, "page.html")]
    for name in ("tables.csv", "tables.tex"):
        written += forebay.export(file, name, overwrite=True)
    found += [path.name for path in written if b"secret" in path.read_bytes()]
    with zipfile.ZipFile(*forebay.export(file, "tables.xlsx", overwrite=True)) as book:
        return found + [name for name in book.namelist() if b"secret" in book.read(name)]


@pytest.fixture
def study_of_files(folder):
    """A study that names each of its files with its folder."""
    Path("record.csv").write_text("river\n1\n2\n3\n4\n")
    Path("train.csv").write_text("dry,wet\n" + "1,5\n" * 4)
    Path("test.csv").write_text("low,mid,high\n" + "0,2,6\n" * 4)
    keys = dry_basin(river=[1] * 4)._model.document.data | {"series": str(folder / "record.csv")}
    Path("basin.yaml").write_text(json.dumps(keys))
    sets = {x: {"type": "file", "path": str(folder / f"{x}.csv")} for x in ("train", "test")}
    simulator = {"type": "network", "basin": str(folder / "basin.yaml")}
    return write_study(
        folder, simulator, decisions=START, objectives=SHORT, scenarios=sets, budget=9
    )


def test_no_result_of_a_basin_names_a_folder(folder, study_of_files):
    first, keys = folder / "first.nc", {"output": folder / "run.nc", "bound": True, **QUIET}
    forebay.optimize(study_of_files, output=first, **QUIET)
    forebay.optimize(study_of_files, start_from=first, **keys)
    with warned():  # so start_from is known to be the same
        forebay.optimize(study_of_files, start_from=first, resume=True, **keys)
    forebay.optimize(study_of_files, start_from=first, budget=12, resume=True, **keys)
    forebay.simulate(study_of_files, scenarios="test.csv").save("simulation.nc")
    forebay.stress([first, study_of_files], output="stress.nc", **QUIET)
    forebay.compare(study_of_files, seeds=1, output="comparison.nc", **QUIET)
    for name in ("run.nc", "simulation.nc", "stress.nc", "comparison.nc"):
        assert places_of_the_secret(name) == [], name


def test_a_run_finds_its_test_file_wherever_it_is_saved(folder, study_of_files):
    def tested_in(file):
        return forebay.stress(file, **QUIET)["scenario"].values.tolist()

    run = forebay.optimize(study_of_files, output="runs/run.nc", **QUIET)
    forebay.open_run("runs/run.nc").save("../copy.nc")
    assert tested_in(run) == tested_in("runs/run.nc") == tested_in("../copy.nc")
    moved = shutil.copytree(folder, folder.with_name("moved"))
    Path("test.csv").unlink()
    assert tested_in(moved / "runs/run.nc") == ["low", "mid", "high"]


ON_A_TEST_SET = {
    "stress": lambda run: forebay.stress(run, **QUIET)["scenario"],
    "stress by its study": lambda run: forebay.stress(run, study=run, **QUIET)["scenario"],
    "scenarios": lambda run: forebay.make_scenarios(run, "test").dataset["scenario"],
}


@pytest.mark.parametrize("command", ON_A_TEST_SET.values(), ids=ON_A_TEST_SET)
def test_a_namesake_of_the_test_file_is_never_used_in_silence(study_of_files, command):
    forebay.optimize(study_of_files, output="runs/run.nc", **QUIET)
    Path("runs/test.csv").write_text("other,another\n" + "1,3\n" * 4)
    with warned():
        assert command("runs/run.nc").values.tolist() == ["low", "mid", "high"]
    Path("test.csv").rename("original.csv")
    with warned("test-set-changed"):
        assert command("runs/run.nc").values.tolist() == ["other", "another"]
    Path("original.csv").replace("runs/test.csv")
    with warned():
        assert command("runs/run.nc").values.tolist() == ["low", "mid", "high"]


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
@pytest.mark.parametrize(("ends", "short"), [({}, 26), ({"end": "2001-04-30"}, 8)])
def test_a_test_file_that_is_longer_than_the_record_is_cut_only_as_it_was(folder, ends, short):
    """The dam holds 28. In each of 6 months, or of 4, it gets 1 and the town wants 10."""
    Path("record.csv").write_text("date,river\n" + "".join(f"2001-0{x}-01,1\n" for x in "1234"))
    Path("test.csv").write_text("date,a,b\n" + "".join(f"2001-0{x}-01,1,1\n" for x in "123456"))
    keys = dry_basin({"initial": 28}, river=[1] * 4)._model.document.data
    keys = keys | {"series": "record.csv", "time": {"step": "month", **ends}}
    Path("basin.yaml").write_text(json.dumps(keys))
    simulator, test = (
        {"type": "network", "basin": "basin.yaml"},
        {"type": "file", "path": "test.csv"},
    )
    study = write_study(
        folder, simulator, decisions=START, objectives=SHORT, scenarios={"test": test}
    )
    forebay.optimize(study, budget=3, output="run.nc", **QUIET)
    with warned():
        found = forebay.stress("run.nc", require="sum(shortage(town)) < 30", **QUIET)
    assert found["score"].sel(policy="today").values.ravel().tolist() == [short, short]


def test_each_run_is_told_if_its_test_file_has_been_edited(study_of_files):
    forebay.optimize(study_of_files, output="old.nc", **QUIET)
    Path("test.csv").write_text("low,mid,high\n" + "0,2,7\n" * 4)
    forebay.optimize(study_of_files, output="new.nc", **QUIET)
    with warned("test-set-changed") as texts:
        forebay.stress(["new.nc", "old.nc"], **QUIET)
    assert len(texts) == 1 and "old.nc was tested on" in texts[0]
    with warned():
        forebay.stress("old.nc", scenarios="test.csv", **QUIET)


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
def test_a_plug_ins_result_keeps_a_folder_only_to_run_it_again(folder):
    code = f"""
        def run(v):
            if v['x'] > 0:
                open({str(folder / "missing.txt")!r})
            return {{'cost': v['x']}}
    """
    options = {"call": f"{folder / 'model.py'}:run"}
    study = python_study(folder, code, options, optimizer="random", budget=9)
    run = forebay.optimize(study, output="run.nc", **QUIET)
    assert "'missing.txt'" in run.history["cause"].values[0]
    assert set(places_of_the_secret("run.nc")) <= {
        "/inputs:folder",
        "/inputs:files",
        "/inputs/study",
    }
    forebay.optimize(study, budget=10**5, time_limit=1e-6, output="stopped.nc", **QUIET)
    journal = Path("stopped.nc.journal").read_bytes()
    assert b"missing.txt" in journal and b"secret" not in journal
    forebay.stress("run.nc", vary={"x": [-1, 1]}, require="cost < 0", output="stress.nc", **QUIET)
    forebay.compare(study, seeds=1, output="comparison.nc", **QUIET)
    assert places_of_the_secret("stress.nc") == places_of_the_secret("comparison.nc") == []


def test_the_disk_tells_a_folder_that_reads_like_a_sentence(tmp_path):
    (odd := tmp_path / "what jane did, v1.x (old)").mkdir()
    assert text_without_folders(f"cannot open {odd}/lookup at all") == "cannot open lookup at all"


def test_the_name_of_a_dss_record_is_not_a_path_among_options():
    options = {"record": "/BASIN/ALDER/FLOW//1Day/OBS/", "file": "/home/jane/a.dss"}
    assert options_without_folders(options) == options | {"file": "a.dss"}


def test_an_older_fingerprint_with_folders_is_that_of_the_same_study():
    old = {"/home/jo/model.py": "1", r"ga, C:\Jo Smith\data.txt": "2"}
    assert differences(old, {"model.py": "1", "ga, data.txt": "2"}) == []
    assert differences(old, {"model.py": "3", "ga, data.txt": "2"}) == ["model.py"]


@pytest.mark.parametrize(
    ("text", "shortened"),
    [
        ("No such file: '/home/jo smith/a.csv'", "No such file: 'a.csv'"),
        (r"cannot open C:\Users\Jo Smith\a.csv (2)", "cannot open a.csv (2)"),
        (r"denied: 'C:\\Users\\jo\\a.csv'", "denied: 'a.csv'"),
        (r"\\server\share\a.csv is gone", "a.csv is gone"),
        ("/usr/bin/python sub/m.py --in=/data/a.txt", "python sub/m.py --in=a.txt"),
        ("3 m3/s/km is over a / b, see https://a.org/b/c", None),
        ("no /tmp/x/OneDrive - Acme, Inc/Jane/dam/lookup.txt here", "no lookup.txt here"),
        ("'/tmp/x/OneDrive - Acme, Inc/Jane/dam/lookup.txt'", "'lookup.txt'"),
        (r"C:\Program Files (x86)\Jane\m.exe failed, see sub\log", r"m.exe failed, see sub\log"),
        ("error:/home/jane/a.txt", "error:a.txt"),
        (r"error:C:\Users\O'Neil\a.txt", "error:a.txt"),
        ("see `/home/jane/my old dam/a.txt` or file:///home/jane/b", "see `a.txt` or file:b"),
        ("['/home/jane/a','/home/jane/b'] /x/c.txt,/x/d.txt", "['a','b'] c.txt,d.txt"),
        ("/home/jane/out has 3 m3/s, unlike in/a.txt", "out has 3 m3/s, unlike in/a.txt"),
        ("no record /BASIN/ALDER/FLOW//1Day/OBS/", None),
        ("'//ALDER DAM/FLOW-IN/01JAN2000/IR-Month/RUN 1/' or /A/B/ELEV-STOR///T/", None),
        ("/home/jane/a.dss:/A/B/FLOW//15MIN//", "a.dss:/A/B/FLOW//15MIN//"),
        ("in /home/jane/a/b/c/d/ and /home/jane/a/b/1day/d/e.txt", "in  and e.txt"),
    ],
)
def test_only_the_folders_are_taken_out_of_a_message(text, shortened):
    assert text_without_folders(text) == (shortened or text)
