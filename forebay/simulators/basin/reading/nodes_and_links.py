"""Reading nodes and links, with every value that they hold."""

from dataclasses import replace
from typing import Any

from forebay.framework.error_codes import Code
from forebay.framework.errors import show_value, suggest
from forebay.framework.files.documents import Place
from forebay.framework.files.options import parse_partial
from forebay.simulators.basin.model import schema
from forebay.simulators.basin.model.basin_model import (
    Band,
    Demand,
    District,
    Limit,
    Link,
    Reservoir,
)
from forebay.simulators.basin.model.curves import read_area, read_level
from forebay.simulators.basin.model.value_kinds import (
    AMOUNT,
    COST,
    DEPTH,
    FLOW,
    NET_FLOW,
    PENALTY,
    SHARE,
    YEARLY,
    ValueKind,
    storage_in,
)
from forebay.simulators.basin.model.values import ValueReader
from forebay.simulators.basin.reading.districts import read_district
from forebay.simulators.basin.reading.names import check_name, link_name
from forebay.simulators.basin.reading.parameters_and_limits import (
    check_parameter_names,
    limits_at,
    parameter_kinds,
)
from forebay.simulators.basin.reading.plants import read_link_plant, read_pump, read_reservoir_plant
from forebay.simulators.basin.reading.triggers import read_triggers, with_cuts
from forebay.simulators.basin.reading.value_warnings import value_warnings

_RUNS_AS = {"district": "demand", "aquifer": "reservoir"}


class Parts:
    """A basin's nodes and links. Reading keeps what is valid, and reports faults for the rest.

    Without a `reader` the values are not read, and only their paths are gathered.
    """

    def __init__(self, root: Place, reader: ValueReader | None, series_known: bool) -> None:
        self._reader = reader
        self._series_known = series_known
        self.nodes: dict[str, str] = {}
        self.reservoirs: dict[str, Reservoir] = {}
        self.demands: dict[str, Demand] = {}
        self.links: dict[str, Link] = {}
        self.districts: dict[str, District] = {}
        self.aquifers: list[str] = []
        self.kinds: dict[str, ValueKind] = {}
        self.places: dict[str, Place] = {}  # of every part and value, by path
        self.parameters = parameter_kinds(root.at("parameters"), reader)
        for name, kind in self.parameters.items():
            self.read_value("", root.at("parameters"), name, kind)
        for name, place in root.at("nodes").entries().items():
            self._add_node(name, place)
        for place in root.at("links").items():
            self._add_link(place)
        check_parameter_names(root.at("parameters"), self)
        self.triggers = read_triggers(root.at("triggers"), self)
        self.demands = {x: with_cuts(each, self.triggers, self) for x, each in self.demands.items()}
        self.limits: list[Limit] = []
        for limit, place in limits_at(root.at("limits"), self):
            self.limits.append(limit)
            self.places[limit.label] = place

    def has_column(self, name: str) -> bool:
        """If the series could not be read, any name may be one of theirs."""
        return not (self._reader and self._series_known) or name in self._reader.series

    def _add_node(self, name: str, place: Place) -> None:
        check_name(name, place)
        self.places[name] = place
        self.nodes[name] = ""  # known even if faulty, so that its links are not reported too
        if not place.is_mapping("the node as {type: junction}"):
            return
        kind = place.at("type").value
        if not isinstance(kind, str) or kind not in schema.NODES:
            problem, code = f"{show_value(kind)} is not a type of node", Code.UNKNOWN_TYPE
            if kind is None:
                problem, code = "the node has no type", Code.MISSING_KEY
            place.at("type").fault(problem, suggest(str(kind), schema.NODES, "types"), code=code)
            return
        self.nodes[name] = _RUNS_AS.get(kind, kind)
        node = parse_partial(place, schema.NODES[kind])
        if isinstance(node, schema.Junction):
            self.read_value(name, place, "inflow", NET_FLOW, default=0)
        if isinstance(node, schema.Reservoir):
            self._read_reservoir(name, place, node)
        if isinstance(node, schema.Aquifer):
            self._read_aquifer(name, place, node)
        if isinstance(node, schema.District):
            self.districts[name] = read_district(name, place, node, self)
            self.demands[name] = Demand(name, f"{name}.demand", (), _text_or_none(node.group))
        for key in ("salinity", "initial_salinity"):
            if getattr(node, key, None) is not None:
                self.read_value(name, place, key, AMOUNT)
        if isinstance(node, schema.Source):
            self._read_source(name, place)
        if isinstance(node, schema.Demand):
            self._read_demand(name, name, place, node)

    def _add_link(self, place: Place) -> None:
        link = parse_partial(place, schema.Link)
        if link.origin is None or link.to is None:
            return
        name = link_name(place.value)
        if link.name is not None:
            check_name(name, place.at("name"))
        if name in self.places and name not in self.parameters:
            problem = f'"{name}" is already the name of a node or link'
            place.at("name").fault(
                problem, 'Give this link a "name" of its own.', code=Code.DUPLICATE
            )
            return
        self.places[name] = place
        self.links[name] = Link(name, str(link.origin), str(link.to), int(link.lag or 0))
        self.read_value(name, place, "capacity", FLOW)
        self.read_value(name, place, "yearly_cap", YEARLY)
        self.read_value(name, place, "cost", COST, default=0)
        self.read_value(name, place, "loss", SHARE)
        self._add_plant_or_pump(name, place, link)
        if link.min_flow is not None:
            inner = self.places[f"{name}.min_flow"] = place.at("min_flow")
            self._read_demand(name, f"{name}.min_flow", inner, parse_partial(inner, schema.MinFlow))

    def read_value(
        self, owner: str, place: Place, key: str, kind: ValueKind, default: Any = None
    ) -> str:
        """Read the value at `key`, keep it under the owner's path, and return that path."""
        path, here = f"{owner}.{key}" if owner else key, place.at(key)
        self.kinds[path], self.places[path] = kind, here
        written = isinstance(place.value, dict) and key in place.value
        readable = self._series_known or _needs_no_series(here.value)
        if self._reader and readable and (written or default is not None):
            with here.collecting():
                value = self._reader.read(here.value if written else default, kind, path)
                self._reader.values[path] = value
                # A parameter takes a column as its first user does, if it says nothing itself.
                if isinstance(value.numbers_or_column, str) and (owner or value.unit):
                    self._reader.series.set_aggregate(value.numbers_or_column, value.aggregate)
                for warning in value_warnings(path, value, self._reader):
                    here.warn(warning.problem, warning.remedy, code=warning.code)
        return path

    def _read_storages(self, name: str, place: Place) -> None:
        self.read_value(name, place, "capacity", storage_in(name, percent=False))
        self.read_value(name, place, "dead", storage_in(name, percent=False), default=0)
        self.read_value(name, place, "initial", storage_in(name))
        self.read_value(name, place, "carry_over", storage_in(name), default=0)

    def _read_aquifer(self, name: str, place: Place, node: schema.Aquifer) -> None:
        """Read an aquifer as a reservoir with no surface, whose spill is its baseflow."""
        self._read_storages(name, place)
        self.aquifers.append(name)
        river = None
        if node.baseflow is not None:
            river = _text_or_none(parse_partial(place.at("baseflow"), schema.Baseflow).to)
            self.read_value(f"{name}.baseflow", place.at("baseflow"), "fraction", SHARE)
        self.reservoirs[name] = Reservoir(
            name, (), None, None, river, _text_or_none(node.group), None
        )

    def _read_reservoir(self, name: str, place: Place, node: schema.Reservoir) -> None:
        level = read_level(place.at("level")) if node.level is not None else None
        if self._reader and place.at("level").value is not None:
            self._reader.converter.levels[name] = level
        self._read_storages(name, place)
        self.read_value(name, place, "loss", NET_FLOW, default=0)
        self.read_value(name, place, "release", NET_FLOW)
        for key in ("min_release", "max_release", "initial_release"):
            self.read_value(name, place, key, FLOW)
        if place.at("area").value is not None:
            self.read_value(name, place, "evaporation", DEPTH, default=0)
        elif "evaporation" in place.value:
            remedy = 'Add "area: {storage: [...], area: [...]}", or give a volume as "loss".'
            place.at("evaporation").fault(
                "evaporation is a depth, so it needs the reservoir's area curve",
                remedy,
                code=Code.MISSING_KEY,
            )
        if "zones" in place.value:
            zones = self._read_bands(name, place, "zones")
        else:
            zones = (Band("storage", self.read_value(name, place, "penalty", COST, default=0)),)
        area = read_area(place.at("area"), level) if node.area is not None else None
        plant = None
        if node.hydropower is not None:
            self.places[f"{name}.hydropower"] = place.at("hydropower")
            plant = read_reservoir_plant(name, place, self, self._reader)
        self.reservoirs[name] = Reservoir(
            name,
            zones,
            area,
            level,
            _text_or_none(node.spill_to),
            _text_or_none(node.group),
            plant,
            node.draws_upstream is not False,
        )

    def _add_plant_or_pump(self, name: str, place: Place, keys: schema.Link) -> None:
        if keys.hydropower is not None:
            reservoirs = {each: self.places[each] for each in self.reservoirs}
            plant = read_link_plant(name, place, reservoirs, self, self._reader)
            self.links[name] = replace(self.links[name], plant=plant)
        if keys.pump is not None:
            read_pump(name, place, self)
            self.links[name] = replace(self.links[name], has_pump=True)

    def _read_source(self, name: str, place: Place) -> None:
        self.read_value(name, place, "capacity", FLOW)
        self.read_value(name, place, "yearly_cap", YEARLY)
        self.read_value(name, place, "cost", PENALTY, default=0)
        if place.value.keys() <= {"type", "cost"}:
            place.fault(
                "a source needs a limit",
                'Give "capacity" for each step, "yearly_cap", or both.',
                code=Code.MISSING_KEY,
            )

    def _read_demand(self, name: str, owner: str, place: Place, node: schema.MinFlow) -> None:
        path = self.read_value(owner, place, "demand", FLOW)
        if "tiers" in place.value:
            tiers = self._read_bands(owner, place, "tiers")
        else:
            tiers = (Band("all", self.read_value(owner, place, "penalty", PENALTY)),)
            misspelt = place.value.keys() - type(node).model_fields.keys()
            if "penalty" not in place.value and not misspelt:
                remedy = (
                    'Add "penalty", the cost of each unit unmet (higher goes first), or "tiers".'
                )
                place.at("penalty").fault(
                    "the demand has no penalty", remedy, code=Code.MISSING_KEY
                )
        returns_to, lag = None, 0
        if isinstance(node, schema.Demand) and node.returns is not None:
            inner = place.at("returns")
            returns = parse_partial(inner, schema.Returns)
            returns_to, lag = _text_or_none(returns.to), int(returns.lag or 0)
            self.read_value(f"{owner}.returns", inner, "fraction", SHARE)
        self.demands[name] = Demand(name, path, tiers, _text_or_none(node.group), returns_to, lag)

    def _read_bands(self, owner: str, place: Place, key: str) -> tuple[Band, ...]:
        if "penalty" in place.value:
            remedy = f'Remove "penalty", since each of the {key} has its own.'
            place.at("penalty").fault(
                f'"penalty" and "{key}" are both given', remedy, code=Code.CONFLICTING_KEYS
            )
        if key in place.value and place.at(key).value in ({}, None):
            place.at(key).fault(
                f"no {key} are listed",
                f'List the {key} by name, or give one "penalty".',
                code=Code.MISSING_KEY,
            )
        zones = key == "zones"
        limit, limit_kind = ("top", storage_in(owner)) if zones else ("share", SHARE)
        bands = []
        self.places[f"{owner}.{key}"] = place.at(key)
        for name, entry in place.at(key).entries().items():
            check_name(name, entry, reserved=())
            parse_partial(entry, schema.Zone if zones else schema.Tier)
            path = f"{owner}.{key}.{name}"
            self.places[path] = entry
            penalty = self.read_value(path, entry, "penalty", COST if zones else PENALTY)
            limited = limit in entry.entries()
            top = self.read_value(path, entry, limit, limit_kind) if limited else None
            bands.append(Band(name, penalty, top))
        # Among equal penalties, the band that takes what is left must come last.
        return tuple(sorted(bands, key=lambda band: (band.limit is None, band.name)))


def _text_or_none(name: object) -> str | None:
    return None if name is None else str(name)


def _needs_no_series(written: Any) -> bool:
    """Tell whether a value can be checked without the series and the timeline."""
    if isinstance(written, dict):
        return "formula" in written or ("value" in written and _needs_no_series(written["value"]))
    is_by_hour = isinstance(written, list) and len(written) == 24
    return not isinstance(written, str) and not is_by_hour
