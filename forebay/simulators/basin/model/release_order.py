"""The order in which a step's releases are settled, and what would make it circular."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import networkx as nx

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, input_error
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import FormulaInput
from forebay.simulators.basin.model.routes import routes

Gauge = tuple[str, str]  # "total_inflow" or "release", and a reservoir


class ReleaseOrder:
    """The order in which releases are worked out, so that each formula's inputs are known.

    Args:
        with_release: The reservoirs that have a `release`.
        formula_inputs: The inputs of each reservoir's formula.

    Raises:
        InputError: A formula is circular. The fault's key is the formula's path.
    """

    def __init__(
        self,
        model: BasinModel,
        with_release: Collection[str],
        formula_inputs: Mapping[str, Sequence[FormulaInput]],
    ) -> None:
        self.formula_inputs = formula_inputs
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
                if route.kind == "link" and route.origin not in self._with_release:
                    self._drawn_from.add_edge(route.target, route.origin)
        self.every_step: set[Gauge] = set()
        self.first_step: set[Gauge] = set()  # `[-k]` reads the first step until k have passed
        for lagged in (False, True):
            for owner_name, seen in sorted(formula_inputs.items()):
                self._add_dependencies(
                    owner_name, (each for each in seen if bool(each.back) == lagged)
                )
        loops = nx.condensation(self._dependencies)
        in_order = (sorted(loops.nodes[at]["members"]) for at in nx.topological_sort(loops))
        self.order = [name for names in in_order for name in names if name in self._with_release]

    def _add_dependencies(self, owner: str, formula_inputs: Iterable[FormulaInput]) -> None:
        """Make the owner's formula wait for each release and total inflow that it uses."""
        for each in formula_inputs:
            for subject in each.members if each.kind in ("total_inflow", "release") else ():
                if (reason := self._why_circular(owner, each.kind, subject)) is None:
                    (self.first_step if each.back else self.every_step).add((each.kind, subject))
                    if subject != owner:
                        self._dependencies.add_edge(subject, owner)
                elif not each.back:
                    raise _circular_formula_error(owner, each.kind, subject, reason)

    def _why_circular(self, owner: str, kind: str, subject: str) -> str | None:
        """Say why the owner's formula cannot use this quantity of the same step, if it cannot."""
        if kind == "release" and subject == owner:
            return "it is what this formula decides"
        if kind == "release" and subject not in self._with_release:
            return f'"{subject}" has no release of its own, so penalties decide it afterwards'
        if any(
            nx.has_path(self._dependencies, below, subject) for below in self._dependencies[owner]
        ):
            return f'it depends on the release of "{owner}" itself'
        if kind == "total_inflow":
            for name in sorted(nx.descendants(self._drawn_from, subject)):
                if self._model.nodes[name] in ("reservoir", "source"):
                    return f'"{name}" has no release, so what it sends is decided afterwards'
        return None


def _circular_formula_error(owner: str, kind: str, subject: str, reason: str) -> InputError:
    text = kind if subject == owner else f"{kind}({subject})"
    remedy = (
        f"Use {text}[-1], its value in the step before, or give the reservoirs upstream releases "
        "that settle it first."
    )
    return input_error(
        f"{text} would be circular: {reason}",
        remedy,
        f"{owner}.release",
        code=Code.CIRCULAR_FORMULA,
    )
