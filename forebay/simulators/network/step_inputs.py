"""The numbers that the time loop reads each step: worked out for a whole batch, then packed flat.

Each number has a slot in one array. Between steps, the loop reloads only the slots that vary.
"""

from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from forebay.framework.arrays import Floats, Ints
from forebay.simulators.basin.model import zones_and_tiers
from forebay.simulators.basin.model.profile import Cycle, Profile, align_profiles
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.network.graph import Indices
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.step_plan import StepPlan
from forebay.simulators.network.work_arrays import zeros


class StepInputs(NamedTuple):
    """The current step's numbers. Every other field is a view of `all`."""

    all: Floats
    upper: Floats  # by arc
    cost: Floats  # by arc
    inflow: Floats  # by node
    capacity: Floats  # by reservoir, as are the next eight
    bottom_top: Floats  # the top of the first zone
    dead: Floats
    initial: Floats
    loss: Floats
    depth: Floats
    release: Floats  # what a formula's result is multiplied by
    least_release: Floats  # and what it is then held between
    most_release: Floats
    source_capacity: Floats  # by source, as is the next
    yearly_cap: Floats
    fraction: Floats  # by transfer
    formula_inputs: Floats  # the leaves of each release's formula in turn
    planned: Floats  # whatever else the step's plan needs


class PackedInputs(NamedTuple):
    """A batch's numbers for all steps, packed flat.

    Slot `slot[k]` reads from `numbers`, starting at `offset[k]` plus the strides of the candidate
    and the scenario.
    """

    numbers: Floats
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


def _region_sizes(layout: Layout) -> list[int]:
    leaves = sum(map(len, layout.formula_inputs.values()))
    sizes = [layout.arcs] * 2 + [layout.root] + [len(layout.reservoirs)] * 9
    return [*sizes, *[len(layout.sources)] * 2, len(layout.transfers), leaves]


def slot_numbers(layout: Layout) -> dict[str, range]:
    """Give the slots of each field of `StepInputs`, but for those of the plan."""
    ends = list(accumulate(_region_sizes(layout), initial=0))
    regions = [range(ends[-1]), *(range(*each) for each in pairwise(ends))]
    return dict(zip(StepInputs._fields, regions, strict=False))


def new_step_inputs(layout: Layout, slots: int) -> StepInputs:
    everything = zeros(slots)
    return StepInputs(everything, *np.split(everything, np.cumsum(_region_sizes(layout))))


_SlotProfiles = Iterator[tuple[int, Profile]]
_ZERO = Profile.constant(0.0)


class InputPacker:
    """Packs the basin's own numbers once, and then only those that a batch changes."""

    def __init__(self, layout: Layout, today: Inputs, plan: StepPlan, first: Inputs) -> None:
        """`first` is any batch of the layout's, and shows which values its batches change."""
        self._layout, self._plan = layout, plan
        self._slots_of = slot_numbers(layout)
        self._transfers = {each.owner: index for index, each in enumerate(layout.transfers)}
        # The slots that each batch must work out for itself.
        self._by_batch = {
            slot for slot, quantity in plan.known.items() if any(map(first.differs, quantity.paths))
        }
        profiles = dict.fromkeys(range(plan.end_slot), _ZERO)
        for region in ("upper", "most_release"):
            profiles |= dict.fromkeys(self._slots_of[region], Profile.constant(np.inf))
        profiles |= self._part_slots([*layout.model.nodes, *layout.model.links], today)
        profiles |= self._spillway_slots(today) | self._release_slots(layout.releases, today)
        profiles |= self._planned_slots(plan.known.keys() - self._by_batch, today)
        self._numbers, self._table = _pack(list(profiles.values()), 0)

    def pack_batch(self, inputs: Inputs) -> PackedInputs:
        numbers, table, paths = self._numbers, self._table, inputs.affected
        with_release = [name for name in self._layout.releases if f"{name}.release" in paths]
        others = paths - {f"{name}.release" for name in with_release}
        changed = self._release_slots(with_release, inputs)
        changed |= self._part_slots({x.partition(".")[0] for x in others if "." in x}, inputs)
        if any(path.endswith((".cost", ".penalty", ".capacity")) for path in paths):
            changed |= self._spillway_slots(inputs)
        if self._plan.known:
            changed |= self._planned_slots(
                self._by_batch | (self._plan.known.keys() & changed), inputs
            )
        if changed:
            extra, rows = _pack(list(changed.values()), len(numbers))
            numbers, table = np.concatenate([numbers, extra]), table.copy()
            table[:, list(changed)] = rows
        cycles = table[0]
        order = np.argsort(cycles, kind="stable")
        monthly, stepwise = np.searchsorted(cycles[order], [Cycle.MONTH, Cycle.STEP]).tolist()
        arcs = self._layout.arcs
        return PackedInputs(
            numbers,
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
            *(next(iter(self._slots_of[key]), -1) for key in ("inflow", "loss")),
        )

    def _part_slots(self, owners: Iterable[str], inputs: Inputs) -> dict[int, Profile]:
        model = self._layout.model
        filled: dict[int, Profile] = {}
        for name in owners:
            kind = model.nodes.get(name)
            if kind in ("reservoir", "junction"):
                filled[self._slots_of["inflow"][self._layout.index[name]]] = inputs.as_given(
                    f"{name}.inflow"
                )
            if kind == "reservoir":
                filled.update(self._reservoir_slots(name, inputs))
            elif kind == "source":
                filled.update(self._source_slots(name, inputs))
            elif kind == "demand":
                filled.update(self._demand_slots(name, inputs))
            elif name in model.links:
                filled.update(self._link_slots(name, inputs))
            if name in self._transfers:
                filled[self._slots_of["fraction"][self._transfers[name]]] = self._transfer_share(
                    name, inputs
                )
        return filled

    def _transfer_share(self, name: str, inputs: Inputs) -> Profile:
        """Return the share of a part's flow that its transfer takes."""
        model = self._layout.model
        if name in model.links:
            loss = inputs.as_given(f"{name}.loss")
            return (
                Profile(1.0 - loss.data, loss.cycle)
                if model.arrives_as_given(model.links[name])
                else loss
            )
        return (
            Profile.constant(1.0)
            if name in model.reservoirs
            else inputs.as_given(f"{name}.returns.fraction")
        )

    def _spillway_slots(self, inputs: Inputs) -> dict[int, Profile]:
        spills = self._layout.spills
        costs = self._layout.drainage.spill_costs(inputs) if spills else {}
        return {self._slots_of["cost"][arcs.start]: costs[name] for name, arcs in spills.items()}

    def _release_slots(self, names: Iterable[str], inputs: Inputs) -> dict[int, Profile]:
        layout, filled = self._layout, {}
        for name in names:
            release = inputs.as_given(f"{name}.release")
            if name in layout.formula_inputs:
                filled[self._slots_of["release"][layout.index[name]]] = release
            else:
                bound = Profile(np.maximum(release.data, 0.0), release.cycle)
                filled[self._slots_of["upper"][layout.releases[name]]] = bound
        return filled

    def _planned_slots(self, slots: Iterable[int], inputs: Inputs) -> dict[int, Profile]:
        makers = {slot: self._plan.known[slot].known for slot in slots}
        return {slot: make(inputs) for slot, make in makers.items() if make}

    def _source_slots(self, name: str, inputs: Inputs) -> _SlotProfiles:
        """Fill a source's slots. All it could give enters, and what is unused saves its cost."""
        index = self._layout.index[name] - len(self._layout.reservoirs)
        yield self._slots_of["source_capacity"][index], inputs.as_given(f"{name}.capacity")
        yield self._slots_of["yearly_cap"][index], inputs.as_given(f"{name}.yearly_cap")
        cost = inputs.as_given(f"{name}.cost")
        yield self._slots_of["cost"][self._layout.unused[name]], Profile(-cost.data, cost.cycle)

    def _reservoir_slots(self, name: str, inputs: Inputs) -> _SlotProfiles:
        reservoir, index = self._layout.model.reservoirs[name], self._layout.index[name]
        stack = zones_and_tiers.zones(reservoir, inputs.as_given, inputs.months)
        yield from self._band_slots(self._layout.zones[name], stack, _ZERO, inputs)
        yield self._slots_of["bottom_top"][index], stack.edges[0]
        for key in ("capacity", "dead", "loss"):
            yield self._slots_of[key][index], inputs.as_given(f"{name}.{key}")
        yield self._slots_of["initial"][index], inputs.as_given(f"{name}.initial")
        if reservoir.area is not None:
            yield self._slots_of["depth"][index], inputs.as_given(f"{name}.evaporation")

    def _demand_slots(self, name: str, inputs: Inputs) -> _SlotProfiles:
        stack = zones_and_tiers.tiers(
            self._layout.model.demands[name], inputs.as_given, inputs.months
        )
        link = self._layout.folded.get(name)
        link_cost = inputs.as_given(f"{link.name}.cost") if link else _ZERO
        yield from self._band_slots(self._layout.tiers[name], stack, link_cost, inputs)

    def _link_slots(self, name: str, inputs: Inputs) -> _SlotProfiles:
        model = self._layout.model
        if (target := model.links[name].target) in self._layout.folded:
            yield from self._demand_slots(target, inputs)
            return
        arcs, link_cost = self._layout.channels[name], inputs.as_given(f"{name}.cost")
        if name in model.demands:
            stack = zones_and_tiers.tiers(model.demands[name], inputs.as_given, inputs.months)
            yield from self._band_slots(arcs[:-1], stack, link_cost, inputs)
        yield self._slots_of["cost"][arcs[-1]], link_cost
        yield (
            self._slots_of["upper"][self._layout.gates.get(name, arcs[-1])],
            inputs.as_given(f"{name}.capacity"),
        )

    def _band_slots(
        self, arcs: range, stack: zones_and_tiers.Stack, link_cost: Profile, inputs: Inputs
    ) -> _SlotProfiles:
        """Fill the slots of bands. A band's arc is as wide as the band, and earns its penalty."""
        widths = [_combine(np.subtract, high, low, inputs) for low, high in pairwise(stack.edges)]
        for arc, width, penalty in zip(
            arcs, [stack.edges[0], *widths], stack.penalties, strict=True
        ):
            yield self._slots_of["upper"][arc], width
            yield self._slots_of["cost"][arc], _combine(np.subtract, link_cost, penalty, inputs)


def _combine(operation: np.ufunc, first: Profile, second: Profile, inputs: Inputs) -> Profile:
    arrays, cycle = align_profiles((first, second), inputs.months)
    return Profile(operation(*arrays), cycle)


def _pack(profiles: list[Profile], start: int) -> tuple[Floats, Ints]:
    """Join the profiles' numbers, and tabulate their cycles, offsets and two strides."""
    rows = []
    for profile in profiles:
        candidates, scenarios, length = profile.data.shape
        strides = (candidates > 1) * scenarios * length, (scenarios > 1) * length
        rows.append((profile.cycle, start, *strides))
        start += profile.data.size
    numbers = np.concatenate([np.empty(0), *(profile.data for profile in profiles)], axis=None)
    return numbers, np.array(rows, dtype=np.int64).reshape(-1, 4).T
