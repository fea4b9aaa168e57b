"""Release formulas and hydropower, by hand."""

import math

import numpy as np
import pytest

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, junction, one_dam, reservoir, trace

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")


def formula(text, **keys):
    return {"formula": text, **keys}


def released(run, text, steps=3, **keys):
    dam = {"release": formula(text), "inflow": {"schedule": [4, 6, 9][:steps]}}
    return trace(run(one_dam(steps, dam=dam, **keys)), "release", "dam")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("storage / 2", [25, 14.5, 10.25]),
        ("inflow[-1]", [4, 4, 6]),
        ("(inflow - inflow[-1])[-1] + inflow[-9]", [4, 4, 6]),
        ("storage[-1] - storage + 8", [8, 12, 14]),
        ("release[-1] + 2", [2, 4, 6]),
        ("total_inflow + month", [5, 8, 12]),
        ("required(town) - dam.capacity / 50", [8, 8, 8]),
        ("1 if month == 1 else 2 if 5 < inflow <= 6 else 3", [1, 2, 3]),
        ("clip(inflow, 5, 8) + min(1, 2, month) - max(-1, -month)", [7, 8, 10]),
        ("sqrt(inflow) ** 2 * (month != 2) + abs(-1) * (month >= 3) * (month > 2)", [4, 0, 10]),
        ("exp(log(month)) + sin(0) + cos(0) + 2 ** -1", [2.5, 3.5, 4.5]),
        ("5 - inflow", [1, 0, 0]),
    ],
)
def test_what_a_formula_sees_and_computes(run, text, expected):
    assert released(run, text) == pytest.approx(expected)


@pytest.mark.parametrize(
    "broken",
    [
        "1 / X",
        "-1 / X",
        "X / X",
        "log(X)",
        "(X - 1) ** 0.5",
        "3 if X / X > 0 else 3",
        "max(X / X, 3)",
    ],
)
def test_what_is_not_finite_releases_nothing(run, broken):
    assert released(run, f"({broken.replace('X', '(inflow - 6)')}) if month == 2 else 1") == [
        1,
        0,
        1,
    ]


def test_and_the_user_is_told():
    model = one_dam(2, dam={"release": formula("1 / (month - 2)")})
    with pytest.warns(forebay.InputWarning, match='"dam" is not a finite .* first on 2001-02-01'):
        result = forebay.simulate(model)
    assert "gave inf" in str(forebay.explain(result, "town", "2001-02-01"))


def test_a_formula_in_a_unit_and_on_a_column(run):
    dam = {"release": formula("series(gauge)[-1]", unit="m3/s")}
    model = one_dam(
        dam=dam, series={"gauge": [1, 2, 3]}, time={"step": "month", "start": "2001-01"}
    )
    assert trace(run(model), "release", "dam") == pytest.approx([2.6784, 2.4192, 2 * 2.6784])


def cascade(upper, lower, middle=None, link=None):
    nodes = {
        "upper": reservoir(20, 20, inflow={"schedule": [15, 0]}, spill_to="weir", **upper),
        "weir": junction(1),
        "lower": reservoir(100, 50, inflow=2, spill_to="sea", **lower),
        "farm": demand(3, 9),
        "sea": OUTLET,
    }
    links = [("upper>weir", {"capacity": 8}), ("weir>lower", link or {}), "weir>farm", "lower>sea"]
    return basin(nodes | (middle or {}), links, 2)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("release(upper)", [8, 5]),  # as far as its link could carry it
        ("storage(upper)", [20, 20]),
        ("total_inflow", [8 + 7 + 1 - 3 + 2, 5 + 1 - 3 + 2]),  # with spill, less the farm
        ("total_inflow[-1]", [15, 15]),
    ],
)
def test_a_rule_sees_what_rules_and_penalties_upstream_have_settled(run, text, expected):
    model = cascade({"release": formula("10 / month")}, {"release": formula(text)})
    assert trace(run(model), "release", "lower") == pytest.approx(expected)


def test_total_inflow_counts_what_arrives(run):
    model = cascade({"release": 8}, {"release": formula("total_inflow")}, link={"loss": 0.5})
    result = run(model)
    assert trace(result, "release", "lower") == pytest.approx([6.5 + 2, 3 + 2])
    assert trace(result, "storage", "lower") == pytest.approx([50, 50])


def test_a_past_total_inflow_needs_no_rule_upstream(run):
    model = cascade({"penalty": 1}, {"release": formula("total_inflow[-1]")})
    assert trace(run(model), "release", "lower") == pytest.approx([2, 15])


@pytest.mark.parametrize(
    ("upper", "lower", "words"),
    [
        (None, "total_inflow", '"upper" has no release, so what it sends'),
        (None, "release(upper)", "has no release of its own"),
        ("release(lower)", "1", 'depends on the release of "upper" itself'),
        ("total_inflow(lower)", "1", "would be circular"),
        ("1", "release", "what this formula decides"),
        ("1", "storge", 'Did you mean "storage"?'),
        ("1", "storage(uper)", 'Did you mean "upper"?'),
        ("1", "mean(inflow)", "cannot use mean(inflow)"),
        ("1", "inflow[1]", "does not look back"),
        ("1", "clip(inflow)", "Write clip(x, low, high)"),
        ("1", "series(rain)", "no series file"),
        ("1", "__import__('os')", "cannot use"),
    ],
)
def test_a_faulty_formula_is_refused_in_its_place(upper, lower, words):
    above = {"release": formula(upper)} if upper else {}
    (fault,) = faults(lambda: cascade(above, {"release": formula(lower)}))
    assert ".release" in fault and words in fault


def test_a_decision_that_would_be_circular_is_refused_before_the_search():
    rule = {"type": "linear", "sets": "lower.release", "bounds": [0, 9], "inputs": ["total_inflow"]}
    simulator = {"type": "network", "basin": cascade({}, {})}
    (fault,) = faults(lambda: forebay.Study(simulator=simulator, decisions={"rule": rule}))
    assert "decisions.rule: total_inflow would be circular" in fault
    above = {"type": "scalar", "bounds": [0, 9]}
    forebay.Study(simulator=simulator, decisions={"rule": rule, "upper.release": above})


def test_each_candidate_may_have_a_formula_of_its_own_or_none():
    options = [formula("storage / 10"), 7, formula("month", unit="m3/s"), formula("inflow + 1")]
    study = forebay.Study(
        simulator={"type": "network", "basin": one_dam()},
        decisions={"dam.release": {"type": "choice", "options": options}},
        objectives={"out": {"maximize": "sum(dam.release)"}},
    )
    history = forebay.optimize(study, optimizer="random", budget=40, keep="all").history
    expected = np.array([5, 7, 2.6784, 1])[history["decisions"].values.ravel().astype(int)]
    assert history["score"].values.ravel() == pytest.approx(expected)


def plant(dam=None, units=None, **hydropower):
    keys = {"capacity": 500, "efficiency": 0.9, "tailwater": 100} | hydropower
    level = {"storage": [0, 100], "level": [120, 170]}
    dam = {"level": level, "hydropower": keys, "release": 26.784, "group": "all"} | (dam or {})
    return one_dam(dam={"spill_to": "sea", **dam}, units=units or {})


# 26.784 Mm3 in January is 10 m3/s. The level falls from 145 to 131.608 m: a mean of 138.304.
@pytest.mark.parametrize(
    ("model", "power"),
    [
        (plant(), 9.81 * 0.9 * 10 * 38.304 / 1000),
        (plant(plant_factor="25%"), 9.81 * 0.9 * 40 * 38.304 / 1000),
        (plant(capacity="2000 kW"), 2),
        (plant(tailwater=150), 0),
        (plant(tailwater="100 m", units={"level": "cm"}), 0),
        (plant(units={"level": "ft"}), 9.81 * 0.9 * 10 * 38.304 * 0.3048 / 1000),
        (
            plant(tailwater={"flow": [0, 20], "level": [100, 104], "unit": "m3/s"}),
            9.81 * 0.9 * 10 * 36.304 / 1000,
        ),
        (  # the spill of 10 m3/s makes no power, but raises the tailwater
            plant(
                {"initial": 100, "inflow": 53.568},
                tailwater={"flow": [0, 100], "level": [100, 110]},
            ),
            9.81 * 0.9 * 10 * (70 - 5.3568) / 1000,
        ),
    ],
)
def test_one_steps_power(model, power):
    assert trace(forebay.simulate(model), "power", "dam") == pytest.approx([power])


def test_energy_and_indices_in_expressions():
    texts = ["sum(energy(all))", "reliability(power(dam), 2)", "worst_failure(power(all), 8)"]
    study = forebay.Study(
        simulator={"type": "network", "basin": plant(capacity=2, plant_factor=0.5)},
        objectives={text: {"maximize": text} for text in texts},
    )
    result = forebay.simulate(study)
    assert list(result.objectives.values()) == [2 * 0.5 * 744, 1, 0.75]
    assert math.isclose(result["energy"].sum(), 744)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: plant({"level": None}), "plant needs the reservoir's level curve"),
        (lambda: plant(efficiency=90), "is not a share"),
        (lambda: plant(plant_factor=0), "a share above 0"),
        (lambda: plant(tailwater={"flow": [0, 1], "level": [2, 1]}), "do not rise"),
        (lambda: plant(tail_water=1), "unknown key"),
        (lambda: one_dam(dam={"dead": formula("storage / 2")}), "must be known before the run"),
        (lambda: one_dam(dam={"release": "0.5 * inflow"}), "write {formula:"),
    ],
)
def test_a_faulty_plant_or_value(build, words):
    assert words in faults(build)[0]
