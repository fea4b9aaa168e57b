"""Result files under the IOOS compliance checker, which is the `cf` extra."""

import netCDF4
import pytest
import xarray as xr

import forebay
from tests.support.models import python_study
from tests.test_promises import STORED

suite = pytest.importorskip("compliance_checker.suite")
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]

SKIPPED = [
    "check_dimension_order",  # a recommendation; results have the part's name last
    # In version 6.1 these two raise: on names as coordinates, and on any group that has no time.
    "check_coordinate_variables_strict_monotonicity",
    "check_invalid_same_named_dimension_across_groups",
]


def complaints(path):
    checker = suite.CheckSuite()
    checker.load_all_available_checkers()
    with netCDF4.Dataset(path) as dataset:
        results, errors = checker.run_all(dataset, ["cf:1.9"], skip_checks=SKIPPED)["cf:1.9"]
    failed = [x for x in results if x.weight > 1 and x.value[0] < x.value[1]]
    return [*errors, *(message for each in failed for message in each.msgs)]


def test_the_checker_can_fail(tmp_path):
    result = forebay.simulate(STORED / "basin.yaml")
    result["storage"].attrs["units"] = "buckets"
    result.save(tmp_path / "r.nc")
    assert "buckets" in str(complaints(tmp_path / "r.nc"))


def test_every_kind_of_result_and_each_of_its_groups(example, tmp_path):
    quiet, karun, study = {"progress": False, "workers": 1}, example("karun"), STORED / "study.yaml"
    own = python_study(tmp_path, "def run(v): return {'cost': v['x'], 'levels': [1, 2]}")
    searched = study, own, karun / "quadratic.yaml", example("long_term") / "study.yaml"
    searched += example("three_dams") / "tradeoff.yaml", example("capacity") / "study.yaml"
    searched += (example("shared_rule") / "study.yaml",)
    results = [forebay.optimize(each, budget=3, **quiet) for each in searched]
    results += [
        forebay.compare(searched[4], optimizers="nsga2,random", seeds=2, budget=150, **quiet),
        forebay.make_scenarios(karun / "basin.yaml", {"type": "generate", "count": 3}),
        forebay.outlook(karun / "basin.yaml"),
    ]
    for at, result in enumerate(results):
        result.save(tmp_path / f"{at}.nc")
    forebay.stress(study, output=tmp_path / "stress.nc", trajectories=True, **quiet)
    found, alone = {}, karun / "group.nc"
    for file in sorted(tmp_path.glob("*.nc")):
        found[file.name] = complaints(file)
        groups = xr.open_groups(file, decode_cf=False)
        for name, group in groups.items():  # the checker looks only at a root's variables
            if name != "/" and group.variables:
                for each in group.variables.values():
                    each.encoding = {} if "_FillValue" in each.attrs else {"_FillValue": None}
                group.assign_attrs(groups["/"].attrs).to_netcdf(alone)
                found[file.name + name] = complaints(alone)
    assert not (failed := {name: each for name, each in found.items() if each}), str(failed)
