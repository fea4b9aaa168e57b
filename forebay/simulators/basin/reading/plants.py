"""Reading hydropower plants, at reservoirs and on links, and pumps."""

from collections.abc import Mapping

from forebay.framework.error_codes import Code
from forebay.framework.errors import suggest
from forebay.framework.files.documents import Place
from forebay.framework.files.options import parse_partial
from forebay.simulators.basin.model import schema
from forebay.simulators.basin.model.basin_model import Plant
from forebay.simulators.basin.model.curves import read_curve
from forebay.simulators.basin.model.value_kinds import (
    AMOUNT,
    FLOW,
    HEAD,
    LEVEL,
    MEGAWATTS,
    PLANT_FACTOR,
    SHARE,
)
from forebay.simulators.basin.model.values import ValueReader
from forebay.simulators.basin.reading.districts import ReadsValues

_ADD_A_CURVE = 'Give the reservoir "level: {storage: [...], level: [...]}".'
_NO_CURVE = "a hydropower plant needs the reservoir's level curve to find its head"


def read_reservoir_plant(
    name: str, reservoir: Place, parts: ReadsValues, reader: ValueReader | None
) -> Plant:
    place = reservoir.at("hydropower")
    if not _has_level_curve(reservoir):
        place.fault(_NO_CURVE, _ADD_A_CURVE, code=Code.MISSING_KEY)
    parse_partial(place, schema.Hydropower)
    return _read_plant_below(name, f"{name}.hydropower", place, parts, reader)


def read_link_plant(
    name: str,
    link: Place,
    reservoirs: Mapping[str, Place],
    parts: ReadsValues,
    reader: ValueReader | None,
) -> Plant:
    """Read a link's plant. `reservoirs` has the place of each reservoir, by name."""
    owner, place = f"{name}.hydropower", link.at("hydropower")
    keys = parse_partial(place, schema.LinkHydropower)
    if link.at("pump").value is not None:
        link.at("pump").fault(
            "a link cannot have both a plant and a pump",
            "For pumped storage, give the pump a link of its own that runs the other way.",
            code=Code.CONFLICTING_KEYS,
        )
    if keys.head is not None:
        origin = str(link.at("from").value)
        with_level = origin in reservoirs and _has_level_curve(reservoirs[origin])
        return _read_fixed_head(origin if with_level else None, owner, place, parts)
    above = None if keys.reservoir is None else str(keys.reservoir)
    _check_reservoir(above, place, reservoirs)
    return _read_plant_below(above, owner, place, parts, reader)


def read_pump(name: str, link: Place, parts: ReadsValues) -> None:
    owner, place = f"{name}.pump", link.at("pump")
    keys = parse_partial(place, schema.Pump)
    parts.read_value(owner, place, "head", HEAD)
    parts.read_value(owner, place, "efficiency", PLANT_FACTOR)  # it divides, so it cannot be 0
    if keys.price is not None:
        parts.read_value(owner, place, "price", AMOUNT)


def _has_level_curve(reservoir: Place) -> bool:
    return reservoir.at("level").value is not None


def _check_reservoir(name: str | None, plant: Place, reservoirs: Mapping[str, Place]) -> None:
    if name is None:
        if plant.at("reservoir").value is None:  # or else its fault has been reported
            plant.fault(
                "the plant has no head",
                'Give a fixed "head", or the "reservoir" above it and a "tailwater".',
                code=Code.MISSING_KEY,
            )
        return
    if name not in reservoirs:
        plant.at("reservoir").fault(
            f'there is no reservoir "{name}"',
            suggest(name, reservoirs, "reservoirs"),
            code=Code.UNKNOWN_NAME,
        )
    elif not _has_level_curve(reservoirs[name]):
        remedy = f'{_ADD_A_CURVE} Or give the plant a fixed "head" instead.'
        plant.at("reservoir").fault(_NO_CURVE, remedy, code=Code.MISSING_KEY)
    if "tailwater" not in plant.entries():
        plant.fault(
            "the plant has no tailwater, from which its head is measured",
            'Add "tailwater", the level of the water below the plant.',
            code=Code.MISSING_KEY,
        )


def _read_turbines(owner: str, place: Place, parts: ReadsValues) -> None:
    parts.read_value(owner, place, "capacity", MEGAWATTS)
    parts.read_value(owner, place, "efficiency", SHARE)
    parts.read_value(owner, place, "plant_factor", PLANT_FACTOR, default=1)
    parts.read_value(owner, place, "max_flow", FLOW)
    if place.at("price").value is not None:
        parts.read_value(owner, place, "price", AMOUNT)


def _read_plant_below(
    reservoir: str | None, owner: str, place: Place, parts: ReadsValues, reader: ValueReader | None
) -> Plant:
    """Read a plant whose head is a reservoir's level above its tailwater."""
    _read_turbines(owner, place, parts)
    parts.read_value(owner, place, "min_level", LEVEL)
    tailwater = place.at("tailwater").value
    if not isinstance(tailwater, dict) or tailwater.keys().isdisjoint(("flow", "level")):
        parts.read_value(owner, place, "tailwater", LEVEL)
        return Plant(reservoir)
    rating, unit = read_curve(place.at("tailwater"), schema.TailwaterCurve), None
    if rating and reader and tailwater.get("unit"):
        with place.at("tailwater", "unit").collecting():
            unit = reader.converter.unit(tailwater["unit"], FLOW)
    return Plant(reservoir, rating, unit)


def _read_fixed_head(origin: str | None, owner: str, place: Place, parts: ReadsValues) -> Plant:
    """Read a plant of fixed head. `origin` is the node that its link leaves, if it has a level."""
    _read_turbines(owner, place, parts)
    parts.read_value(owner, place, "head", HEAD)
    for key in ("reservoir", "tailwater"):
        if key in place.value:
            place.at(key).fault(
                f'"head" and "{key}" are both given',
                'Give a fixed "head" alone, or else "reservoir" and "tailwater".',
                code=Code.CONFLICTING_KEYS,
            )
    if origin is not None:
        parts.read_value(owner, place, "min_level", LEVEL)
    elif "min_level" in place.value and "reservoir" not in place.value:
        place.at("min_level").fault(
            "this plant has no level to compare, since its head is fixed and its link does not "
            "leave a reservoir with a level curve",
            'Remove "min_level", or give "reservoir" and "tailwater" in place of "head".',
            code=Code.KEY_NOT_APPLICABLE,
        )
    return Plant(origin, has_fixed_head=True)
