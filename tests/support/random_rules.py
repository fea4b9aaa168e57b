"""Seeded operating rules for the random basins, each as a formula and as plain Python.

Given a result, the Python tells what each formula must have been in each step. That makes a basin
of plain schedules, which the tests' own LP can check.
"""

import copy

import networkx as nx
import numpy as np

from tests.support.oracle import at

LEVELS = {"storage": [0, 20, 130], "level": [100, 110, 121]}


class Past:
    """A result, as a formula sees it."""

    def __init__(self, dataset):
        self._dataset = dataset.isel(scenario=0)

    def series(self, key, name):
        return self._dataset[key].sel({self._dataset[key].dims[-1]: name}).values

    def storage(self, name, step):
        return (
            self.series("storage", name)[step - 1] if step else float(self.series("initial", name))
        )

    def this_year(self, key, name, step):
        return self.series(key, name)[step // 12 * 12 : step].sum()


class RandomRules:
    """Adds every kind of rule to a basin's `keys`. `as_schedules` gives the same basin plainly."""

    def __init__(self, keys, seed, limits=False):
        self.keys, self._rng = keys, np.random.default_rng(seed)
        self._nodes, self._links = keys["nodes"], keys["links"]
        self._dams = [name for name, node in self._nodes.items() if node["type"] == "reservoir"]
        self._users = [name for name, node in self._nodes.items() if node["type"] == "demand"]
        self._formulas, self._limits = {}, []
        keys["parameters"] = {"half": 0.5}
        graph = nx.DiGraph((x["from"], x["to"]) for x in self._links if "lag" not in x)
        on_loops = {
            name for x in nx.strongly_connected_components(graph) if len(x) > 1 for name in x
        }
        for name, node in self._nodes.items():
            self._add_to_node(name, node, name in on_loops)
        rivers = len([x for x in self._nodes.values() if x["type"] in ("reservoir", "junction")])
        self._optional = self._links[rivers:]  # the others keep water from being trapped
        for index, link in enumerate(self._links):
            self._add_to_link(index, link, index >= rivers)
        if limits:
            self._add_limits()

    def _chance(self, share):
        return self._rng.random() < share

    def _quantity(self):
        """Something that a formula sees: its text, and its value from a `Past` and a step."""
        pick = self._rng.choice
        link, user = pick([x["name"] for x in self._links]), pick(self._users)

        def shortage(past, step):
            return past.series("required", user)[step] - past.series("supply", user)[step]

        kinds = [
            ("month", lambda past, step: step % 12 + 1),
            (f"flow({link})[-2]", lambda p, t: p.series("flow", link)[t - 2] if t > 1 else 0),
            (f"shortage({user})[-1]", lambda p, t: shortage(p, t - 1) if t else 0),
            (f"year_sum(supply({user})) / 4", lambda p, t: p.this_year("supply", user, t) / 4),
            (
                f'past_mean(flow({link}), "3 months")',
                lambda p, t: p.series("flow", link)[max(t - 3, 0) : t].mean() if t else 0,
            ),
        ]
        if self._dams:
            dam = pick(self._dams)
            self._nodes[dam]["level"] = LEVELS
            kinds += [
                (f"storage({dam}) / 4", lambda p, t: p.storage(dam, t) / 4),
                (f"storage({dam})[-1] / 4", lambda p, t: p.storage(dam, max(t - 1, 0)) / 4),
                (
                    f"level({dam}) - 100",
                    lambda p, t: np.interp(p.storage(dam, t), *LEVELS.values()) - 100,
                ),
                (
                    f"past_sum(half * release({dam}), 2)",
                    lambda p, t: 0.5 * p.series("release", dam)[max(t - 2, 0) : t].sum(),
                ),
            ]
        return kinds[self._rng.integers(len(kinds))]

    def _formula(self, most):
        text, value = self._quantity()
        ys = (most * self._rng.uniform(-0.1, 1, 3)).round(3).tolist()
        if self._chance(0.3):
            name = f"p{len(self.keys['parameters'])}"
            self.keys["parameters"][name], text = {"formula": text}, name
        written = {"formula": f"interp({text}, [0, 6, 25], {ys})"}
        return written, lambda past, step: np.interp(value(past, step), [0, 6, 25], ys)

    def _maybe(self, share, where, key, most):
        if self._chance(share):
            self._holder(self.keys, where)[key], self._formulas[where, key] = self._formula(most)

    @staticmethod
    def _holder(keys, where):
        for key in where:
            keys = keys[key]
        return keys

    def _add_to_wants(self, where, wants):
        self._maybe(0.4, where, "demand", 25)
        for name, tier in wants.get("tiers", {}).items():
            self._maybe(0.3 * ("share" in tier), (*where, "tiers", name), "share", 0.7)

    def _add_to_node(self, name, node, on_loop):
        where = ("nodes", name)
        if node["type"] in ("reservoir", "junction"):
            self._maybe(0.25, where, "inflow", 20)
        if node["type"] == "source":
            self._maybe(0.5, where, "capacity", 9)
        if node["type"] == "demand":
            self._add_to_wants(where, node)
        if node["type"] != "reservoir":
            return
        self._maybe(0.3, where, "loss", 2)
        for zone, keys in node.get("zones", {}).items():
            self._maybe(0.4 * ("top" in keys), (*where, "zones", zone), "top", 130)
        node.setdefault("spill_to", "sea")
        self._maybe(0.4, where, "max_release", 40)
        if not on_loop:
            self._maybe(0.4, where, "min_release", 12)
            self._maybe(0.3, where, "release", 40)
            node["draws_upstream"] = not self._chance(0.4)

    def _add_to_link(self, index, link, is_optional):
        where = ("links", index)
        self._maybe(0.3 * is_optional, where, "capacity", 20)
        self._maybe(0.5 * ("loss" in link), where, "loss", 0.6)
        if is_optional and self._chance(0.3):
            link["yearly_cap"] = float(self._rng.integers(0, 50))
        if "min_flow" in link:
            self._add_to_wants((*where, "min_flow"), link["min_flow"])

    def _add_limits(self):
        """Each holds when nothing flows, so none can fail."""
        names = [x["name"] for x in self._optional] + self._users
        for _ in range(self._rng.integers(1, 4)):
            chosen = list(map(str, self._rng.choice(names, 2, replace=len(names) < 2)))
            a, b = (f"{'supply' if x in self._users else 'flow'}({x})" for x in chosen)
            written, value = self._formula(20)
            formula, kind = f"max({written['formula']}, 0)", self._rng.integers(3) * (a != b)
            text = [
                f"{formula} >= {a} + {b}",
                f"{a} == 0.25 * ({a} + {b})",
                f"{a} <= {b} * {formula} / 10",
            ]
            self.keys.setdefault("limits", []).append(text[kind])
            self._limits.append((kind, *chosen, value))

    def as_schedules(self, dataset):
        keys, past, steps = copy.deepcopy(self.keys), Past(dataset), range(dataset.sizes["time"])
        for (where, key), value in self._formulas.items():
            may_be_negative = where[0] == "nodes" and key in ("inflow", "loss", "release")
            numbers = [max(value(past, step), -np.inf if may_be_negative else 0) for step in steps]
            self._holder(keys, where)[key] = {"schedule": numbers}
        for link in (each for each in keys["links"] if "yearly_cap" in each):
            left = [
                max(link["yearly_cap"] - past.this_year("flow", link["name"], t), 0) for t in steps
            ]
            link["capacity"] = {
                "schedule": [min(left[t], at(link.get("capacity", np.inf), t)) for t in steps]
            }
        keys["limits"] = [
            [_limit_row(kind, a, b, max(value(past, step), 0)) for step in steps]
            for kind, a, b, value in self._limits
        ]
        return keys


def _limit_row(kind, a, b, number):
    if kind == 0:
        return {a: 1} | {b: 1 + (a == b)}, "<=", number
    return ({a: 0.75, b: -0.25}, "==", 0) if kind == 1 else ({a: 1, b: -number / 10}, "<=", 0)
