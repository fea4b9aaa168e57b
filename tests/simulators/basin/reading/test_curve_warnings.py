"""Curves and losses that can be run, but are unlikely to be meant."""

import pytest

import forebay
from tests.support.basins import OUTLET, basin, one_dam, reservoir


def warnings_of(made):
    return " ".join(forebay.check(made).warnings)


def curve(key, storages, values, **keys):
    return one_dam(dam={key: {"storage": storages, key: values}, **keys})


@pytest.mark.parametrize("key", ["area", "level"])
@pytest.mark.parametrize("storages", [[0, 60], [30, 100], [0, 0.1]])
def test_a_curve_that_does_not_span_its_reservoir(key, storages):
    told = warnings_of(curve(key, storages, [1, 2]))
    assert f"dam.{key}: this curve covers storages from {storages[0]} to {storages[1]}," in told
    assert "ranges from 0 to 100" in told


@pytest.mark.parametrize(
    ("storages", "areas", "dead"),
    [([30, 100], [1, 2], 30), ([0, 99.5], [1, 2], 0), ([50], [2], 0), ([0, 50, 500], [2, 2, 2], 0)],
)
def test_curves_that_are_sound(storages, areas, dead):
    assert warnings_of(curve("area", storages, areas, dead=dead)) == ""


def test_an_area_that_falls():
    told = warnings_of(curve("area", [0, 50, 100], [1, 8, 5]))
    assert "the area falls from 8 to 5 as the storage rises to 100" in told


@pytest.mark.parametrize(("loss", "warns"), [(1, True), ("100%", True), ("1%", False)])
def test_a_link_that_loses_everything(loss, warns):
    made = basin({"dam": reservoir(10, 5), "sea": OUTLET}, [("dam>sea", {"loss": loss})])
    assert ("loses all of its water" in warnings_of(made)) == warns
