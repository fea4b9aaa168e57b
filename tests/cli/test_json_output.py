"""With --json, standard output is one JSON object, however a command ends."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app
from forebay.cli.terminal import add_notices, answer, reporting
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, file_error, warn
from tests.support import error_reference
from tests.support.surface import commands

ENTRY_KEYS = ["code", "message", "file", "line", "key", "problem", "remedy"]
BAD_INPUTS = {
    "bound": "absent.yaml",
    "check": "absent.yaml",
    "compare": "absent.yaml",
    "demo": "-o inflows.csv",
    "droughts": "absent.yaml",
    "example": "absent",
    "explain": "absent.nc town 2001-01",
    "export": "absent.nc -o tables.csv",
    "optimize": "absent.yaml",
    "outlook": "absent.yaml",
    "rank": "absent.csv",
    "report": "absent.nc",
    "scenarios": "absent.yaml",
    "schema": ".",
    "simulate": "absent.yaml",
    "storage-yield": "absent.yaml",
    "stress": "absent.yaml",
    "yield": "absent.yaml",
}


@pytest.fixture(autouse=True)
def in_the_example(three_dams, monkeypatch):
    monkeypatch.chdir(three_dams)


def run(line, status):
    """Return the JSON object, and what went to standard error."""
    done = CliRunner().invoke(app, [*line.split(), "--json"])
    assert done.exit_code == status, done.output
    return json.loads(done.stdout), done.stderr


def codes(entries):
    assert all(list(entry) == ENTRY_KEYS for entry in entries)
    return [entry["code"] for entry in entries]


def raising(error):
    def fail(*_, **__):
        raise error

    return fail


@pytest.mark.parametrize("name", commands())
def test_every_command_prints_bad_input_as_json(name):
    Path("basin.schema.json").write_text("a file that `schema` must not replace")
    printed, messages = run(f"{name} {BAD_INPUTS[name]}", status=2)
    (entry,) = printed.pop("errors")
    assert not printed and codes([entry]) != ["command-line"]
    assert f"error: {entry['message']}" in messages


def test_every_mistake_is_listed_as_python_gives_it():
    text = Path("study.yaml").read_text()
    text = text.replace("budget: 20000", "budget: lots")
    Path("study.yaml").write_text(text.replace("minimize", "minimise"))
    with pytest.raises(forebay.InputError) as refused:
        forebay.check("study.yaml")
    printed, _ = run("check study.yaml", status=2)
    assert printed == {"errors": [fault.to_dict() for fault in refused.value.faults]}
    places = [(entry["file"], entry["line"], entry["key"]) for entry in printed["errors"]]
    assert len(places) > 1 and ("study.yaml", 17, "budget") in places


def test_a_failed_run_has_its_code_and_no_place():
    printed, messages = run("simulate basin.yaml --set estuary.capacity=1", status=1)
    (entry,) = printed["errors"]
    assert codes([entry]) == ["simulation-failed"] and entry["message"] in messages
    assert (entry["file"], entry["line"], entry["key"]) == (None, None, None)


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("simulate basin.yaml --sett 1", "--sett"),
        ("optimize study.yaml --budget lots", "--budget"),
        ("simulate", "Missing argument"),
        ("simulate basin.yaml study.yaml", "study.yaml"),
        ("simulat basin.yaml", "simulat"),
        ("--json simulate basin.yaml", "--json"),
        ("simulate basin.yaml --set 5", "PATH=VALUE"),
    ],
)
def test_a_bad_command_line(line, word):
    printed, messages = run(line, status=2)
    assert codes(printed["errors"]) == ["command-line"]
    assert word in printed["errors"][0]["message"] and word in messages


@pytest.mark.parametrize("line", ["simulate", "simulate absent.yaml", "simulate -- a --json"])
def test_without_the_flag_an_error_prints_nothing_on_standard_output(line):
    done = CliRunner().invoke(app, line.split())
    assert (done.exit_code, done.stdout) == (2, "")


def test_an_answer_is_kept_when_its_plot_cannot_be_saved():
    expected, _ = run("check basin.yaml", status=0)
    printed, _ = run("check basin.yaml -o inflows.csv/network.png", status=2)
    assert len(printed.pop("errors")) == 1 and printed == expected


def test_an_ensembles_distances_are_kept_when_its_plot_cannot_be_saved(monkeypatch):
    line = "scenarios basin.yaml --method bootstrap --count 2"
    full_disk = file_error("a.png", "the disk is full", "Make room.", code=Code.CANNOT_WRITE)
    expected, _ = run(line, status=0)
    monkeypatch.setattr("forebay.cli.outputs.draw_beside", raising(full_disk))
    printed, _ = run(line, status=2)
    assert printed["distances"] == expected["errors"] != {}
    assert codes(printed["errors"]) == ["cannot-write"]


def test_a_warning_is_a_notice():
    printed, messages = run("outlook basin.yaml --months 2 --storage east_dam=40%", status=0)
    assert printed["chances"] and "errors" not in printed and codes(printed["notices"])
    assert all(f"warning: {entry['message']}" in messages for entry in printed["notices"])


def test_notices_keep_their_codes_whether_issued_or_returned(capsys):
    returned = Fault("no link leaves it", "Add one.", ("nodes", "dam"), code=Code.DEAD_END)
    with reporting(as_json=True):
        warn("Was that meant?", code=Code.ASSUMPTION)
        answer("", {"warnings": ["a text"]}, as_json=True)
        add_notices([returned])
    printed = json.loads(capsys.readouterr().out)
    assert codes(printed["notices"]) == ["assumption", "dead-end"]
    assert printed["notices"][0]["message"] == "Was that meant?"
    assert printed["warnings"] == ["a text"]


@pytest.mark.parametrize(
    ("error", "status", "code"),
    [
        (KeyboardInterrupt(), 130, "interrupted"),
        (ZeroDivisionError("a defect"), 1, "unexpected-error"),
        (forebay.RunError("no answer", code=Code.WORKER_FAILED), 1, "worker-failed"),
    ],
)
def test_a_command_that_is_cut_short(monkeypatch, error, status, code):
    monkeypatch.setattr("forebay.commands.compare.compare.compare", raising(error))
    assert codes(run("compare study.yaml", status)[0]["errors"]) == [code]


def test_what_a_plugin_prints_goes_to_standard_error():
    Path("noisy.py").write_text(
        "import os\n"
        "from forebay.optimizers.random_search import RandomSearch\n"
        "class Noisy(RandomSearch):\n"
        "    def start(self, task):\n"
        "        print('from Python')\n"
        "        os.write(1, b'from a library')\n"
        "        super().start(task)\n"
    )
    text = Path("study.yaml").read_text()
    lines = [line for line in text.splitlines() if not line.startswith("optimizer:")]
    Path("study.yaml").write_text("\n".join([*lines, "optimizer: noisy:Noisy"]))
    done = subprocess.run(
        [sys.executable, "-m", "forebay", "check", "study.yaml", "--json"],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": str(Path(forebay.__file__).parents[1])},
    )
    assert done.returncode == 0 and json.loads(done.stdout)["nodes"]
    assert "from Python" in done.stderr and "from a library" in done.stderr


def test_the_page_of_codes_is_up_to_date():
    listed = [code for group in error_reference.groups().values() for code in group]
    assert listed == list(Code)
    remedy = "Run: python -m tests.support.error_reference"
    assert error_reference.PAGE.read_text("utf-8") == error_reference.page_text(), remedy
