"""One reservoir with its users, whose limits change from step to step and may cross."""

import numpy as np
import pytest

import forebay
from tests.support.basins import OUTLET, basin, demand, reservoir
from tests.support.models import causes, costs
from tests.support.toys import Listed


def one_reservoir(rng):
    steps, step = 90, str(rng.choice(["day", "week", "month"]))

    def value(low, high):
        forms = rng.uniform(low, high), rng.uniform(low, high, 12).tolist()
        return [*forms, {"schedule": rng.uniform(low, high, steps).tolist()}][rng.integers(3)]

    penalties = iter(rng.permutation(20).tolist())
    zones = {"low": {"top": value(0, 70), "penalty": 30}, "high": {"penalty": next(penalties) - 3}}
    dam = reservoir(
        value(60, 90), rng.uniform(0, 55), dead=value(0, 30), zones=zones, loss=value(-1, 6)
    )
    dam |= {"inflow": {"schedule": (rng.gamma(0.7, 25, steps) - 2).tolist()}, "spill_to": "sea"}
    tiers = {"firm": {"share": 0.6, "penalty": 40}, "rest": {"penalty": next(penalties)}}
    nodes = {
        "dam": dam,
        "farm": demand(value(0, 15), tiers=tiers),
        "town": demand(3, 35),
        "sea": OUTLET,
    }
    river = {"name": "river", "min_flow": {"demand": value(0, 4), "penalty": next(penalties)}}
    links = ["dam>farm", "dam>town", ("dam>sea", river)][: rng.integers(2, 4)]
    return basin(nodes, links, time={"step": step, "start": "2001-01-01", "steps": steps})


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
@pytest.mark.parametrize("seed", range(25))
def test_the_vector_engine_gives_what_the_simplex_gives(seed):
    one = one_reservoir(np.random.default_rng(seed))
    vector, simplex = (forebay.simulate(one, engine=each) for each in ("native", "simplex"))
    assert vector.dataset.attrs["engine"] == "vector"
    for name in ("storage", "supply", "flow", "spill", "evaporation", "inflow", "total_inflow"):
        assert vector[name].values == pytest.approx(simplex[name].values, abs=1e-10), name


def test_in_one_batch_a_tie_is_shared_and_trapped_water_fails():
    nodes = {"dam": reservoir(10, 10), "a": demand(8, 5), "b": demand(12, 1)}
    study = forebay.Study(
        simulator={"type": "network", "basin": basin(nodes, ["dam>a", "dam>b"])},
        decisions={
            "b.penalty": {"type": "scalar", "bounds": [0, 9]},
            "dam.inflow": {"type": "scalar", "bounds": [0, 99]},
        },
        objectives={"a": {"maximize": "sum(supply(a))"}},
    )
    run = forebay.optimize(
        study, optimizer=Listed([1, 0], [5, 0], [9, 0], [1, 99]), budget=4, progress=False
    )
    assert costs(run) == [8, pytest.approx(4), 0, None] and "cannot leave" in causes(run)[0]
