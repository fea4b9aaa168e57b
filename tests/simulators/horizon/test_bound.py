"""The bound: by hand, against exact figures, and against simulations."""

from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from pytest import approx
from ruamel.yaml import YAML

import forebay
from benchmarks.classic import four_reservoirs
from forebay.simulators.horizon import solvers
from tests.support.basins import OUTLET, basin, demand, faults, junction, one_dam, reservoir
from tests.support.random_basins import random_basin, with_releases
from tests.support.toys import Formula
from tests.support.toys import study as toy_study

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")


def study(model, goal, constraints=(), sense="minimize", **keys):
    simulator = {"type": "network", "basin": model}
    objectives = {"it": {sense: goal}}
    return forebay.Study(
        simulator=simulator, objectives=objectives, constraints=constraints, **keys
    )


def short_dam():
    """It holds 24, and is asked for 10 in each of four months."""
    return one_dam(4, dam={"initial": 24})


@pytest.mark.parametrize(
    ("sense", "goal", "constraints", "method", "expected"),
    [
        ("minimize", "shortfall(town)", [], "LP", 0.4),
        ("minimize", "worst_failure(town)", [], "LP", 0.4),
        ("maximize", "volume_reliability(town, 0.8)", [], "LP", 0.75),
        ("maximize", "min(supply(town)) + 0 * last(storage(dam))", [], "LP", 6),
        ("minimize", "max(abs(supply(town) - 7))", [], "LP", 1),
        ("maximize", "sum(supply(town))", ["last(storage(dam)) >= 4"], "LP", 20),
        ("maximize", "last(supply(town))", ["supply(town) - supply(town)[-1] <= 1"], "LP", 7.5),
        ("maximize", "mean(supply(town) if required(town) > 5 else 0)", [], "LP", 6),
        ("minimize", "msi(town)", [], "QP", 16),
        ("minimize", "sum(shortage(town) * shortage(town))", [], "QP", 64),
        ("maximize", "last(storage(dam))", ["msi(town) <= 25"], "QP", 4),
        ("maximize", "reliability(town)", [], "MILP", 0.5),
        ("maximize", "reliability(town, 0.8)", [], "MILP", 0.75),
        ("minimize", "sum(supply(town) < 8)", [], "MILP", 1),
        # One month is met, and the other three share 14.
        ("minimize", "msi(town)", ["reliability(town) >= 0.25"], "MIQP", 75 * (16 / 30) ** 2),
    ],
)
def test_by_hand(sense, goal, constraints, method, expected):
    found = forebay.bound(study(short_dam(), goal, constraints, sense))
    assert found.objectives["it"] == approx(expected, abs=1e-5)
    assert (found.facts["it"]["kind"], found.facts["it"]["method"]) == ("optimum", method)


def test_lags_losses_returns_and_a_yearly_cap():
    """Of the 12 pumped, half arrives a month later, and half of that is used again."""
    nodes = {
        "well": {"type": "source", "capacity": 9, "yearly_cap": 12},
        "farm": demand(50, 1, returns={"to": "drain", "fraction": 0.5}),
        "drain": junction(),
        "sea": OUTLET,
    }
    links = [("well>farm", {"loss": 0.5, "lag": 1}), ("drain>sea", {"name": "out"})]
    goal = "sum(supply(farm) + flow(out))"
    assert (
        forebay.bound(study(basin(nodes, links, 3), goal, sense="maximize")).objectives["it"] == 9
    )


def test_a_design_that_a_decision_sets_is_free_within_its_bounds():
    nodes = {"dam": reservoir(5, "50%"), "town": demand(10, 1)}
    decisions = {"dam.capacity": {"type": "scalar", "bounds": [0, 99]}}
    sized = study(
        basin(nodes, ["dam>town"], 3), "dam.capacity", ["shortage(town) <= 0"], decisions=decisions
    )
    assert forebay.bound(sized).facts["it"]["free"] == approx({"dam.capacity": 60})


@pytest.mark.parametrize(
    ("goal", "sense", "term"),
    [
        ("1 + sum(sqrt(supply(town)))", "minimize", "sqrt(supply(town))"),
        ("msi(town)", "maximize", "msi(town)"),
        ("sum(supply(town) * storage(dam))", "minimize", "supply(town) * storage(dam)"),
        ("resilience(town)", "maximize", "resilience("),
    ],
)
def test_a_term_that_cannot_be_taken_is_named(goal, sense, term):
    (fault,) = faults(lambda: forebay.bound(study(short_dam(), goal, sense=sense)))
    assert f"objectives.it: a programme cannot take {term}" in fault


def test_only_a_basin_has_a_bound():
    assert "only a basin's study" in faults(lambda: forebay.bound(toy_study(Formula())))[0]


def test_the_constraints_in_conflict_are_named_and_no_others():
    constraints = [
        "supply(town) >= 5",
        "storage(dam) <= 99",
        "last(storage(dam)) >= 9",
        "msi(town) <= 99",
    ]
    found = forebay.bound(study(short_dam(), "shortfall(town)", constraints))
    assert (found.feasible, found.objectives) == (False, {})
    assert found.facts["it"]["conflict"] == [constraints[0], constraints[2]]
    assert "constraints together" in str(found)


@pytest.mark.parametrize("seed", range(20))
def test_no_simulated_policy_beats_it(seed):
    keys = random_basin(seed, ties=seed % 4 > 1, steps=8, size=5, extras=seed % 2)
    weights = np.random.default_rng(seed).uniform(-1, 1, 99).round(2)
    dams = [name for name, node in keys["nodes"].items() if node["type"] == "reservoir"]
    users = [name for name, node in keys["nodes"].items() if node["type"] == "demand"]
    terms = [f"{w} * mean(storage({name}))" for w, name in zip(weights, dams, strict=False)]
    goal = " + ".join([*terms, *(f"msi({name})" for name in users)])
    for name in dams:
        keys["nodes"][name].setdefault("spill_to", "sea")
    least = forebay.bound(study(forebay.Basin(**keys), goal)).objectives["it"]
    for policy in range(3):
        ruled = forebay.Basin(**(with_releases(keys, policy) if policy else keys))
        assert forebay.simulate(study(ruled, goal)).objectives["it"] >= least - 1e-6


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("dez/study_60", 0.645295),
        ("dez/study_240", 1.999080),
        ("dez/study_480", 4.395252),
        ("oroville/sizing", 2369.25),
    ],
)
def test_exact_figures_on_public_records(shared, case, expected):
    (value,) = forebay.bound(shared / f"cases/{case}.yaml").objectives.values()
    assert value == approx(expected, abs=5e-7)


@pytest.mark.parametrize("kind", ["discrete", "continuous"])
def test_the_four_reservoir_problems(shared, kind):
    keys, optimum = four_reservoirs(shared / f"data/classic/four_reservoir_{kind}.json")
    assert forebay.bound(forebay.Study(**keys)).objectives["benefit"] == approx(optimum, abs=1e-9)


@pytest.mark.parametrize(
    ("alpha", "beta", "expected"),
    [
        (0.9, 0.1, 67.680998),
        (1, 0, 115.69989),
        (0.8, 0.05, 74.45466),
        (0.8, 0.1, 67.66557),
        (0.9, 0.5, 63.83889),
    ],
)
@pytest.mark.slow
def test_the_capacity_example(example, alpha, beta, expected):
    folder = example("capacity")
    keys = YAML(typ="safe").load(folder / "study.yaml")
    keys["simulator"]["basin"] = folder / "basin.yaml"
    keys["constraints"][:2] = f"reliability(farms) >= {alpha}", f"shortfall(farms) <= {beta}"
    assert forebay.bound(forebay.Study(**keys)).objectives["size"] == approx(expected, abs=5.1e-6)


@pytest.mark.slow
def test_two_demands_exactly_and_under_a_node_limit(example, monkeypatch):
    file = example("capacity") / "two_demands.yaml"
    assert forebay.bound(file).objectives["size"] == approx(65.49633, abs=5.1e-6)
    # HiGHS stops at its first solution as it would at a time limit, whatever the machine's speed.
    monkeypatch.setitem(solvers._OPTIONS, "mip_max_improving_sols", 1)
    early = forebay.bound(file)
    facts = early.facts["size"]
    assert facts["value"] < 65.49633 < facts["incumbent"]
    assert facts["gap"] == approx(1 - facts["value"] / facts["incumbent"])
    assert "the proven gap is" in str(early)


def test_three_dams_is_relaxed_and_karun_is_local(example):
    relaxed = forebay.bound(example("three_dams") / "study.yaml").facts["shortage"]
    assert relaxed["kind"] == "bound" and 1.7 < relaxed["value"] < 1.88
    local = forebay.bound(example("karun") / "quadratic.yaml").facts["deficit"]
    assert (local["kind"], local["value"]) == ("local optimum", approx(0.1766, abs=5e-5))


def seasons(size=1.0, steps=36, **dam):
    inflow = [size * each for each in (30, 40, 30, 10, 5, 0, 0, 0, 2, 5, 10, 20)]
    keys = {"capacity": 100 * size, "dead": 10 * size, "initial": 50 * size, "inflow": inflow}
    return one_dam(steps, dam=keys | dam, town={"demand": 20 * size})


@pytest.mark.parametrize("size", [1e-4, 1e4, 1e7])
@pytest.mark.parametrize(
    ("goal", "constraints", "power"),
    [
        ("msi(town)", [], 0),
        ("shortfall(town)", [], 0),
        ("sum(shortage(town) ** 2)", [], 2),
        ("worst_failure(town) + shortfall(town)", ["msi(town) <= 30"], 0),
        ("1 - reliability(town)", ["worst_failure(town) <= 0.7"], 0),
    ],
)
def test_the_size_of_the_unit_changes_nothing(size, goal, constraints, power):
    plain, scaled = (forebay.bound(study(seasons(each), goal, constraints)) for each in (1, size))
    assert scaled.objectives["it"] == approx(plain.objectives["it"] * size**power, rel=1e-6)


def scalar(low, high):
    return {"type": "scalar", "bounds": [low, high]}


@pytest.mark.parametrize("simulator", ["network", "horizon"])
@pytest.mark.parametrize(
    ("dam", "decisions", "goal"),
    [
        (
            {},
            {"dam.capacity": scalar(50, 300), "dam.initial": scalar("10%", "50%")},
            "shortfall(town)",
        ),
        (
            {"initial": "50% active"},
            {"dam.dead": scalar(0, 60)},
            "-last(storage(dam)) - sum(supply(town))",
        ),
        (
            {"capacity": [60] + [100] * 11, "inflow": 0},
            {"dam.initial": scalar(0, 100)},
            "shortfall(town)",
        ),
        ({"dead": 30}, {"dam.capacity": scalar(0, 100)}, "dam.capacity"),
        ({"loss": 2, "inflow": -30}, {"town.demand": scalar(0, 1)}, "-sum(evaporation(dam))"),
        (
            {},
            {"town.demand": {"type": "harmonic", "bounds": [0, [9] * 6 + [40] * 6]}},
            "sum(2 * shortage(town) - required(town))",
        ),
    ],
)
def test_no_search_of_a_design_beats_it(simulator, dam, decisions, goal):
    searched = forebay.Study(
        simulator={"type": simulator, "basin": seasons(steps=12, **dam)},
        decisions=decisions,
        objectives={"it": {"minimize": goal}},
    )
    run = forebay.optimize(searched, budget=40, progress=False)
    assert run.objectives["it"] >= forebay.bound(searched).objectives["it"] - 1e-6


def test_a_search_survives_whatever_stops_its_closing_bound(monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("forebay.commands.bound.solve_bound", interrupted)
    searched = study(seasons(), "msi(town)", decisions={"dam.dead": scalar(0, 9)})
    assert forebay.optimize(searched, budget=5, bound=True, progress=False).evaluations == 5


def test_it_solves_after_another_program_has_used_highs_with_its_own_threads(example):
    def after_another():
        other = highspy.Highs()
        other.setOptionValue("output_flag", False)
        other.setOptionValue("threads", 3)
        other.addVariable(0, 1, 1)
        other.run()
        return forebay.optimize(example("capacity") / "study.yaml", budget=1, progress=False)

    with ThreadPoolExecutor(1) as fresh:
        assert fresh.submit(after_another).result().failed == 0
