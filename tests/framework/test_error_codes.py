"""Each kind of mistake has its own code, which survives being passed on."""

import ast
import pickle
from pathlib import Path
from typing import Annotated, Literal

import pytest
from pydantic import Field

import forebay
from forebay.framework.errors import InputError
from forebay.framework.files.documents import Document
from forebay.framework.files.options import Options, parse
from forebay.framework.plugins import build_named
from forebay.framework.search.evaluator import all_failed_error


class Gate(Options):
    width: float


class Spillway(Options):
    crest: Annotated[float, Field(gt=0)]
    shape: Literal["ogee", "broad"] = "ogee"
    levels: Annotated[list[float], Field(min_length=2, max_length=3)] | None = None
    gate: Gate | None = None


@pytest.mark.parametrize(
    ("written", "code", "message"),
    [
        ({}, "missing-key", 'crest: this required key is missing. Add "crest:"'),
        ({"crest": None}, "missing-key", "crest: this key has no value. Give a number."),
        ({"crests": 1}, "unknown-key", 'crests: unknown key. Did you mean "crest"?'),
        ({"crest": 0}, "out-of-range", "0 is out of range. Give a number greater than 0."),
        ({"crest": float("inf")}, "out-of-range", "Give a finite number."),
        ({"crest": "high"}, "invalid-value", '"high" is not valid here. Give a number.'),
        ({"crest": 1, "shape": "v"}, "invalid-value", 'Give "ogee" or "broad".'),
        ({"crest": 1, "levels": [1]}, "wrong-length", "too few items. Give at least 2."),
        ({"crest": 1, "levels": [1] * 4}, "wrong-length", "too many items. Give at most 3."),
        ({"crest": 1, "gate": {}}, "missing-key", 'gate: the required key "width" is missing'),
        ({"crest": 1, "gate": {"width": 1, "x": 1}}, "unknown-key", 'gate: unknown key "x"'),
    ],
)
def test_a_mistake_in_options_has_the_code_of_its_kind(written, code, message):
    root = Document(written, "dam.yaml").root()
    assert parse(root, Spillway) is None
    (fault,) = root.faults
    assert fault.code == code and message in str(fault)


@pytest.mark.parametrize(
    ("name", "options", "code"),
    [
        (None, {}, "missing-key"),
        ("gaa", {}, "unknown-type"),
        ("no_such_module:Search", {}, "cannot-load"),
        (object(), {}, "broken-contract"),
        ("ga", {"populaton": 10}, "unknown-key"),
        ("ga", {"population": 0}, "out-of-range"),
    ],
)
def test_a_part_named_by_a_program_keeps_its_faults_codes(name, options, code):
    with pytest.raises(InputError) as caught:
        build_named("optimizers", name, options)
    assert [(fault.code, fault.file) for fault in caught.value.faults] == [(code, None)]


def test_a_run_error_keeps_its_code_between_processes():
    assert pickle.loads(pickle.dumps(all_failed_error(3, "dry"))).code == "all-failed"


def test_the_source_never_leaves_a_code_to_its_default():
    """The defaults are for plug-ins, and for programs that were written before there were codes."""
    made = [
        (f"{path.name}:{call.lineno}", {each.arg for each in call.keywords})
        for path in Path(forebay.__file__).parent.rglob("*.py")
        for call in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(call, ast.Call)
        and getattr(call.func, "id", "") in ("Fault", "RunError", "InputWarning")
    ]
    assert made and [place for place, keywords in made if "code" not in keywords] == []
