"""The order in which a step's releases are settled, and what would make it circular."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import networkx as nx

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, input_error
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import FormulaInput, owner_of
from forebay.simulators.basin.model.routes import routes

Gauge = tuple[str, str]  # "total_inflow" or "release", and a reservoir


class Watcher(NamedTuple):
    """A formula that sees releases or total inflows, other than as a release's own leaves."""

    path: str
    nodes: Sequence[str]  # whose outflows it can change
    quantities: Sequence[FormulaInput]


class ReleaseOrder:
    """The order in which releases are worked out, so that each formula's inputs are known.

    Args:
        with_release: The reservoirs that have a `release`.
        formula_inputs: The inputs of each reservoir's formula. One that the engine does not read
            directly has no kind.
        watchers: The other formulas.

    Raises:
        InputError: A formula is circular. The fault's key is the formula's path.
    """

    def __init__(
        self,
        model: BasinModel,
        with_release: Collection[str],
        formula_inputs: Mapping[str, Sequence[FormulaInput]],
        watchers: Sequence[Watcher] = (),
    ) -> None:
        self._model = model
        self._with_release = set(with_release)
        # An edge runs from a node to one that must wait for it.
        self._dependencies = nx.DiGraph()
        self._dependencies.add_nodes_from(sorted(model.nodes))
        # Here it runs from a node to one that its release could drain.
        self._drawn_from = self._dependencies.copy()
        for route in sorted(routes(model)):
            owner = model.links.get(route.name) or model.demands.get(route.name)
            if route.kind == "spill" or (owner and not owner.lag):
                self._dependencies.add_edge(route.origin, route.target)
                is_drawn = route.kind == "link" and not model.arrives_as_given(
                    model.links[route.name]
                )
                if is_drawn and route.origin not in self._with_release:
                    self._drawn_from.add_edge(route.target, route.origin)
        self.every_step: set[Gauge] = set()
        self.first_step: set[Gauge] = set()  # `[-k]` reads the first step until k have passed
        self.circular_at_first: set[Gauge] = set()  # for some formula, which then sees a stand-in
        own = [Watcher(f"{x}.release", [x], seen) for x, seen in sorted(formula_inputs.items())]
        for watcher in (*own, *watchers):
            self.every_step |= self._add_dependencies(watcher, lagged=False)
        for watcher in own:
            self.first_step |= self._add_dependencies(watcher, lagged=True)
        lagged = [self._add_dependencies(watcher, lagged=True) for watcher in watchers]
        self.first_step |= set().union(*lagged) - self.circular_at_first
        # The engine would show these the awaited value, and not the stand-in.
        awaited = self.circular_at_first & (self.every_step | self.first_step)
        self.formula_inputs = {
            name: [self._without(awaited, name, each) for each in seen]
            for name, seen in formula_inputs.items()
        }
        loops = nx.condensation(self._dependencies)
        in_order = (sorted(loops.nodes[at]["members"]) for at in nx.topological_sort(loops))
        self.order = [name for names in in_order for name in names if name in self._with_release]

    def _add_dependencies(self, watcher: Watcher, lagged: bool) -> set[Gauge]:
        """Make a formula wait for each release and total inflow that it can, and return those."""
        gauges = [
            (each.kind, subject)
            for each in watcher.quantities
            if each.kind in ("total_inflow", "release") and bool(each.back) == lagged
            for subject in each.members
        ]
        awaited = set()
        for kind, subject in gauges:
            reasons = (self._why_circular(node, kind, subject) for node in watcher.nodes)
            if (reason := next(filter(None, reasons), None)) is None:
                awaited.add((kind, subject))
                if watcher.path.endswith(".release") and subject != watcher.nodes[0]:
                    self._dependencies.add_edge(subject, watcher.nodes[0])
            elif lagged:
                self.circular_at_first.add((kind, subject))
            else:
                raise _circular_formula_error(watcher.path, kind, subject, reason)
        return awaited

    def _without(self, gauges: set[Gauge], owner: str, quantity: FormulaInput) -> FormulaInput:
        among = (name for name in quantity.members if (quantity.kind, name) in gauges)
        is_circular = any(self._why_circular(owner, quantity.kind, name) for name in among)
        return quantity._replace(kind="") if quantity.back and is_circular else quantity

    def _why_circular(self, owner: str, kind: str, subject: str) -> str | None:
        """Say why the owner's formula cannot use this quantity of the same step, if it cannot."""
        if kind == "release" and subject == owner:
            return "it is what this formula decides"
        if kind == "release" and subject not in self._with_release:
            return f'"{subject}" has no release of its own, so penalties decide it afterwards'
        if any(
            nx.has_path(self._dependencies, below, subject) for below in self._dependencies[owner]
        ):
            what = "the release of" if owner in self._model.reservoirs else "the flows from"
            return f'it depends on {what} "{owner}" itself'
        if kind == "total_inflow":
            for name in sorted(nx.descendants(self._drawn_from, subject)):
                if self._model.nodes[name] in ("reservoir", "source"):
                    return f'"{name}" has no release, so what it sends is decided afterwards'
        return None


def _circular_formula_error(path: str, kind: str, subject: str, reason: str) -> InputError:
    text = kind if subject == owner_of(path) else f"{kind}({subject})"
    remedy = (
        f"Use {text}[-1], its value in the step before, or give the reservoirs upstream releases "
        "that settle it first."
    )
    return input_error(
        f"{text} would be circular: {reason}",
        remedy,
        path,
        code=Code.CIRCULAR_FORMULA,
    )
