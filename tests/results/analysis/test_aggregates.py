"""Weights and the warm-up, in every table and plot. All numbers are worked out by hand."""

import numpy as np
import pytest
import xarray as xr
from pytest import approx

import forebay
from forebay.results.analysis.ensemble_statistics import monthly_statistics
from forebay.results.result import Result
from tests.support.basins import OUTLET, basin, demand, junction, reservoir
from tests.support.models import python_study
from tests.support.reports import QUIET, page_text, rivers_study

# After a month of warm-up, the dam holds 0, 0; or 4, 6; or 12, 18; and the town gets 1 of 4 in
# the first river, and all in the others.
RIVERS = [1, 6, 10]


def simulate(folder, weights, rivers=RIVERS):
    return forebay.simulate(rivers_study(folder, rivers, weights))


@pytest.mark.parametrize(
    ("weights", "expected"),
    [
        (None, [0, 20 / 3, 8, 16 / 3]),
        ([2, 1, 1], [0, 5, 6, 4]),
        ([0, 3, 1], [4, 7.5, 9, 6]),
    ],
)
def test_storage_has_the_true_lowest_and_weighted_means(tmp_path, weights, expected):
    result = simulate(tmp_path, weights)
    table = result.tables()["Storage"].set_index("Reservoir")
    assert list(table) == [f"{x} (Mm3)" for x in ("Lowest", "Mean", "Last", "Mean of lowest")]
    assert table.loc["dam"].tolist() == approx(expected)
    assert [float(x) for x in str(result).splitlines()[-1].split()[1:]] == approx(expected)


def test_the_worst_step_is_of_any_scenario_that_counts(tmp_path):
    result = simulate(tmp_path, [2, 1, 1])
    assert "The worst step of any scenario is 75.0% short" in page_text(result)
    assert "On a weighted average over the 3 scenarios, 62.5% of all" in page_text(result)
    assert result.demands["town"]["worst_failure"] == approx(0.375)
    for text in (str(result), page_text(result)):
        assert "The worst failure is the mean of each scenario's worst" in text
    assert "any scenario is 0.0% short" in page_text(simulate(tmp_path, [0, 1, 1]))


def drawn(result):
    return {
        name: [np.asarray(line.get_ydata(), float).tolist() for line in figure.axes[0].lines]
        + [band.get_paths()[0].vertices.tolist() for band in figure.axes[0].collections]
        for name, figure in result.figures().items()
        if name.startswith(("dam", "town", "storage"))
    }


@pytest.mark.parametrize(
    ("weights", "rivers"),
    [([0.3, 0.3, 0.3], RIVERS), ([0, 5, 5], RIVERS[1:])],
    ids=["equal", "zero"],
)
def test_equal_weights_and_a_weightless_scenario_change_nothing(tmp_path, weights, rivers):
    weighted, plain = simulate(tmp_path, weights), simulate(tmp_path, None, rivers)
    assert weighted.demands == plain.demands
    for name in ("Storage", "Indices", "Shortage by year (%)"):
        assert weighted.tables()[name].equals(plain.tables()[name])
    np.testing.assert_equal(drawn(weighted), drawn(plain))


def test_the_monthly_band_of_storage_is_weighted_and_leaves_out_the_warm_up(tmp_path):
    lines = simulate(tmp_path, [1, 1, 8]).figures()["dam: rule curves"].axes[0].lines
    np.testing.assert_equal(lines[1].get_ydata()[:4], [np.nan, 12, 18, np.nan])


def test_a_release_is_drawn_as_its_weighted_mean(tmp_path):
    study = rivers_study(tmp_path, RIVERS, [2, 1, 1], dam={"release": 4, "spill_to": "sea"})
    (line,) = forebay.simulate(study).figures()["dam: release"].axes[0].lines
    assert line.get_ydata() == approx([2.5] * 3) and line.get_label() == "release: mean"


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
def test_negative_inflows_leave_out_the_warm_up():
    # The dam's 7 pays for 3 in the warm-up, and then for 3 and 1.
    nodes = {"dam": reservoir(9, 7), "reach": junction(-3), "town": demand(0, 1), "sea": OUTLET}
    time = {"step": "month", "start": "2001-01-01", "steps": 3, "warmup": 1}
    result = forebay.simulate(basin(nodes, ["dam>reach", "reach>town", "reach>sea"], time=time))
    assert result.tables()["Negative inflows"].values.tolist() == [["reach", 4, 2]]
    assert str(result).split()[-3:] == ["reach", "4", "2"]


def test_a_models_outputs_are_weighted_and_leave_out_a_stored_warm_up(tmp_path):
    flows = [[100.0, 100, 100], [50, 1, 3], [-50, 5, 7]]
    xr.Dataset({"q": (("scenario", "time"), flows), "weight": ("scenario", [0.0, 3, 1])}).to_netcdf(
        tmp_path / "q.nc"
    )
    code = "def run(v): return {'cost': 0, 'flow': v['q']}"
    scenarios = {"train": {"type": "file", "path": "q.nc"}}
    result = forebay.simulate(python_study(tmp_path, code, decisions=None, scenarios=scenarios))

    def flow(result):
        return result.tables()["Outputs"].set_index("Output").loc["flow"].tolist()

    assert flow(result) == approx([(3 * 54 - 38) / 12, -50, 50])
    along = result["flow"].dims[-1]
    dataset = result.dataset if along == "time" else result.dataset.rename({along: "time"})
    dataset = dataset.assign_coords(time=("time", range(3), {"warmup_steps": 1}))
    assert flow(Result(result._groups | {"/": dataset})) == approx([3, 1, 7])


def test_a_stress_test_ignores_a_scenario_of_no_weight(tmp_path):
    def stress(weights, rivers):
        study = rivers_study(tmp_path, rivers, weights, constraints=["shortage(town) <= 0"])
        return forebay.stress(study, **QUIET)

    found = stress([0, 3, 1], RIVERS)
    (facts,) = found.facts.values()
    assert found.feasible and (facts["satisficing"], facts["failure"]) == (1, None)
    assert "3 scenarios (1 of no weight)" in str(found)
    assert stress([0, 1, 3], [2, 1, 6]).facts == stress([1, 3], [1, 6]).facts
    (facts,) = stress([1, 3], [1, 6]).facts.values()
    assert facts["satisficing"] == 0.75 and facts["objectives"] == {"short": 1.5}


def test_an_ensembles_statistics_weigh_a_trace_as_if_it_were_repeated():
    flows, months = np.random.default_rng(1).random((2, 3, 36)), np.arange(36) % 12
    weighted = monthly_statistics(flows, months, np.array([2.0, 0, 1]))
    for one, other in zip(weighted, monthly_statistics(flows[:, [0, 0, 2]], months), strict=True):
        assert one == approx(other)
    assert weighted.mean[0, 0] == approx(flows[0, [0, 0, 2], ::12].mean())
    sites = flows[:, [0, 0, 2], ::12].reshape(2, -1)
    assert weighted.between_sites[0, 0] == approx(np.corrcoef(sites)[0, 1])
