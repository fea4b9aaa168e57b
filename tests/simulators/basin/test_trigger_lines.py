"""Lines that are exported, lines on earlier flows, and least times, worked by hand."""

import pytest

import forebay
from tests.simulators.basin.test_triggers import STAGES, draining, on_a_gauge, stages_of, study_of
from tests.support.basins import faults, one_dam, trace
from tests.support.studies import refusal, warned

pytestmark = pytest.mark.filterwarnings("error::forebay.InputWarning")

ADVISORY = "drought.stages.advisory.below"
CROSSED = {ADVISORY: 30}  # under the ban's 40, to which the export raises it


def exported(source, folder):
    with pytest.warns(forebay.InputWarning, match="under that of the deeper stage"):
        result = forebay.simulate(source, set=CROSSED)
    with pytest.warns(forebay.InputWarning) as caught:
        (file,) = forebay.export(result, folder / "plan.yaml")
    assert any("now read drought_advisory_" in str(each.message) for each in caught)
    return result, forebay.simulate(file)


@pytest.mark.parametrize(
    ("stages", "expected"),
    [
        # Lifted at 60, and not at 70.
        ({"advisory": {"below": 60, "lift_above": {"formula": f"{ADVISORY} + 30"}}}, [2, 1, 0, 0]),
        # The ban's line is 70, and would be 30 if it read the raised line.
        ({"ban": {"below": {"formula": f"100 - {ADVISORY}"}}}, [2, 2, 2, 0]),
    ],
)
def test_an_exported_line_stays_where_it_was_when_one_that_it_reads_is_raised(
    stages, expected, tmp_path
):
    for result in exported(on_a_gauge([20, 55, 65, 80], STAGES | stages), tmp_path):
        assert trace(result, "stage", "drought") == expected


@pytest.mark.parametrize(
    "keys",
    [
        {"well": {"formula": f"{ADVISORY} / 10 + 0 * stage(drought)"}},
        {"well": {"formula": "100 * drought.stages.advisory.lift_above", "unit": "ML"}},
        {"well": "pump", "parameters": {"pump": {"formula": f"value({ADVISORY}) / 10"}}},
        {"limits": [f"0 <= supply(town) <= {ADVISORY} / 10"]},
    ],
)
def test_whatever_reads_a_raised_line_reads_it_as_it_was(keys, tmp_path):
    for result in exported(on_a_gauge([80, 80], **keys), tmp_path):
        assert trace(result, "supply", "town") == pytest.approx([3, 3])


def on_a_steady_river(watch, line, step="month", warmup=6, time=None, **keys):
    time = {"step": step, "start": "2001-01-01", "steps": 36, "warmup": warmup} | (time or {})
    return draining({"ban": {"below": line}}, watch, {"inflow": "5 m3/s"}, time=time, **keys)


@pytest.mark.parametrize("step", ["month", "dekad"])
@pytest.mark.parametrize(
    "watch",
    [
        "inflow(dam)[-1]",
        "inflow(dam)[+1]",
        "past_mean(inflow(dam), 3)",
        'past_mean(inflow(dam)[-1], "2 months")',
        "past_mean(river, 2)",
    ],
)
def test_a_rate_is_compared_with_the_rate_of_the_steps_that_are_watched(watch, step):
    parameters = {"river": "5 m3/s", "line": "1 m3/s"}
    for rate, stage in (("4.999 m3/s", 0), ("5.001 m3/s", 1)):
        source = on_a_steady_river(watch, rate, step, 7, parameters=parameters)
        assert set(stages_of(source)[7:]) == {stage}
        source = on_a_steady_river(watch, "line", step, 7, parameters=parameters)
        varied = {"type": "record", "set": {"line": rate}}
        assert set(stages_of(source, scenarios=varied)[7:]) == {stage}


@pytest.mark.parametrize(
    ("watch", "time", "needed"),
    [
        ('past_sum(inflow(dam), "12 months")', {}, 12),
        ('past_sum(inflow(dam), "2 weeks")', {"step": "day"}, 14),
        ("past_mean(inflow(dam), 3)", {}, 3),
        ("past_sum(past_mean(inflow(dam), 3), 2)", {}, 5),
        ("recent[-1]", {}, 5),
        ("supply(town)[-1]", {}, 1),
        ("storage(dam) - storage(dam)[-6]", {}, 6),
        ("year_sum(inflow(dam))", {"year_starts": 10}, 9),
    ],
)
def test_a_watch_that_looks_back_past_the_warm_up_names_one_that_would_do(watch, time, needed):
    keys = {"time": time, "parameters": {"recent": {"formula": "past_sum(inflow(dam), 4)"}}}
    with pytest.warns(forebay.InputWarning, match=f'drought.watch: .*"warmup: {needed}"'):
        forebay.simulate(on_a_steady_river(watch, 1, warmup=needed - 1, **keys))
    forebay.simulate(on_a_steady_river(watch, 1, warmup=needed, **keys))


def test_a_line_that_looks_back_warns_too_and_a_short_run_is_told_to_be_longer():
    line = {"formula": "past_mean(storage(dam), 60)"}
    with pytest.warns(forebay.InputWarning, match="ban.below: .*Give a longer run"):
        forebay.simulate(on_a_steady_river("storage(dam)", line))


@pytest.mark.parametrize(
    "watch", ["storage(dam)[-1]", "inflow(dam)[-1]", "year_sum(inflow(dam))", "stage(drought)[-2]"]
)
def test_what_has_a_value_before_the_run_needs_no_warm_up(watch):
    with warned():
        forebay.simulate(on_a_steady_river(watch, 1, warmup=0))


LEAST = "drought.stages.ban.min_duration"


def one_dry_step(least=0, step="month", **keys):
    time = {"step": step, "start": "2001-01-01", "steps": 60}
    stages = STAGES | {"ban": {"below": 40, "min_duration": least}}
    return on_a_gauge([0] + [99] * 59, stages, time=time, **keys)


def steps_of_ban(result):
    return (result["stage"].values[..., 0] == 2).sum(axis=1).tolist()


@pytest.mark.parametrize(
    ("step", "least", "steps"),
    [
        ("month", "2.1 months", 3),
        ("month", "1.5 years", 18),
        ("day", "1.5 weeks", 11),
        ("day", {"value": 2, "unit": "weeks"}, 14),
        ("day", "0 weeks", 1),
    ],
)
def test_a_least_time_need_not_be_whole(step, least, steps):
    assert steps_of_ban(forebay.simulate(one_dry_step(least, step))) == [steps]


def test_a_range_of_least_times():
    """Two samples lie one in each half, so they are rounded up to 3 and to 4 months."""
    scenarios = {
        "type": "record",
        "samples": 2,
        "vary": {LEAST: {"between": ["2 months", "4 months"]}},
    }
    assert sorted(steps_of_ban(forebay.simulate(one_dry_step(), scenarios=scenarios))) == [3, 4]


def test_a_parameter_may_be_a_least_time():
    source = one_dry_step("wait", "day", parameters={"wait": "2 weeks"})
    assert steps_of_ban(forebay.simulate(source)) == [14]
    varied = {"type": "record", "vary": {"wait": ["1 week", "1 month"]}}
    assert steps_of_ban(forebay.simulate(source, scenarios=varied)) == [7, 31]


@pytest.mark.parametrize(("least", "path"), [(3, LEAST), ("wait", "wait")])
def test_a_search_decides_a_least_time_in_weeks(least, path, tmp_path):
    study = study_of(
        one_dry_step(least, "day", parameters={"wait": "2 weeks"}),
        decisions={"least": {"type": "scalar", "sets": path, "bounds": ["1 week", "6 weeks"]}},
        objectives={"miss": {"minimize": "abs(sum(stage(drought) == 2) - 24)"}},
        budget=200,
    )
    run = forebay.optimize(study, progress=False)
    assert steps_of_ban(run) == [24]
    assert "weeks" in run.summary()
    (file,) = forebay.export(run, tmp_path / "plan.yaml")
    assert steps_of_ban(forebay.simulate(file)) == [24]
    assert " weeks" in str(forebay.check(file))


def test_a_formula_gives_a_least_time_in_steps():
    (fault,) = faults(lambda: one_dry_step({"formula": "month", "unit": "weeks"}))
    assert "Give it as a number of steps" in fault


def test_a_goal_on_a_stage_says_that_the_basin_has_no_triggers():
    goal = "stage(drought) <= 1"
    fault = refusal(lambda: forebay.simulate(study_of(one_dam(5), constraints=[goal])))
    assert "this basin has no triggers" in fault.problem
    policies = {"plan": draining(STAGES), "bare": one_dam(5)}
    fault = refusal(lambda: forebay.stress(policies, vary={"town": [1, 2]}, require=goal))
    assert fault.problem.startswith('for the policy "bare", stage() needs a trigger')


@pytest.mark.parametrize(
    ("stage", "bounds", "warns"),
    [
        ("advisory", [0, 0.3], True),
        ("advisory", [0, 3], False),
        ("advisory", ["0%", "1%"], False),
        ("advisory", [0, "0.3 Mm3"], False),
        ("ban", [0, 0.3], False),  # which is a volume today
    ],
)
def test_small_plain_bounds_on_a_cut_in_percent_are_said_to_be_volumes(stage, bounds, warns):
    study = study_of(
        on_a_gauge([50, 30]),
        decisions={"x": {"type": "scalar", "sets": f"town.cuts.drought.{stage}", "bounds": bounds}},
        objectives={"msi": {"minimize": "msi(town)"}},
        budget=5,
    )
    with warned(*["suspicious-value"] * warns) as texts:
        forebay.optimize(study, progress=False)
    assert ["these bounds are volumes" in text for text in texts] == [True] * warns
