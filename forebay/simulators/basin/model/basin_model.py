"""A checked basin: its parts, which name their values by path, and the values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from statistics import median
from typing import Any, Literal

from forebay.framework.errors import Fault
from forebay.framework.expressions.syntax import Tree
from forebay.framework.files.documents import Document, Place
from forebay.scenarios.time.timeline import Timeline
from forebay.scenarios.time.units import Unit
from forebay.simulators.basin.model.curves import Curve
from forebay.simulators.basin.model.triggers import Trigger
from forebay.simulators.basin.model.value_kinds import ValueKind
from forebay.simulators.basin.model.values import Value, ValueReader


@dataclass(frozen=True)
class Band:
    """A storage zone or a demand tier, with the paths of its penalty and its limit.

    The limit is a zone's top or a tier's share. A band without one takes all that is left.
    """

    name: str
    penalty: str
    limit: str | None = None


@dataclass(frozen=True)
class Plant:
    """A hydropower plant. Its other values are under its reservoir's or link's `hydropower`."""

    reservoir: str | None  # whose level gives its head, and must reach its min_level
    rating: Curve | None = None  # the tailwater's level by outflow, if it is not a value
    flow_unit: Unit | None = None  # of that curve
    has_fixed_head: bool = False


@dataclass(frozen=True)
class Reservoir:
    name: str
    zones: tuple[Band, ...]
    area: Curve | None
    level: Curve | None
    spill_to: str | None
    group: str | None
    plant: Plant | None
    draws_upstream: bool = True


@dataclass(frozen=True)
class Demand:
    """A demand node, or the minimum flow of the link of this name."""

    name: str
    path: str  # of the amount required
    tiers: tuple[Band, ...]
    group: str | None
    returns_to: str | None = None
    lag: int = 0  # of its return, in steps
    # By trigger, the path of each stage's cut. A path need not have a value.
    cuts: Mapping[str, tuple[str, ...]] = field(default_factory=dict, hash=False)

    @property
    def allowed(self) -> str:
        """The name by which formulas depend on what its cuts leave."""
        return f"{self.name}.allowed" if self.cuts else self.path


@dataclass(frozen=True)
class District:
    """An irrigation district, which is also a demand for its crops' needs and its losses."""

    name: str
    crops: tuple[str, ...]  # their paths
    drains_to: str | None
    seeps_to: str | None


@dataclass(frozen=True)
class Link:
    name: str
    origin: str
    target: str
    lag: int = 0  # its travel time, in steps
    plant: Plant | None = None
    has_pump: bool = False


@dataclass(frozen=True)
class Limit:
    """A comparison that each step's flows obey: the sum of `terms`, then `sense`, then `bound`.

    Each term is a "flow" or a "supply" and its subject, with the formula that multiplies it.
    """

    label: str  # such as "limits[0]", which is also the key of its place
    text: str
    terms: Mapping[tuple[str, str], Tree]
    sense: Literal["<=", "=="]
    bound: Tree


@dataclass(frozen=True, eq=False)
class BasinModel:
    """A basin as the simulators use it. Its parts are in the order of the file."""

    name: str
    document: Document
    reader: ValueReader
    warmup: int  # steps left out of the scores
    year_starts: int  # the month, from 0, in which yearly caps begin again
    nodes: Mapping[str, str]  # their types, by name
    reservoirs: Mapping[str, Reservoir]
    demands: Mapping[str, Demand]
    links: Mapping[str, Link]
    districts: Mapping[str, District]  # among the demands
    aquifers: tuple[str, ...]  # among the reservoirs
    kinds: Mapping[str, ValueKind]  # of every path
    places: Mapping[str, Place]  # of every part and path
    warnings: tuple[Fault, ...]
    parameters: tuple[str, ...] = ()  # each is its own path
    limits: tuple[Limit, ...] = ()
    triggers: Mapping[str, Trigger] = field(default_factory=dict)

    def has_column(self, name: str) -> bool:
        return name in self.reader.series

    def arrives_as_given(self, link: Link) -> bool:
        """Return whether a step's allocation sees a link as a way out, and not what lies beyond."""
        reservoir = self.reservoirs.get(link.target)
        return bool(link.lag) or (reservoir is not None and not reservoir.draws_upstream)

    @cached_property
    def with_formulas(self) -> list[str]:
        return [path for path, value in self.values.items() if value.formula is not None]

    @cached_property
    def through_parameters(self) -> list[str]:
        """The paths for which a parameter stands, unless that is a formula."""
        return [path for path, x in self.values.items() if x.parameter and x.formula is None]

    @cached_property
    def drought_plan_paths(self) -> frozenset[str]:
        """The paths of the triggers' values and of the cuts."""
        cuts = (path for path, kind in self.kinds.items() if kind.demand)
        return frozenset([*cuts, *(x for each in self.triggers.values() for x in each.paths)])

    @cached_property
    def formula_graphs(self) -> dict[Any, Any]:
        """The graphs made of its formulas so far, since a search needs one for each batch."""
        return {}

    @property
    def values(self) -> Mapping[str, Value]:
        """The value of each path that has one, whether written or by default."""
        return self.reader.values

    def nodes_of_type(self, *kinds: str) -> list[str]:
        """List the nodes of these types. A district is a demand, and an aquifer a reservoir."""
        return [name for name, kind in self.nodes.items() if kind in kinds]

    def type_of(self, node: str) -> str:
        """Return a node's type as the basin file writes it."""
        if node in self.districts:
            return "district"
        return "aquifer" if node in self.aquifers else self.nodes[node]

    @property
    def timeline(self) -> Timeline:
        return self.reader.timeline

    @property
    def units(self) -> Mapping[str, Unit]:
        return self.reader.units

    @property
    def depth_volume(self) -> float:
        """The volume of one unit of depth on one unit of area."""
        return self.units["area"].size * self.units["depth"].size / self.units["volume"].size

    @cached_property
    def usual_volume(self) -> float:
        """The median size of the basin's storages and flows, leaving out those that are 0."""
        paths = (path for path, value in self.values.items() if value.kind.units == "volume")
        paths = (path for path in paths if path not in self.drought_plan_paths)
        given = (x for x in paths if self.values[x].formula is None or x.endswith(".release"))
        sizes = [float(abs(self.reader.today(x).data).mean()) for x in given if "." in x]
        return median([size for size in sizes if size] or [1.0])

    @cached_property
    def plants(self) -> dict[str, Plant]:
        """The plants, by the name of their reservoir or link."""
        return plants_of(self.reservoirs, self.links)

    @cached_property
    def pumps(self) -> list[str]:
        """The links that have a pump."""
        return [name for name, link in self.links.items() if link.has_pump]

    def level_curve(self, reservoir: str | None) -> Curve:
        """Return the level curve of a reservoir that is known to have one, as a plant's is."""
        curve = self.reservoirs[reservoir or ""].level
        assert curve
        return curve

    @cached_property
    def reservoir_groups(self) -> dict[str, list[str]]:
        return group_members(self.reservoirs)

    @cached_property
    def demand_groups(self) -> dict[str, list[str]]:
        return group_members(self.demands)


def plants_of(reservoirs: Mapping[str, Reservoir], links: Mapping[str, Link]) -> dict[str, Plant]:
    parts: list[Reservoir | Link] = [*reservoirs.values(), *links.values()]
    return {part.name: part.plant for part in parts if part.plant}


def group_members(parts: Mapping[str, Reservoir] | Mapping[str, Demand]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for part in parts.values():
        if part.group is not None:
            found.setdefault(part.group, []).append(part.name)
    # Sorted members make a group's sum independent of the order of the file.
    return {group: sorted(members) for group, members in found.items()}
