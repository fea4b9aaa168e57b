"""One reservoir with its users takes a loop of its own, which must agree with the general one."""

import numpy as np
import pytest

import forebay
from forebay.simulators.network import runner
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
def test_it_gives_what_the_simplex_gives(seed, monkeypatch):
    one, calls, real = one_reservoir(np.random.default_rng(seed)), [], runner.new_single_reservoir
    monkeypatch.setattr(
        runner, "new_single_reservoir", lambda graph: calls.append(1) or real(graph)
    )
    pooled = forebay.simulate(one)
    monkeypatch.setattr(runner, "is_single_reservoir", lambda *_: False)
    general = forebay.simulate(one)
    assert calls
    for name in ("storage", "supply", "flow", "spill", "evaporation", "inflow", "total_inflow"):
        assert pooled[name].values == pytest.approx(general[name].values, abs=1e-10), name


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
