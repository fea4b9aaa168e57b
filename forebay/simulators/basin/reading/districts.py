"""Reading an irrigation district."""

from typing import Any, Protocol

from forebay.framework.error_codes import Code
from forebay.framework.files.documents import Place
from forebay.framework.files.options import parse_partial
from forebay.simulators.basin.model import schema
from forebay.simulators.basin.model.basin_model import District
from forebay.simulators.basin.model.value_kinds import (
    AMOUNT,
    AREA,
    NEED,
    PLANT_FACTOR,
    SHARE,
    SOIL_WATER,
    ValueKind,
)
from forebay.simulators.basin.reading.names import check_name

# The kind and the default of each of a crop's values.
_CROP_VALUES = {
    "area": (AREA, None),
    "need": (NEED, None),
    "yield": (AMOUNT, None),
    "price": (AMOUNT, None),
    "cost": (AMOUNT, 0),
    "water_response": (AMOUNT, 1),
    "salt_threshold": (AMOUNT, 0),
    "salt_response": (SHARE, 0),
}
# Need is divided by the first two, so they cannot be 0.
_EFFICIENCIES = {"distribution": PLANT_FACTOR, "irrigation": PLANT_FACTOR, "drainage": SHARE}


class ReadsValues(Protocol):
    """Anything that can read one value of a node, and keep it under its path."""

    def read_value(
        self, owner: str, place: Place, key: str, kind: ValueKind, default: Any = None
    ) -> str: ...


def read_district(name: str, place: Place, node: schema.District, parts: ReadsValues) -> District:
    parts.read_value(name, place, "land", AREA)
    parts.read_value(name, place, "soil_water", SOIL_WATER, default="300 mm")
    parts.read_value(name, place, "salt_tax", AMOUNT, default=0)
    for key, kind in _EFFICIENCIES.items():
        if getattr(node, key) is not None:
            parse_partial(place.at(key), schema.Works)
        parts.read_value(f"{name}.{key}", place.at(key), "efficiency", kind, default=1)
        parts.read_value(f"{name}.{key}", place.at(key), "built", SHARE)
        parts.read_value(f"{name}.{key}", place.at(key), "investment", AMOUNT, default=0)
    if node.crops == {}:
        place.at("crops").fault(
            "the district has no crops",
            "List the crops by name, or make this node a demand.",
            code=Code.MISSING_KEY,
        )
    crops = []
    for crop, entry in place.at("crops").entries().items():
        check_name(crop, entry, reserved=())
        parse_partial(entry, schema.Crop)
        crops.append(f"{name}.crops.{crop}")
        for key, (kind, default) in _CROP_VALUES.items():
            parts.read_value(crops[-1], entry, key, kind, default)
    targets = (None if each is None else str(each) for each in (node.drains_to, node.seeps_to))
    return District(name, tuple(sorted(crops)), *targets)
