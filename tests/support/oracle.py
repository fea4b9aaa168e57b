"""A step of a basin as a plain LP in scipy, which shares no code with Forebay.

It reads monthly basins that start in January and use the default units.
"""

from collections import namedtuple
from itertools import groupby

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import linprog


def at(value, step):
    if isinstance(value, dict):
        return value["schedule"][step]
    return value if np.isscalar(value) else value[step % 12]


def tier_sizes(keys, step):
    """(size, penalty) of each tier, highest penalty first."""
    whole, left = at(keys["demand"], step), at(keys.get("allowed", keys["demand"]), step)
    sizes = []
    for tier in keys.get("tiers", {"": keys}).values():
        size = min(left, at(tier["share"], step) * whole) if "share" in tier else left
        sizes.append((size, at(tier["penalty"], step)))
        left -= size
    return sizes


def zone_sizes(node, step):
    """The same for zones, from empty upward."""
    capacity, below, least = at(node["capacity"], step), 0.0, at(node.get("dead", 0), step)
    sizes = []
    for zone in node.get("zones", {"": node}).values():
        top = np.clip(at(zone.get("top", capacity), step), max(below, least), capacity)
        sizes.append((top - below, at(zone.get("penalty", 0), step)))
        below = top
    return sizes


def unfilled_cost(sizes, amount):
    cost = 0.0
    for size, penalty in sizes:
        cost += penalty * (size - min(size, amount))
        amount -= min(size, amount)
    return cost


class Step:
    """One step of a result, with its own start storages, losses, spills and returns."""

    def __init__(self, basin, dataset, step):
        self.basin, self.step = basin, step
        self.end, self.taken, self.supply, self.flow = (
            self._row(dataset, key, step) for key in ("storage", "evaporation", "supply", "flow")
        )
        self.dataset, self.release = dataset, self._row(dataset, "release", step)
        self.spill, self.inflow = (self._row(dataset, key, step) for key in ("spill", "inflow"))
        initial = {name: basin["nodes"][name]["initial"] for name in self.end}
        self.start = self._row(dataset, "storage", step - 1) if step else initial

    @staticmethod
    def _row(dataset, key, step):
        array = dataset[key]
        return dict(zip(dataset[array.dims[-1]].values, array.values[0, step], strict=True))

    def own_water(self, name):
        given = at(self.basin["nodes"][name].get("inflow", 0), self.step)
        if name in self.start:
            return max(self.start[name] + given, 0)
        return self.inflow[name] if given < 0 else given

    def _earlier(self, key, name, lag):
        return self._row(self.dataset, key, self.step - lag)[name] if lag <= self.step else 0

    def _available(self, name):
        node, year = self.basin["nodes"][name], range(self.step // 12 * 12, self.step)
        drawn = sum(self._row(self.dataset, "inflow", step)[name] for step in year)
        return max(0, min(at(node["capacity"], self.step), node["yearly_cap"] - drawn))

    def expected_losses(self):
        losses = {}
        for name in self.end:
            node = self.basin["nodes"][name]
            wanted = at(node.get("loss", 0), self.step)
            if "area" in node:
                areas = np.interp([self.start[name], self.end[name]], *node["area"].values())
                wanted += at(node["evaporation"], self.step) / 1000 * areas.mean()
            losses[name] = min(wanted, self.own_water(name))
        return losses

    def cost(self):
        """Of the flows that the result reports."""
        total = 0.0
        for name, node in self.basin["nodes"].items():
            if node["type"] == "reservoir":
                total += unfilled_cost(zone_sizes(node, self.step), self.end[name])
            if node["type"] == "demand":
                total += unfilled_cost(tier_sizes(node, self.step), self.supply[name])
            if node["type"] == "source":
                total += node["cost"] * self.inflow[name]
        for link in self.basin["links"]:
            flow = self.flow[link["name"]]
            total += at(link.get("cost", 0), self.step) * flow
            if "min_flow" in link:
                total += unfilled_cost(tier_sizes(link["min_flow"], self.step), flow)
        return total

    def least_cost(self):
        programme = self._programme()
        return programme.minimise(programme.costs) + programme.all_unfilled

    def unfairness(self):
        """How far the result is from the sharing rule: 0 if it keeps it.

        Among the cheapest flows, it must supply most, then store most, and then no direction may
        lower the sum of unfilled^2 / size, which is convex.
        """
        programme = self._programme()
        programme.hold(programme.costs)
        gaps = []
        for weight in (
            lambda band: band.kind == "tier",
            lambda band: band.kind == "unused",
            lambda band: band.kind == "zone",
            lambda band: band.kind == "delayed",
            lambda band: -(band.kind == "circling"),
            lambda band: (
                (band.width - band.filled) / band.size if band.size else 1e3
            ),  # fills first
        ):
            objective = np.zeros(len(programme.costs))
            for index, band in programme.bands.items():
                objective[index] = -float(weight(band))
            here = sum(objective[index] * band.filled for index, band in programme.bands.items())
            gaps.append(abs(here - programme.hold(objective)))
        return max(gaps)

    def _programme(self):
        nodes, step, lp = self.basin["nodes"], self.step, Programme()
        balance, leaving = {name: {} for name in nodes}, {name: [] for name in nodes}
        columns = {}  # of each link and each demand
        water = {name: self.own_water(name) - self.taken.get(name, 0) for name in nodes}
        for name, node in nodes.items():
            if node["type"] == "reservoir":
                dead = at(node.get("dead", 0), step)
                stored = lp.stack("zone", zone_sizes(node, step), self.end[name], dead)
                lp.bounds[stored[0]][0] = min(dead, water[name])
                balance[name] |= dict.fromkeys(stored, 1)
            if node["type"] == "demand":
                tiers = lp.stack("tier", tier_sizes(node, step), self.supply[name])
                balance[name] |= dict.fromkeys(tiers, 1)
                columns[name] = tiers
            if node["type"] == "source":
                water[name] = self._available(name)
                unused = lp.stack(
                    "unused", [(water[name], node["cost"])], water[name] - self.inflow[name]
                )
                balance[name][unused[0]] = 1
            if node["type"] == "outlet":
                balance[name][lp.column(0, None)] = 1
        for name, node in nodes.items():
            if "returns" in node:
                supply = self._earlier("supply", name, node["returns"].get("lag", 0))
                water[node["returns"]["to"]] += node["returns"]["fraction"] * supply
            if "spill_to" in node:
                water[name] -= self.spill[name]
                water[node["spill_to"]] += self.spill[name]
        for link in self.basin["links"]:
            capacity = at(link["capacity"], step) if "capacity" in link else None
            flow = lp.column(at(link.get("cost", 0), step), capacity)
            balance[link["from"]][flow] = 1
            leaving[link["from"]].append(flow)
            columns[link["name"]] = [flow]
            sent = self._earlier("flow", link["name"], link.get("lag", 0))
            loss = at(link.get("loss", 0), max(step - link.get("lag", 0), 0))
            arrives_as_given = "lag" in link or nodes[link["to"]].get("draws_upstream") is False
            if arrives_as_given:
                water[link["to"]] += (1 - loss) * sent
            else:
                balance[link["to"]][flow] = -1
                water[link["to"]] -= loss * sent
            met = []
            if "min_flow" in link:
                met = lp.stack("tier", tier_sizes(link["min_flow"], step), self.flow[link["name"]])
            rest = lp.column(0, None)
            lp.equal.append((dict.fromkeys([*met, rest], 1) | {flow: -1}, 0))
            if arrives_as_given and link["to"] != "sea":
                beyond = self.flow[link["name"]] - sum(lp.bands[tier].filled for tier in met)
                graph = nx.DiGraph((each["from"], each["to"]) for each in self.basin["links"])
                kind = "circling" if nx.has_path(graph, link["to"], link["from"]) else "delayed"
                lp.bands[rest] = Band(kind, beyond, 1, beyond)
        lp.equal += [(balance[name], water[name]) for name in nodes]
        for limit in self.basin.get("limits", ()):  # as (terms, "<=" or "==", bound)
            terms, sense, bound = limit[step]
            row = {lp.column(0, None if sense == "<=" else 0): 1}
            for name, factor in terms.items():
                row |= dict.fromkeys(columns[name], factor)
            lp.equal.append((row, bound))
        self._hold_releases(lp, leaving)
        return lp

    def _hold_releases(self, lp, leaving):
        """Before any penalty counts, as much is released as can be, and the result must agree."""
        columns = []
        for name, node in self.basin["nodes"].items():
            if node.keys() & {"release", "min_release", "max_release"}:
                most = at(node.get("max_release", np.inf), self.step)
                asked = [at(node.get(key, 0), self.step) for key in ("release", "min_release")]
                size = min(max(*asked, 0), most)
                extra = 0 if "release" in node else most - size
                columns += lp.stack("release", [(size, 0)], self.release[name])
                passing = {columns[-1]: -1, lp.column(0, extra): -1}
                lp.equal.append((dict.fromkeys(leaving[name], 1) | passing, 0))
                assert self.release[name] <= size + extra + 1e-9
        if columns:
            most = -lp.hold(-1.0 * np.isin(range(len(lp.costs)), columns))
            assert abs(most - sum(lp.bands[column].filled for column in columns)) < 1e-7


Band = namedtuple("Band", "kind width size filled")


class Programme:
    def __init__(self):
        self.costs, self.bounds, self.equal = [], [], []
        self.bands = {}
        self.all_unfilled = 0.0

    def column(self, cost, upper):
        self.costs.append(cost)
        self.bounds.append([0, upper])
        return len(self.costs) - 1

    def stack(self, kind, sizes, amount, dead=0):
        """Columns for the bands, each noted with its part of the result's `amount`."""
        columns = []
        for penalty, group in groupby(sizes, key=lambda band: band[1]):  # equal bands act as one
            width = sum(size for size, _ in group)
            columns.append(self.column(-penalty, width))
            self.bands[columns[-1]] = Band(kind, width, width - dead, min(width, amount))
            self.all_unfilled += penalty * width
            amount, dead = amount - min(width, amount), 0
        return columns

    def _solve(self, objective):
        matrix = [[row.get(i, 0) for i in range(len(self.costs))] for row, _ in self.equal]
        ends = [end for _, end in self.equal]
        found = linprog(objective, A_eq=matrix, b_eq=ends, bounds=self.bounds)
        assert found.success, found.message
        return found

    def minimise(self, objective):
        return self._solve(objective).fun

    def hold(self, objective):
        """Minimise, and keep to the optimal face from now on, by complementary slackness."""
        found = self._solve(objective)
        for bounds, low, high in zip(
            self.bounds, found.lower.marginals, found.upper.marginals, strict=True
        ):
            if low > 1e-9:
                bounds[1] = bounds[0]
            elif high < -1e-9:
                bounds[0] = bounds[1]
        return found.fun


def assert_every_step_is_cheapest(keys, dataset):
    for index in range(dataset.sizes["time"]):
        step = Step(keys, dataset, index)
        assert step.cost() == pytest.approx(step.least_cost(), rel=1e-9, abs=1e-6)
        assert step.unfairness() < 1e-7
        assert step.taken == pytest.approx(step.expected_losses(), abs=1e-9)
    assert dataset["balance_error"].max() < 1e-9
    assert min(dataset[key].values.min(initial=0) for key in ("flow", "supply", "storage")) == 0
    assert (dataset["storage"] == dataset["capacity"]).values[dataset["spill"] > 0].all()
    assert (dataset["supply"] <= dataset["required"]).all()
    assert (dataset["storage"] <= dataset["capacity"]).all()
