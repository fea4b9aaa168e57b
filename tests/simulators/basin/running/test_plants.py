"""Plants and pumps, in made-up basins that are small enough to work by hand."""

import numpy as np
import pytest
from pytest import approx

import forebay
from tests.support.basins import ENGINES, OUTLET, basin, demand, faults, junction, reservoir, trace
from tests.support.plants import LEVELS, MW, days, falling_dam, pumped_storage, study, weir

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")


@pytest.mark.parametrize("engine", ENGINES)
def test_flow_beyond_max_flow_passes_by_and_a_pump_uses_power(engine):
    """Of 30 and 10 m3/s, 20 and 10 fall 50 m at 90%. 2 m3/s are lifted 40 m at 80%."""
    found = forebay.simulate(study(weir(), "sum(energy(fall)) - sum(energy(lift))", engine=engine))
    assert trace(found, "link_power", "fall") == approx([8.829, 4.4145])
    assert trace(found, "link_energy", "fall") == approx([211.896, 105.948])
    assert trace(found, "pump_power", "lift") == approx([0.981, 0.981])
    assert trace(found, "pump_energy", "lift") == approx([23.544, 23.544])
    assert found.objectives["it"] == approx(211.896 + 105.948 - 2 * 23.544)


def test_max_flow_limits_the_turbines_while_they_run():
    """Running a quarter of the time, they pass 20 m3/s of 120 and of 40, for 6 hours a day."""
    found = forebay.simulate(weir(plant_factor=0.25))
    assert trace(found, "link_power", "fall") == approx([8.829, 8.829])
    assert trace(found, "link_energy", "fall") == approx([6 * 8.829, 6 * 8.829])


def test_capacity_and_units():
    """100 ft are 30.48 m, so 20 m3/s would make 5.38 MW, and 10 m3/s make half of that."""
    found = forebay.simulate(weir(head="100 ft", capacity="5000 kW"))
    assert trace(found, "link_power", "fall") == approx([5, 9.81 * 0.9 * 10 * 30.48 / 1000])


@pytest.mark.parametrize("on_link", [False, True])
@pytest.mark.parametrize(
    ("keys", "flow_times_head"),
    [
        ({}, [10 * 45, 10 * 35, 10 * 25]),
        ({"max_flow": 4}, [4 * 45, 4 * 35, 4 * 25]),
        ({"min_level": 135}, [10 * 45, 10 * 35, 0]),  # a mean level of just 135 is not under it
        ({"min_level": "135.01 m"}, [10 * 45, 0, 0]),
        ({"min_level": {"schedule": [150, 0, 0]}}, [0, 10 * 35, 10 * 25]),
        # The tailwater rises with all of the flow, and not just with the turbines'.
        ({"tailwater": {"flow": [0, 20], "level": [100, 110]}, "max_flow": 4}, [160, 120, 80]),
    ],
)
def test_a_reservoirs_head(on_link, keys, flow_times_head):
    found = forebay.simulate(falling_dam(on_link, **keys))
    power = trace(found, "link_power", "fall") if on_link else trace(found, "power", "dam")
    assert power == approx(MW * np.array(flow_times_head))


def test_a_fixed_head_has_the_min_level_of_the_reservoir_that_its_link_leaves():
    found = forebay.simulate(falling_dam(True, head=60, min_level=130))
    assert trace(found, "link_power", "fall") == approx([600 * MW, 600 * MW, 0])


def test_a_plant_below_the_spillway_takes_spills_too():
    """The dam is full, releases 4 and spills 6. Its own plant has the 4, and the river's all 10."""
    own = {"capacity": 999, "efficiency": 1, "tailwater": 140}
    dam = reservoir(50, 50, inflow=10, release=4, spill_to="foot", level=LEVELS, hydropower=own)
    plant = {**own, "reservoir": "dam", "tailwater": 100}
    links = ["dam>foot", ("foot>sea", {"name": "river", "hydropower": plant})]
    model = basin({"dam": dam, "foot": junction(), "sea": OUTLET}, links, time=days(1))
    found = forebay.simulate(model)
    assert trace(found, "power", "dam") == approx([4 * 10 * MW])
    assert trace(found, "link_power", "river") == approx([10 * 50 * MW])


def test_a_plant_counts_what_enters_its_link():
    plant = {"head": 10, "capacity": 999, "efficiency": 1}
    link = {"name": "fall", "loss": 0.5, "lag": 1, "hydropower": plant}
    model = basin({"top": junction(8), "sea": OUTLET}, [("top>sea", link)], time=days(2))
    assert trace(forebay.simulate(model), "link_power", "fall") == approx([80 * MW, 80 * MW])


def test_pumped_storage_through_a_lag():
    """10 go up in the first and third steps, and come down 100 m in the steps after."""
    found = forebay.simulate(pumped_storage())
    assert trace(found, "pump_power", "lift") == approx(np.array([1, 0, 1, 0]) * 1250 * MW)
    assert trace(found, "link_power", "fall") == approx(np.array([0, 1, 0, 1]) * 900 * MW)
    assert found["balance_error"].max() < 1e-9


def test_decisions_set_values_that_are_not_written():
    """Energy is worth 1 a unit of flow in each of three steps, and the turbines 2 to build."""
    path = "fall.hydropower.max_flow"
    goal = f"sum(power(fall)) / {60 * MW!r} - 2 * {path}"
    decisions = {"size": {"type": "scalar", "sets": path, "bounds": [0, 20]}}
    asked = study(falling_dam(True, head=60), goal, decisions=decisions)
    run = forebay.optimize(asked, budget=300, seed=1, progress=False)
    assert run.objectives["it"] == approx(10, abs=0.05)


def test_scenarios_set_a_plants_values():
    scenarios = {"train": {"type": "record", "vary": {"fall.hydropower.min_level": [0, 130, 140]}}}
    found = forebay.simulate(study(falling_dam(True), "sum(power(fall))", scenarios=scenarios))
    assert found["link_power"].sum("time").values.ravel() == approx(MW * np.array([1050, 800, 450]))


PLANT = {"capacity": 1, "efficiency": 1}
PUMP = {"head": 1, "efficiency": 1}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"hydropower": PLANT}, "the plant has no head"),
        ({"hydropower": PLANT | {"reservoir": "dan", "tailwater": 0}}, 'no reservoir "dan"'),
        ({"hydropower": PLANT | {"reservoir": "pond", "tailwater": 0}}, "needs the reservoir's"),
        ({"hydropower": PLANT | {"reservoir": "dam"}}, "has no tailwater"),
        ({"hydropower": PLANT | {"head": 1, "reservoir": "dam"}}, '"reservoir" are both given'),
        ({"hydropower": PLANT | {"head": 1, "tailwater": 0}}, '"tailwater" are both given'),
        ({"hydropower": PLANT | {"head": 1, "min_level": 0}}, "no level to compare"),
        ({"hydropower": PLANT | {"head": -1}}, "-1 is negative"),
        ({"hydropower": PLANT | {"head": 1, "max_flow": "3 m"}}, "not a unit of volume"),
        ({"hydropower": PLANT | {"head": 1}, "pump": PUMP}, "both a plant and a pump"),
        ({"hydropower": 5}, "hydropower"),
        ({"pump": {"head": 1}}, "efficiency"),
        ({"pump": PUMP | {"efficiency": 0}}, "Give a share above 0"),
        ({"pump": PUMP | {"capacity": 1}}, "capacity"),
    ],
)
def test_mistakes(keys, words):
    nodes = {"dam": reservoir(50, 50, level=LEVELS), "pond": reservoir(1, 1), "sea": OUTLET}
    (fault,) = faults(lambda: basin(nodes, ["dam>pond", ("pond>sea", keys)]))
    assert words in fault


def test_water_cannot_make_power_by_circling_within_a_step():
    plant = {"name": "fall", "hydropower": PLANT | {"head": 1}}
    nodes = {"a": junction(1), "b": junction(), "sea": OUTLET}
    (fault,) = faults(lambda: basin(nodes, [("a>b", plant), ("b>a", {"pump": PUMP}), "b>sea"]))
    assert '"fall" is on a loop' in fault
    nodes["b"] = reservoir(1, 1, spill_to="a")
    (fault,) = faults(lambda: basin(nodes, [("a>b", plant), "b>sea"]))
    assert '"fall" is on a loop' in fault


def warnings_of(model):
    return list(forebay.check(model).warnings)


def test_a_round_trip_that_gains_energy_is_warned_of():
    assert warnings_of(pumped_storage()) == []
    (warning,) = warnings_of(pumped_storage(head=70))  # 70 / 0.8 is under 100 * 0.9
    assert "makes more energy than it uses" in warning


def test_plants_that_are_unlikely_to_be_meant_are_warned_of():
    def warning(origin, own=None, **keys):
        nodes = {
            "dam": reservoir(50, 50, level=LEVELS, hydropower=own),
            "spring": junction(1),
            "town": demand(1, 1),
            "sea": OUTLET,
        }
        plant = PLANT | {"reservoir": "dam", "tailwater": 100} | keys
        links = [(f"{origin}>town", {"hydropower": plant}), "dam>sea", "spring>sea"]
        return " ".join(warnings_of(basin(nodes, links)))

    assert warning("dam") == ""
    assert 'no water of "dam" can reach' in warning("spring")
    assert "makes power twice" in warning("dam", PLANT | {"tailwater": 100})
    assert "above the reservoir's highest level, 150" in warning("dam", min_level=151)
    assert "tailwater is at or above" in warning("dam", tailwater=150)


def test_a_plants_values_may_be_formulas_that_are_known_beforehand():
    """The heads are 32 / 2 and 12 / 2 m, for 20 and 10 m3/s."""
    found = forebay.simulate(weir(head={"formula": "inflow(weir) / 0.0864 / 2"}))
    assert trace(found, "link_power", "fall") == approx(9.81 * 0.9 * np.array([0.32, 0.06]))
    by_level = {"efficiency": {"formula": "storage(dam) / 50"}}
    (fault,) = faults(lambda: forebay.simulate(falling_dam(True, **by_level)))
    assert "hydropower.efficiency" in fault


def test_folsom_makes_power_of_releases_and_spills_alike(shared):
    found = forebay.simulate(shared / "basins/folsom/basin.yaml")
    assert found["link_energy"].sum() / 1000 / 21 == approx(601.092828, abs=5e-7)
