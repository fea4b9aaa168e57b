import numpy as np
import pytest
from pytest import approx

from forebay.framework.evaluation.binding import Scope
from forebay.framework.expressions.syntax import parse_expression
from forebay.framework.expressions.terms import evaluate
from forebay.framework.expressions.warmup import ScoredSteps
from forebay.plugin import Description, Input, Output
from tests.support.basins import faults

SERIES = {"q": [1, 4, 2, 9], "flow(a-1)": [0, 1, 0, 1], "flow(µ)": [2] * 4, "flow(سد)": [3] * 4}
OUTPUTS = {name: np.array([[values]], dtype=float) for name, values in SERIES.items()}
OUTPUTS |= {"value(dam.size)": np.array([[[7.0]]]), "cost": np.array([[5.0]])}
DESCRIBED = Description(
    {"dam.size": Input(7)}, dict.fromkeys(SERIES, Output(over_time=True)) | {"cost": Output()}
)


def value(text):
    term = Scope(DESCRIBED, lambda _: False).bind(parse_expression(text))
    return evaluate(term, OUTPUTS, ScoredSteps.of(4)).squeeze().tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("-2 ** 2 + 2 ** 3 ** 2", 508),
        ("10 - 3 - 2", 5),
        ("sum(q) + mean(q) + min(q) + max(q) + last(q)", 16 + 4 + 1 + 9 + 9),
        ("quantile(q, 0.5)", 3),
        ("quantile(q, q=1)", 9),
        ("max(q, 3)", [3, 4, 3, 9]),
        ("clip(q, 2, 5)", [2, 4, 2, 5]),
        ("q if q > 2 else -1", [-1, 4, -1, 9]),
        ("1 < q <= 4", [0, 1, 1, 0]),
        ("(q > 1) + (q > 2)", [0, 2, 1, 2]),
        ("abs(-3) + sqrt(16) + log(exp(2)) + sin(0) + cos(0)", 10),
        ("q - mean(q)", [-3, 0, -2, 5]),
        ('sum(flow("a-1")) + last(flow(µ)) + last(flow(سد))', 7),
        ('dam.size + value("dam.size") + cost', 19),
        ("sum(dam.size)", 28),
        ("  sum(q)\n  + 1", 17),
        (" + ".join(["cost"] * 500), 2500),
        ("9 ** 9 ** 9", np.inf),
    ],
)
def test_values(text, expected):
    assert value(text) == approx(expected)


@pytest.mark.parametrize("text", ["sqrt(-1) > 0", "1 if sqrt(-1) else 2", "max(sqrt(q - 2))"])
def test_nan_is_never_hidden(text):
    assert np.isnan(value(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os').system('true')", "is not allowed"),
        ("__import__('os')", 'no function "__import__"'),
        ("().__class__", "is not allowed"),
        ("[x for x in q]", "is not allowed"),
        ("(lambda: 1)()", "is not allowed"),
        ("sum(**q)", "is not allowed"),
        ("cost  # first\n + 1", "cannot hold a comment"),
        ("flow(a->b) <= 2", 'flow("dam->town")'),
        ("cost >= 99%", "0.95 for 95%"),
        ("q >= 0.4 m3/s", "Drop the unit"),
        ("2 * if(q > 1, 5, 8)", "Write a choice as `a if c else b`"),
        ("q ^ 2", "Write ** for a power"),
        ("sum(q", "cannot read"),
        ("", "cannot read"),
        ("-" * 500 + "1", "nested over 100 deep"),
        ("1+" * 60_000 + "1", "over 100,000 characters"),
        ("meen(q)", 'Did you mean "mean"?'),
        ("dam.sise", 'Did you mean "dam.size"?'),
        ("flow(a-1)", 'flow("farm-1")'),
        ("flow(b)", 'no flow of "b"'),
        ("µ", "as in flow(µ)"),
        ("clip(q, 1)", "clip(x, low, high)"),
        ("sum(q, x=q)", "wrong arguments"),
        ("sum(sum(q))", "given a single number"),
        ("quantile(q, 90)", "from 0 to 1"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, words):
    assert words in faults(lambda: value(text))[0]


def test_every_unknown_name_is_reported():
    assert len(faults(lambda: value("sum(r) + meen(q) + flow(z)"))) == 3
