"""Seeded properties of the network simulator, on basins that nobody drew."""

import random

import numpy as np
import pytest

import forebay
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.simulators.network import runner, simplex
from forebay.simulators.network.simulator import NetworkSimulator
from tests.support.basins import ENGINES, one_dam
from tests.support.oracle import Step, assert_every_step_is_cheapest
from tests.support.random_basins import random_basin, renamed, with_releases

pytestmark = pytest.mark.filterwarnings("ignore::forebay.InputWarning")


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("engine", ENGINES)
def test_each_step_costs_what_an_independent_lp_finds(engine, seed, ties):
    keys = random_basin(seed, ties=ties, steps=6, extras=seed % 2)
    assert_every_step_is_cheapest(
        keys, forebay.simulate(forebay.Basin(**keys), engine=engine).dataset
    )


@pytest.mark.parametrize("ties", [False, True])
@pytest.mark.parametrize("seed", range(100, 112))
def test_engines_agree_on_costs_storages_and_supplies(seed, ties):
    keys = random_basin(seed, ties=ties, steps=10, extras=seed % 2)
    native, *others = (forebay.simulate(forebay.Basin(**keys), engine=e).dataset for e in ENGINES)
    for other in others:
        for key in ("storage", "supply", "evaporation"):
            np.testing.assert_allclose(other[key], native[key], atol=1e-8)
        for step in range(native.sizes["time"]):
            assert Step(keys, other, step).cost() == pytest.approx(Step(keys, native, step).cost())


@pytest.mark.parametrize("seed", range(400, 408))
def test_releases_come_first_in_every_engine(seed):
    keys = with_releases(random_basin(seed, ties=seed % 4 > 1, steps=6, extras=seed % 2), seed)
    assert any("release" in node for node in keys["nodes"].values())
    native, *others = (forebay.simulate(forebay.Basin(**keys), engine=e).dataset for e in ENGINES)
    assert_every_step_is_cheapest(keys, native)
    for other in others:
        np.testing.assert_allclose(other["storage"], native["storage"], atol=1e-8)


@pytest.mark.parametrize("seed", range(200, 210))
def test_blands_rule_alone_reaches_the_optimum(seed, monkeypatch):
    """The guard against cycling, made to take over from the first pivot."""
    monkeypatch.setattr(
        runner, "new_simplex", lambda g: simplex.new_simplex(g)._replace(patience=0)
    )
    keys = random_basin(seed, ties=True, size=12)
    result = forebay.simulate(forebay.Basin(**keys), engine="simplex")
    assert_every_step_is_cheapest(keys, result.dataset)


@pytest.mark.parametrize("seed", range(300, 310))
def test_the_order_of_entries_changes_no_bit(seed):
    keys = random_basin(seed, ties=True)
    shuffle = random.Random(seed).sample
    nodes, links = keys["nodes"], keys["links"]
    mixed = {
        "nodes": dict(shuffle([*nodes.items()], len(nodes))),
        "links": shuffle(links, len(links)),
    }
    first, second = (forebay.simulate(forebay.Basin(**each)) for each in (keys, keys | mixed))
    for key in ("storage", "supply", "flow"):
        np.testing.assert_array_equal(second[key].reindex_like(first[key]), first[key])


@pytest.mark.parametrize("seed", range(400, 406))
@pytest.mark.parametrize("engine", ENGINES)
def test_x_y_x_gives_the_same_bits_for_both_x(engine, seed):
    basin = forebay.Basin(**random_basin(seed, ties=True, steps=6))
    simulator = NetworkSimulator(NetworkSimulator.Options(basin=basin, engine=engine))
    described = simulator.describe()
    outputs = [name for name in described.outputs if name.startswith(("storage", "supply", "flow"))]
    paths = [path for path in basin.paths if path.endswith((".demand", ".inflow", ".penalty"))]
    x, y = np.random.default_rng(seed).integers(0, 9, (2, len(paths)))

    def run(*rows):
        outcome = simulator.run(
            dict(zip(paths, np.array(rows).T, strict=True)), described.record, outputs
        )
        assert not outcome.failures
        return np.stack([outcome.outputs[name] for name in outputs], axis=1)

    together = run(x, y, x)
    assert not np.array_equal(together[0], together[1])
    for again in (together[2], run(x)[0], run(y, x)[1]):
        np.testing.assert_array_equal(again, together[0])


@pytest.mark.parametrize("seed", range(500, 504))
def test_one_worker_and_two_give_the_same_bits(seed):
    study = forebay.Study(
        simulator={"type": "network", "basin": forebay.Basin(**random_basin(seed, ties=True))},
        decisions={"rain": {"type": "monthly", "sets": "n*.inflow", "bounds": [0, 9]}},
        objectives={"misfit": {"minimize": "msi(d0) + mean(flow(l0)) + sum(n0.inflow)"}},
        optimizer={"type": "ga", "population": 15},
        budget=100,
    )
    one, two = (forebay.optimize(study, workers=count, progress=False) for count in (1, 2))
    assert len(np.unique(one.history["score"])) > 50
    assert one.history.identical(two.history)
    assert one.dataset.identical(two.dataset)


def test_one_call_runs_every_candidate_over_every_scenario():
    basin = one_dam(2, dam={"inflow": "river"}, series={"river": [0.0, 0.0]})
    simulator = NetworkSimulator(NetworkSimulator.Options(basin=basin))
    scenarios = ScenarioSet({"river": np.array([[1.0, 2], [30, 40], [0, 0]])}, ("a", "b", "c"))
    outcome = simulator.run({"town.demand": np.array([10.0, 20])}, scenarios, ["storage(dam)"])
    assert outcome.outputs["storage(dam)"].tolist() == [
        [[41, 33], [70, 100], [40, 30]],
        [[31, 13], [60, 80], [30, 10]],
    ]


@pytest.mark.parametrize("seed", range(600, 620))
def test_renaming_changes_no_storage_or_supply(seed):
    keys = random_basin(seed, ties=True, extras=seed % 2)
    old = [*keys["nodes"], *(link["name"] for link in keys["links"])]
    new = dict(
        zip(old, (f"x{n}" for n in random.Random(seed).sample(range(999), len(old))), strict=True)
    )
    first, second = (forebay.simulate(forebay.Basin(**each)) for each in (keys, renamed(keys, new)))
    for key in ("storage", "supply"):
        np.testing.assert_allclose(second[key], first[key], atol=1e-8)
