"""Each recipe of the manual, pasted into a made-up basin, gives what a hand calculation does."""

import re
from pathlib import Path

import pytest

import forebay
from forebay.framework.files.yaml_files import read_value
from tests.support.basins import OUTLET, demand, junction, reservoir, trace

PAGE = (Path(__file__).parents[1] / "docs" / "recipes.md").read_text("utf-8")
BLOCKS = [read_value(text, "recipes.md") for text in re.findall(r"(?s)```yaml\n(.*?)```", PAGE)]
LEVEL = {"storage": [0, 50, 100], "level": [200, 210, 215]}
CUMEC_DAY = 0.0864

# The basin's own keys, and a variable, a part and its values.
CASES = [
    ({"river": [3, 9, 30], "town": 8}, "supply", "town", [0, 2, 8]),
    (
        {"river": [30] * 7, "town": 9, "start": "2001-03-01"},
        "supply",
        "town",
        [5.3568, 5.184, 5.3568, 5.184, 3.9184, 0, 0],
    ),
    ({"town": 8, "farm": 6}, "supply", "farm", [6, 3, 0]),
    ({"town": {"schedule": [30, 30, 0, 0]}}, "release", "dam", [10, 14, 12, 10]),
    ({"step": "day", "start": "2001-12-01"}, "release", "dam", [12, 9.6]),
    ({"step": "day", "town": 30}, "release", "dam", [9 * CUMEC_DAY]),
    ({"initial": 35, "north": 100}, "storage", "dam", [38, 41, 41]),
    (
        {"step": "hour", "north": 0, "initial": 50},
        "storage",
        "north_dam",
        [0, 0.18, 0.36, 0.54, 0.72, 0.9] + [1.08] * 11 + [0.81, 0.54, 0.27, 0, 0],
    ),
    ({"town": {"schedule": [0, 0, 5, 7]}}, "supply", "town", [0, 0, 5, 7]),
]


@pytest.mark.parametrize(("recipe", "case"), list(zip(BLOCKS, CASES, strict=True)))
def test_a_recipe(recipe, case):
    own, variable, name, expected = case
    steps, pasted = len(expected), recipe.get("nodes", {}).get("dam", {})
    nodes = {
        "dam": reservoir(100, own.get("initial", 100), penalty=1, level=LEVEL, **pasted),
        "north_dam": reservoir(100, own.get("north", 0), penalty=1.5),
        "weir": junction("river"),
        "town": demand(own.get("town", 0), 9),
        "farm": demand(own.get("farm", 0), 5),
        "sea": OUTLET,
    }
    ends = [("dam", "weir"), ("weir", "town"), ("weir", "farm"), ("weir", "sea")]
    links = {pair: dict(zip(("from", "to"), pair, strict=True)) for pair in ends}
    links |= {(link["from"], link["to"]): link for link in recipe.get("links", ())}
    keys = recipe | {"nodes": nodes, "links": list(links.values())}
    time = {
        "step": own.get("step", "month"),
        "start": own.get("start", "2001-01-01"),
        "steps": steps,
    }
    series = {"by_step": {"river": own.get("river", [0] * steps)}}
    result = forebay.simulate(forebay.Basin(time=time, series=series, **keys))
    assert trace(result, variable, name) == pytest.approx(expected, abs=1e-12)
