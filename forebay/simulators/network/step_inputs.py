"""The numbers that the time loop reads each step: worked out for a whole batch, then packed flat.

Each number has a slot in one array. Between steps, the loop reloads only the slots that vary.
"""

from collections.abc import Collection, Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.basin.model import zones_and_tiers
from forebay.simulators.basin.model.formula_inputs import SIMULATED
from forebay.simulators.basin.model.profile import Cycle, Profile, align_profiles
from forebay.simulators.basin.running.formulas import given
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.network.graph import Indices
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.work_arrays import zeros


class Slots(NamedTuple):
    """Views of `all`, which holds the current step's numbers."""

    all: Floats
    upper: Floats  # by arc
    cost: Floats  # by arc
    inflow: Floats  # by node
    capacity: Floats  # by reservoir, as are the next six
    bottom_top: Floats  # the top of the first zone
    dead: Floats
    initial: Floats
    loss: Floats
    depth: Floats
    release: Floats  # what a formula's result is multiplied by
    source_capacity: Floats  # by source, as is the next
    yearly_cap: Floats
    fraction: Floats  # by transfer
    sights: Floats  # the leaves of each formula in turn


class Feed(NamedTuple):
    """Slot `slot[k]` takes its numbers from `pool`, starting at the sum of its three offsets."""

    pool: Floats
    slot: Indices  # the constants first, then those by month, then those by step
    offset: Ints
    candidate_stride: Ints
    scenario_stride: Ints
    first_monthly: int
    first_stepwise: int
    slots: int
    costs_vary: bool
    months: Ints
    year_starts: int
    inflow_slot: int  # of the first node, as is the next
    loss_slot: int


def new_slots(layout: Layout) -> Slots:
    sizes = [layout.arcs] * 2 + [layout.root] + [len(layout.reservoirs)] * 7
    sizes += [len(layout.sources)] * 2 + [
        len(layout.transfers),
        sum(map(len, layout.sights.values())),
    ]
    everything = zeros(sum(sizes))
    return Slots(everything, *np.split(everything, np.cumsum(sizes)[:-1]))


_Filled = Iterator[tuple[int, Profile]]
_ZERO = Profile.constant(0.0)


class Feeder:
    """Packs today's numbers once, and then only those of the parts that a batch changes."""

    def __init__(self, layout: Layout, today: Inputs) -> None:
        self._layout = layout
        numbered = new_slots(layout)
        numbered.all[:] = np.arange(len(numbered.all))
        self._at = {name: view.astype(int).tolist() for name, view in numbered._asdict().items()}
        self._transfers = {each.owner: index for index, each in enumerate(layout.transfers)}
        profiles = dict.fromkeys(self._at["all"], _ZERO)
        profiles |= dict.fromkeys(self._at["upper"], Profile.constant(np.inf))
        profiles |= self._fill([*layout.model.nodes, *layout.model.links], today)
        profiles |= self._spillways(today) | self._releases(layout.releases, today)
        profiles |= self._sights(today)
        self._pool, self._table = _pack(list(profiles.values()), 0)

    def feed(self, inputs: Inputs, paths: Collection[str]) -> Feed:
        pool, table = self._pool, self._table
        ruled = [name for name in self._layout.releases if f"{name}.release" in paths]
        others = set(paths) - {f"{name}.release" for name in ruled}
        changed = self._releases(ruled, inputs)
        if others:
            changed |= self._fill({path.partition(".")[0] for path in others}, inputs)
            changed |= self._sights(inputs)
        if any(path.endswith((".cost", ".penalty", ".capacity")) for path in paths):
            changed |= self._spillways(inputs)
        if changed:
            extra, rows = _pack(list(changed.values()), len(pool))
            pool, table = np.concatenate([pool, extra]), table.copy()
            table[:, list(changed)] = rows
        cycles = table[0]
        order = np.argsort(cycles, kind="stable")
        monthly, stepwise = np.searchsorted(cycles[order], [Cycle.MONTH, Cycle.STEP]).tolist()
        arcs = self._layout.arcs
        return Feed(
            pool,
            order.astype(np.uint32),
            table[1, order],
            table[2, order],
            table[3, order],
            monthly,
            stepwise,
            len(order),
            bool(cycles[arcs : 2 * arcs].any()),
            inputs.months,
            self._layout.model.year_starts,
            *(next(iter(self._at[key]), -1) for key in ("inflow", "loss")),
        )

    def _fill(self, owners: Iterable[str], inputs: Inputs) -> dict[int, Profile]:
        model = self._layout.model
        filled: dict[int, Profile] = {}
        for name in owners:
            kind = model.nodes.get(name, "link")
            if kind in ("reservoir", "junction"):
                filled[self._at["inflow"][self._layout.index[name]]] = inputs(f"{name}.inflow")
            if kind == "reservoir":
                filled.update(self._reservoir(name, inputs))
            elif kind == "source":
                filled.update(self._source(name, inputs))
            elif kind == "demand":
                filled.update(self._demand(name, inputs))
            elif kind == "link":
                filled.update(self._link(name, inputs))
            if name in self._transfers:
                filled[self._at["fraction"][self._transfers[name]]] = self._passed_on(name, inputs)
        return filled

    def _passed_on(self, name: str, inputs: Inputs) -> Profile:
        """The share of a part's flow that its transfer takes."""
        model = self._layout.model
        if name in model.links:
            loss = inputs(f"{name}.loss")
            return Profile(1.0 - loss.data, loss.cycle) if model.links[name].lag else loss
        return (
            Profile.constant(1.0)
            if name in model.reservoirs
            else inputs(f"{name}.returns.fraction")
        )

    def _spillways(self, inputs: Inputs) -> dict[int, Profile]:
        spills = self._layout.spills
        costs = self._layout.drainage.spill_costs(inputs) if spills else {}
        return {self._at["cost"][arcs.start]: costs[name] for name, arcs in spills.items()}

    def _releases(self, names: Iterable[str], inputs: Inputs) -> dict[int, Profile]:
        layout, filled = self._layout, {}
        for name in names:
            release = inputs(f"{name}.release")
            if name in layout.sights:
                filled[self._at["release"][layout.index[name]]] = release
            else:
                bound = Profile(np.maximum(release.data, 0.0), release.cycle)
                filled[self._at["upper"][layout.releases[name]]] = bound
        return filled

    def _sights(self, inputs: Inputs) -> dict[int, Profile]:
        layout = self._layout
        seen = (each for name in layout.in_order for each in layout.sights.get(name, ()))
        slots = zip(self._at["sights"], seen, strict=True)
        return {slot: given(each, inputs) for slot, each in slots if each.kind not in SIMULATED}

    def _source(self, name: str, inputs: Inputs) -> _Filled:
        """All that it could give enters, and what is sent back unused saves its cost."""
        index = self._layout.index[name] - len(self._layout.reservoirs)
        yield self._at["source_capacity"][index], inputs(f"{name}.capacity")
        yield self._at["yearly_cap"][index], inputs(f"{name}.yearly_cap")
        cost = inputs(f"{name}.cost")
        yield self._at["cost"][self._layout.unused[name]], Profile(-cost.data, cost.cycle)

    def _reservoir(self, name: str, inputs: Inputs) -> _Filled:
        reservoir, index = self._layout.model.reservoirs[name], self._layout.index[name]
        stack = zones_and_tiers.zones(reservoir, inputs, inputs.months)
        yield from self._arcs(self._layout.zones[name], stack, _ZERO, inputs)
        yield self._at["bottom_top"][index], stack.edges[0]
        for key in ("capacity", "dead", "loss"):
            yield self._at[key][index], inputs(f"{name}.{key}")
        yield self._at["initial"][index], inputs(f"{name}.initial")
        if reservoir.area is not None:
            yield self._at["depth"][index], inputs(f"{name}.evaporation")

    def _demand(self, name: str, inputs: Inputs) -> _Filled:
        stack = zones_and_tiers.tiers(self._layout.model.demands[name], inputs, inputs.months)
        link = self._layout.folded.get(name)
        toll = inputs(f"{link.name}.cost") if link else _ZERO
        yield from self._arcs(self._layout.tiers[name], stack, toll, inputs)

    def _link(self, name: str, inputs: Inputs) -> _Filled:
        model = self._layout.model
        if (target := model.links[name].target) in self._layout.folded:
            yield from self._demand(target, inputs)
            return
        arcs, toll = self._layout.channels[name], inputs(f"{name}.cost")
        if name in model.demands:
            stack = zones_and_tiers.tiers(model.demands[name], inputs, inputs.months)
            yield from self._arcs(arcs[:-1], stack, toll, inputs)
        yield self._at["cost"][arcs[-1]], toll
        yield self._at["upper"][self._layout.gates.get(name, arcs[-1])], inputs(f"{name}.capacity")

    def _arcs(
        self, arcs: range, stack: zones_and_tiers.Stack, toll: Profile, inputs: Inputs
    ) -> _Filled:
        """A band's arc is as wide as the band, and earns its penalty."""
        widths = [_combined(np.subtract, high, low, inputs) for low, high in pairwise(stack.edges)]
        for arc, width, penalty in zip(
            arcs, [stack.edges[0], *widths], stack.penalties, strict=True
        ):
            yield self._at["upper"][arc], width
            yield self._at["cost"][arc], _combined(np.subtract, toll, penalty, inputs)


def _combined(operation: np.ufunc, first: Profile, second: Profile, inputs: Inputs) -> Profile:
    arrays, cycle = align_profiles((first, second), inputs.months)
    return Profile(operation(*arrays), cycle)


def _pack(profiles: list[Profile], start: int) -> tuple[Floats, Ints]:
    """A pool, and the rows of cycles, offsets, candidate strides and scenario strides."""
    rows = []
    for profile in profiles:
        candidates, scenarios, length = profile.data.shape
        strides = (candidates > 1) * scenarios * length, (scenarios > 1) * length
        rows.append((profile.cycle, start, *strides))
        start += profile.data.size
    pool = np.concatenate([np.empty(0), *(profile.data for profile in profiles)], axis=None)
    return pool, np.array(rows, dtype=np.int64).reshape(-1, 4).T
