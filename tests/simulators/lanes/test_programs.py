"""Recorded arithmetic gives the same bits in Python, and compiled at any width, for any chip."""

import itertools
import math
import platform

import llvmlite.binding as llvm
import numpy as np
import pytest

from forebay.framework.expressions.programs import Op, Programs
from forebay.framework.expressions.syntax import parse_expression
from forebay.simulators.lanes import program
from forebay.simulators.lanes.llvm_code import llvm_module
from forebay.simulators.lanes.machine import MachineCode, register_width
from forebay.simulators.lanes.numbers import ZERO, apply, as_number, choose, interpolate
from forebay.simulators.lanes.program import Numbers, Program
from forebay.simulators.lanes.trace import Source, Trace

AWKWARD = [0.0, -0.0, 1.0, -1.0, 2.0, 0.1, -3.0, 2.5, 1e-310, 1e300, math.inf, -math.inf, math.nan]
WAYS = [None, 2, 4, 8, 16]  # in Python, and then the widths


def recorded(work, inputs, steps=1):
    with Trace(steps) as trace:
        sources = [trace.add_source(Source("never", True)) for _ in range(inputs)]
        found = work(trace, *(trace.read(each, math.nan) for each in sources))
        trace.trajectories = [as_number(found)]
    return trace


def run(trace, columns, width):
    given = [Numbers.of(np.array(each, dtype=float)[:, None, None]) for each in columns]
    months = np.zeros(trace.steps, dtype=np.int64)
    return Program(trace).run(given, (len(columns[0]), 1), months, width)[0][0, :, 0]


def bits(numbers):
    return np.where(np.isnan(numbers), np.nan, numbers).tobytes()


@pytest.mark.parametrize(
    "name",
    [
        *("add", "subtract", "multiply", "divide", "power", "less", "less_equal", "equal"),
        *("minimum", "maximum", "negative", "absolute", "exp", "log", "sqrt", "sin", "cos"),
    ],
)
def test_each_operation_is_numpys_and_has_the_same_bits_either_way(name):
    function = getattr(np, name)
    columns = np.transpose([*itertools.product(AWKWARD, repeat=function.nin)])
    trace = recorded(lambda _, *lanes: function(*lanes), function.nin)
    in_python = run(trace, columns, None)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(in_python[:, 0], function(*columns), rtol=1e-15)
    assert bits(run(trace, columns, 8)) == bits(in_python)


@pytest.mark.parametrize("points", [1, 2, 12, 13, 40])
@pytest.mark.parametrize("width", [None, 4])
def test_a_curve_is_read_as_numpy_reads_it(points, width):
    xs, ys = np.random.default_rng(points).uniform(0.1, 2, (2, points)).cumsum(axis=1)
    at = np.concatenate([xs, xs + 0.05, [-5, 1e6]])
    found = run(recorded(lambda _, x: interpolate(x, xs, ys), 1), [at], width)
    np.testing.assert_allclose(found[:, 0], np.interp(at, xs, ys), rtol=1e-15)


def halvings(trace, number):
    def test(state):
        return state["x"] > 1.0, lambda: {"x": state["x"] / 2.0, "count": state["count"] + 1.0}

    last, unfinished = trace.repeat({"x": number, "count": ZERO}, test, 5)
    return choose(unfinished, -1.0, last["count"])


@pytest.mark.parametrize("width", WAYS)
def test_a_loop_leaves_a_finished_lane_alone_and_marks_one_that_does_not_finish(width):
    found = run(recorded(halvings, 1), [[1, 2, 33, 32, 5]], width)
    assert found[:, 0].tolist() == [0, 1, -1, 5, 3]


def delayed_total(trace, amount):
    before = trace.carry(ZERO)
    trace.carry_on(before, so_far := before + amount * np.arange(1.0, 8))
    trace.kept[0] = so_far
    return choose(trace.by_step(np.arange(7.0)) < 3.0, 0.0, trace.earlier(0, np.arange(7) - 3))


@pytest.mark.parametrize("width", WAYS)
def test_a_run_starts_afresh_and_looks_back_at_its_own_steps(width):
    amounts = np.arange(1.0, 20)
    found = run(recorded(delayed_total, 1, steps=7), [amounts], width)
    assert found.tolist() == np.outer(amounts, [0, 0, 0, 1, 3, 6, 10]).tolist()


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="it runs x86 code")
@pytest.mark.parametrize(("processor", "width"), [("x86-64", 2), ("haswell", 4)])
def test_code_for_an_older_processor_gives_the_same_bits(processor, width, monkeypatch):
    if width > register_width():
        pytest.skip("this processor is older still")
    trace = recorded(lambda trace, a, b: halvings(trace, a * b + a) / b + a * 0.1, 2)
    columns = np.random.default_rng(1).uniform(0, 6, (2, 50))
    expected = run(trace, columns, None)
    monkeypatch.setattr(program, "machine_code", lambda text: MachineCode(text, (processor, "")))
    assert bits(run(trace, columns, 2 * width)) == bits(expected)


def test_it_compiles_for_arm_without_fusing_a_product_and_a_sum():
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    try:
        target = llvm.Target.from_triple("aarch64-unknown-linux-gnu")
    except RuntimeError:
        pytest.skip("this build of llvmlite has no ARM target")
    module = llvm_module(recorded(lambda trace, a, b: halvings(trace, a * b + a), 2), 4)
    assembly = target.create_target_machine().emit_assembly(llvm.parse_assembly(module))
    assert "fmul" in assembly and ".2d" in assembly and "fmla" not in assembly


FORMULAS = [
    "a + b * 2 - a / b",
    "a ** 2 - b ** 1.5 + 2 ** b",
    "min(a, b) - max(-a, b, 0.5)",
    "clip(a, b, 2) + abs(b)",
    "(a < b) + 2 * (a <= b) + 4 * (a > b) + 8 * (a >= b) + 16 * (a == b) + 32 * (a != b)",
    "sqrt(a) + exp(b) + log(a) + sin(b) + cos(a)",
    "a if a > b else (1 if b else 3)",
    "interp(a, [0, 1, 3], [5, 2, 4])",
]


def test_the_interpreter_gives_the_bits_of_each_formula_when_it_is_recorded():
    programs = Programs.of([parse_expression(text) for text in FORMULAS])
    columns = np.transpose([*itertools.product(AWKWARD, repeat=2)])
    code = np.stack([programs.ops, programs.numbers], axis=2)
    code = np.concatenate([code, np.full((len(code), 1, 2), float(Op.END))], axis=1)
    with Trace(1) as trace:
        leaves = [trace.read(trace.add_source(Source("never", True)), math.nan) for _ in "ab"]
        trace.results = [trace.run_formula(trace.add_source(Source("never", True)), leaves, 64)]
    given = [*columns[:, None, :, None], code.reshape(len(code), 1, -1)]
    grid, months = (len(code), columns.shape[1]), np.zeros(1, dtype=np.int64)
    interpreted = Program(trace).run([*map(Numbers.of, given)], grid, months)[1][0]
    for row, text in enumerate(FORMULAS):
        own = recorded(lambda _, *lanes, row=row: programs.evaluate(row, lanes), 2)
        assert bits(interpreted[row]) == bits(run(own, columns, 4)[:, 0]), text
        expected = programs.evaluate(row, columns)
        np.testing.assert_allclose(interpreted[row], expected, rtol=1e-14, err_msg=text)


def test_a_recorded_condition_cannot_steer_python():
    with pytest.raises(TypeError, match="use choose"):
        recorded(lambda _, a: a if apply("less", a, 1.0) else -a, 1)
