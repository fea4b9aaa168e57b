"""Folsom Lake as it is operated, beside a compiled mass balance that is written for it alone.

The search tunes the basin's `drawdown`. The last figure is what one limit costs a step.
Run `python benchmarks/operations.py`.
"""

import sys
from pathlib import Path

import numpy as np
from numba import njit
from timing import Search, check, in_turns, one_core, seconds

import forebay

BASIN = Path(__file__).resolve().parents[2] / "shared/basins/folsom/basin.yaml"
COST = "mean(shortage(users) ** 2) + 1000 * sum(max(flow(river) - 257.85, 0))"
TAF_A_DAY = 0.3048**3 * 86_400 / 1_233_481.83754752  # of one cfs
STORAGES = np.array([90.0, 200, 400, 600, 975])
GATES = np.array([0.0, 35_000, 40_000, 115_000, 130_000]) * TAF_A_DAY


@njit
def gates(storage):
    for at in range(1, len(STORAGES)):
        if storage < STORAGES[at]:
            share = max(storage - STORAGES[at - 1], 0.0) / (STORAGES[at] - STORAGES[at - 1])
            return GATES[at - 1] + share * (GATES[at] - GATES[at - 1])
    return GATES[-1]


@njit
def cost(inflow, demand, curve, drawdown):
    storage, squares, flood = 458.6, 0.0, 0.0
    for step in range(len(inflow)):
        water = max(storage + inflow[step], 0.0)
        asked = max(drawdown * (storage + inflow[step] - curve[step]), demand[step])
        storage = min(water - min(asked, gates(storage), water), 975.0)
        squares += max(demand[step] - (water - storage), 0.0) ** 2
        flood += max(water - storage - 257.85, 0.0)
    return squares / len(inflow) + 1000 * flood


def search_of(basin, budget):
    study = forebay.Study(
        simulator={"type": "network", "basin": basin},
        decisions={"drawdown": {"type": "scalar", "bounds": [0.05, 0.5]}},
        objectives={"cost": {"minimize": COST}},
        optimizer="random",
        budget=budget,
    )
    return Search(study)


def small_search(budget, **keys):
    """A made-up dam with two users, for 120 months."""
    nodes = {
        "dam": {"type": "reservoir", "capacity": 100, "inflow": [30, 2] * 6, "penalty": 1},
        "weir": {"type": "junction"},
        "users": {"type": "demand", "demand": {"formula": "60 * drawdown"}, "penalty": 5},
        "sea": {"type": "outlet"},
    }
    links = [{"name": "river", "from": "dam", "to": "weir"}]
    links += [{"from": "weir", "to": name} for name in ("users", "sea")]
    time = {"step": "month", "start": "2001-01-01", "steps": 120}
    basin = forebay.Basin(time=time, nodes=nodes, links=links, parameters={"drawdown": 0.2}, **keys)
    return search_of(basin, budget)


def main():
    if not BASIN.is_file():
        return not print(f"Skipped, because {BASIN} is absent")
    today = forebay.simulate(BASIN).dataset.isel(scenario=0)
    given = [
        today["inflow"].sel(node="folsom") - today["unmet_loss"].sel(node="folsom"),
        today["required"].sel(demand="users"),
        today["parameter_value"].sel(parameter="flood_curve"),
    ]
    given = [np.ascontiguousarray(each.values) for each in given]
    search = search_of(BASIN, 300)
    search.seconds()
    rows, scores = search.history.candidates, search.history.scores.objectives[:, 0]
    apart = max(abs(cost(*given, x[0]) / scores[at] - 1) for at, x in rows.items())
    many = [*rows.values()] * 200
    free, limited = (
        small_search(3000),
        small_search(10, limits=["supply(users) <= 0.8 * flow(river)"]),
    )
    works = {
        "plain": lambda: seconds(lambda: [cost(*given, x[0]) for x in many]) / len(many),
        "search": search.seconds_each,
        "free": free.seconds_each,
        "limited": limited.seconds_each,
    }
    with one_core():
        found = in_turns(works)
    for name in ("plain", "search"):
        print(f"{name}: {1e9 * found[name] / len(given[0]):.1f} ns a step.")
    print(f"Times the plain loop: {found['search'] / found['plain']:.1f}")
    print(f"With a limit, a step takes {1e3 * found['limited'] / 120:.2f} ms, or ", end="")
    print(f"{found['limited'] / found['free']:,.0f} times as long.")
    return check("Answers differ by", f"{apart:.0e}", apart < 1e-9)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
