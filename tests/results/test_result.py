import json
import shutil

import numpy as np
import pytest
import xarray as xr

import forebay
from forebay.framework.store import large_groups
from forebay.results.plots.saving import claim_picture, save_picture
from tests.support.basins import OUTLET, basin, demand, one_dam, reservoir, trace


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A short run and its file, whose study has since been deleted."""
    folder = tmp_path_factory.mktemp("saved")
    study = forebay.copy_example("three_dams", folder / "example")
    run = forebay.optimize(study, budget=300, seed=4, progress=False)
    run.save(folder / "run.nc")
    shutil.rmtree(study.parent)
    return run, folder / "run.nc"


def test_plain_xarray_reads_the_trajectories(saved):
    with xr.open_dataset(saved[1]) as dataset:
        for last, names in {
            "reservoir": ("storage", "evaporation", "release", "spill", "power"),
            "demand": ("required", "supply"),
            "link": ("flow",),
        }.items():
            assert {dataset[name].dims for name in names} == {("scenario", "time", last)}
        assert all(variable.attrs["units"] for variable in dataset.data_vars.values())
        assert dataset["storage"].attrs["units"] == "1e6 m3"
        assert dataset["required"].sel(demand="estuary").max() == 20
        bounds = dataset[dataset["time"].attrs["bounds"]].values
        assert bounds[0].astype("datetime64[D]").astype(str).tolist() == [
            "1972-10-01",
            "1972-11-01",
        ]
        assert (bounds[:, 0] == dataset["time"]).all()
        assert (dataset.attrs["Conventions"], dataset.attrs["forebay_format"]) == ("CF-1.9", 1)


def test_the_groups_of_a_run(saved):
    run, path = saved
    with xr.open_datatree(path) as tree:
        history, scores = tree["history"], tree["history"]["score"].values[:, 0]
        assert len(scores) == 300 and scores.min() == run.objectives["shortage"]
        assert scores[0] == run.today.objectives["shortage"]
        improved = np.flatnonzero(np.diff(np.minimum.accumulate(scores), prepend=np.inf) < 0) + 1
        assert history["kept"].values.tolist() == improved.tolist()
        assert tree["front"]["decisions"].sel(variable="farm_share") == run.decisions["farm_share"]
        assert (
            tree["inputs"].attrs["seed"] == json.loads(tree["inputs"]["study"].item())["seed"] == 4
        )


def test_a_run_file_alone_gives_the_same_bits_again(saved):
    run, path = saved
    again = forebay.simulate(path)
    assert again.dataset.equals(run.dataset)
    assert forebay.simulate(run.today).dataset.equals(run.today.dataset)


def test_a_run_opens_whole_and_can_be_saved_again(saved, tmp_path):
    run, path = saved
    forebay.open_run(path).save(tmp_path / "copy.nc")
    opened = forebay.open_run(tmp_path / "copy.nc")
    assert opened.summary() == run.summary()
    assert (opened.decisions, opened.values) == (run.decisions, run.values)
    assert opened.dataset.equals(run.dataset) and opened.history.equals(run.history)


def test_a_set_value_wins_over_a_found_one(saved):
    run, path = saved
    undone = {
        "*.zones.reserve.top": 0,
        "*.tiers.firm.share": 0.6,
        "*.min_flow.tiers.firm.share": 0.8,
    }
    assert forebay.simulate(path, set=undone).objectives == pytest.approx(run.today.objectives)


def test_the_plot_shows_the_curve_the_storage_and_the_convergence(saved):
    run = saved[0]
    axes = {each.get_title("left"): each for each in run.plot().axes}
    lines = {line.get_label(): line.get_ydata() for line in axes["east_dam: rule curves"].lines}
    assert lines["top of reserve"][:12] == pytest.approx(run.decisions["east_curve"])
    assert lines["today"] == pytest.approx(287.3)
    assert axes["east_dam: storage"].lines[-1].get_ydata().tolist() == trace(
        run, "storage", "east_dam"
    )
    assert axes["Convergence"].lines[-1].get_ydata()[-1] == run.objectives["shortage"]


def test_names_stay_text(tmp_path):
    dam, town = "سد $\\bad$ / [red]", "=1+1 \x1b[2J"
    nodes = {dam: reservoir(9, 9), town: demand(1, 1), "sea": OUTLET}
    forebay.simulate(basin(nodes, [f"{dam}>{town}"], name="$a_$")).save(tmp_path / "out.nc")
    result = forebay.open_run(tmp_path / "out.nc")
    with claim_picture(tmp_path / "out.png") as destination:
        save_picture(result.plot(), destination)
    assert trace(result, "storage", dam) == [8]
    assert dam in result.summary() and "\x1b" not in result.summary()


def test_a_column_that_only_an_expression_uses_is_stored(tmp_path):
    simulator = {"type": "network", "basin": one_dam(2, series={"price": [2, 3]})}
    objectives = {"income": {"maximize": "sum(series(price) * supply(town))"}}
    forebay.simulate(forebay.Study(simulator=simulator, objectives=objectives)).save(
        tmp_path / "a.nc"
    )
    assert forebay.simulate(tmp_path / "a.nc").objectives == {"income": 50}


def stress_with_trajectories(path, demands=(1, 2)):
    keys = {"trajectories": True, "overwrite": True, "workers": 1, "progress": False}
    return forebay.stress(one_dam(2), vary={"demand": list(demands)}, output=path, **keys)


@pytest.mark.parametrize("name", ["copy.nc", "stress.nc"])
@pytest.mark.parametrize("opened", [True, False])
def test_a_saved_stress_test_keeps_its_trajectories(tmp_path, monkeypatch, name, opened):
    monkeypatch.setattr(large_groups, "_NUMBERS_AT_ONCE", 1)
    monkeypatch.chdir(tmp_path)
    made = stress_with_trajectories("stress.nc")
    first = xr.load_dataset("stress.nc", group="trajectories/policy_1")
    result = forebay.open_run("stress.nc") if opened else made
    monkeypatch.chdir(tmp_path.parent)
    for _ in range(2):
        result.save(tmp_path / name, overwrite=True)
    copy = xr.load_dataset(tmp_path / name, group="trajectories/policy_1")
    assert copy["storage"].values[..., 0].tolist() == [[40, 30], [30, 10]]
    assert copy.identical(first) and forebay.open_run(tmp_path / name).facts == made.facts


def test_the_trajectories_of_another_stress_test_are_not_saved(tmp_path):
    first = stress_with_trajectories(tmp_path / "stress.nc")
    stress_with_trajectories(tmp_path / "stress.nc", demands=(1, 3))
    with pytest.warns(forebay.InputWarning, match="trajectories.*not saved"):
        first.save(tmp_path / "copy.nc")
    with xr.open_datatree(tmp_path / "copy.nc") as tree:
        assert "trajectories" not in tree.children
