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
from forebay.studies.engine_choice import engine_of
from forebay.studies.examples import DEMO

STEPS = 120
# For each count of nodes, the budget and the count of Pywr's runs.
SIZES = {10: (10_000, 30), 30: (10_000, 30), 100: (4000, 10), 300: (2000, 4), 500: (1000, 2)}
SIZES |= {700: (600, 1), 1000: (600, 1)}
PYWR, SIMPLEX, DEFAULT = "Pywr 1", "Forebay's simplex", "Forebay by default"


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


def search_of(keys, inflows, engine, budget):
    basin = forebay.Basin(**keys, series=inflows)
    study = forebay.Study(
        simulator={"type": "network", "basin": basin, "engine": engine},
        decisions={
            "curve": {"type": "monthly", "sets": "dam_*.zones.reserve.top", "bounds": [10, 150]},
            "share": {"type": "scalar", "sets": "user_*.tiers.firm.share", "bounds": [0, 1]},
        },
        objectives={"shortage": {"minimize": "msi(users)"}},
    )
    search = Search(study, optimizer={"type": "ga", "population": 100}, budget=budget)
    search.seconds()  # which compiles
    return search


def beside_pywr(size):
    """Give the seconds of a run in each program, how far the answers are apart, and the engine."""
    (budget, runs), (keys, inflows) = SIZES[size], river(size)
    search, simplex = (search_of(keys, inflows, each, budget) for each in ("native", "simplex"))
    history, peer = search.history, PywrPeer(keys, inflows)
    values = pick(search.problem.decisions.decode(history.leaders[history.best][None]), 0)
    apart = abs(peer.shortage(values) / history.scores.objectives[history.best, 0] - 1)
    works = {
        PYWR: lambda: seconds(lambda: [peer.shortage(values) for _ in range(runs)]) / runs,
        SIMPLEX: simplex.seconds_each,
        DEFAULT: search.seconds_each,
    }
    return in_turns(works), apart, engine_of(search.problem).name


def draw(axes, found):
    styles = {PYWR: (TODAY, "s-"), SIMPLEX: (FOUND, "x:"), DEFAULT: (FOUND, "o-")}
    for name, (color, line) in styles.items():
        times = [1e6 * each[name] / STEPS for each in found]
        axes.loglog(list(SIZES), times, line, color=color, label=name)
    axes.set(xlabel="Nodes", ylabel="Microseconds a step", title="Generated basins, on one core")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter("{x:,g}")
    legend(axes)


def nodes():
    found, met = [], True
    for size in SIZES:
        each, apart, engine = beside_pywr(size)
        ratio = each[PYWR] / each[DEFAULT]
        steps = ", ".join(f"{name} {1e6 * x / STEPS:,.2f}" for name, x in each.items())
        met &= check(
            f"{size:,} nodes, {engine}",
            f"{ratio:.0f} times Pywr 1; µs a step: {steps}; answers {apart:.0e} apart",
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
    each = {"base": three_dams(count=10), "steps": three_dams(years=480, count=10)}
    each |= {"scenarios": three_dams(count=100), "budget": three_dams(count=10, budget=15_000)}
    for search in each.values():
        search.seconds()  # which compiles
    found, met = in_turns({name: search.seconds for name, search in each.items()}, 9), True
    small = peak(each["base"])
    for name in list(each)[1:]:
        ratio, large = found[name] / found["base"], peak(each[name])
        text = f"{ratio:.1f} times the time; the search's memory from {small:.1f} to {large:.1f} MB"
        met &= check(f"Ten times the {name}", text, ratio <= 12 and large < small + 1)
    return met


if __name__ == "__main__":
    with one_core():
        met = [part() for part in (nodes, tenfold) if part.__name__ in sys.argv or not sys.argv[1:]]
    sys.exit(0 if all(met) else 1)
