"""A reservoir's `release`, by hand."""

import pytest

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, junction, one_dam, reservoir, trace


def test_it_is_let_out_whatever_the_penalties_say_down_to_dead_storage(run):
    dam = {"release": {"schedule": [4, -3, 30, 30]}, "dead": 5, "penalty": 1e6}
    result = run(one_dam(4, dam=dam))
    assert trace(result, "release", "dam") == [4, 0, 30, 11]
    assert trace(result, "supply", "town") == [4, 0, 10, 10]
    assert trace(result, "storage", "dam") == [46, 46, 16, 5]


def test_it_is_less_where_the_links_cannot_carry_it(run):
    nodes = {"dam": reservoir(100, 50, release=30), "weir": junction(1), "town": demand(10, 5)}
    result = run(basin(nodes, ["dam>weir", "weir>town"]))
    assert trace(result, "release", "dam") == pytest.approx([9])


def test_it_caps_the_links_so_the_rest_spills(run):
    result = run(one_dam(dam={"release": 3, "inflow": 70, "spill_to": "sea"}))
    assert [trace(result, key, "dam") for key in ("release", "spill")] == [[3], [17]]


def test_a_cascade_passes_on_release_and_spill_in_the_same_step(run):
    nodes = {
        "upper": reservoir(20, 20, inflow=15, release=10, spill_to="lower"),
        "lower": reservoir(8, 2, dead=2, release={"schedule": [4, 40]}, spill_to="sea"),
        "sea": OUTLET,
    }
    result = run(basin(nodes, ["upper>lower", "lower>sea"], 2))
    assert trace(result, "spill", "lower") == [5, 0]
    assert trace(result, "release", "lower") == [4, 21]


def test_two_releases_never_push_water_where_it_has_no_way_out(run):
    nodes = {name: reservoir(9, 9, release=5) for name in "ab"} | {"town": demand(2, 1)}
    result = run(basin(nodes, ["a>b", "b>town"]))
    assert result["release"].values.ravel().tolist() == [2, 2]


def test_it_draws_on_storage_upstream_and_equal_claims_share(run):
    nodes = {
        "lake": reservoir(50, 6, penalty=900),
        "a": reservoir(0, 0, release=4),
        "b": reservoir(0, 0, release=8),
        "sea": OUTLET,
    }
    result = run(basin(nodes, ["lake>a", "lake>b", "a>sea", "b>sea"]))
    assert result["release"].values.ravel() == pytest.approx([6, 2, 4])


def test_a_flood_with_no_spillway_names_the_remedy():
    model = one_dam(dam={"release": 3, "inflow": 70})
    assert any("a flood would have no way out" in each for each in forebay.check(model).warnings)
    with pytest.raises(forebay.RunError, match=r'17 Mm3 cannot leave "dam".*"spill_to"'):
        forebay.simulate(model)


def test_on_a_loop_it_is_refused_in_the_basin_and_as_a_decision():
    def looped(**keys):
        return basin({"dam": reservoir(9, 9, **keys), "weir": junction()}, ["dam>weir", "weir>dam"])

    def searched():
        decisions = {"dam.release": {"type": "scalar", "bounds": [0, 1]}}
        forebay.Study(simulator={"type": "network", "basin": looped()}, decisions=decisions)

    for build in (lambda: looped(release=1), searched):
        assert "could meet its release by circling" in faults(build)[0]


@pytest.mark.parametrize(
    ("release", "name", "words"),
    [
        (4, "town", 'Reservoir "dam" let out its release of 4 Mm3, and no more.'),
        (40, "town", 'Reservoir "dam" was empty.'),
        (40, "farm", 'Reservoir "dam" let out 7 Mm3: its release comes before any penalty.'),
    ],
)
def test_explain_names_it(release, name, words):
    nodes = {
        "weir": junction(7),
        "dam": reservoir(0, 0, release=release),
        "town": demand(10, 5),
        "farm": demand(10, 50),
    }
    model = basin(nodes, ["weir>dam", "weir>farm", "dam>town"])
    assert words in str(forebay.explain(model, name, "2001-01-01"))
