"""Licences, gates, limits and formulas in the programmes: by hand, and against simulations."""

from functools import partial

import numpy as np
import pytest
from pytest import approx

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, reservoir, trace

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")

BOTH = "flow(a) + flow(b)"
SUPPLIED = "sum(supply(town) + supply(farm))"
EARLY = "sum((2 * supply(town) + supply(farm)) * weight)"  # ranks the steps, so no answer is tied
OF_STORAGE = {"formula": "0.1 * storage(dam)"}


def valley(dam=None, a=None, town=None, start="2001-01-01", steps=4, **keys):
    """A full dam of 100. Link a feeds a town that wants 8, and link b a farm that wants 6."""
    nodes = {
        "dam": reservoir(100, 100) | (dam or {}),
        "town": demand(8, 20) | (town or {}),
        "farm": demand(6, 10),
        "sea": OUTLET,
    }
    links = [("dam>town", {"name": "a", **(a or {})}), ("dam>farm", {"name": "b"}), "dam>sea"]
    weight = {"weight": {"schedule": [1 - step / 100 for step in range(steps)]}}
    keys["parameters"] = weight | keys.get("parameters", {})
    return basin(nodes, links, time={"step": "month", "start": start, "steps": steps}, **keys)


def study(model, goal=SUPPLIED, simulator="network", options=None, **keys):
    simulator = {"type": simulator, "basin": model, **(options or {})}
    return forebay.Study(simulator=simulator, objectives={"it": {"maximize": goal}}, **keys)


def bound(*arguments, **keys):
    found = forebay.bound(study(*arguments, **keys)).facts["it"]
    return found["value"], found["kind"], found["ignored"]


def scalar(path, low, high):
    return {"x": {"type": "scalar", "sets": path, "bounds": [low, high]}}


LINEAR = {
    # October to December share 20, and January has its 8.
    "licence": ({"a": {"yearly_cap": 20}, "start": "2001-10-01"}, 28 + 24),
    "rising licence": ({"a": {"yearly_cap": {"schedule": [2, 2, 2, 30]}}}, 10 + 24),
    "gates": ({"dam": {"max_release": 9}}, 36),
    "gates by formula": ({"dam": {"max_release": {"formula": "4 * month"}}}, 4 + 8 + 12 + 14),
    "shared licence": ({"limits": [f"{BOTH} <= 25 - year_sum({BOTH})"]}, 25),
    "new year": ({"limits": [f"{BOTH} <= 25 - year_sum({BOTH})"], "start": "2001-10-01"}, 25 + 14),
    "in a parameter": (
        {
            "parameters": {"left": {"formula": f"25 - year_sum({BOTH})"}},
            "limits": [f"{BOTH} <= left"],
        },
        25,
    ),
    "split": ({"limits": [f"flow(b) == 0.2 * ({BOTH})"]}, 40),
    "ramp": ({"limits": ["supply(town) <= supply(town)[-1] + 3"]}, 3 + 6 + 8 + 8 + 24),
    "any three steps": ({"limits": ["flow(a) + past_sum(flow(a), 2) <= 10"]}, 18 + 24),
    "mean": ({"limits": ["flow(a) <= 2 + past_mean(flow(a), 2)"]}, 2 + 4 + 5 + 6.5 + 24),
    "by month": ({"limits": ["flow(a) <= (flow(b)[-1] if month > 2 else 1)"]}, 14 + 24),
    "of storage": ({"limits": [f"{BOTH} <= 0.1 * storage(dam)"]}, 10 + 9 + 8.1 + 7.29),
}


@pytest.mark.parametrize(("keys", "expected"), LINEAR.values(), ids=LINEAR)
def test_every_programme_obeys_what_is_linear_and_given(keys, expected):
    model = valley(**keys)
    assert bound(model) == (approx(expected), "optimum", [])
    for simulator in ("horizon", "planning"):
        result = forebay.simulate(study(model, SUPPLIED, simulator))
        assert float(result["supply"].sum()) == approx(expected), simulator


def test_a_plan_counts_last_years_water_against_a_licence_that_begins_in_january():
    """The plan's years begin in July. January to June take all 20, and leave July nothing."""
    keys = {"start": "2001-07-01", "steps": 24}
    limit = ["flow(a) <= 20 - year_sum(flow(a))"]
    for model in (
        valley({"inflow": 20}, {"yearly_cap": 20}, **keys),
        valley({"inflow": 20}, limits=limit, **keys),
    ):
        supply = np.reshape(
            trace(forebay.simulate(study(model, SUPPLIED, "planning")), "supply", "town"), (4, 6)
        )
        assert supply.sum(axis=1) == approx([20, 20, 0, 20], abs=1e-6)


def test_a_plan_leaves_a_formulas_year_alone():
    model = valley(
        {"inflow": 20}, town={"demand": {"formula": "year - 2000"}}, start="2001-07-01", steps=24
    )
    result = forebay.simulate(study(model, SUPPLIED, "planning"))
    assert trace(result, "supply", "town") == approx([1] * 6 + [2] * 12 + [3] * 6)


@pytest.mark.parametrize("simulator", ["horizon", "planning"])
@pytest.mark.parametrize(
    ("dam", "released"),
    [
        ({"min_release": 20}, 80),
        ({"min_release": 20, "max_release": 16}, 64),
        ({"min_release": 20, "initial": 50}, 50),
    ],
)
def test_a_minimum_release_is_kept_as_far_as_there_is_water(simulator, dam, released):
    result = forebay.simulate(study(valley(dam), "last(storage(dam))", simulator))
    assert float(result["release"].sum()) == approx(released)
    assert float(result["balance_error"].max()) < 1e-6


def test_a_bound_leaves_out_a_minimum_release_which_a_run_may_miss():
    """The town takes all 20 at once. To keep 5 for each later step would leave it only 5."""
    model = valley({"initial": 20, "min_release": 5}, town={"demand": {"schedule": [20, 0, 0, 0]}})
    assert sum(trace(forebay.simulate(model), "supply", "town")) == approx(20)
    assert bound(model, "sum(supply(town))") == (approx(20), "bound", ["dam.min_release"])
    assert "leaves out dam.min_release" in str(forebay.bound(study(model)))


NOT_GIVEN = {
    "dam.max_release": {"dam": {"max_release": OF_STORAGE}},
    "dam.min_release": {"dam": {"min_release": OF_STORAGE}},
    "a.capacity": {"a": {"capacity": OF_STORAGE}},
    "limits[0]": {"limits": ["flow(a) * storage(dam) <= 300"]},
    "limits[1]": {"limits": ["flow(a) <= 9", "flow(a) <= max(2, flow(b)[-1])"]},
}


@pytest.mark.parametrize(("name", "keys"), NOT_GIVEN.items(), ids=NOT_GIVEN)
def test_a_bound_leaves_out_what_the_others_refuse(name, keys):
    model = valley(**keys)
    assert bound(model) == (approx(56), "bound", [name])
    for refuse in (
        lambda: forebay.check(study(model, SUPPLIED, "horizon")),
        lambda: forebay.check(study(model, SUPPLIED, "planning")),
        lambda: forebay.storage_yield(model, "dam", "town"),
    ):
        (fault,) = faults(refuse)
        assert name in fault and "network simulator" in fault


def test_a_licence_that_falls_does_not_undo_what_was_taken():
    model = valley(a={"yearly_cap": {"schedule": [12, 12, 2, 2]}})
    assert sum(trace(forebay.simulate(model), "supply", "town")) == approx(12)
    assert bound(model, "sum(supply(town))") == (approx(12), "bound", ["a.yearly_cap"])
    assert "falls within" in faults(lambda: forebay.check(study(model, SUPPLIED, "horizon")))[0]


@pytest.mark.parametrize("simulator", ["network", "horizon", "planning"])
@pytest.mark.parametrize(("key", "line"), [("inflow", 4), ("demand", 5)])
def test_water_that_depends_on_the_run_is_refused_at_its_line(tmp_path, simulator, key, line):
    values = {"inflow": 1, "demand": 1} | {key: '{formula: "0.1 * storage(dam)"}'}
    (tmp_path / "basin.yaml").write_text(
        "format: 1\ntime: {step: month, start: 2001-01-01, steps: 4}\nnodes:\n"
        f"  dam: {{type: reservoir, capacity: 100, initial: 50, inflow: {values['inflow']}}}\n"
        f"  town: {{type: demand, demand: {values['demand']}, penalty: 1}}\n"
        "  sea: {type: outlet}\nlinks:\n  - {from: dam, to: town}\n  - {from: dam, to: sea}\n"
    )
    command = forebay.bound if simulator == "network" else forebay.check
    with pytest.raises(forebay.InputError) as error:
        command(study(tmp_path / "basin.yaml", "sum(supply(town))", simulator))
    (fault,) = error.value.faults
    assert fault.file.endswith("basin.yaml") and fault.line == line
    assert f'.{key}" is a formula that depends on the run' in fault.problem


@pytest.mark.parametrize("simulator", ["horizon", "planning"])
def test_operating_rules_that_depend_on_the_run_stay_ignored(simulator, tmp_path):
    dam = {
        "zones": {"low": {"top": {"formula": "half"}, "penalty": 50}, "high": {"penalty": 1}},
        "release": {"formula": "release(dam)[-1] + half / 100"},
        "initial_release": 1,
        "draws_upstream": False,
        "spill_to": "sea",
    }
    model = valley(dam, parameters={"half": {"formula": "storage(dam) / 2"}})
    result = forebay.simulate(study(model, SUPPLIED, simulator))
    assert float(result["supply"].sum()) == approx(56)
    assert np.isnan(trace(result, "parameter_value", "half")).all()
    assert str(result) and forebay.report(result, tmp_path / "report.html")
    assert '"half"' in faults(lambda: forebay.check(study(model, "sum(half)", simulator)))[0]
    assert bound(model) == (approx(56), "optimum", [])


def test_limits_that_cannot_hold_are_named():
    model = valley(limits=["flow(a) <= 50", "flow(b) >= 2 * month"])  # the farm takes 6 at most
    found = forebay.bound(study(model)).facts["it"]
    assert (found["kind"], found["conflict"]) == ("infeasible", ["flow(b) >= 2 * month"])
    with pytest.raises(forebay.RunError, match=r"2001-04.*cannot hold: flow\(b\) >= 2"):
        forebay.simulate(study(model, SUPPLIED, "horizon"))
    with pytest.raises(forebay.RunError, match=r"limits cannot all hold.*flow\(b\) >= 2"):
        forebay.simulate(study(model, SUPPLIED, "planning"))


def test_the_horizon_makes_no_water_to_keep_a_limit():
    model = valley({"initial": 10}, limits=["flow(a) >= 4"])
    with pytest.raises(forebay.RunError, match=r"cannot hold: flow\(a\) >= 4"):
        forebay.simulate(study(model, SUPPLIED, "horizon"))


@pytest.mark.parametrize(
    "keys",
    [
        {"limits": ["flow(a) <= 1 / (month - 2) ** 2"]},
        {"a": {"capacity": {"formula": "1 / (month - 2)"}}},
    ],
)
def test_a_formula_that_is_not_finite_fails_every_programme(keys):
    for command, simulator in (
        (forebay.bound, "network"),
        (forebay.simulate, "horizon"),
        (forebay.simulate, "planning"),
    ):
        with pytest.raises(forebay.ForebayError, match=r"2001-02.*not a finite number"):
            command(study(valley(**keys), SUPPLIED, simulator))


def test_a_formula_may_be_best_between_the_ends_of_a_parameter():
    """The gates pass nothing at either end, and all 14 at 1."""
    model = valley({"max_release": {"formula": "14 * p * (2 - p)"}}, parameters={"p": 0})
    assert bound(model, decisions=scalar("p", 0, 2)) == (approx(56), "bound", ["dam.max_release"])


@pytest.mark.parametrize(
    ("keys", "path", "expected"),
    [
        ({}, "dam.max_release", (40, "optimum", [])),
        ({}, "a.yearly_cap", (10 + 24, "optimum", [])),
        ({}, "dam.min_release", (56, "bound", ["dam.min_release"])),
        ({}, "dam.initial_release", (56, "optimum", [])),
        ({"limits": [f"{BOTH} <= p - year_sum({BOTH})"]}, "p", (10, "optimum", [])),
        ({"limits": ["p * flow(a) <= 4"]}, "p", (56, "bound", ["limits[0]"])),
        ({"dam": {"max_release": "p"}}, "p", (40, "bound", [])),
        ({"dam": {"capacity": "p", "initial": "100%"}}, "p", (10, "bound", [])),
        ({"town": {"demand": "p"}}, "p", (40 + 24, "bound", [])),
        ({"dam": {"release": {"formula": "p"}, "spill_to": "sea"}}, "p", (56, "optimum", [])),
        (
            {"a": {"capacity": {"formula": "farm.penalty"}}},
            "farm.penalty",
            (56, "bound", ["a.capacity"]),
        ),
    ],
)
def test_a_decision_on_a_parameter_or_a_new_key(keys, path, expected):
    value, *rest = bound(valley(parameters={"p": 2}, **keys), decisions=scalar(path, 1, 10))
    assert (approx(value), *rest) == expected


@pytest.mark.parametrize("path", ["dam.max_release", "a.capacity"])
def test_a_rule_that_sets_a_cap_is_left_out(path):
    rule = {"type": "linear", "sets": path, "inputs": ["storage(dam)"], "bounds": [0, 20]}
    assert bound(valley(), decisions={"x": rule}) == (approx(56), "bound", [path])


def test_a_choice_of_formulas_has_no_range():
    options = [1, {"formula": "storage(dam)"}]
    decisions = {"x": {"type": "choice", "sets": "a.capacity", "options": options}}
    assert bound(valley(), decisions=decisions) == (approx(56), "bound", ["a.capacity"])


def test_there_is_no_bound_on_a_demand_that_a_decision_changes_through_a_formula():
    model = valley(town={"demand": {"formula": "p * (2 - p)"}}, parameters={"p": 1})
    decided = study(model, decisions=scalar("p", 0, 2))
    (fault,) = faults(lambda: forebay.bound(decided))
    assert '"town.demand" is a formula that depends on a decision, so there is no bound' in fault
    assert "bound" not in str(forebay.optimize(decided, budget=20)).lower()


def test_the_horizon_follows_a_decided_parameter():
    model = valley(parameters={"p": 1}, limits=["flow(a) <= p * (4 - p)"])
    decided = study(
        model,
        "sum(supply(town))",
        "horizon",
        decisions={"x": {"type": "choice", "sets": "p", "options": [1, 2, 3]}},
    )
    assert forebay.optimize(decided, budget=12).objectives["it"] == approx(16)


def test_the_horizon_sizes_gates_and_licences():
    """The town needs 8 a step and 32 in the year."""
    free = {"dam.max_release": [0, 50], "a.yearly_cap": [0, 50]}
    sizing = study(
        valley(),
        "-dam.max_release - a.yearly_cap",
        "horizon",
        {"free": free},
        constraints=["shortage(town) <= 0"],
    )
    assert forebay.simulate(sizing).objectives["it"] == approx(-40)


def test_what_is_free_cannot_be_a_parameter_or_feed_a_formula():
    model = valley({"max_release": {"formula": "dam.capacity / 10"}}, parameters={"p": 1})
    for path, expected in (("p", "is a parameter"), ("dam.capacity", '"dam.max_release"')):
        options = {"free": {path: [100, 200]}}
        assert expected in faults(partial(study, model, SUPPLIED, "horizon", options))[0]


@pytest.mark.parametrize(
    ("keys", "capacity"),
    [
        ({}, 56),
        ({"dam": {"min_release": 50}}, 200),
        ({"dam": {"max_release": 13}}, None),
        ({"limits": ['flow("dam->sea") >= flow(a) / 2']}, 72),
    ],
)
def test_storage_yield(keys, capacity):
    model = valley(**keys | {"dam": {"initial": "100%", **keys.get("dam", {})}})
    (row,) = forebay.storage_yield(model, "dam", "town", yields=[1], reliabilities=[1]).rows
    assert row["capacity"] == (capacity and approx(capacity))


@pytest.mark.parametrize(
    ("goal", "named"),
    [
        ("sum(interp(supply(town), [0, 8], [0, 1]))", "interp"),
        ("sum(supply(town) >= 8 and supply(farm) >= 6)", "and"),
        ("sum(supply(town) >= 8 or supply(farm) >= 6)", "supply(town) >= 8"),
        ("sum(not supply(town))", "supply(town)"),
        ("sum(supply(town)[+1])", "look ahead"),
    ],
)
def test_a_goal_that_is_not_linear_is_refused_by_name(goal, named):
    assert named in faults(lambda: bound(valley(), goal))[0]


def test_logic_in_a_goal_is_taken_where_it_can_be():
    """With 30, two steps can be met in full. The first two weights are above 0.985."""
    failures = "-sum(supply(town) < 8 or supply(farm) < 6)"
    assert bound(valley({"initial": 30}), failures)[0] == approx(-2)
    given = (
        "sum(supply(town) * (weight > 0.985 and not weight > 2) * interp(weight, [0, 0.5], [0, 2]))"
    )
    assert bound(valley(), given)[0] == approx(32)


@pytest.mark.parametrize("simulator", ["horizon", "planning"])
@pytest.mark.parametrize(
    ("path", "expected"), [("dam.max_release", 40), ("a.yearly_cap", 34), ("dam.min_release", 56)]
)
def test_a_search_may_set_a_key_that_the_basin_lacks(simulator, path, expected):
    decisions = {"x": {"type": "choice", "sets": path, "options": [2, 10]}}
    run = forebay.optimize(study(valley(), SUPPLIED, simulator, decisions=decisions), budget=8)
    assert run.objectives["it"] == approx(expected)
    assert forebay.bound(run).objectives["it"] == approx(expected)


@pytest.mark.parametrize("simulator", ["horizon", "planning"])
def test_any_option_that_depends_on_the_run_is_refused_before_the_search(simulator):
    decisions = {"x": {"type": "choice", "sets": "a.capacity", "options": [2, OF_STORAGE]}}
    (fault,) = faults(lambda: study(valley(), SUPPLIED, simulator, decisions=decisions))
    assert '"a.capacity" is a formula that depends on the run' in fault


def test_each_scenario_has_its_own_licence():
    model = valley(parameters={"p": 20}, limits=[f"{BOTH} <= p - year_sum({BOTH})"])
    assert bound(model, scenarios={"train": {"type": "record", "vary": {"p": [10, 40]}}})[
        0
    ] == approx(25)


def test_studies_pose_one_problem_unless_a_formula_reads_other_data():
    def problems(*changes):
        def one(column=(1, 2, 3, 4), **dam):
            model = valley(dam, {"capacity": {"formula": "2 * c"}}, series={"c": list(column)})
            return study(model, decisions=scalar("farm.penalty", 1, 30))

        studies = {f"s{at}": one(**each) for at, each in enumerate(changes)}
        found = forebay.compare(studies, seeds=1, budget=8, workers=1, progress=False)
        return len(found.facts["problems"])

    assert problems({}, {"draws_upstream": False, "initial_release": 2}) == 1
    assert problems({}, {"column": (4, 4, 4, 4)}, {"max_release": 3}) == 3


def test_one_programme_stands_for_a_parameter_only_if_that_just_steers():
    def exact(key):
        model = valley({key: {"formula": "2 * p"}, "spill_to": "sea"}, parameters={"p": 1})
        decided = study(model, decisions=scalar("p", 1, 5))
        return forebay.compare(decided, optimizers=["exact", "de"], seeds=1, budget=8, workers=1)

    assert "exact" in str(exact("release"))
    assert "only for decisions on how" in faults(lambda: exact("max_release"))[0]


def test_a_steep_penalty_does_not_lift_folsoms_bound(shared):
    """With foresight no flood need pass the limit, and the best rule that is known costs 0.0712."""
    model, squares = shared / "basins/folsom/basin.yaml", "-mean(shortage(users) ** 2)"
    value, *rest = bound(model, f"{squares} - 1000 * sum(max(flow(river) - 257.85, 0))")
    assert rest == ["bound", ["folsom.max_release"]]
    assert -0.0712 < value == approx(bound(model, squares)[0], rel=1e-6)


@pytest.mark.parametrize(("most", "expected"), [(8, 0), (5, 9)])
def test_a_steep_penalty_beside_squares_is_paid_in_full(most, expected):
    """The farm must have 6, so under a limit of 5 it is 1 over in each of the four steps."""
    goal = f"-mean(shortage(town) ** 2) - 1e5 * sum(max(flow(b) - {most}, 0))"
    model = valley(a={"capacity": 8 - expected**0.5})
    value = bound(model, goal, constraints=["shortage(farm) <= 0"])[0]
    assert value == approx(-expected - 4e5 * (most < 6), abs=1e-2)


def random_valley(rng):
    """A made-up valley with some of every kind of key, in which no run can fail."""

    def some(**keys):
        return {key: x[rng.integers(len(x))] for key, x in keys.items() if rng.random() < 0.6}

    def series(most):
        return {"schedule": rng.uniform(0, most, 18).round(1).tolist()}

    of_p = {"formula": "12 * p * (2 - p)"}
    dam = {"inflow": series(20), "initial": 40, "dead": 5, "spill_to": "sea"} | some(
        max_release=[series(25), OF_STORAGE, of_p, "q"],
        min_release=[series(10), OF_STORAGE, of_p],
        loss=[0.5],
    )
    link = some(
        yearly_cap=[30, series(60), "q"], capacity=[OF_STORAGE, of_p, "q"], loss=[0.1], lag=[1]
    )
    limits = some(
        licence=[f"{BOTH} <= {x} - year_sum({BOTH})" for x in (70, "5 * q")],
        window=[
            'flow(b) + past_sum(flow(b), "3 months") <= 15',
            "flow(b) <= 1 + past_mean(supply(town), 3)",
        ],
        ramp=["supply(town) <= supply(town)[-2] + 3", "flow(b) <= 1 + shortage(town)[-1]"],
        share=[
            "flow(a) <= p * flow(b) + 2",
            "flow(b) <= storage(dam)[-1] / 20",
            "flow(b) <= 2 + spill(dam)[-1]",
        ],
    )
    parameters = {"p": 0.1, "q": 6}
    return valley(
        dam,
        link,
        {"demand": series(12)},
        "2001-08-01",
        18,
        parameters=parameters,
        limits=[*limits.values()],
    )


@pytest.mark.parametrize("seed", range(25))
def test_no_run_of_the_network_beats_the_bound(seed):
    rng = np.random.default_rng(seed)
    model = random_valley(rng)
    goals = {
        "town": "sum(supply(town))",
        "farm": "sum(supply(farm))",
        "both": EARLY,
        "kept": "mean(storage(dam))",
    }
    keys = {
        "simulator": {"type": "network", "basin": model},
        "objectives": {name: {"maximize": goal} for name, goal in goals.items()},
    }
    decisions = {"p": scalar("p", 0, 2)["x"], "q": scalar("q", 3, 12)["x"]}
    today = forebay.bound(forebay.Study(**keys)).objectives
    searched = forebay.bound(forebay.Study(**keys, decisions=decisions)).objectives
    for changes, best in (
        ({}, today),
        ({"p": 1, "q": 12}, searched),
        ({"p": rng.uniform(0, 2), "q": rng.uniform(3, 12)}, searched),
    ):
        scores = forebay.simulate(forebay.Study(**keys), set=changes).objectives
        assert all(scores[name] <= best[name] + 1e-5 for name in goals), (scores, best)
