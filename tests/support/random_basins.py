"""Seeded, made-up basins on any directed graph: loops, parallel links and idle nodes included."""

import networkx as nx
import numpy as np


def random_basin(seed, *, ties=False, steps=14, size=7, extras=False):
    """A basin file's keys. Without `ties`, no two uses of water are worth the same.

    `extras` are spillways, sources, lags, links that lose water, and negative inflows.
    """
    rng = np.random.default_rng(seed)

    def price(most):
        return float(rng.integers(0, 4)) if ties else round(rng.uniform(0.01, most), 6)

    def amount(most):
        """Whole numbers and zeros make the steps degenerate."""
        count = rng.choice([1, 12, steps])
        numbers = rng.uniform(0, most, count) * (rng.random(count) > 0.2)
        numbers = (numbers.round() if ties else numbers).tolist()
        return numbers[0] if count == 1 else numbers if count == 12 else {"schedule": numbers}

    def bands(key, limit, draw):
        count = rng.integers(1, 4)
        if count == 1:
            return {"penalty": price(100)}
        penalties = sorted((price(100) for _ in range(count)), reverse=True)
        found = {f"b{i}": {"penalty": p, limit: draw()} for i, p in enumerate(penalties)}
        del found[f"b{count - 1}"][limit]
        return {key: found}

    def wants():
        return {"demand": amount(25)} | bands("tiers", "share", lambda: rng.choice([0, 0.2, 0.5]))

    nodes = {}
    for index in range(rng.integers(1, size + 1)):
        node = nodes[f"n{index}"] = {"type": "junction", "inflow": amount(20)}
        if rng.random() < 0.5:
            capacity = float(rng.integers(0, 120))
            node |= {"type": "reservoir", "capacity": capacity, "loss": amount(2)}
            node |= {"dead": capacity // 5, "initial": round(rng.uniform(0, capacity), 0)}
            node |= bands("zones", "top", lambda: amount(130))
            if rng.random() < 0.6:
                node["area"] = {"storage": [0, 15, 90], "area": np.cumsum(rng.uniform(0, 6, 3))}
                node["evaporation"] = rng.uniform(-60, 300, 12)
    rivers = list(nodes)
    links = []
    for index, name in enumerate(rivers):  # every node drains freely, so that no water is trapped
        links.append({"from": name, "to": rng.choice([*rivers[index + 1 :], "sea"])})
    for _ in range(rng.integers(0, 2 * len(rivers) - 1)):
        source, target = rng.choice(rivers, 2, replace=False)
        links.append({"from": source, "to": target})
        if rng.random() < 0.6:
            links[-1]["capacity"] = amount(30)
    for index in range(rng.integers(1, size)):
        node = nodes[f"d{index}"] = {"type": "demand", **wants()}
        if rng.random() < 0.4:
            fraction = rng.choice([0.1, 0.3, 0.9])
            node["returns"] = {"to": rng.choice([*rivers, "sea"]), "fraction": fraction}
        for _ in range(rng.choice([0, 1, 1, 1, 1, 2])):
            links.append({"from": rng.choice(rivers), "to": f"d{index}"})
            if rng.random() < 0.3:
                links[-1]["capacity"] = amount(15)
    nodes["sea"] = {"type": "outlet"}
    graph = nx.DiGraph((link["from"], link["to"]) for link in links)
    for index, link in enumerate(links):
        link["name"] = f"l{index}"
        if rng.random() < 0.3 or not ties:
            link["cost"] = price(3)
        if rng.random() < 0.25 and not nx.has_path(graph, link["to"], link["from"]):
            link["min_flow"] = wants()
    if extras:
        _add_extras(rng, nodes, links, rivers, price, amount)
    time = {"step": "month", "start": "2001-01-01", "steps": steps}
    return {"time": time, "nodes": nodes, "links": links}


def _add_extras(rng, nodes, links, rivers, price, amount):
    for index, name in enumerate(rivers):
        node = nodes[name]
        if node["type"] == "reservoir" and rng.random() < 0.6:
            links[index]["capacity"] = amount(12)
            node["spill_to"] = "sea" if rng.random() < 0.3 else links[index]["to"]
        if rng.random() < 0.25:
            node["inflow"] = rng.uniform(-10, 15, 12).round().tolist()
    for link in links:
        if rng.random() < 0.15:
            link["loss"] = rng.choice([0.05, 0.3, 0.8])
        if rng.random() < 0.12 and nodes[link["to"]]["type"] != "demand":
            link["lag"] = rng.integers(1, 4)
    for node in nodes.values():
        if "returns" in node:
            node["returns"]["lag"] = rng.integers(0, 3)
    for index in range(rng.integers(0, 3)):
        limits = {"capacity": amount(9), "yearly_cap": float(rng.integers(0, 60))}
        nodes[f"w{index}"] = {"type": "source", "cost": price(80), **limits}
        links.append({"name": f"pump{index}", "from": f"w{index}", "to": rng.choice(rivers)})


def with_releases(keys, seed):
    """Most reservoirs off the loops get a release, and a spillway for what it leaves."""
    rng, nodes = np.random.default_rng(seed), keys["nodes"]
    graph = nx.DiGraph((link["from"], link["to"]) for link in keys["links"] if "lag" not in link)
    looping = {
        name
        for loop in nx.strongly_connected_components(graph)
        if loop - {min(loop)}
        for name in loop
    }
    for name, node in nodes.items():
        if node["type"] == "reservoir" and name not in looping and rng.random() < 0.8:
            node["release"] = rng.uniform(-5, 40, 12).round().tolist()
            node.setdefault("spill_to", "sea")
    return keys


def renamed(data, new):
    if isinstance(data, dict):
        return {new.get(key, key): renamed(value, new) for key, value in data.items()}
    if isinstance(data, list):
        return [renamed(item, new) for item in data]
    return new.get(data, data) if isinstance(data, str) else data
