import pytest

import forebay
from forebay.results.analysis.basin_warnings import basin_warnings
from tests.support.basins import OUTLET, basin, demand, junction, reservoir

SOUND = {"dam": reservoir(100, 50, penalty=2), "town": demand(10, 5), "sea": OUTLET}
TIERS = {"firm": {"share": 0.6, "penalty": 9}, "rest": {"penalty": 5}}
LINKS = ["dam>town", "dam>sea"]


@pytest.mark.parametrize(
    ("nodes", "links", "words"),
    [
        ({}, ["dam>sea"], 'nodes.town: "town" is unreachable'),
        ({}, [("dam>town", {"capacity": 0}), "dam>sea"], '"town" is unreachable'),
        ({"pit": junction()}, [*LINKS, "dam>pit"], '"pit" is a dead end'),
        ({"dam": reservoir(9, 9, inflow=1)}, ["dam>town"], '"dam" is a dead end for any surplus'),
        ({}, [("dam>town", {"cost": 6}), "dam>sea"], "water costs 6 to bring"),
        ({"town": demand(10, 1)}, LINKS, 'all of "dam" has a higher penalty'),
        (
            {"town": demand(10, tiers=TIERS | {"firm": {"share": 1, "penalty": 9}})},
            LINKS,
            'tiers.rest: tier "rest" of "town" can never be served: the tiers above take',
        ),
        (
            {"town": demand(10, tiers=TIERS)},
            [("dam>town", {"capacity": 6}), "dam>sea"],
            'tier "rest" of "town" can never be served: its links cannot carry',
        ),
        (
            {"j": junction(), "town": demand(10, 1)},
            ["dam>j", "j>town", "dam>sea"],
            "higher penalty",
        ),
        (
            {},
            ["dam>town", ("dam>sea", {"min_flow": {"demand": 1, "penalty": 1}})],
            "higher penalty",
        ),
        (
            {"j": junction(), "town": demand(10, tiers=TIERS)},
            [("dam>j", {"capacity": 10, "loss": 0.5}), "j>town", "dam>sea"],
            "its links cannot carry",
        ),
        ({}, [("dam>town", {"lag": 1}), "dam>sea"], "nothing orders any for it"),
        ({}, ["dam>town", ("dam>sea", {"lag": 1})], "carries only surplus"),
    ],
)
def test_one_warning(nodes, links, words):
    (warning,) = forebay.check(basin(SOUND | nodes, links)).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("nodes", "links", "code"),
    [
        ({"dam": reservoir(9, 9, inflow=1)}, ["dam>town"], "no-outlet"),
        ({"dam": reservoir(9, 9, release=1)}, LINKS, "no-outlet"),
        ({}, [("dam>town", {"lag": 1}), "dam>sea"], "only-surplus"),
        ({}, [("dam>town", {"cost": 6}), "dam>sea"], "only-surplus"),
        ({"town": demand(10, 1)}, LINKS, "only-surplus"),
        ({"surplus": demand(1, 1)}, LINKS, "unreachable"),
        ({"surplus": junction()}, [*LINKS, "dam>surplus"], "dead-end"),
    ],
)
def test_the_code_of_a_warning(nodes, links, code):
    (warning,) = basin_warnings(basin(SOUND | nodes, links)._model)
    assert warning.code == code


def test_sound_basins_get_none(three_dams):
    assert forebay.check(basin(SOUND, LINKS)).warnings == []
    canal = basin(SOUND | {"j": junction()}, ["dam>j", "j>town", "dam>sea"])
    assert forebay.check(canal).warnings == []
    assert forebay.check(three_dams / "study.yaml").warnings == []


def test_a_spill_that_cannot_happen():
    simulator = {"type": "network", "basin": basin(SOUND, LINKS)}
    study = forebay.Study(simulator=simulator, objectives={"it": {"minimize": "sum(spill(dam))"}})
    assert "always 0" in forebay.check(study).warnings[0]


def test_the_network_is_drawn_in_text_and_as_a_picture():
    nodes = SOUND | {"dam": reservoir(9, 9, spill_to="sea")}
    understood = forebay.check(basin(nodes, [("dam>town", {"name": "pipe", "capacity": 20})]))
    assert "dam (reservoir)\n  |-> town by pipe [capacity]\n  `-> sea [spill]" in str(understood)
    (axes,) = understood.plot().axes
    assert ([text.get_text() for text in axes.texts], len(axes.patches)) == (
        ["dam", "town", "sea"],
        2,
    )
