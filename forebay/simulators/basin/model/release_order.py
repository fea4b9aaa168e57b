"""The order in which a step's releases are settled, and what would make it circular."""

from collections.abc import Collection, Iterable, Mapping, Sequence

import networkx as nx

from forebay.framework.errors import InputError, input_error
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import Sight
from forebay.simulators.basin.model.routes import routes

Gauge = tuple[str, str]  # "total_inflow" or "release", and a reservoir


class ReleaseOrder:
    """`ruled` are the reservoirs with a release, and `sights` what their formulas see.

    Raises InputError, with the path of the formula at fault as its key.
    """

    def __init__(
        self, model: BasinModel, ruled: Collection[str], sights: Mapping[str, Sequence[Sight]]
    ) -> None:
        self.sights = sights
        self._model = model
        self._ruled = set(ruled)
        # An edge runs from a node to one that must wait for it.
        self._waits = nx.DiGraph()
        self._waits.add_nodes_from(sorted(model.nodes))
        self._drawn_from = self._waits.copy()  # and from a node to one that its release could drain
        for route in sorted(routes(model)):
            owner = model.links.get(route.name) or model.demands.get(route.name)
            if route.kind == "spill" or (owner and not owner.lag):
                self._waits.add_edge(route.source, route.target)
                if route.kind == "link" and route.source not in self._ruled:
                    self._drawn_from.add_edge(route.target, route.source)
        self.every_step: set[Gauge] = set()
        self.first_step: set[Gauge] = set()  # for `[-k]`, which stands for the first step at first
        for lagged in (False, True):
            for owner_name, seen in sorted(sights.items()):
                self._admit(owner_name, (each for each in seen if bool(each.back) == lagged))
        loops = nx.condensation(self._waits)
        in_order = (sorted(loops.nodes[at]["members"]) for at in nx.topological_sort(loops))
        self.order = [name for names in in_order for name in names if name in self._ruled]

    def _admit(self, owner: str, sights: Iterable[Sight]) -> None:
        for each in sights:
            for subject in each.members if each.kind in ("total_inflow", "release") else ():
                if (reason := self._circular(owner, each.kind, subject)) is None:
                    (self.first_step if each.back else self.every_step).add((each.kind, subject))
                    if subject != owner:
                        self._waits.add_edge(subject, owner)
                elif not each.back:
                    raise _refusal(owner, each.kind, subject, reason)

    def _circular(self, owner: str, kind: str, subject: str) -> str | None:
        """Why the owner's formula cannot know this of the same step; None if it can."""
        if kind == "release" and subject == owner:
            return "it is what this formula decides"
        if kind == "release" and subject not in self._ruled:
            return f'"{subject}" has no release of its own, so penalties decide it afterwards'
        if any(nx.has_path(self._waits, below, subject) for below in self._waits[owner]):
            return f'it depends on the release of "{owner}" itself'
        if kind == "total_inflow":
            for name in sorted(nx.descendants(self._drawn_from, subject)):
                if self._model.nodes[name] in ("reservoir", "source"):
                    return f'"{name}" has no release, so what it sends is decided afterwards'
        return None


def _refusal(owner: str, kind: str, subject: str, reason: str) -> InputError:
    text = kind if subject == owner else f"{kind}({subject})"
    remedy = f"Use {text}[-1], of the step before; or settle it first, by releases upstream."
    return input_error(f"{text} would be circular: {reason}", remedy, f"{owner}.release")
