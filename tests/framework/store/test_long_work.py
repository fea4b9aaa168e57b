"""Long work is saved whatever has become of its folder, and a stopped run keeps its journal."""

import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app
from forebay.commands.stress.scores import ScoreTable
from forebay.framework.search.journal import Journal
from forebay.framework.store import destinations
from forebay.framework.store.destinations import Destination, claim
from tests.support.models import python_study
from tests.support.studies import QUIET, START, dry_study, warned

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="moves a folder that is in use")

WORK = {
    "optimize": lambda **keys: forebay.optimize(dry_study(decisions=START), **keys, **QUIET),
    "compare": lambda **keys: forebay.compare(dry_study(decisions=START), seeds=1, **keys, **QUIET),
    "stress": lambda **keys: forebay.stress(dry_study(), vary={"demand": [1, 2]}, **keys, **QUIET),
}
each_command = pytest.mark.parametrize("work", WORK.values(), ids=WORK)


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    for name in ("here", "temporary"):
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "here")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.setattr(destinations, "_SECONDS_FOR_A_LOCK", 0)


@pytest.fixture
def just_before_saving(monkeypatch):
    def arrange(mishap):
        def after_the_mishap(*arguments, **keys):
            monkeypatch.setattr(Destination, "write", write)
            mishap()
            return write(*arguments, **keys)

        write = Destination.write
        monkeypatch.setattr(Destination, "write", after_the_mishap)

    return arrange


def block(folder):
    shutil.rmtree(folder)
    Path(folder).write_text("a file, so that no folder can be made")


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@each_command
@pytest.mark.parametrize("mishap", [shutil.rmtree, lambda x: shutil.move(x, "moved")])
def test_a_folder_that_has_gone_is_made_again(just_before_saving, work, mishap):
    just_before_saving(lambda: mishap("out"))
    with warned():
        found = work(output="out/deep/a.nc")
    assert names("out/deep") == ["a.nc"]
    assert forebay.open_run("out/deep/a.nc").dataset["score"].equals(found.dataset["score"])


@each_command
def test_the_working_folder_comes_next_and_loses_no_file(just_before_saving, work):
    Path("a.nc").write_text("theirs")
    just_before_saving(lambda: block("out"))
    with warned("written-elsewhere"):
        found = work(output="out/a.nc", overwrite=True)
    assert Path(found._file) == Path("a-2.nc").resolve() and forebay.open_run("a-2.nc")
    assert names(".") == ["a-2.nc", "a.nc", "out"] and Path("a.nc").read_text() == "theirs"


@each_command
def test_the_temporary_folder_comes_last(just_before_saving, tmp_path, work):
    just_before_saving(lambda: block(tmp_path / "here"))
    with warned("written-elsewhere"):
        found = work(output="a.nc")
    assert names(tmp_path / "temporary") == ["a.nc"] and forebay.open_run(found._file)


def test_a_search_outlives_its_working_folder(tmp_path, monkeypatch):
    def remove_it_first(*arguments):
        shutil.rmtree(tmp_path / "here", ignore_errors=True)
        return add_scores(*arguments)

    add_scores = Journal.add_scores
    monkeypatch.setattr(Journal, "add_scores", remove_it_first)
    forebay.copy_example("one_dam", ".")
    line = "optimize study.yaml --budget 9 --workers 1"
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    assert names(tmp_path / "here") == ["run.nc", "run.png"]


@pytest.mark.parametrize("keeps_journal", [True, False])
def test_a_search_is_called_safe_only_if_its_journal_is_there(monkeypatch, keeps_journal):
    def full_disk(*_):
        if not keeps_journal:
            Path("a.nc.journal").unlink(missing_ok=True)
        raise OSError("No space left")

    monkeypatch.setattr("forebay.results.result.add_groups", full_disk)
    with pytest.raises(forebay.RunError, match="could not be written") as caught:
        WORK["optimize"](output="a.nc")
    assert ("is safe" in str(caught.value)) == keeps_journal == Path("a.nc.journal").exists()


def test_a_run_that_has_taken_the_name_in_a_remade_folder_keeps_it():
    with claim(Path("out/a.txt"), overwrite=False) as ours:
        shutil.rmtree("out")
        with claim(Path("out/a.txt"), overwrite=False) as theirs, warned("written-elsewhere"):
            assert ours.write_text("ours") == Path("out/a-2.txt")
            assert theirs.write_text("theirs") == Path("out/a.txt")


def test_a_stress_test_that_loses_its_trajectories_keeps_its_scores(monkeypatch):
    def remove_it_first(*arguments):
        shutil.rmtree("out", ignore_errors=True)
        return add(*arguments)

    add = ScoreTable.add
    monkeypatch.setattr(ScoreTable, "add", remove_it_first)
    with warned("cannot-write"):
        WORK["stress"](output="out/a.nc", trajectories=True)
    assert forebay.open_run("out/a.nc")["score"].values.ravel().tolist() == [16, 56]


@pytest.mark.parametrize(
    ("mishap", "written"),
    [
        (lambda: Path("out/e.nc").write_text("theirs"), "out/e-2.nc"),
        (lambda: shutil.rmtree("out"), "out/e.nc"),
        (lambda: block("out"), "e.nc"),
    ],
)
def test_a_stopped_run_is_resumed_wherever_it_was_written(just_before_saving, mishap, written):
    study = python_study(
        Path(), "def run(v): return {'cost': v['x'] ** 2}", optimizer="de", budget=99
    )
    just_before_saving(mishap)
    line = f"optimize {study} -o out/e.nc --time-limit 1e-6 --workers 1"
    said = CliRunner().invoke(app, line.split(), catch_exceptions=False).output
    assert [path.as_posix() for path in Path().rglob("*.journal")] == [f"{written}.journal"]
    assert ("--resume and -o" in said) == (written != "out/e.nc")
    with warned():
        resumed = forebay.optimize(study, output=written, resume=True, **QUIET)
    assert resumed.history.equals(forebay.optimize(study, **QUIET).history)
    assert not list(Path().rglob("*.journal"))
