"""A basin without evaporation or returns, as a Pywr model that gives Forebay's answers.

Pywr's own Storage prices water by the volume at the start of a step, which is another rule.
So each zone is an output whose flow comes back as inflow in the next step. Every parameter is
one of Pywr's compiled ones, and the model has no node that it could do without.
"""

from datetime import timedelta

import numpy as np
from pywr.core import Model, Timestepper
from pywr.nodes import Catchment, Link, Output
from pywr.parameters import (
    AggregatedParameter,
    ArrayIndexedParameter,
    FlowParameter,
)
from pywr.recorders import NumpyArrayNodeRecorder


class PywrPeer:
    """Built once from a basin file's data. A run changes only the bounds of its zones and tiers."""

    def __init__(self, basin, inflows):
        self._model = Model(solver="glpk-edge")
        # A day stands for a month, because Pywr steps through days faster.
        start = inflows.index[0]
        self._model.timestepper = Timestepper(start, start + timedelta(len(inflows) - 1), 1)
        self._months = inflows.index.month.to_numpy() - 1
        self._inflows = inflows
        self._reservoirs = []  # (name, keys, [the array of each zone's size])
        self._demands = []  # (path, keys, [the array of each tier's size], [its recorder])
        nodes = basin["nodes"]
        hubs = {
            name: (Output if node["type"] == "outlet" else Link)(self._model, name)
            for name, node in nodes.items()
            if node["type"] != "demand"
        }
        for name, hub in hubs.items():
            self._add_water(name, nodes[name], hub)
        for link in basin["links"]:
            source, target = hubs[link["from"]], link["to"]
            if target not in hubs:
                self._add_tiers(target, nodes[target], source, None)
                continue
            source.connect(hubs[target])
            if "min_flow" in link:
                path = f"{link['name']}.min_flow"
                self._add_tiers(path, link["min_flow"], source, hubs[target])
        self._model.setup()

    def _band(self, kind, name, penalty, source):
        size = np.zeros(len(self._months))  # Pywr reads this very array
        limit = ArrayIndexedParameter(self._model, size)
        node = kind(self._model, name, cost=-penalty, max_flow=limit)
        source.connect(node)
        return node, size

    def _add_water(self, name, node, hub):
        parts = []
        if "inflow" in node:
            series = self._inflows[node["inflow"]].to_numpy(copy=True)
            parts.append(ArrayIndexedParameter(self._model, series))
        if node["type"] == "reservoir":
            sizes, start = [], node["initial"] - node["dead"]
            for zone, keys in node.get("zones", {"all": node}).items():
                output, size = self._band(Output, f"{name}.{zone}", keys["penalty"], hub)
                parts.append(
                    FlowParameter(self._model, output, initial_value=0 if sizes else start)
                )
                sizes.append(size)
            self._reservoirs.append((name, node, sizes))
        if parts:
            flow = AggregatedParameter(self._model, parts, "sum") if parts[1:] else parts[0]
            Catchment(self._model, f"{name}.water", flow=flow).connect(hub)

    def _add_tiers(self, path, demand, source, target):
        sizes, recorders = [], []
        for tier, keys in demand.get("tiers", {"all": demand}).items():
            kind = Output if target is None else Link
            node, size = self._band(kind, f"{path}.{tier}", keys["penalty"], source)
            if target is not None:
                node.connect(target)
            sizes.append(size)
            recorders.append(NumpyArrayNodeRecorder(self._model, node))
        self._demands.append((path, demand, sizes, recorders))

    def shortage(self, values):
        """The sum of the groups' modified shortage indices, with these values by path."""
        for name, node, sizes in self._reservoirs:
            top = np.asarray(values.get(f"{name}.zones.reserve.top", node["capacity"]))
            self._set(sizes, [top - node["dead"], node["capacity"] - top])
        for path, demand, sizes, _ in self._demands:
            share = values.get(f"{path}.tiers.firm.share", 1.0)
            self._set(sizes, np.multiply.outer([share, 1 - share], demand["demand"]))
        self._model.run()
        groups = {}
        for _, demand, _, recorders in self._demands:
            required = np.broadcast_to(demand["demand"], 12)[self._months]
            supply = sum(recorder.data[:, 0] for recorder in recorders)
            groups[demand["group"]] = groups.get(demand["group"], 0) + np.array([supply, required])
        return sum(100 * np.mean((1 - got / asked) ** 2) for got, asked in groups.values())

    def _set(self, arrays, sizes):
        for array, size in zip(arrays, sizes, strict=False):
            array[:] = np.broadcast_to(size, 12)[self._months]
