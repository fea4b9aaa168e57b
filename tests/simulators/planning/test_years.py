"""The sequence of yearly LPs, on basins with no crops."""

import numpy as np
import pytest

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, junction, reservoir, trace


def planned(of, values=None, **keys):
    return forebay.simulate(
        forebay.Study(simulator={"type": "planning", "basin": of}, **keys), set=values
    )


def dry_second_year(**dam):
    nodes = {
        "dam": reservoir(100, 0, inflow={"schedule": [120] + [0] * 23}, **dam),
        "town": demand(2, 10),
        "farm": demand(8, 1),
        "sea": OUTLET,
    }
    return basin(nodes, ["dam>town", "dam>farm", "dam>sea"], 24)


def by_year(result, name):
    return np.reshape(trace(result, "supply", name), (-1, 12)).sum(axis=1)


def test_a_year_keeps_for_the_next_only_what_it_is_told_to():
    myopic, saving = (planned(dry_second_year(carry_over=x)) for x in (0, {"yearly": [24, 0]}))
    # 120 flows in, 100 fits, and 10 is used in that month: 110 is there to use.
    assert by_year(myopic, "town") == pytest.approx([24, 0])
    assert by_year(myopic, "farm") == pytest.approx([86, 0])
    assert by_year(saving, "town") == pytest.approx([24, 24])
    assert saving["total_benefit"].values[0] == pytest.approx([240 + 62, 240])


def test_a_target_out_of_reach_is_come_as_near_as_can_be():
    assert trace(planned(dry_second_year(carry_over="100%", loss=1)), "storage", "dam")[
        11
    ] == pytest.approx(89)


def test_a_search_finds_the_carry_over():
    study = forebay.Study(
        simulator={"type": "planning", "basin": dry_second_year()},
        decisions={"keep": {"type": "yearly", "sets": "dam.carry_over", "bounds": [0, 50]}},
        objectives={"benefit": {"maximize": "sum(benefit)"}},
    )
    run = forebay.optimize(study, budget=80, progress=False)
    assert run.today.objectives["benefit"] == pytest.approx(326)
    assert 520 < run.objectives["benefit"] <= 542 + 1e-9 and len(run.decisions["keep"]) == 2


@pytest.mark.parametrize("seed", range(4))
def test_with_the_optimums_storages_the_years_reach_the_optimum(seed):
    rng = np.random.default_rng(seed)
    flows = {
        "schedule": (rng.gamma(2, 5, 60) * np.repeat(rng.uniform(0.4, 1.6, 5), 12) + 1).tolist()
    }
    lake = {"area": {"storage": [0, 200], "area": [1, 9]}, "evaporation": 80, "dead": 15}
    nodes = {
        "upper": reservoir(150, 80, inflow=flows, **lake),
        "lower": reservoir(60, 30, **lake),
        "side": junction(1.5),
        "well": {"type": "source", "yearly_cap": 6, "cost": 2.5},
        "town": demand(8, 10),
        "farm": demand(rng.uniform(2, 14, 12).tolist(), 3, returns={"to": "side", "fraction": 0.3}),
        "sea": OUTLET,
    }
    river = {"name": "river", "min_flow": {"demand": 2, "penalty": 1}}
    links = [
        "upper>farm",
        ("upper>side", {"loss": 0.1}),
        "side>lower",
        "lower>town",
        "well>town",
        ("lower>sea", river),
    ]
    whole = basin(nodes, links, 60)
    cost = "sum(10 * shortage(town) + 3 * shortage(farm) + shortage(river) + 2.5 * inflow(well))"
    goals = {"objectives": {"cost": {"minimize": cost}}}
    best = forebay.simulate(forebay.Study(simulator={"type": "horizon", "basin": whole}, **goals))
    ends = {
        f"{x}.carry_over": {"yearly": trace(best, "storage", x)[11::12]} for x in ("upper", "lower")
    }
    assert planned(whole, ends, **goals).objectives == pytest.approx(best.objectives, rel=1e-7)
    assert planned(whole, **goals).objectives["cost"] > best.objectives["cost"] * 1.001


def test_no_year_knows_the_next(three_dams):
    def storages():
        return planned(forebay.load_basin(three_dams / "basin.yaml"), {"time.steps": 48})[
            "storage"
        ].values

    before, rows = storages(), (three_dams / "inflows.csv").read_text().splitlines()
    rows[25:49] = [row.split(",")[0] + ",1" * row.count(",") for row in rows[25:49]]
    (three_dams / "inflows.csv").write_text("\n".join(rows))
    assert storages()[:, :24] == pytest.approx(before[:, :24]) and (storages() != before).any()


def test_evaporation_follows_a_bent_curve(three_dams):
    file = three_dams / "basin.yaml"
    result, model = (
        planned(forebay.load_basin(file), {"time.steps": 120}),
        forebay.load_basin(file)._model,
    )
    for name, each in model.reservoirs.items():
        own = result.dataset.sel(reservoir=name).isel(scenario=0)
        areas = np.interp(
            np.append(own["initial"], own["storage"]), each.area.points, each.area.values
        )
        depths = (
            model.reader.today(f"{name}.evaporation").by_step(model.timeline.months[:120]).ravel()
        )
        assert own["evaporation"].values == pytest.approx(
            (areas[1:] + areas[:-1]) / 2000 * depths, abs=1e-6
        )
    assert result["balance_error"].max() < 1e-7


def test_dead_storage_evaporates_but_is_never_released():
    nodes = {"dam": reservoir(50, 20, dead=18, loss=1), "town": demand(5, 1)}
    result = planned(basin(nodes, ["dam>town"], 24))
    assert trace(result, "storage", "dam") == pytest.approx([*range(19, -1, -1), 0, 0, 0, 0])
    assert result["supply"].max() < 1e-9


def test_water_on_its_way_arrives_in_the_next_year():
    nodes = {"spring": junction({"schedule": [0] * 11 + [7] + [0] * 12}), "dam": reservoir(50, 0)}
    assert trace(planned(basin(nodes, [("spring>dam", {"lag": 2})], 24)), "storage", "dam")[
        12:14
    ] == [0, 7]


def test_a_plant_runs_when_power_is_dear():
    plant = {"capacity": 10, "efficiency": 1, "tailwater": 0, "price": [1] * 5 + [9] + [1] * 6}
    dam = reservoir(40, 20, level={"storage": [0, 40], "level": [100, 100.0001]}, hydropower=plant)
    result = planned(basin({"dam": dam, "sea": OUTLET}, ["dam>sea"], 12))
    assert trace(result, "release", "dam")[5] == pytest.approx(20)
    assert result["total_benefit"].item() == pytest.approx(9 * 20e6 * 9.81 * 100 / 3.6e6, rel=1e-5)


def test_trapped_water_names_the_year():
    with pytest.raises(forebay.RunError, match="year from 2002-01-01, water has no way out"):
        planned(basin({"dam": reservoir(15, 0, inflow=1)}, [], 24))


def test_a_yearly_list_must_have_each_year():
    assert "list of 2 numbers" in faults(lambda: dry_second_year(carry_over={"yearly": [1]}))[0]


def test_a_demand_beyond_a_lag_is_served_in_january_too():
    nodes = {"dam": reservoir(40, 40, inflow=5), "town": demand(3, 1), "sea": OUTLET}
    result = planned(basin(nodes, [("dam>town", {"lag": 1}), "dam>sea"], 26))
    assert trace(result, "supply", "town") == pytest.approx([0] + [3] * 25)
    assert result["scored"].values == pytest.approx([1, 1, 59 / 365.25])
    assert str(result).split()[-2:] == ["benefit", "34.5"]  # of 33 and 36


def test_a_basin_file_with_carry_over_is_planned():
    with pytest.warns(forebay.InputWarning, match="planning simulator"):
        result = forebay.simulate(dry_second_year(carry_over=24))
    assert trace(result, "storage", "dam")[11] == pytest.approx(24)
