"""How a search's cost grows: with the network, beside Pywr; and with steps, scenarios and budget.

Run `python benchmarks/growth.py [nodes] [tenfold]`. The first draws growth.png. All is made up.
"""

import sys
import tracemalloc

import numpy as np
import pandas as pd
from pywr_peer import PywrPeer
from timing import Search, check, in_turns, one_core, seconds

import forebay
from forebay.framework.contracts.values import pick
from forebay.framework.files.yaml_files import read_document
from forebay.results.plots.style import FOUND, TODAY, legend, panel
from forebay.studies.examples import DEMO

STEPS = 120
SIZES = {30: (10_000, 30), 300: (2000, 8), 3000: (300, 1)}  # nodes: the budget, and Pywr's runs


def river(size):
    """A tree of reaches. A third are reservoirs, each has a user, and water is often short."""
    rng, count = np.random.default_rng(size), size // 2
    dates = pd.date_range("2001-01-01", periods=STEPS, freq="MS")
    season = (1 + 0.8 * np.cos(np.arange(STEPS) * np.pi / 6)) * rng.uniform(
        0.5, 1.4, STEPS // 12
    ).repeat(12)
    inflows = pd.DataFrame(
        {f"q{k}": 10 * season * rng.gamma(4, 0.25, STEPS) for k in range(20)}, dates
    )
    nodes, links, ranks = {"sea": {"type": "outlet"}}, [], rng.permutation(count) / count
    for at, rank in enumerate((40 * ranks).round(4).tolist()):
        name, user = f"{'dam' if at % 3 == 0 else 'reach'}_{at}", f"user_{at}"
        nodes[name] = {"type": "junction", "inflow": f"q{rng.integers(20)}"}
        if at % 3 == 0:
            zones = {
                "reserve": {"top": 10, "penalty": 200 + rank},
                "supply": {"penalty": 100 + rank},
            }
            nodes[name] |= {
                "type": "reservoir",
                "capacity": 150,
                "dead": 10,
                "initial": 100,
                "zones": zones,
            }
        below = int(rng.integers(at // 2, at)) if at else None
        target = "sea" if below is None else f"{'dam' if below % 3 == 0 else 'reach'}_{below}"
        links.append({"from": name, "to": target})
        if len(nodes) < size:
            tiers = {"firm": {"share": 0.6, "penalty": 250 + rank}, "rest": {"penalty": 150 + rank}}
            need = (rng.uniform(5, 13) * (1 - 0.5 * np.cos(np.arange(12) * np.pi / 6))).tolist()
            nodes[user] = {"type": "demand", "group": "users", "demand": need, "tiers": tiers}
            links.append({"from": name, "to": user})
    return {"time": {"step": "month"}, "nodes": nodes, "links": links}, inflows


def beside_pywr(size):
    (budget, runs), (keys, inflows) = SIZES[size], river(size)
    study = forebay.Study(
        simulator={"type": "network", "basin": forebay.Basin(**keys, series=inflows)},
        decisions={
            "curve": {"type": "monthly", "sets": "dam_*.zones.reserve.top", "bounds": [10, 150]},
            "share": {"type": "scalar", "sets": "user_*.tiers.firm.share", "bounds": [0, 1]},
        },
        objectives={"shortage": {"minimize": "msi(users)"}},
    )
    search, peer = (
        Search(study, optimizer={"type": "ga", "population": 100}, budget=budget),
        PywrPeer(keys, inflows),
    )
    search.seconds()
    history = search.history
    values = pick(search.problem.decisions.decode(history.leaders[history.best][None]), 0)
    apart = abs(peer.shortage(values) / history.scores.objectives[history.best, 0] - 1)
    works = {
        "Pywr": lambda: seconds(lambda: [peer.shortage(values) for _ in range(runs)]) / runs,
        "Forebay": search.seconds_each,
    }
    return in_turns(works), apart


def draw(axes, found):
    for name, color, marker in (("Pywr", TODAY, "s"), ("Forebay", FOUND, "o")):
        axes.loglog(
            list(SIZES),
            [1e6 * x[name] / STEPS for x in found],
            color=color,
            marker=marker,
            label=name,
        )
    axes.set(xlabel="Nodes", ylabel="Microseconds a step", title="Generated basins, on one core")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")
    legend(axes)


def nodes():
    found, met = [], True
    for size in SIZES:
        each, apart = beside_pywr(size)
        ratio, steps = (
            each["Pywr"] / each["Forebay"],
            {k: f"{1e6 * x / STEPS:,.1f} us" for k, x in each.items()},
        )
        met &= check(
            f"{size:,} nodes",
            f"{ratio:.0f} times Pywr; a step {steps}; answers {apart:.0e} apart",
            ratio >= 50 and apart < 1e-6,
        )
        found.append(each)
    panel(draw, found).savefig("growth.png", dpi=110)
    return met


def three_dams(years=48, count=1, budget=1500):
    sets = {"train": {"type": "generate", "method": "bootstrap", "count": count, "years": years}}
    study = forebay.Study(
        **read_document(DEMO).data
        | {
            "scenarios": sets,
            "simulator": {"type": "network", "basin": str(DEMO.with_name("basin.yaml"))},
        }
    )
    return Search(study, optimizer={"type": "ga", "population": 100}, budget=budget)


def peak(search):
    tracemalloc.start()
    search.seconds()
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return most / 1e6


def tenfold():
    each = {"base": three_dams(), "steps": three_dams(years=480), "scenarios": three_dams(count=10)}
    each["budget"] = three_dams(budget=15_000)
    found, met = in_turns({name: search.seconds for name, search in each.items()}), True
    for name in list(each)[1:]:
        ratio = found[name] / found["base"]
        met &= check(f"Ten times the {name}", f"{ratio:.1f} times the time", ratio <= 12)
    small, large = peak(each["base"]), peak(each["budget"])
    return met & check(
        "The search's memory, then", f"{small:.1f} and {large:.1f} MB", large < small + 1
    )


if __name__ == "__main__":
    with one_core():
        met = [part() for part in (nodes, tenfold) if part.__name__ in sys.argv or not sys.argv[1:]]
    sys.exit(0 if all(met) else 1)
