"""Every writer takes one lock, looks again before it replaces a file, and leaves nothing behind."""

import errno
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app
from forebay.framework.store import destinations, locks, parts
from forebay.framework.store.destinations import claim
from forebay.framework.store.free_names import DefaultName
from tests.support.models import start
from tests.support.studies import QUIET, refusal, warned

WRITERS = {
    "simulate basin.yaml -o {}": "out.nc",
    "optimize study.yaml --budget 9 --no-bound --workers 1 -o {}": "out.nc",
    "demo --workers 1 -o {}": "out.nc",
    "stress basin.yaml --vary inflow=1,2 --trajectories --workers 1 -o {}": "out.nc",
    "compare study.yaml --budget 9 --seeds 1 --no-bound --workers 1 -o {}": "out.nc",
    "scenarios basin.yaml --count 2 -o {}": "out.nc",
    "check basin.yaml -o {}": "out.svg",
    "outlook basin.yaml -o {}": "out.png",
    "storage-yield basin.yaml --yields 1 --reliabilities 1 -o {}": "out.pdf",
    "report simulated.nc -o {}": "out.html",
    "export simulated.nc -o {} --json": "out.xlsx",
    "export simulated.nc --output {}": "out.csv",
    "export simulated.nc -o {}": "out.tex",
    "export -o {} simulated.nc": "out.yaml",
}
QUICK = {line: name for line, name in WRITERS.items() if not line.startswith("demo")}
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(destinations, "_SECONDS_FOR_A_LOCK", 0)
    monkeypatch.setattr(destinations, "_PAUSES_FOR_A_FILE", (0,))


@pytest.fixture
def one_dam():
    forebay.copy_example("one_dam", ".")
    forebay.simulate("basin.yaml").save("simulated.nc")


def command(line, status=0):
    done = CliRunner().invoke(app, line.split(), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done.output


def hidden():
    return sorted(path.name for path in Path().glob(".*"))


def refuse_to_replace(monkeypatch, name, times=10**6):
    """As Windows does while another program has the file open."""
    replace, refusals = Path.replace, iter(range(1, times + 1))

    def refusing(part, target):
        if target.name == name and next(refusals, 0):
            raise PermissionError(errno.EACCES, "Access is denied")
        return replace(part, target)

    monkeypatch.setattr(Path, "replace", refusing)


@pytest.mark.parametrize(("line", "name"), [*WRITERS.items(), ("schema", "study.schema.json")])
def test_no_command_writes_a_path_that_is_claimed(one_dam, line, name):
    with claim(Path(name), overwrite=False):
        assert "another run is writing" in command(f"{line.format(name)} --force", status=2)
    assert not Path(name).exists() and not hidden()


@pytest.mark.parametrize(("line", "name"), QUICK.items())
def test_a_file_that_a_viewer_holds_leaves_the_new_one_under_another_name(
    one_dam, monkeypatch, line, name
):
    Path(name).write_text("open in a viewer")
    refuse_to_replace(monkeypatch, name)
    said, other = command(f"{line.format(name)} --force"), name.replace(".", "-2.")
    assert f"so the new file is {other}." in said
    assert f"Wrote {name}" not in said and f'"{name}"' not in said
    assert Path(name).read_text() == "open in a viewer" and Path(other).stat().st_size > 50
    assert not hidden()


@pytest.mark.parametrize(("line", "name"), WRITERS.items())
def test_a_name_that_is_too_long_is_refused(one_dam, line, name):
    for long in (f"{'x' * 300}{name}", f"new/{'x' * 300}{name}", f"{'x' * 300}/{name}"):
        assert "cannot be written" in command(line.format(long), status=2)
    assert not hidden() and not Path("new").exists()


@posix
@pytest.mark.slow
@pytest.mark.parametrize(("line", "name"), QUICK.items())
def test_a_full_disk_is_an_error_that_leaves_the_old_file(one_dam, line, name):
    import resource

    command(line.format(name))  # which also fills the caches of compiled code and fonts
    before = Path(name).read_bytes()
    process = start(
        *line.format(name).split(),
        "--force",
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # which would be cut short too
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (60, 60)),
    )
    errors = process.communicate()[1]
    assert process.returncode == 1 and "could not be written" in errors, errors
    assert "Traceback" not in errors
    assert Path(name).read_bytes() == before and not hidden()


@pytest.mark.parametrize("kind", [forebay.InputError, forebay.RunError])
def test_a_path_that_cannot_be_written_is_caught_as_either_error(one_dam, kind):
    with pytest.raises(kind, match="cannot be written"):
        forebay.report("simulated.nc", "basin.yaml/page.html")


def test_what_is_returned_names_the_real_file(one_dam, monkeypatch):
    for name in ("out.nc", "out.html"):
        refuse_to_replace(monkeypatch, name)
    with warned("written-elsewhere"):
        result = forebay.simulate("basin.yaml")
        assert result.save("out.nc") == Path("out-2.nc")
        assert forebay.report(result, "out.html") == Path("out-2.html")
        found = forebay.stress("basin.yaml", output="out.nc", trajectories=True, **QUIET)
    assert "forebay simulate out-2.nc" in Path("out-2.html").read_text("utf-8")
    with warned():  # so its trajectories were found
        found.save("copy.nc")


def test_a_file_that_is_held_for_a_moment_is_replaced(monkeypatch):
    refuse_to_replace(monkeypatch, "a.txt", times=1)
    with warned(), claim(Path("a.txt"), overwrite=False) as destination:
        assert destination.write_text("new") == Path("a.txt")


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_file_that_appears_meanwhile_is_kept_even_by_force(overwrite):
    Path("a-2.txt").write_text("taken")
    with claim(Path("a.txt"), overwrite) as destination, claim(Path("a-3.txt"), False):
        Path("a.txt").write_text("theirs")
        with warned("written-elsewhere"):
            assert destination.write_text("ours") == Path("a-4.txt")
    texts = [path.read_text() for path in sorted(Path().iterdir())]
    assert texts == ["taken", "ours", "theirs"]


def test_force_does_not_cover_a_file_that_came_during_the_wait_for_the_lock(monkeypatch):
    def after_another_run(*arguments):
        Path("a.txt").write_text("theirs")
        return locks.take_lock(*arguments)

    monkeypatch.setattr(destinations, "take_lock", after_another_run)
    with warned("written-elsewhere"):
        write("a.txt")
    assert [Path(name).read_text() for name in ("a.txt", "a-2.txt")] == ["theirs", "whole"]


def test_a_name_with_no_room_for_a_number_is_shortened():
    path = Path(f"{'x' * 251}.txt")
    with claim(path, overwrite=False) as destination, warned("written-elsewhere"):
        path.write_text("theirs")
        assert destination.write_text("ours").read_text() == "ours"


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("optimize study.yaml --budget 9 --no-bound --workers 1", "run.nc"),
        ("optimize study.yaml --budget 9 --no-bound --workers 1 --force", "run.nc"),
        ("optimize study.yaml --budget 9 --no-bound --workers 1", "run.png"),
        ("compare study.yaml --budget 9 --seeds 1 --no-bound --workers 1", "comparison.nc"),
        ("stress basin.yaml --vary inflow=1,2 --workers 1", "stress.nc"),
        ("scenarios basin.yaml --count 2", "ensemble.nc"),
        ("outlook basin.yaml", "outlook.png"),
        ("report simulated.nc", "simulated.html"),
    ],
)
def test_a_default_name_that_is_taken_at_the_last_instant_moves_on(
    one_dam, monkeypatch, line, name
):
    def after_another_run(path):
        if path.name == lock.name and not theirs:
            theirs.append(try_to_take(path))
        return try_to_take(path)

    lock, theirs, try_to_take = locks.lock_path(Path(name)), [], locks._try_to_take
    monkeypatch.setattr(locks, "_try_to_take", after_another_run)
    command(line)
    theirs[0].release()
    assert Path(name.replace(".", "-2.")).exists() and not Path(name).exists() and not hidden()


def test_writers_of_one_default_name_each_get_their_own():
    def write(text):
        ready.wait()
        with claim(DefaultName(Path("a.txt")), overwrite=False) as destination:
            destination.write_text(text)

    ready = threading.Barrier(8)
    threads = [threading.Thread(target=write, args=[text]) for text in "abcdefgh"]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert sorted(path.read_text() for path in Path().iterdir()) == list("abcdefgh")


def test_of_many_writers_at_once_exactly_one_succeeds():
    ready, written = threading.Barrier(8), []

    def write(text):
        ready.wait()
        try:
            with claim(Path("a.txt"), overwrite=False) as destination:
                written.append((destination.write_text(text).name, text))
        except forebay.InputError:
            pass

    threads = [threading.Thread(target=write, args=[str(n)]) for n in range(8)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert written == [("a.txt", Path("a.txt").read_text())] and not hidden()


HALF_WRITTEN = """
import sys, pathlib
from forebay.framework.store.destinations import claim
with claim(pathlib.Path("a.txt"), False) as destination, destination.writing() as part:
    part.write_text("half")
    print(flush=True)
    sys.stdin.read()
"""


@pytest.fixture
def writer():
    """Another process, which is in the middle of writing a.txt."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    root = str(Path(forebay.__file__).parents[1])
    environment = os.environ | {"PYTHONPATH": root}
    with subprocess.Popen(
        [sys.executable, "-c", HALF_WRITTEN], env=environment, **pipes
    ) as process:
        process.stdout.readline()
        yield process


def write(name):
    with claim(Path(name), overwrite=True) as destination:
        destination.write_text("whole")


@pytest.mark.parametrize("name", ["a.txt", "another.txt"])
def test_a_part_is_cleared_once_its_run_is_killed_and_not_before(writer, name):
    its_own = hidden()
    write("b.txt")
    assert refusal(lambda: write("a.txt")).code == "file-in-use"
    assert hidden() == its_own and len(its_own) == 2
    writer.kill()
    writer.wait()
    write(name)
    assert not hidden()


@pytest.mark.parametrize("doubt", ["another machine", "no locks", "an older release"])
def test_a_part_whose_run_may_be_alive_is_cleared_only_when_old(writer, monkeypatch, doubt):
    def unsupported(_):
        raise OSError(errno.ENOLCK, "No locks available")

    writer.kill()
    writer.wait()
    (part,) = Path().glob(".*.part")
    if doubt == "another machine":
        monkeypatch.setattr(parts.platform, "node", lambda: "elsewhere")
    elif doubt == "no locks":
        monkeypatch.setattr(locks, "_lock", unsupported)
    else:
        part = part.rename(".forebay-955288902458.part")
    write("a.txt")
    assert hidden() == [part.name]
    os.utime(part, (0, 0))
    write("a.txt")
    assert not hidden()


def test_a_lock_leaves_no_file_where_an_open_one_cannot_be_removed(monkeypatch):
    """As on Windows."""
    opened, (close, unlink, open_lock) = set(), (os.close, Path.unlink, locks._open)

    def opening(path):
        opened.add(descriptor := open_lock(path))
        return descriptor

    def closing(descriptor):
        opened.discard(descriptor)
        close(descriptor)

    def unlinking(path):
        if any(os.path.samestat(os.fstat(each), path.stat()) for each in opened):
            raise PermissionError(errno.EACCES, "The file is in use")
        unlink(path)

    monkeypatch.setattr(locks, "_IS_WINDOWS", True)
    monkeypatch.setattr(locks, "_open", opening)
    monkeypatch.setattr(os, "close", closing)
    monkeypatch.setattr(Path, "unlink", unlinking)
    with claim(Path("a.txt"), overwrite=False):
        for _ in range(2):  # so the first refusal did not take the lock's file away
            assert refusal(lambda: write("a.txt")).code == "file-in-use"
    assert not hidden() and not opened
