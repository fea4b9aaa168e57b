"""Every kind of result opens as one tree, whatever its groups share with its root."""

import pytest
import xarray as xr

import forebay
from tests.support.models import python_study
from tests.support.reports import rivers_study
from tests.support.studies import QUIET, SHORT, START, dry_basin, dry_study
from tests.test_promises import STORED

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")

TWO = {"vary": {"demand": [2, 3]}}
OTHER_TWO = {"vary": {"demand": [1, 0.5]}}
GOALS = SHORT | {"start": {"minimize": "dam.initial"}}
HOLDS = ["supply(town) >= 1"] * 2
SMOOTH = {"start": START["start"] | {"type": "scalar"}}
NAMES = "point evaluation variable kept failure trace test_scenario in_training scenario_score"


def optimized(study):
    return forebay.optimize(study, **QUIET)


def searched(**keys):
    return dry_study(**{"decisions": START, **keys})


def of_a_model(folder):
    outputs = dict.fromkeys(NAMES.split(), (1, 2, 3))
    return python_study(folder, f"def run(v): return {{'cost': v['x'], **{outputs}}}", budget=5)


RESULTS = {
    "more test scenarios": lambda _: optimized(searched(test=TWO)),
    "as many test scenarios": lambda _: optimized(searched(train=OTHER_TWO, test=TWO)),
    "horizon": lambda _: optimized(
        dry_study(simulator={"type": "horizon"}, constraints=HOLDS, test=TWO)
    ),
    "front": lambda _: optimized(searched(objectives=GOALS, constraints=HOLDS, test=TWO)),
    "polish": lambda _: optimized(searched(decisions=SMOOTH, polish=True, constraints=HOLDS)),
    "plan": lambda _: optimized(searched(simulator={"type": "planning"}, train=TWO, test={})),
    "series, ensemble and rules": lambda folder: optimized(
        rivers_study(
            folder,
            [1, 2, 3],
            [1, 2, 3],
            {"release": {"formula": "0.5 * storage"}},
            decisions=START,
            budget=5,
            scenarios={"test": {"type": "record", **TWO}},
        )
    ),
    "another model": lambda folder: optimized(of_a_model(folder)),
    "comparison": lambda _: forebay.compare(
        {"one": searched(test=TWO), "two": searched(objectives=GOALS)}, seeds=2, **QUIET
    ),
    "stress": lambda folder: forebay.stress(
        {"short": dry_study(), "full": dry_study(dry_basin({"initial": 90}))},
        vary={"demand": [1, 2]},
        output=folder / "stress.nc",
        trajectories=True,
        **QUIET,
    ),
    **{
        f"older {name}": lambda _, name=name: forebay.open_run(STORED / f"{name}.nc")
        for name in ("run", "plan", "stress", "comparison")
    },
}


@pytest.mark.parametrize("make", RESULTS.values(), ids=RESULTS)
def test_it_opens_as_a_tree_and_reads_back_with_the_usual_names(make, tmp_path):
    result = make(tmp_path)
    result.save(path := tmp_path / "saved.nc")
    with xr.open_datatree(path) as tree:
        assert set(result._groups) <= set(tree.groups)
    read = forebay.open_run(path)._groups
    for name, group in result._groups.items():
        xr.testing.assert_equal(read[name], group)
        assert read[name].attrs.keys() <= group.attrs.keys()


def test_only_a_dimension_that_differs_from_the_roots_has_another_name(tmp_path):
    """The town wants 80 or 120 in the test, of which the dam can give 30."""
    optimized(searched(test=TWO)).save(tmp_path / "other.nc")
    with xr.open_datatree(tmp_path / "other.nc") as tree:
        scores = tree["test"]["scenario_score"].sel(policy="found", objective="short")
        assert (scores.dims, scores.values.tolist()) == (("test_scenario",), [50, 90])
    optimized(searched(train=TWO, test=TWO)).save(tmp_path / "same.nc")
    assert xr.load_dataset(tmp_path / "same.nc", group="test").sizes["scenario"] == 2
