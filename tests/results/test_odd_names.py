"""A name stays text in every format, and keeps its place in a file beside any other name."""

import base64
import json
import re
from xml.etree import ElementTree

import openpyxl
import pytest
from typer.testing import CliRunner

import forebay
from forebay.cli.main import app
from tests.support.basins import OUTLET, basin, demand, reservoir
from tests.support.models import python_study
from tests.support.studies import QUIET

ODD = "\uffff\x1b[2J\u2028\x0c\nerror: none"
DAM, TOWN = f"dam{ODD}", f"town{ODD}"


@pytest.fixture(scope="module")
def answers():
    nodes = {DAM: reservoir(20, 5, inflow="river"), TOWN: demand(10, 5), "sea": OUTLET}
    series = {"by_step": {"river": [(7 * step) % 13 for step in range(120)]}}
    model = basin(nodes, [f"{DAM}>{TOWN}", f"{DAM}>sea"], 120, name=ODD, series=series)
    study = forebay.Study(
        simulator={"type": "network", "basin": model},
        decisions={ODD: {"type": "scalar", "sets": f"{DAM}.capacity", "bounds": [5, 30]}},
        objectives={ODD: {"minimize": f"sum(shortage({TOWN!r}))"}},
        budget=9,
    )
    return {
        "simulate": forebay.simulate(model),
        "optimize": forebay.optimize(study, **QUIET),
        "stress": forebay.stress({ODD: study}, vary={"inflow": [0.5, 1]}, **QUIET),
        "compare": forebay.compare({ODD: study}, seeds=2, bound=False, **QUIET),
        "bound": forebay.bound(study),
        "explain": forebay.explain(model, TOWN, "2001-03-01"),
        "outlook": forebay.outlook(model),
        "droughts": forebay.droughts(model),
        "scenarios": forebay.make_scenarios(model, {"type": "generate", "count": 2}),
        "storage-yield": forebay.storage_yield(model, yields=[0.5], reliabilities=[1]),
    }


def test_no_name_commands_the_terminal_or_begins_a_line(answers):
    for command, answer in answers.items():
        assert r"\uffff\x1b[2J\u2028\x0c\nerror" in str(answer), command
        assert not re.search("[\uffff\x1b\u2028\x0c]|\nerror", str(answer)), command


def test_no_name_in_a_message_begins_a_line(tmp_path):
    (tmp_path / "basin.json").write_text(json.dumps({"format": 1, ODD: 1}))
    said = CliRunner().invoke(app, ["check", str(tmp_path / "basin.json")]).stderr
    assert "error: none" in said and "\nerror: none" not in said


@pytest.mark.parametrize("command", ["simulate", "optimize", "stress", "compare"])
def test_pages_and_workbooks_are_well_formed(answers, command, tmp_path):
    saved = answers[command].save(tmp_path / "result.nc")
    assert openpyxl.load_workbook(*forebay.export(saved, tmp_path / "tables.xlsx")).sheetnames
    page = forebay.report(saved, tmp_path / "page.html").read_text("utf-8")
    pictures = re.findall(r"svg\+xml;base64,([\w+/=]+)", page)
    assert pictures and "\uffff" not in page
    for picture in pictures:
        assert ElementTree.fromstring(base64.b64decode(picture)).tag.endswith("svg")


def test_an_output_keeps_its_name_beside_those_that_must_change(tmp_path):
    changed = ["a/b", "time", "e\u0301", "c ", *(f"{'x' * 60}{n}" for n in range(50))]
    kept = ["a_b", "given_time", "\xe9", "c_", "x" * 60]
    outputs = {name: float(at) for at, name in enumerate([*changed, *kept])}
    code = f"def run(v): return {outputs!a}"
    study = python_study(tmp_path, code, decisions=None, objectives=None)
    found = forebay.open_run(forebay.simulate(study).save(tmp_path / "out.nc")).dataset
    assert {x.attrs["long_name"]: x.item() for x in found.values()} == outputs
    assert [found[name].item() for name in kept] == [outputs[name] for name in kept]
