import numpy as np
import pytest

import forebay
from tests.support.basins import faults
from tests.support.toys import Formula, search, study

DECISIONS = {
    "x": {"type": "vector", "size": 2, "bounds": [-5, 5]},
    "n": {"type": "integer", "bounds": [0, 1]},
}


def test_it_finishes_a_rough_search_and_is_counted_apart(tmp_path):
    simulator = Formula(lambda v: ((v["x"] - [1, 5]) ** 2).sum(axis=1) + 3, x=[0, 0], n=0)
    run = search(simulator, DECISIONS, optimizer="random", budget=20, polish=300)
    assert run.objectives["cost"] == pytest.approx(3, abs=1e-9)
    assert run.history["score"].min() > 3.1 and run.evaluations == 20
    assert run.front["score"].item() == run.objectives["cost"]
    run.save(tmp_path / "run.nc")
    assert "which did improve" in forebay.open_run(tmp_path / "run.nc").summary()
    assert sum(len(batch.get("x", [0])) for batch in simulator.batches) <= 20 + 300 + 4


def test_it_slides_along_a_constraint_and_ends_feasible():
    decisions = {name: {"type": "scalar", "bounds": [-5, 5]} for name in "xy"}
    simulator = Formula(lambda v: v["x"] ** 2 + v["y"] ** 2, x=5, y=5)
    run = search(simulator, decisions, constraints=["x + 2 * y >= 5"], budget=1, polish=600)
    assert run.feasible and run.objectives["cost"] == pytest.approx(5, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_it_never_makes_a_result_worse(seed):
    def jagged(v):
        return np.sin(1e4 * v["x"]).sum(axis=1) + np.sqrt(np.cos(99 * v["x"][:, 0]))

    keys = {"optimizer": "random", "budget": 30, "seed": seed}
    runs = [
        search(Formula(jagged, x=[0, 0], n=0), DECISIONS, polish=p, **keys) for p in (False, True)
    ]
    assert runs[1].objectives["cost"] <= runs[0].objectives["cost"]


def test_what_cannot_be_polished():
    assert "a number of evaluations" in faults(lambda: study(Formula(), polish="yes"))[0]
    both = {"a": {"minimize": "cost"}, "b": {"maximize": "x"}}
    assert (
        "a front"
        in faults(lambda: forebay.check(study(Formula(), objectives=both, polish=True)))[0]
    )
