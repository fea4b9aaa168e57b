"""The measures by year, season and event: by hand, and against plain loops over the dates."""

import math
from datetime import datetime, timedelta
from itertools import groupby

import numpy as np
import pytest
from pytest import approx

import forebay
from forebay.framework.contracts.simulator import Description, Output
from forebay.framework.evaluation.binding import Scope
from forebay.framework.evaluation.goals import Constraint
from forebay.framework.expressions.events import count_runs, longest_run, years_with
from forebay.framework.expressions.syntax import parse_expression
from forebay.framework.expressions.terms import evaluate, text_of
from forebay.framework.expressions.warmup import ScoredSteps
from forebay.simulators.basin.model.whole_years import whole_years_of, year_edges
from forebay.simulators.basin.simulator import BasinSimulator
from forebay.simulators.planning.simulator import PlanningSimulator
from tests.support.basins import faults, one_dam

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")

X = "storage(dam)"


def monthly(steps, start="2001-01-01", **keys):
    return {"step": "month", "start": start, "steps": steps, **keys}


class Bound:
    """Expressions on a basin's calendar, in which x stands for any numbers."""

    def __init__(self, time, simulator=BasinSimulator):
        made = simulator(simulator.Options(basin=one_dam(time=time)))
        self.model, described = made.model, made.describe()
        self.scope = Scope(described, lambda _: False)
        self.steps = ScoredSteps.of(described.steps, described.warmup)

    def term(self, text):
        return self.scope.bind(parse_expression(text.replace("$", X)))

    def batch(self, text, numbers, steps=None):
        return evaluate(self.term(text), {X: numbers}, steps or self.steps)

    def __call__(self, text, numbers, steps=None):
        return self.batch(text, np.array(numbers, float, ndmin=3), steps).ravel().tolist()


def study(model, goal, constraints=(), simulator="network", **keys):
    return forebay.Study(
        simulator={"type": simulator, "basin": model},
        objectives={"it": {"minimize": goal}},
        constraints=constraints,
        **keys,
    )


def gauged(numbers, **time):
    return one_dam(time=monthly(len(numbers), **time), series={"by_step": {"gauge": numbers}})


@pytest.mark.parametrize("simulator", ["network", "planning"])
@pytest.mark.parametrize(
    ("goal", "expected"),
    [
        ("frequency($ < 40)", 0.75),
        ("events($ < 40)", 2),
        ("longest($ < 40)", 62),
        ("min(yearly_sum($))", 1000),
        ("max(yearly_mean($))", 90),
        ("mean(yearly_min($) < 40)", 0.75),
        ("frequency(yearly_sum($) < 1080)", 0.75),
        ("events(yearly_min($) < 40)", 2),
        ("longest(yearly_min($) < 40)", 730),
        ("sum(during($ < 40, 11, 2))", 2),
        ("frequency(during($ < 40, 6, 8))", 0.25),
        ("reliability(during($, 6, 8), during(required(town), 6, 8), 2)", 11 / 12),
        ("sum(yearly_sum(town.demand))", 480),
        ("sum(during(dam.capacity, 6, 6) - during($, 6, 6))", 120),
        ("events(during($ > 0, 12, 1))", 5),
        ("events(during($ > 0, 4, 3))", 1),
        ("sum(during($[-1], 2, 2))", 280),
        ("sum(($ - min(during($, 3, 3)))[-1])", -240),
    ],
)
def test_by_hand(goal, expected, simulator):
    """Four years at 90, but for 10 in December 2001, January 2002 and June 2004."""
    watched = [10 if step in (11, 12, 41) else 90 for step in range(48)]
    asked = study(gauged(watched), goal.replace("$", "series(gauge)"), simulator=simulator)
    assert forebay.simulate(asked).objectives["it"] == approx(expected)


def plain_dates(step, start, count):
    """Give each step's start and the last one's end, by the standard library alone."""
    dates = [start]
    for _ in range(count):
        now = dates[-1]
        next_month = (now.replace(day=1) + timedelta(32)).replace(day=1)
        if step == "month" or (step == "dekad" and now.day == 21):
            dates.append(next_month)
        else:
            hours = {"hour": 1, "8 h": 8, "day": 24, "week": 168, "dekad": 240}[step]
            dates.append(now + timedelta(hours=hours))
    return dates


def plain_years(step, dates, warmup, year_starts):
    def name(date):
        return date.year + (1 < year_starts <= date.month)

    years = {}
    for at in range(warmup, len(dates) - 1):
        years.setdefault(name(dates[at]), []).append(at)
    if step == "week":
        return {year: steps for year, steps in years.items() if len(steps) >= 52}
    return {
        year: steps
        for year, steps in years.items()
        if name(dates[steps[0]] - timedelta(minutes=1)) != year != name(dates[steps[-1] + 1])
    }


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(
    ("step", "a_year"),
    [("month", 12), ("dekad", 36), ("week", 52), ("day", 365), ("8 h", 1095), ("hour", 8760)],
)
def test_against_plain_loops(step, a_year, seed):
    random = np.random.default_rng([seed, a_year])
    year_starts, month, first, last = random.integers(1, 13, 4).tolist()
    on_new_year = seed % 3 == 0
    day = 1 if step == "month" or on_new_year else int(random.choice([1, 11, 21]))
    start = datetime(1999 + seed, year_starts if on_new_year else month, day)
    warmup = int(random.integers(a_year)) * (seed % 2)
    count = 4 * a_year + int(random.integers(a_year)) * (seed > 0)
    time = {"step": step, "start": str(start.date()), "steps": count, "warmup": warmup}
    measure = Bound(time | {"year_starts": year_starts})
    x = np.sin(np.arange(count) * 17 / a_year) + random.normal(0, 0.3, count)
    dates = plain_dates(step, start, count)
    years = plain_years(step, dates, warmup, year_starts)
    assert whole_years_of(measure.model) == [(y, at[0], at[-1] + 1) for y, at in years.items()]
    season = (
        [*range(first, last + 1)] if first <= last else [*range(first, 13), *range(1, last + 1)]
    )
    for inner, months in (("$", range(1, 13)), (f"during($, {first}, {last})", season)):
        chosen = [at >= warmup and dates[at].month in months for at in range(count)]
        assert measure(inner, x) == [x[at] for at in range(count) if chosen[at]]
        each = [[x[at] for at in steps if chosen[at]] for steps in years.values()]
        assert measure(f"yearly_sum({inner})", x) == approx(list(map(math.fsum, each)))
        assert measure(f"yearly_mean({inner})", x) == approx([sum(y) / len(y) for y in each])
        assert measure(f"yearly_min({inner})", x) == list(map(min, each))
        assert measure(f"yearly_max({inner})", x) == list(map(max, each))
        middle = float(sorted(map(min, each))[1])
        assert measure(f"frequency({inner} <= {middle!r})", x) == [2 / len(each)]
        grouped = groupby(range(count), lambda at: chosen[at] and x[at] < 0.5)  # noqa: B023
        runs = [list(steps) for holds, steps in grouped if holds]
        days = [(dates[run[-1] + 1] - dates[run[0]]) / timedelta(1) for run in runs]
        assert measure(f"events({inner} < 0.5)", x) == [len(runs)]
        assert measure(f"longest({inner} < 0.5)", x) == [max(days, default=0)]


@pytest.mark.parametrize(
    ("time", "expected"),
    [
        (monthly(24, "2001-10-01"), [(2002, 3, 15)]),
        (monthly(24, "2001-10-01", year_starts=10), [(2002, 0, 12), (2003, 12, 24)]),
        (monthly(24, warmup=1), [(2002, 12, 24)]),
        ({"step": "week", "start": "2001-01-01", "steps": 51}, []),
        ({"step": "week", "start": "2001-01-01", "steps": 52}, [(2001, 0, 52)]),
        ({"step": "week", "start": "2001-01-01", "steps": 104}, [(2001, 0, 53)]),
        ({"step": "day", "start": "2004-01-01", "steps": 365}, []),
        ({"step": "hour", "start": "2001-01-01", "steps": 8760, "warmup": 1}, []),
    ],
)
def test_which_years_are_whole(time, expected):
    assert whole_years_of(Bound(time).model) == expected


def test_years_and_months_are_those_of_the_solar_hijri_calendar():
    """1399 is a leap year. The first six months have 31 days, and the last has 29 or 30."""
    time = {"step": "day", "start": "1398-12-01", "steps": 800, "calendar": "solar-hijri"}
    measure, ones = Bound(time), np.ones(800)
    assert whole_years_of(measure.model) == [(1399, 29, 395), (1400, 395, 760)]
    assert measure("yearly_sum(during($, 12, 12))", ones) == [30, 29]
    assert measure("longest(during($, 1, 6))", ones) == [186]
    from_mehr = Bound(time | {"year_starts": 7})
    assert whole_years_of(from_mehr.model) == [(1400, 215, 581)]


def test_one_year_or_one_step_of_a_season_is_not_taken_for_a_constant():
    measure, x = Bound(monthly(15)), np.arange(15)
    assert measure("sum(yearly_sum($))", x) == [66]
    assert measure("sum(yearly_sum($) + 1)", x) == [67]
    assert measure("sum(during($, 6, 6))", x) == [5]
    assert measure("longest(during($, 6, 6) > 0)", x) == [30]
    assert measure("sum($ - sum(yearly_max($)))", x) == [105 - 15 * 11]
    assert measure("sum(yearly_sum($))", [2]) == [24]  # an output that is the same in every step


@pytest.mark.parametrize(
    "text",
    [
        *(f"sum(yearly_{kind}($))" for kind in ("sum", "mean", "min", "max")),
        *(f"{name}($ < 5)" for name in ("frequency", "events", "longest")),
        "frequency(yearly_min($) < 5)",
        "max(during($, 3, 4))",
    ],
)
def test_nan_stays_nan_and_a_batch_changes_no_bit(text):
    measure = Bound({"step": "week", "start": "2001-01-01", "steps": 1100})
    x = np.random.default_rng(1).uniform(0, 300, (3, 4, 1100))
    x[1, 2, 10] = np.nan
    together = measure.batch(text, x)
    assert np.argwhere(np.isnan(together)).tolist() == [[1, 2, 0]]
    np.testing.assert_array_equal(measure.batch(text, np.asfortranarray(x)), together)
    for at in np.ndindex(3, 4):
        np.testing.assert_array_equal(measure(text, x[at]), together[at])


def test_nan_in_a_part_year_spoils_only_what_counts_it():
    measure, x = Bound(monthly(13)), [*[1] * 12, np.nan]
    assert measure("frequency($ > 0)", x) == [1]
    assert np.isnan(measure("events($ > 0)", x))


def test_a_constraint_binds_only_in_its_season_or_its_years():
    def violation(text):
        measure, x = Bound(monthly(18)), np.arange(18.0)[None, None]
        return sum(Constraint(text, measure.term(text)).measure({X: x}, measure.steps)).item()

    assert violation("during($, 6, 8) >= 5") == 0
    assert violation("during($, 6, 8) >= 8") == approx((3 + 2 + 1) / 8)
    assert violation("yearly_max($) <= 10") == approx(0.1)


def test_a_constraint_can_be_judged_on_one_year_alone():
    measure, x = Bound(monthly(40, warmup=3)), np.arange(40)
    second = measure.steps.only(*whole_years_of(measure.model)[0][1:])
    assert measure("$", x, second) == [*range(12, 24)]
    assert measure("sum($[-2])", x, second) == [sum(range(10, 22))]
    assert measure("last(($ - min($))[-1])", x, second) == [10]
    assert measure("reliability($, 21)", x, second) == [0.25]
    assert measure("yearly_max($)", x, second) == [23]
    assert measure("during($, 12, 1)", x, second) == [12, 23]
    assert measure("frequency($ > 23)", x, second) == [0]
    assert measure("longest($ > 0)", x, second) == [365]
    assert measure("sum($)", [2], second) == [24]
    assert measure("min($)", x, measure.steps.only(0, 12)) == [3]
    for text in ("min(yearly_sum($))", "frequency($ > 0)", "max(during($, 9, 9))"):
        assert np.isnan(measure(text, x, measure.steps.only(12, 18)))


def test_a_plans_criteria_follow_a_season_and_a_single_year():
    measure, x = Bound(monthly(36), PlanningSimulator), np.full(36, 10)
    x[[0, 18]] = 0
    assert measure("risk($, 10)", x) == approx([2 / 3])
    assert measure("risk(during($, 6, 8), 10)", x) == approx([1 / 3])
    assert measure("risk(yearly_min($), 10)", x) == approx([2 / 3])
    assert [measure("risk($, 10)", x, measure.steps.only(a, a + 12)) for a in (12, 24)] == [
        [1],
        [0],
    ]


def test_the_counts_on_plain_arrays():
    holds = np.zeros((2, 26), bool)
    holds[0, [0, 1, 5, 25]] = True
    model = Bound(monthly(26)).model
    years = years_with(holds, year_edges(whole_years_of(model)))
    assert years.tolist() == [[True, False], [False, False]]
    assert years_with(holds, year_edges([])).shape == (2, 0)
    assert count_runs(holds).tolist() == [3, 0]
    assert longest_run(holds, model.timeline.durations).tolist() == [59, 0]
    assert longest_run(holds[0], model.timeline.durations) == 59


def test_a_term_is_printed_as_it_was_written():
    text = f"frequency(during({X} < 40, 11, 2)) + msi(yearly_sum(supply(town)), 100)"
    assert text_of(Bound(monthly(12)).term(text)) == text


def test_scenarios_on_other_dates_have_their_own_years():
    """Windows of 18 months from July hold one whole year each: 2002, then 2003."""
    model = gauged([1] * 12 + [2] * 12 + [4] * 12)
    windows = {"type": "windows", "start": "2001-07-01", "months": 18, "series": ["gauge"]}
    goal = "sum(yearly_sum(series(gauge)))"
    asked = study(model, goal, scenarios={"train": windows})
    assert forebay.simulate(asked).objectives["it"] == (24 + 48) / 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "yearly_sum($) - $",
            'has a value for each year, and cannot be joined with "storage(dam)"',
        ),
        ("yearly_sum($) - during($, 6, 6)", "which has one for each step of month 6."),
        ("during($, 1, 3) < during($, 4, 6)", "put both in during(..., 1, 3)"),
        ("reliability(during($, 6, 8), required(town))", "put both in during(..., 6, 8)"),
        ("during($, 6, 8) > 1 and $ > 2", "Write them as two constraints"),
        ("yearly_sum($)[-1]", "Look back inside it"),
        ("(1 + during($, 6, 8))[-1]", "Look back inside it"),
        ("yearly_max(yearly_sum($))", "write max() for one number"),
        ("during(yearly_sum($), 6, 8)", "is given a value for each year"),
        ("during(during($, 6, 8), 7, 9)", "Use it once"),
        ("yearly_sum(mean($))", "is given a single number"),
        ("quantile($, yearly_min($))", "must be one number"),
        ("during($, 6)", "Write during(x, first, last)"),
        *(
            (f"during($, {month}, 8)", f"cannot take {month} as a month")
            for month in ("0", "13", "6.5", "-1", "June", "dam.capacity")
        ),
    ],
)
def test_what_has_no_meaning_is_refused(text, words):
    (fault,) = faults(lambda: Bound(monthly(24)).term(text))
    assert words in fault


def test_an_objective_must_reduce_its_years():
    (fault,) = faults(lambda: forebay.simulate(study(one_dam(12), f"yearly_sum({X})")))
    assert "the objective gives a value for each year" in fault


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"yearly_min({X}) >= 1", "(2001-04-01 to 2001-12-31) hold none"),
        (f"frequency({X} < 1) <= 1", 'set "time.year_starts"'),
        (f"during({X}, 1, 3) >= 1", "none of the scored steps"),
    ],
)
def test_a_run_that_is_too_short_is_refused_at_the_goals_line(text, words, tmp_path):
    (tmp_path / "basin.yaml").write_text(
        "format: 1\n"
        "time: {step: month, start: 2001-01-01, steps: 12, warmup: 3}\n"
        "nodes: {dam: {type: reservoir, capacity: 9}, sea: {type: outlet}}\n"
        "links: [{from: dam, to: sea}]\n"
    )
    (file := tmp_path / "study.yaml").write_text(
        "format: 1\n"
        "simulator: {type: network, basin: basin.yaml}\n"
        f"objectives: {{it: {{minimize: events({X} < 1)}}}}\n"
        f"constraints:\n  - {text}\n"
    )
    (fault,) = faults(lambda: forebay.simulate(file))
    assert words in fault
    assert "study.yaml:5" in fault


def test_a_value_that_a_factor_makes_vary_is_not_joined_with_years():
    measure = Bound(monthly(12))
    outputs = {X: np.ones((1, 1, 12)), "value(town.demand)": np.full((1, 1, 12), 2.0)}
    term = measure.term("sum(yearly_sum($) - town.demand)")
    assert evaluate(term, outputs, measure.steps).item() == 10
    outputs["value(town.demand)"][..., 5] = 3
    with pytest.raises(ValueError, match="differs from step to step"):
        evaluate(term, outputs, measure.steps)


@pytest.mark.parametrize(
    "keys",
    [
        {"town": {"demand": {"formula": f"0.1 * yearly_mean({X})"}}},
        {"limits": [f"supply(town) <= during({X}, 6, 8)"]},
    ],
)
def test_a_formula_cannot_use_a_measure(keys):
    (fault,) = faults(lambda: one_dam(12, **keys))
    assert "measures a finished run" in fault


def test_a_simulator_without_a_calendar_cannot_use_a_measure():
    scope = Scope(Description({}, {"cost": Output(over_time=True)}, 24), lambda _: False)
    (fault,) = faults(lambda: scope.bind(parse_expression("events(cost > 1)")))
    assert "needs the dates of the steps" in fault
