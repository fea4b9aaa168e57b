"""The step's inputs that follow from formulas, gates, licences and cuts, put into its plan."""

from collections.abc import Collection, Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import Call, Name, Tree
from forebay.simulators.basin.model.basin_model import Band, Limit
from forebay.simulators.basin.model.formula_inputs import FormulaInput, Window
from forebay.simulators.basin.model.profile import Profile
from forebay.simulators.basin.model.zones_and_tiers import order_of_bands
from forebay.simulators.basin.running.formulas import read_seen, resolve_formula_inputs
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.network.layout import Layout
from forebay.simulators.network.planned_stages import PlannedStages
from forebay.simulators.network.step_inputs import slot_numbers
from forebay.simulators.network.step_plan import Check, Quantity, StepPlan, fixed, given

_Slots = Iterator[tuple[int, Quantity]]


class LimitRow(NamedTuple):
    """A limit as a row of an LP, whose numbers are in slots."""

    limit: Limit
    terms: list[tuple[range, int]]  # some arcs, and the slot of their coefficient
    bound: int


class PlannedInputs:
    """Makes the `plan` of a layout, and the `limit_rows`.

    Args:
        inputs: Any batch of those that the layout is for.
        seen: The subjects of the outputs `seen` that are asked for.
    """

    def __init__(self, layout: Layout, inputs: Inputs, seen: Collection[str]) -> None:
        self._layout, self._model, self._inputs = layout, layout.model, inputs
        self._slots = slot_numbers(layout)
        self._stepwise = {x for x in inputs.graph.stepwise if not x.endswith(".release")}
        self.plan = plan = StepPlan(layout, inputs, len(self._slots["all"]))
        stages = PlannedStages(plan, inputs)
        planners = self._given, self._release_leaves, self._nodes, self._gates, self._links
        for slots in (*planners, self._demands):
            plan.put(dict(slots()))
        self.limit_rows = list(map(self._limit_row, self._model.limits))
        for path in sorted(self._stepwise & self._model.kinds.keys()):
            plan.show(("formula", path), plan.value(path))
        for output in stages.outputs:
            plan.show(output, plan.defined(*output))
        for subject in seen:
            path, programs = read_seen(subject, self._model)
            plan.show(("seen", subject), plan.computed(programs, self._leaves(programs, path)))
        plan.finish()

    def _given(self) -> _Slots:
        """The simplex gets the values that are known from `InputPacker`, and not from the plan."""
        return iter(())

    def _is_planned(self, *paths: str | None) -> bool:
        return not self._stepwise.isdisjoint(paths)

    def _leaves(self, programs: Programs, path: str) -> list[Quantity]:
        return list(map(self.plan.seen, resolve_formula_inputs(programs, path, self._model)))

    def _release_leaves(self) -> _Slots:
        """Plan the inputs of the releases' formulas, except those that the engine reads itself."""
        layout, slots = self._layout, iter(self._slots["formula_inputs"])
        for name in (each for each in layout.in_order if each in layout.formula_inputs):
            quantities = self._inputs.graph.inputs[f"{name}.release"]
            for quantity, direct in zip(quantities, layout.formula_inputs[name], strict=True):
                slot = next(slots)
                if not direct.kind:
                    yield slot, self.plan.seen(quantity)

    def _if_planned(self, path: str, region: str, at: int) -> _Slots:
        if self._is_planned(path):
            yield self._slots[region][at], self.plan.value(path)

    def _nodes(self) -> _Slots:
        layout = self._layout
        for name in sorted(self._model.nodes_of_type("reservoir", "junction")):
            yield from self._if_planned(f"{name}.inflow", "inflow", layout.index[name])
        for at, name in enumerate(layout.sources):
            yield from self._if_planned(f"{name}.capacity", "source_capacity", at)
        for at, name in enumerate(layout.reservoirs):
            yield from self._if_planned(f"{name}.loss", "loss", at)
            zones = self._model.reservoirs[name].zones
            if self._is_planned(*(zone.limit for zone in zones)):
                edges, capacity = [given(f"{name}.dead")], given(f"{name}.capacity")
                for top in self._ranked_limits(zones):
                    parts = {"top": top, "edge": edges[-1], "capacity": capacity}
                    edges.append(self.plan.combine("min(max(top, edge), capacity)", **parts))
                yield self._slots["bottom_top"][at], [*edges, capacity][1]
                yield from self._widths(layout.zones[name], [*edges[1:], capacity])

    def _demands(self) -> _Slots:
        for name, demand in sorted(self._model.demands.items()):
            if self._is_planned(demand.allowed, *(x.limit for x in demand.tiers)):
                whole, taken, edges = self.plan.value(demand.path), fixed(0.0), []
                for share in self._ranked_limits(demand.tiers):
                    taken = self.plan.combine("min(taken + share, 1)", taken=taken, share=share)
                    edges.append(self.plan.combine("taken * whole", taken=taken, whole=whole))
                if demand.cuts:  # which come off the lowest tier first
                    whole = self.plan.defined("allowed", name)
                    edges = [self.plan.combine("min(x, most)", x=x, most=whole) for x in edges]
                yield from self._widths(self._layout.tiers[name], [*edges, whole])

    def _ranked_limits(self, bands: Sequence[Band]) -> Iterator[Quantity]:
        """Yield the limit of each band but the last, from the highest penalty down."""
        limits = [self.plan.value(x.limit) if x.limit else fixed(float("inf")) for x in bands]
        by_name = {f"x{at}": limit for at, limit in enumerate(limits)}
        choice = " ".join(f"x{at} if band == {at} else" for at in range(len(bands) - 1))
        penalties = frozenset(band.penalty for band in bands)
        for rank in range(len(bands) - 1):
            band = Quantity(partial(_band_of_rank, bands, rank), penalties)
            yield self.plan.combine(f"{choice} x{len(bands) - 1}", band=band, **by_name)

    def _widths(self, arcs: range, edges: list[Quantity]) -> _Slots:
        widths = (self.plan.combine("high - low", low=a, high=b) for a, b in pairwise(edges))
        for arc, width in zip(arcs, [edges[0], *widths], strict=True):
            yield self._slots["upper"][arc], width

    def _gates(self) -> _Slots:
        """`max_release` overrules `min_release`, and both overrule `release`."""
        layout, plan, upper = self._layout, self.plan, self._slots["upper"]
        for name in layout.with_gates:
            least, most = (plan.value(f"{name}.{key}_release") for key in ("min", "max"))
            if name in layout.formula_inputs:
                yield self._slots["least_release"][layout.index[name]], least
                yield self._slots["most_release"][layout.index[name]], most
            elif name in layout.releases:
                parts = {"asked": given(f"{name}.release"), "least": least, "most": most}
                yield (
                    upper[layout.releases[name]],
                    plan.combine("min(max(asked, least), most)", **parts),
                )
            else:
                if name in layout.least_releases:
                    least = plan.combine("min(least, most)", least=least, most=most)
                    yield upper[layout.least_releases[name]], least
                    most = plan.combine("most - least", least=least, most=most)
                yield upper[layout.free_releases[name]], most

    def _links(self) -> _Slots:
        layout, plan = self._layout, self.plan
        for name in sorted(self._model.links):
            is_licensed = self._inputs.has(f"{name}.yearly_cap")
            if is_licensed or (
                self._inputs.has(path := f"{name}.capacity") and self._is_planned(path)
            ):
                capacity = plan.value(f"{name}.capacity")
                if is_licensed:
                    window = Window(Call("flow", (Name(name),)), None)
                    used = plan.seen(FormulaInput("year_sum", (name,), window=window))
                    parts = {"capacity": capacity, "cap": given(f"{name}.yearly_cap"), "used": used}
                    capacity = plan.combine("min(capacity, max(cap - used, 0))", **parts)
                yield (
                    self._slots["upper"][layout.gates.get(name, layout.channels[name][-1])],
                    capacity,
                )
        for at, transfer in enumerate(layout.transfers):
            link = self._model.links.get(transfer.owner)
            if link and self._is_planned(f"{link.name}.loss"):
                share = "1 - loss" if self._model.arrives_as_given(link) else "loss"
                yield (
                    self._slots["fraction"][at],
                    plan.combine(share, loss=plan.value(f"{link.name}.loss")),
                )

    def _limit_row(self, limit: Limit) -> LimitRow:
        def slot_of(formula: Tree) -> int:
            programs = Programs.of([formula])
            leaves = self._leaves(programs, limit.label)
            waits = any(leaf.waits for leaf in leaves)
            checked = self.plan.checked(programs, leaves, fixed(1.0), Check(limit.label), waits)
            return self.plan.slot_of(checked)

        arcs = {"flow": self._layout.channels, "supply": self._layout.tiers}
        terms = [(arcs[kind][name], slot_of(x)) for (kind, name), x in limit.terms.items()]
        return LimitRow(limit, terms, slot_of(limit.bound))


class AllPlannedInputs(PlannedInputs):
    """Plans every input but the costs, so that the vector engine can record their arithmetic."""

    def _is_planned(self, *paths: str | None) -> bool:
        return True

    def _given(self) -> _Slots:
        layout, model, slots = self._layout, self._model, self._slots
        for at, name in enumerate(layout.reservoirs):
            yield from ((slots[key][at], given(f"{name}.{key}")) for key in ("capacity", "dead"))
            if model.reservoirs[name].area is not None:
                yield slots["depth"][at], given(f"{name}.evaporation")
            if name in layout.formula_inputs:
                yield slots["release"][at], given(f"{name}.release")
            elif name in layout.releases:
                asked = self.plan.combine("max(asked, 0)", asked=given(f"{name}.release"))
                yield slots["upper"][layout.releases[name]], asked
        for at, name in enumerate(layout.sources):
            yield slots["yearly_cap"][at], given(f"{name}.yearly_cap")
        for at, (owner, *_) in enumerate(layout.transfers):
            is_a_demand = model.nodes.get(owner) == "demand"
            share = given(f"{owner}.returns.fraction") if is_a_demand else fixed(1.0)
            yield slots["fraction"][at], share


def _band_of_rank(bands: Sequence[Band], rank: int, inputs: Inputs) -> Profile:
    return order_of_bands(bands, inputs, inputs.months)[rank]
