"""Mistakes in basin files, and the words that they get."""

import pytest

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, junction, one_dam, reservoir, trace

MISTAKEN = """\
format: 1
time: {step: month}
series: flows.csv
nodes:
  dam:
    type: reservoir
    capacty: 100
    inflow: rivr
    loss: seepage
  town: {type: demand, demand: [1, 2, 3], penalty: -5}
  sea: {type: ocean}
links:
  - {from: dam, to: twon}
  - {from: dam, to: sea}
"""


def test_all_mistakes_come_together_each_with_file_line_key_and_remedy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "basin.yaml").write_text(MISTAKEN)
    (tmp_path / "flows.csv").write_text("date,river,seepage\n2001-01-01,1,1\n2001-02-01,1,\n")
    assert faults(lambda: forebay.load_basin("basin.yaml")) == [
        'basin.yaml:7: nodes.dam.capacty: unknown key. Did you mean "capacity"?',
        'basin.yaml:8: nodes.dam.inflow: the series has no column "rivr". Did you mean "river"?',
        "basin.yaml:10: nodes.town.demand: the list has 3 numbers, not 12. "
        "Give 12 numbers, January to December, or {schedule: [...]} for one a step.",
        "basin.yaml:10: nodes.town.penalty: -5 is negative. Give 0 or more.",
        'basin.yaml:11: nodes.sea.type: "ocean" is not a type of node. '
        "Use one of the types: reservoir, junction, source, demand, outlet, district, aquifer.",
        'basin.yaml:13: links[0].to: there is no node "twon". Did you mean "town"?',
        'flows.csv:3: column "seepage" is blank on 2001-02-01. '
        'The measurements end on 2001-01-01, and only "fill: zero" makes values beyond them. '
        'Write the number, or move "start" or "end" under time.',
    ]


def test_a_missing_series_file_is_one_mistake_and_hides_no_other(tmp_path):
    (tmp_path / "basin.yaml").write_text(MISTAKEN)
    (tmp_path / "Flows.csv.csv").touch()
    messages = faults(lambda: forebay.load_basin(tmp_path / "basin.yaml"))
    assert (
        ":3: series: " in messages[0]
        and 'no such file. Did you mean "Flows.csv.csv"?' in messages[0]
    )
    assert len(messages) == 6


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"dam": {"dead": 101}}, "dam.dead: dead storage of 101 is above the capacity of 100"),
        ({"dam": {"initial": 101}}, "dam.initial: 101 is above the capacity"),
        ({"dam": {"capacity": float("nan")}}, "nan is not a usable number"),
        ({"dam": {"capacity": True}}, "True is not a value"),
        ({"dam": {"capacity": None}}, "capacity: the key has no value"),
        ({"dam": {"capacity": "1,500"}}, "neither a number nor a column"),
        ({"dam": {"inflow": "river"}}, "there is no series file"),
        ({"dam": {"inflow": {"schedule": [1, 2]}}}, "the list has 2 numbers, not 1"),
        (
            {"dam": {"inflow": {"value": 1, "units": "m3"}}},
            'inflow.units: unknown key. Did you mean "unit"?',
        ),
        ({"dam": {"capacity": 1e15, "initial": 1e15}}, "the 10 of town.demand is lost in rounding"),
        ({"dam": {"evaporation": 5, "area": None}}, "needs the reservoir's area curve"),
        ({"dam": {"evaporation": 5}}, "needs the reservoir's area curve"),
        ({"dam": {"area": {"storage": [5, 1], "area": [1, 2]}}}, "the storages do not rise"),
        ({"dam": {"area": {"storage": [1], "area": [1, 2]}}}, "1 storages and 2 areas"),
        ({"dam": {"penalty": 1, "zones": {"a": {"penalty": 1}}}}, "are both given"),
        (
            {"dam": {"zones": {"a": {"penalty": 2}, "b": {"top": 5, "penalty": 1}}}},
            'zones.a: this zone has no "top"',
        ),
        ({"dam": {"zones": {}}}, "zones: no zones are listed"),
        ({"dam": {"group": "town"}}, "already the name of a node"),
        ({"town": {"returns": {"to": "see", "fraction": 0.1}}}, 'Did you mean "sea"?'),
        ({"town": {"returns": {"to": "sea", "fraction": 15}}}, "15 is not a share"),
        ({"town": {"returns": {"to": "sea"}}}, "returns.fraction: this required key is missing"),
        ({"time": {"step": "fortnight"}}, '"day"'),
        ({"time": {"step": "day", "steps": 2}}, "time.start: the run has no start date"),
        ({"time": {"step": "day", "start": "2001-01-01"}}, "the run has no end"),
        ({"time": {"step": "day", "start": "2001-02-30", "steps": 1}}, "is not a date"),
        ({"time": {"step": "day", "start": "2001-02-03", "end": "2000-01-01"}}, "0 whole steps"),
        ({"units": {"volume": "m3/s"}}, 'units.volume: "m3/s" is not a unit of volume'),
        ({"format": 2}, "newer than this version"),
    ],
)
def test_one_mistake_is_one_message(keys, words):
    (message,) = faults(lambda: one_dam(**keys))
    assert words in message


@pytest.mark.parametrize(
    ("dam", "code"),
    [
        ({"type": None}, "missing-key"),
        ({"type": "lake"}, "unknown-type"),
        ({"dead": 101}, "inconsistent-values"),
        ({"loss": [1, 2]}, "wrong-length"),
        ({"loss": {"unit": "m3/s"}}, "missing-key"),
        ({"loss": {"value": 1, "schedule": [1]}}, "conflicting-keys"),
        ({"capacity": "5 km2"}, "wrong-unit"),
        ({"spill_to": "town"}, "invalid-link"),
        ({"release": {"formula": "release"}}, "circular-formula"),
        ({"release": {"formula": "storage(lake)"}}, "unknown-name"),
        ({"release": {"formula": "dam.capacty"}}, "unknown-path"),
    ],
)
def test_a_mistake_has_the_code_of_its_kind(dam, code):
    with pytest.raises(forebay.InputError) as raised:
        one_dam(dam=dam)
    assert [fault.code for fault in raised.value.faults] == [code]


NODES = {"a": junction(), "b": junction(), "user": demand(1, 1), "sea": OUTLET}


@pytest.mark.parametrize(
    ("nodes", "links", "words"),
    [
        ({"x.y": junction()}, [], "dots divide paths"),
        ({"time": junction()}, [], "reserved"),
        ({"user": demand(1)}, [], "user.penalty: the demand has no penalty"),
        ({}, ["a>b", "a>b"], '"a->b" is already the name'),
        ({}, ["a>a"], "ends where it starts"),
        ({}, ["user>sea"], "returns:"),
        ({}, ["sea>a"], "is an outlet"),
        ({}, ["a>b", ("b>a", {"min_flow": {"demand": 1, "penalty": 1}})], "on a loop"),
        ({}, [("a>b", {"cost": 1}), ("b>a", {"cost": -2})], "links[1].cost: the loop"),
    ],
)
def test_mistakes_between_parts(nodes, links, words):
    (message,) = faults(lambda: basin(NODES | nodes, links))
    assert words in message


def test_a_loop_is_judged_step_by_step():
    out, back = {"cost": {"schedule": [-1, 1]}}, {"cost": {"schedule": [1, -1]}}
    result = forebay.simulate(basin(NODES, [("a>b", out), ("b>a", back)], steps=2))
    assert not result["flow"].any()


def test_setting_values_by_path_and_glob(three_dams):
    changes = {
        "time.steps": 2,
        "town_*.demand": "1 m3/s",
        "north_dam.evaporation": 0,  # the other lakes share its list through an alias
        "east_dam->town_2.capacity": 0.5,  # not written in the file
    }
    result = forebay.simulate(three_dams / "basin.yaml", set=changes)
    assert trace(result, "required", "town_3") == pytest.approx([2.6784, 2.592])
    assert trace(result, "supply", "town_2") == [0.5, 0.5]
    assert (result["evaporation"][0, 0] > 0).values.tolist() == [False, True, True]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"dams.capacity": 1},
            'set.dams.capacity: the basin has no such path. Did you mean "dam.capacity"?',
        ),
        ({"dam.laws": 1, "dam.lost": 1}, 'set.dam.lost: unknown key. Did you mean "loss"?'),
        ({"town.demand": -1}, "set.town.demand: -1 is negative. Give 0 or more."),
    ],
)
def test_a_mistake_in_a_set_value_is_reported_there(changes, message):
    assert message in faults(lambda: forebay.simulate(one_dam(), set=changes))


def test_a_glob_also_sets_values_that_are_at_their_default():
    model = basin({"a": reservoir(9, 9, dead=1), "b": reservoir(9, 9), "sea": OUTLET}, [])
    assert forebay.simulate(model, set={"*.dead": 5})["dead"].values.ravel().tolist() == [5, 5]


def test_a_model_over_the_limits_is_refused():
    crowd = dict.fromkeys(map(str, range(100_001)), OUTLET)
    assert "limit of 100,000" in faults(lambda: basin(crowd, []))[0]
    ages = {"step": "day", "start": "2001-01-01", "steps": 2_000_000}
    assert "times steps" in faults(lambda: basin(dict([*crowd.items()][:300]), [], time=ages))[0]
