"""The numbers that a step leaves behind, in one array. Outputs and gauges are sums over it."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.running.description import output_members
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.work_arrays import zeros

Addends = list[tuple[int, float]]  # places in the array, and their signs


class StepOutputs:
    """Where each number of a step lies in that array."""

    def __init__(self, layout: Layout, shown: Sequence[tuple[str, str]]) -> None:
        self._layout = layout
        reservoirs, nodes = len(layout.reservoirs), layout.root
        self._sizes = {
            "flow": layout.arcs,
            "storage": reservoirs,
            "asked": reservoirs,
            "own": nodes,
            "arriving": nodes,
            "guess": layout.unknowns,
        }
        self._starts = dict(
            zip(self._sizes, accumulate(self._sizes.values(), initial=0), strict=False)
        )
        # What the step's plan shows comes last.
        self._shown = {each: at for at, each in enumerate(shown, sum(self._sizes.values()))}
        self._leaving: dict[str, list[int]] = {name: [] for name in layout.reservoirs}
        for name, link in sorted(layout.model.links.items()):
            self._leaving.get(link.origin, []).extend(layout.channels[name])

    def new_array(self) -> tuple[Floats, dict[str, Any]]:
        """Make the array, and a view of each of its parts by name."""
        numbers = zeros(sum(self._sizes.values()) + len(self._shown))
        ends = {name: start + self._sizes[name] for name, start in self._starts.items()}
        return numbers, {name: numbers[self._starts[name] : end] for name, end in ends.items()}

    def addends(self, kind: str, subject: str) -> Addends:
        """List the places, each with its sign, that sum to an output."""
        layout = self._layout
        if (kind, subject) in self._shown:
            return [(self._shown[kind, subject], 1.0)]
        if kind == "flow":
            return [(arc, 1.0) for arc in layout.channels[subject]]
        names = output_members(layout.model, kind, subject)
        if len(names) > 1:
            return [addend for name in names for addend in self.addends(kind, name)]
        if (kind, names[0]) in self._shown:
            return self.addends(kind, names[0])
        if kind == "total_inflow":
            return [addend for name in names for addend in self._total_inflow(name)]
        arcs: dict[str, Mapping[str, Sequence[int]]]
        arcs = dict.fromkeys(("supply", "tiers"), layout.tiers)
        arcs |= {"release": self._leaving, "spill": layout.spills}
        if kind in arcs:
            return [(arc, 1.0) for name in names for arc in arcs[kind].get(name, ())]
        view = {"inflow": "own", "evaporation": "guess", "release_asked": "asked"}.get(kind, kind)
        return [(self._starts[view] + layout.index[name], 1.0) for name in names]

    def _total_inflow(self, name: str) -> Addends:
        layout, node = self._layout, self._layout.index[name]
        places = [self._starts["own"] + node, self._starts["arriving"] + node]
        places += np.flatnonzero(layout.graph.head == node).tolist()
        first = self._starts["guess"] + len(layout.reservoirs)
        given = enumerate([*layout.returns, *layout.spilling], first)
        places += [at for at, transfer in given if transfer.place == node]
        lost = [leak.place for leak in layout.leaks if layout.graph.tail[leak.place] == node]
        return [(at, 1.0) for at in places] + [(at, -1.0) for at in lost]
