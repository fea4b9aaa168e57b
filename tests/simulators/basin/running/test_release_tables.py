"""The `rules` group of a result, beside a root group that has more reservoirs."""

import numpy as np
import pytest
import xarray as xr

import forebay
from forebay.framework.store.result_files import claim_result, read_groups, write_groups
from forebay.simulators.network.simulator import NetworkSimulator
from tests.support.basins import OUTLET, basin, reservoir


def dam_among_ponds(ponds=1, **keys):
    nodes = {f"pond_{at}": reservoir(5, 5) for at in range(ponds)}
    dam = reservoir(100, 50, inflow="river", release={"formula": "0.1 * storage"}, spill_to="sea")
    series = {"by_step": {"river": [1, 2, 3]}}
    return basin(nodes | {"dam": dam, "sea": OUTLET}, ["dam>sea"], 3, series=series, **keys)


def assert_only_the_dams_formula_is_drawn(path):
    result = forebay.open_run(path)
    titles = [axes.get_title(side) for axes in result.plot().axes for side in ("left", "center")]
    expected = ["dam: release against storage", "dam: release against inflow"]
    for names in (titles, result.figures()):
        assert [name for name in names if "release against" in name] == expected


@pytest.mark.parametrize("ponds", [1, 120])  # the texts of over 100 are stored another way
def test_a_reservoir_without_a_formula_has_blanks(ponds, tmp_path):
    forebay.simulate(dam_among_ponds(ponds)).save(tmp_path / "r.nc")
    with xr.open_datatree(tmp_path / "r.nc") as tree:
        rules = tree["rules"].to_dataset()
        assert rules["reservoir"].values.tolist() == tree["reservoir"].values.tolist()
        dam, pond = rules.sel(reservoir="dam"), rules.sel(reservoir="pond_0")
        assert dam["formula"].item() == "0.1 * storage"
        assert dam["release"].isel(wetness=0).values == pytest.approx(np.linspace(0, 10, 61))
        assert pond["formula"].item() == ""
        assert all(pond[name].isnull().all() for name in ("storage", "inflow", "release"))
        assert rules.sel(reservoir=rules["formula"] != "")["reservoir"].item() == "dam"


@pytest.mark.parametrize("older", [False, True])
def test_both_layouts_are_plotted_and_reported(older, tmp_path):
    forebay.simulate(dam_among_ponds()).save(path := tmp_path / "r.nc")
    if older:
        groups = read_groups(path)
        with claim_result(path, overwrite=True) as file:
            write_groups({**groups, "/rules": groups["/rules"].sel(reservoir=["dam"])}, file)
    assert_only_the_dams_formula_is_drawn(path)
    forebay.report(path, tmp_path / "r.html")
    assert "dam: release against storage" in (tmp_path / "r.html").read_text("utf-8")


def test_a_simulators_own_dimensions_do_not_clash(tmp_path, monkeypatch):
    own = xr.Dataset({"soil": (("fill", "wetness"), np.ones((2, 3)))})
    monkeypatch.setattr(NetworkSimulator, "own_variables", lambda *_: own)
    forebay.simulate(dam_among_ponds()).save(path := tmp_path / "r.nc")
    with xr.open_datatree(path) as tree:
        assert tree["rules"]["release"].dims == ("reservoir", "rule_fill", "rule_wetness")
    assert_only_the_dams_formula_is_drawn(path)


def test_the_scenarios_coordinates_do_not_clash(tmp_path):
    rivers = {"river": (("scenario", "time"), np.ones((2, 3)))}
    labels = {name: ("scenario", [0.5, 1.5]) for name in ("fill", "wetness")}
    dates = np.arange("2001-01", "2001-04", dtype="datetime64[M]").astype("datetime64[s]")
    xr.Dataset(rivers | labels, {"time": dates}).to_netcdf(ensemble := tmp_path / "ensemble.nc")
    forebay.simulate(dam_among_ponds(), scenarios=ensemble).save(path := tmp_path / "r.nc")
    with xr.open_datatree(path) as tree:
        assert tree["wetness"].values.tolist() == [0.5, 1.5]
        assert tree["rules"]["release"].shape == (2, 61, 64)
    assert_only_the_dams_formula_is_drawn(path)


def test_the_inflows_of_the_table_leave_out_the_warm_up_and_follow_the_weights(tmp_path):
    """Of the steps that count, a fifth have an inflow of 2 and the others one of 6."""
    (tmp_path / "set.csv").write_text("dry,wet,flood\n0,8,9\n2,6,9\n2,6,9\n")
    time = {"step": "month", "start": "2001-01-01", "steps": 3, "warmup": 1}
    scenarios = {"type": "file", "path": str(tmp_path / "set.csv"), "weights": [1, 4, 0]}
    result = forebay.simulate(dam_among_ponds(time=time), scenarios=scenarios)
    inflows = result._groups["/rules"]["inflow"].sel(reservoir="dam").values
    assert inflows[[0, 60, 61, 62, 63]].tolist() == [2, 6, 2, 6, 6]
