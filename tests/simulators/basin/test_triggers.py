"""Triggers and cuts, worked by hand on made-up basins."""

import numpy as np
import pytest

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, one_dam, reservoir, trace

STAGES = {"advisory": {"below": 60}, "ban": {"below": 40}}
CUTS = {"drought": {"advisory": "10%", "ban": 2.5}}
LEVELS = {"storage": [0, 50, 100], "level": [900, 920, 930]}


def on_a_gauge(gauge, stages=STAGES, town=None, trigger=None, well=100, **keys):
    """A town that wants 10 from a well, under a trigger on a given series."""
    nodes = {
        "well": {"type": "source", "capacity": well},
        "town": demand(10, 5, cuts=CUTS) | (town or {}),
    }
    if "tiers" in nodes["town"]:
        del nodes["town"]["penalty"]
    keys.setdefault("series", {"by_step": {"gauge": gauge}})
    triggers = {"drought": {"watch": "gauge", "stages": stages, **(trigger or {})}}
    return basin(nodes, ["well>town"], len(gauge), triggers=triggers, **keys)


def draining(stages, watch="storage(dam)", dam=None, town=None, steps=5, **keys):
    """The dam starts its steps with 50, 40, 30, 20 and 10, if nothing is cut."""
    triggers = {"drought": {"watch": watch, "stages": stages}}
    return one_dam(steps, {"penalty": 1} | (dam or {}), town, triggers=triggers, **keys)


def stages_of(source, **options):
    return trace(forebay.simulate(source, **options), "stage", "drought")


def study_of(source, **keys):
    return forebay.Study(simulator={"type": "network", "basin": source}, **keys)


def score(source, expression):
    return forebay.simulate(
        study_of(source, objectives={"x": {"minimize": expression}})
    ).objectives["x"]


@pytest.mark.parametrize("watch", ["storage(dam)", "level(dam)"])
@pytest.mark.parametrize(
    "line",
    [
        "35%",
        "914 m",
        {"value": 914 / 0.3048, "unit": "ft"},
        "35000 ML",
        {"value": 25 / 0.9, "unit": "% active"},
        {"formula": "35 + 0 * storage(dam)", "unit": "%"},
        {"formula": "914 + 0 * storage(dam)", "unit": "m"},
        {"formula": "25 / 0.9", "unit": "% active"},
        {"formula": "35000", "unit": "ML"},
        "line",
    ],
)
def test_a_line_is_written_as_a_zones_top_is(watch, line):
    dam, parameters = {"level": LEVELS, "dead": 10}, {"line": "35%"}
    source = draining({"ban": {"below": line}}, watch, dam, parameters=parameters)
    assert stages_of(source) == [0, 0, 1, 1, 1]


@pytest.mark.parametrize("watch", ["storage(both)", "storage(a) + storage(b)"])
def test_a_percentage_is_of_all_the_reservoirs_that_are_watched(watch):
    """Together they start with 120, 110, 100 and 90 of 400, and 26% is 104."""
    nodes = {
        "a": reservoir(100, 60, group="both"),
        "b": reservoir(300, 60, group="both"),
        "town": demand(10, 5),
    }
    triggers = {"drought": {"watch": watch, "stages": {"ban": {"below": "26%"}}}}
    source = basin(nodes, ["a>town", "b>town"], 4, triggers=triggers)
    assert stages_of(source) == [0, 0, 1, 1]
    larger = study_of(source, scenarios={"train": {"type": "record", "set": {"b.capacity": 340}}})
    assert stages_of(larger) == [0, 1, 1, 1]


def test_a_line_in_percent_follows_a_capacity_that_a_search_decides():
    """Only a capacity under 100 puts the line of 50% under the 50 in store."""
    study = study_of(
        draining({"ban": {"below": "50%"}}, steps=1, dam={"capacity": 200}),
        decisions={"size": {"type": "scalar", "sets": "dam.capacity", "bounds": [50, 200]}},
        objectives={"size": {"maximize": "dam.capacity"}},
        constraints=["stage(drought) <= 0"],
        budget=400,
    )
    assert 95 < forebay.optimize(study, progress=False).objectives["size"] < 100.001


def test_a_line_on_a_flow_takes_a_rate():
    """1 m3/s is 2.678 Mm3 in January and 2.419 in February."""
    source = draining({"ban": {"below": "1 m3/s"}}, "inflow(dam)", {"inflow": 2.5}, steps=2)
    assert stages_of(source) == [1, 0]


def test_a_storage_that_a_zone_holds_at_the_line_is_not_below_it():
    zones = {"kept": {"top": 0.3, "penalty": 9}, "rest": {"penalty": 1}}
    nodes = {"dam": reservoir(1, 0.9, zones=zones), "town": demand(0.7, 5), "sea": OUTLET}
    triggers = {"drought": {"watch": "storage(dam)", "stages": {"ban": {"below": 0.1 + 0.2}}}}
    assert stages_of(basin(nodes, ["dam>town", "dam>sea"], 3, triggers=triggers)) == [0, 0, 0]


@pytest.mark.parametrize(
    ("step", "least", "steps"),
    [
        ("day", "2 weeks", 14),
        ("week", "10 days", 2),
        ("month", "12 weeks", 3),
        ("month", "60 days", 3),  # January and February are 59
        ("month", "1 year", 12),
        ("dekad", "1 month", 3),
        ("6 h", "2 days", 8),
    ],
)
def test_a_least_time_is_the_fewest_steps_that_last_so_long(step, least, steps):
    time = {"step": step, "start": "2001-01-01", "steps": 20}
    source = on_a_gauge(
        [0] + [99] * 19, STAGES | {"ban": {"below": 40, "min_duration": least}}, time=time
    )
    assert stages_of(source) == [2] * steps + [0] * (20 - steps)


@pytest.mark.parametrize(
    ("step", "start", "first"),
    [
        ("day", "2001-04-01", 0),
        ("day", "2001-04-15", 16),
        ("week", "2001-04-07", 0),
        ("week", "2001-04-08", 4),
        ("6 h", "2001-04-30", 4),
    ],
)
def test_a_review_is_in_the_first_step_of_its_month(step, start, first):
    time = {"step": step, "start": start, "steps": 20}
    assert stages_of(on_a_gauge([0] * 20, trigger={"review": [4, 5]}, time=time)).index(2) == first


def test_a_cut_comes_off_the_lowest_tier_first():
    """The ban leaves the town 6 of its first tier and none of its second, so the farm gets 2."""
    tiers = {"homes": {"share": 0.8, "penalty": 9}, "lawns": {"penalty": 7}}
    nodes = {
        "well": {"type": "source", "capacity": 8},
        "town": demand(10, tiers=tiers, cuts={"drought": {"advisory": 1, "ban": "40%"}}),
        "farm": demand(10, 8),
    }
    triggers = {"drought": {"watch": "gauge", "stages": STAGES}}
    series = {"by_step": {"gauge": [50, 30]}}
    result = forebay.simulate(
        basin(nodes, ["well>town", "well>farm"], 2, triggers=triggers, series=series)
    )
    assert trace(result, "supply", "town") == [8, 6]
    assert trace(result, "supply", "farm") == [0, 2]


def test_a_share_is_of_a_demand_that_is_scaled_or_that_depends_on_the_run():
    scaled = {"type": "record", "scale": {"town": 2}}
    result = forebay.simulate(on_a_gauge([50, 30]), scenarios=scaled)
    assert trace(result, "allowed", "town") == [18, 17.5]
    growing = on_a_gauge([50, 50], town={"demand": {"formula": "10 + supply(town)[-1]"}})
    assert trace(forebay.simulate(growing), "allowed", "town") == pytest.approx([9, 17.1])


def test_scenarios_may_give_a_cut_as_a_share_or_as_a_volume():
    vary = {"town.cuts.drought.ban": ["50%", 0.5, "1000 ML"]}
    result = forebay.simulate(on_a_gauge([30]), scenarios={"type": "record", "vary": vary})
    assert result["supply"].values.ravel().tolist() == [5, 9.5, 9]


@pytest.mark.parametrize("bounds", [["0%", "80%"], [0, 8]])
def test_a_search_decides_a_cut_that_is_not_written(bounds):
    source = on_a_gauge([30, 50], town={"cuts": {"drought": {"advisory": "10%"}}})
    study = study_of(
        source,
        decisions={"cut": {"type": "scalar", "sets": "town.cuts.drought.ban", "bounds": bounds}},
        objectives={"miss": {"minimize": "abs(sum(supply(town)) - 16)"}},
        budget=300,
    )
    run = forebay.optimize(study, progress=False)
    assert trace(run.today, "supply", "town") == [9, 9]
    assert trace(run, "supply", "town") == pytest.approx([7, 9], abs=0.01)


def test_a_cut_in_percent_from_a_daily_column_is_its_mean():
    days = np.arange("2001-01-01", "2001-02-01", dtype="datetime64[D]")
    series = {"date": days, "gauge": [1.0] * 31, "cut": [20.0] * 31}
    town = {"cuts": {"drought": {"ban": {"value": "cut", "unit": "%"}}}}
    with pytest.warns(forebay.InputWarning, match="summed over each step"):
        assert trace(
            forebay.simulate(on_a_gauge([0], town=town, series=series)), "supply", "town"
        ) == [8]


def test_formulas_see_the_stage_and_what_is_allowed():
    parameters = {
        "before": {"formula": "stage(drought)[-1]"},
        "left": {"formula": "allowed(town)"},
        "months": {"formula": "year_sum(stage(drought) >= 1)"},
    }
    well = {"formula": "100 if stage(drought) < 2 else 3"}
    source = on_a_gauge([70, 50, 30], trigger={"initial": "ban"}, well=well, parameters=parameters)
    result = forebay.simulate(source)
    assert result["parameter_value"].values[0].T.tolist() == [[2, 0, 1], [10, 9, 7.5], [0, 0, 1]]
    assert trace(result, "supply", "town") == [10, 9, 3]


def test_a_release_can_follow_what_is_allowed():
    dam = {"release": {"formula": "allowed(town)"}, "spill_to": "sea"}
    town = {"cuts": {"drought": {"ban": "50%"}}}
    result = forebay.simulate(draining({"ban": {"below": 35}}, dam=dam, town=town))
    assert trace(result, "release", "dam") == [10, 10, 5, 5, 5]


def test_a_trigger_can_watch_what_arrives_within_the_step():
    nodes = {
        "upper": reservoir(100, 100, release={"schedule": [9, 2, 9]}, spill_to="dam"),
        "dam": reservoir(100, 50, penalty=1),
        "town": demand(10, 5, cuts={"drought": {"ban": "50%"}}),
    }
    triggers = {"drought": {"watch": "total_inflow(dam)", "stages": {"ban": {"below": 5}}}}
    result = forebay.simulate(basin(nodes, ["upper>dam", "dam>town"], 3, triggers=triggers))
    assert trace(result, "supply", "town") == [10, 5, 10]


def test_a_group_that_gets_what_it_is_allowed_does_so_to_the_last_digit():
    rng = np.random.default_rng(1)
    tiers = {
        "a": {"share": 0.3, "penalty": 9},
        "b": {"share": 0.6, "penalty": 8},
        "c": {"penalty": 7},
    }
    nodes = {"well": {"type": "source", "capacity": 100}}
    for name in "xyz":
        cuts = {"cuts": {"drought": {"ban": "7%"}}} if name != "y" else {}
        nodes[name] = demand({"schedule": rng.random(200)}, tiers=tiers, group="all", **cuts)
    triggers = {"drought": {"watch": "month", "stages": {"ban": {"below": 7}}}}
    source = basin(nodes, [f"well>{name}" for name in "xyz"], 200, triggers=triggers)
    assert score(source, "sum((supply(all) != allowed(all)) + (supply(x) != allowed(x)))") == 0


def test_without_cuts_all_that_is_required_is_allowed():
    assert score(one_dam(3), "sum(allowed(town))") == 30


def test_lines_that_a_search_crosses_run_by_the_rule_and_can_be_exported(tmp_path):
    """The ban's line of 70 is above the advisory's, and the advisory is lifted under both."""
    source = on_a_gauge([80, 65, 75, 50, 90])
    crossed = {"drought.stages.ban.below": 70, "drought.stages.advisory.lift_above": 10}
    decisions = {
        f"line_{at}": {"type": "scalar", "sets": path, "bounds": [line, line + 1e-3]}
        for at, (path, line) in enumerate(crossed.items())
    }
    goals = {"x": {"minimize": "msi(town)"}}
    run = forebay.optimize(
        study_of(source, decisions=decisions, objectives=goals, budget=5), progress=False
    )
    with pytest.warns(forebay.InputWarning, match="under that of the deeper stage"):
        again = forebay.simulate(source, set=crossed)
    for at, result in enumerate((run, again)):
        stored = forebay.open_run(result.save(tmp_path / f"{at}.nc"))
        assert trace(stored, "stage", "drought") == [0, 2, 0, 2, 0]
        assert stored.figures()
        with pytest.warns(forebay.InputWarning, match="had to be raised"):
            (file,) = forebay.export(stored, tmp_path / f"{at}.yaml")
        assert stages_of(file) == [0, 2, 0, 2, 0]


def test_set_reaches_a_triggers_own_keys_but_a_glob_for_storages_does_not():
    source = draining({"ban": {"below": 35}})
    assert stages_of(source, set={"drought.initial": "ban", "drought.review": [2, 4]}) == [
        1,
        0,
        0,
        1,
        1,
    ]
    assert stages_of(source, set={"drought.initial": "none", "*.initial": 60}) == [0, 0, 0, 1, 1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"stages": {"advisory": {"below": 30}, "ban": {"below": 40}}},
            'advisory.below: this line is under that of the deeper stage "ban". List',
        ),
        (
            {"stages": {"advisory": {"below": [60, 30] * 6}, "ban": {"below": 40}}},
            'the deeper stage "ban" on 2001-02-01',
        ),
        (
            {"stages": STAGES | {"ban": {"below": 40, "lift_above": 39}}},
            'ban.lift_above: this is under the "below"',
        ),
        ({"stages": STAGES | {"ban": {"below": "40%"}}}, "A line takes a unit only if"),
        (
            {"stages": STAGES | {"ban": {"below": 4, "min_duration": "a while"}}},
            "is not a length of time",
        ),
        ({"stages": STAGES | {"ban": {"below": 4, "min_duration": -1}}}, "is negative"),
        ({"stages": STAGES | {"ban": 40}}, "Write the stage as"),
        ({"stages": STAGES | {"ban": {"above": 40}}}, "unknown key"),
        ({"stages": STAGES | {"none": {"below": 1}}}, "is reserved"),
        ({"stages": {}}, "no stages are listed"),
        ({"town": {"cuts": {"drought": {"bann": 1}}}}, 'has no stage "bann". Did you mean "ban"'),
        ({"town": {"cuts": {"ban": 1}}}, "Put the stage under its trigger"),
        ({"town": {"cuts": {"drought": "10%"}}}, "Write the cuts by stage"),
        ({"town": {"cuts": {"drought": {"ban": "120%"}}}}, "out of range"),
        ({"trigger": {"review": [0, 6]}}, "is not a list of months"),
        ({"trigger": {"initial": "severe"}}, 'there is no stage "severe"'),
        ({"trigger": {"watch": "storage(dam)"}}, 'cannot use the storage of "dam"'),
        ({"trigger": {"watch": "supply(town)"}}, "Write supply(town)[-1]"),
        ({"trigger": {"watch": "allowed(town)"}}, "stage(drought)[-1]"),
        ({"parameters": {"drought": 1}}, "Give the trigger a name of its own"),
        ({"town": {"penalty": {"formula": "stage(drought)"}}}, "must be known before the run"),
    ],
)
def test_a_mistake_is_named(keys, message):
    assert any(message in each for each in faults(lambda: on_a_gauge([50, 50], **keys)))


def test_a_watch_that_is_not_a_number_fails_the_run():
    with pytest.raises(forebay.RunError, match=r'On 2001-02-01, the formula of "drought\.watch"'):
        forebay.simulate(draining({"ban": {"below": 1}}, "1 / (storage(dam) - 40)"))


def test_a_demand_that_goes_by_a_stage_is_scaled_whatever_the_trigger_watches():
    nodes = {
        "well": {"type": "source", "capacity": 100},
        "town": demand(10, 5, group="all"),
        "farm": demand({"formula": "4 - stage(drought)"}, 5, group="all"),
    }
    triggers = {"drought": {"watch": "required(town)", "stages": {"ban": {"below": 50}}}}
    source = basin(nodes, ["well>town", "well>farm"], triggers=triggers)
    result = forebay.simulate(source, scenarios={"type": "record", "scale": {"all": 2}})
    assert result["required"].values.ravel().tolist() == [20, 6]
