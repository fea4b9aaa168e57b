"""Made-up basins with plants and pumps, in daily steps."""

import forebay
from tests.support.basins import OUTLET, basin, demand, junction, reservoir

MW = 9.81 * 1e6 / 86_400 / 1000  # of 1 Mm3 a day that falls 1 m
LEVELS = {"storage": [0, 50], "level": [100, 150]}


def days(count):
    return {"step": "day", "start": "2001-01-01", "steps": count}


def study(model, goal, simulator="network", sense="maximize", engine=None, options=None, **keys):
    options = {**(options or {}), **({"engine": engine} if engine else {})}
    return forebay.Study(
        simulator={"type": simulator, "basin": model, **options},
        objectives={"it": {sense: goal}},
        **keys,
    )


def weir(**keys):
    """Of 32 and then 12 m3/s, 2 are pumped to a town, and the rest go to a plant."""
    plant = {"head": 50, "capacity": 100, "efficiency": 0.9, "max_flow": "20 m3/s"} | keys
    nodes = {
        "weir": junction({"schedule": [32, 12], "unit": "m3/s"}),
        "town": demand("2 m3/s", 10),
        "sea": OUTLET,
    }
    links = [
        ("weir>sea", {"name": "fall", "hydropower": plant}),
        ("weir>town", {"name": "lift", "pump": {"head": 40, "efficiency": 0.8}}),
    ]
    return basin(nodes, links, time=days(2))


def falling_dam(on_link, dam=None, **keys):
    """It releases 10 a day, so that its mean levels are 145, 135 and 125."""
    plant = {"capacity": 9999, "efficiency": 1} | keys
    if "head" not in keys:
        plant = {"tailwater": 100} | plant | ({"reservoir": "dam"} if on_link else {})
    at_dam, at_link = ({}, {"hydropower": plant}) if on_link else ({"hydropower": plant}, {})
    keys = {"release": 10, "level": LEVELS, "spill_to": "sea"} | at_dam | (dam or {})
    nodes = {"dam": reservoir(50, 50, **keys), "sea": OUTLET}
    return basin(nodes, [("dam>sea", {"name": "fall"} | at_link)], time=days(3))


def pumped_storage(plant=None, **pump):
    """It is told to pump 10 in the first and third steps, and to release 10 in the others."""
    nodes = {
        "upper": reservoir(10, 0, release={"schedule": [0, 10, 0, 10]}, spill_to="lower"),
        "lower": reservoir(30, 20, spill_to="sea"),
        "sea": OUTLET,
    }
    turbine = {"head": 100, "capacity": 9999, "efficiency": 0.9} | (plant or {})
    lift = {
        "name": "lift",
        "lag": 1,
        "capacity": 10,
        "min_flow": {"demand": {"schedule": [10, 0, 10, 0]}, "penalty": 1},
        "pump": {"head": 100, "efficiency": 0.8} | pump,
    }
    links = [("upper>lower", {"name": "fall", "hydropower": turbine}), ("lower>upper", lift)]
    return basin(nodes, links, time=days(4), series={"by_step": {"price": [1, 3, 1, 1]}})
