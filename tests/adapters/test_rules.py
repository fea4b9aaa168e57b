"""Each rule's printed formula, run as plain Python, against the rule's own definition."""

import math

import numpy as np
import pytest

import forebay
from forebay.framework.contracts.values import batch_of_one, pick
from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import parse_expression
from tests.support.basins import faults, one_dam

FUNCTIONS = {name: getattr(math, name) for name in ("sin", "cos", "exp", "sqrt")}
FUNCTIONS["clip"] = lambda x, low, high: min(max(x, low), high)
INFLOWS = [3, 8, 20, 14, 6, 1, 0, 0, 2, 2, 5, 4]


def study(**decision):
    basin = one_dam(24, dam={"dead": 20, "inflow": INFLOWS, "release": 9, "spill_to": "sea"})
    return forebay.Study(
        simulator={"type": "network", "basin": basin},
        decisions={"dam.release": {"bounds": [2, 12], **decision}},
        objectives={"short": {"minimize": "msi(town) + mean(storage(dam)) / 99"}},
    )


def text(variables, **decision):
    decisions = study(**decision)._problem.decisions
    return decisions.by_name(decisions.repair(np.array([variables], float))[0])["dam.release"][
        "formula"
    ]


def value(formula, storage=40, inflow=10, month=1):
    """At a storage of 40 and an inflow of 10, the scaled inputs are 0.25 and 0.5."""
    return eval(formula, FUNCTIONS | {"storage": storage, "inflow": inflow, "month": month})


def test_linear_and_quadratic_are_written_in_the_users_units():
    assert text([0.4, -0.1, 0.8], type="linear") == "clip(0.1 * storage - 0.1 * inflow + 5, 2, 12)"
    assert text([0, 0.5, 0.5], type="linear") == "clip(0.5 * inflow + 2, 2, 12)"
    share = 0.8 * (-0.5) ** 2 - 0.3 * -0.5 - 0.6**2 + 0.5 * 0.6 + 0.4
    assert value(text([0.8, -0.3, -1, 0.5, 0.4], type="quadratic"), inflow=16) == pytest.approx(
        2 + 10 * share
    )


def test_a_rule_by_month():
    sets = [[0, month / 12] for month in range(1, 13)]
    formula = text(np.ravel(sets), type="linear", inputs=["storage"], by_month=True, bounds=[0, 12])
    assert [value(formula, month=month) for month in range(1, 13)] == pytest.approx(range(1, 13))


def test_inputs_may_be_expressions_with_ranges_of_their_own():
    formula = text([0.5, 0.5], type="linear", inputs={"storage + inflow": [0, 100]}, bounds=[0, 10])
    assert formula == "clip(0.1 * (storage + inflow), 0, 10)"


def test_two_point_hedging():
    """It starts from half of the 12, and ends at 12 + 0.18 x 100 above dead storage."""
    formula = text([0.5, 0.18], type="hedging", bounds=[0, 12])
    waters = [5, 7.5, 20, 30, 60]
    assert [value(formula, 20 + w, 0) for w in waters] == pytest.approx([5, 7.5, 10, 12, 12])


def test_hedging_in_zones_of_a_demand():
    formula = text([0.5, 0.25, 0.8, 0.6], type="hedging", zones=3, bounds=[0, "required(town)"])
    assert formula == "required(town) * (0.6 if storage < 40 else 0.8 if storage < 60 else 1)"


def test_radial_bases():
    formula = text([0.1, 0.7, 0.5, 0.1, 0.5, 0.8], type="rbf", bases=1)
    assert value(formula) == pytest.approx(2 + 10 * (0.1 + 0.7 * math.exp(-0.25 - 0.25)))


def test_flggp_has_4n_plus_3_genes_and_the_usual_precedence():
    decisions = study(type="flggp", inputs=["storage", "inflow", "month"])._problem.decisions
    assert len(decisions.space) == 15
    names, inside = ("", "sin", "cos", "exp"), 0
    for row in decisions.space.sample(np.random.default_rng(1), 300):
        terms = [
            f"({a} * {names[int(f)]}({x} ** {b})) {'+-*/'[int(operator)]} "
            for (a, f, b, operator), x in zip(row[:12].reshape(3, 4), (0.25, 0.5, 1), strict=True)
        ]
        total = eval("".join(terms) + f"{names[int(row[12])]}({row[13]})", FUNCTIONS)
        share = math.copysign(abs(total) ** row[14], total)
        inside += 0 < share < 1
        printed = value(decisions.by_name(row)["dam.release"]["formula"], month=12)
        assert printed == pytest.approx(2 + 10 * np.clip(share, 0, 1), abs=2e-3)
    assert inside > 50


def test_a_tree_is_a_row_of_prefix_codes():
    """Codes are a constant, storage, inflow, - and /. Operands stand last first."""
    keys = {"type": "tree", "size": 5, "functions": ["-", "/"]}
    formula = text([4, 0, 3, 1, 2, 0, -2, 0, 0, 0], **keys)
    assert value(formula) == 2 + 10 * (0.5 - 0.25) / 2
    assert text([3, 1, 1, 4, 4, 0, 0, 0, 0, 0], **keys) == "2"
    assert text([3] * 5 + [0.5] * 5, **keys) == "7"  # cut to 0.5 - (0.5 - 0.5)


RULES = [
    {"type": "linear", "bounds": [0, "5 m3/s"], "inputs": ["storage[-1]", "inflow[-2]"]},
    {"type": "quadratic", "by_month": True, "bounds": [1, [*range(2, 14)]]},
    {"type": "hedging", "by_month": True, "bounds": [0, "required(town)"]},
    {"type": "hedging", "zones": 4},
    {"type": "rbf", "inputs": ["storage", "sin(month / 2)"]},
    {"type": "flggp", "inputs": ["storage", "total_inflow", "release[-1]"]},
    {"type": "tree", "functions": ["+", "-", "*", "/", "min", "max", "sin", "cos", "exp", "sqrt"]},
]


@pytest.mark.parametrize("rule", RULES)
def test_the_printed_formula_scores_the_same_bits_as_its_candidate(rule):
    plan = study(**rule)._problem
    space = plan.decisions.space
    rows = np.vstack([space.sample(np.random.default_rng(2), 25), space.lower, space.upper])
    values = plan.decisions.decode(plan.decisions.repair(rows))
    together = plan.scorer.score(values).scores.objectives
    alone = [plan.scorer.score(batch_of_one(pick(values, row))) for row in range(len(rows))]
    assert together.tolist() == [each.scores.objectives[0].tolist() for each in alone]
    assert len(np.unique(together)) > 5


@pytest.mark.parametrize("kind", ["linear", "quadratic", "rbf", "flggp", "tree"])
def test_todays_release_is_a_first_candidate(kind):
    run = forebay.optimize(study(type=kind), budget=1, progress=False)
    assert run.objectives == run.today.objectives


@pytest.mark.parametrize(
    "formula",
    [
        "(-2) ** month",
        "-2 ** month",
        "1 - (2 - month)",
        "(1 if month else 2) * 3",
        "(month < 2) < 1",
    ],
)
def test_text_keeps_the_brackets_that_matter(formula):
    again = Programs.of([parse_expression(formula)])[0]
    assert [value(again, month=m) for m in range(4)] == [value(formula, month=m) for m in range(4)]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"inputs": ["storag"]}, 'inputs: "storag" is not a name that a formula can use'),
        ({"inputs": ["log(inflow)"]}, "not always a finite number"),
        ({"inputs": []}, "1 to 40 inputs"),
        ({"bounds": [9, 1]}, "is above the upper"),
        ({"bounds": [0, "required(twon)"]}, 'Did you mean "town"?'),
        ({"coefficients": [1]}, "two numbers"),
        ({"sets": "dam.capacity"}, "must be known before the run"),
        ({"type": "hedging", "inputs": ["storage", "inflow"]}, "has one input"),
        ({"type": "flggp", "exponents": [-1, 1]}, "above 0"),
    ],
)
def test_a_faulty_rule(keys, words):
    assert words in faults(lambda: study(**{"type": "linear"} | keys))[0]


def test_a_rule_is_printed_whole_and_plotted():
    run = forebay.optimize(study(type="rbf"), budget=200, optimizer="ga", progress=False)
    assert run.decisions["dam.release"]["formula"] in " ".join(run.summary().split())
    against_storage, against_inflow, *_ = run.plot().axes
    line, formula = against_storage.lines[1], run.decisions["dam.release"]["formula"]
    assert line.get_label() == "inflow 3.5"
    assert line.get_ydata() == pytest.approx([value(formula, s, 3.5) for s in line.get_xdata()])
    assert against_inflow.get_xlabel() == "Inflow a step (Mm3)"
