"""JSON Schemas of basin and study files, made from the models that read them.

They know keys and choices, those of installed plug-ins included. `check` knows the rest.
"""

import json
import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from forebay.framework.files.documents import FORMAT
from forebay.framework.files.options import Options
from forebay.framework.plugins import Role, registered
from forebay.framework.store.result_files import check_unused, replacing
from forebay.scenarios.ensembles.scenario_types import SCENARIO_TYPES
from forebay.scenarios.series.series_file import SeriesFile
from forebay.simulators.basin.model import schema
from forebay.studies.goals import ConstraintKeys, ObjectiveKeys
from forebay.studies.search_settings import StopKeys
from forebay.studies.study_file import StudyFile

_log = logging.getLogger(__name__)

Schema = dict[str, Any]

_DRAFT = "http://json-schema.org/draft-07/schema#"
_OURS = "Written by forebay schema"


def _choices(annotation: Any) -> list[Any] | None:
    if get_origin(annotation) is Literal or annotation is bool:
        return list(get_args(annotation)) or [True, False]
    if annotation is type(None):
        return [None]
    parts = [_choices(each) for each in get_args(annotation)]
    whole = get_origin(annotation) not in (list, dict) and parts and all(parts)
    return [choice for part in parts for choice in part or ()] if whole else None


def _keys(model: type[BaseModel], **inner: Schema) -> Schema:
    """`inner` has the schemas of those keys that hold keys of their own."""
    properties: Schema = {}
    for name, field in model.model_fields.items():
        own = properties[field.alias or name] = {}
        if choices := _choices(field.annotation):
            own["enum"] = choices
        if isinstance(field.default, str | int | float):
            own["default"] = field.default
    required = [
        field.alias or name for name, field in model.model_fields.items() if field.is_required()
    ]
    return {"properties": properties | inner, "required": required, "additionalProperties": False}


def _by_name(each: Schema) -> Schema:
    return {"additionalProperties": each}


def _by_type(kinds: Mapping[str, Schema], plugged: bool = False) -> Schema:
    names = {"enum": list(kinds)}
    cases = [
        {
            "if": {"properties": {"type": {"const": name}}, "required": ["type"]},
            "then": keys | {"properties": keys["properties"] | {"type": {}}},
        }
        for name, keys in kinds.items()
    ]
    types = {"anyOf": [names, {"type": "string", "pattern": ":"}]} if plugged else names
    return {"properties": {"type": types}, "required": ["type"], "allOf": cases}


def _parts(role: Role, **shared: Schema) -> Schema:
    kinds = {}
    for name, point in registered(role).items():
        try:
            kinds[name] = _keys(getattr(point.load(), "Options", Options), **shared)
            if not point.module.startswith("forebay."):  # it may take the couplings' keys too
                kinds[name]["additionalProperties"] = True
        except Exception as error:  # importing runs someone else's code
            _log.info('"%s" cannot be imported (%r), so its keys are not listed.', name, error)
            kinds[name] = {"properties": {}}
    return _by_type(kinds, plugged=True)


def basin_schema() -> Schema:
    tiers, works = _by_name(_keys(schema.Tier)), _keys(schema.Works)
    inner: dict[str, dict[str, Schema]] = {
        "reservoir": {
            "zones": _by_name(_keys(schema.Zone)),
            "hydropower": _keys(schema.Hydropower),
        },
        "demand": {"tiers": tiers, "returns": _keys(schema.Returns)},
        "aquifer": {"baseflow": _keys(schema.Baseflow)},
        "district": {
            "crops": _by_name(_keys(schema.Crop)),
            "distribution": works,
            "irrigation": works,
            "drainage": works,
        },
    }
    inner["reservoir"]["area"] = {"anyOf": [_keys(schema.AreaCurve), _keys(schema.CubicCurve)]}
    inner["reservoir"]["level"] = {"anyOf": [_keys(schema.LevelCurve), _keys(schema.CubicLevel)]}
    nodes = {name: _keys(model, **inner.get(name, {})) for name, model in schema.NODES.items()}
    series: Schema = _keys(SeriesFile, by_step={}) | {"required": []}
    return _keys(
        schema.BasinFile,
        format={"const": FORMAT},
        time=_keys(schema.Time),
        units=_keys(schema.Units),
        series=series | {"items": series},
        nodes=_by_name(_by_type(nodes)),
        links={"items": _keys(schema.Link, min_flow=_keys(schema.MinFlow, tiers=tiers))},
    )


def study_schema() -> Schema:
    searches, sets = (
        _parts("optimizers"),
        _by_type({name: _keys(x) for name, x in SCENARIO_TYPES.items()}),
    )
    return _keys(
        StudyFile,
        format={"const": FORMAT},
        simulator=_parts("simulators"),
        decisions=_by_name(_parts("adapters", sets={})),
        objectives=_by_name(_keys(ObjectiveKeys)),
        constraints={"items": _keys(ConstraintKeys)},
        scenarios={"properties": {"train": sets, "test": sets}, "additionalProperties": False},
        optimizer={"anyOf": [searches["properties"]["type"], searches | {"type": "object"}]},
        stop=_keys(StopKeys),
    )


def write_schemas(folder: Path, overwrite: bool) -> list[Path]:
    files = {
        folder / "basin.schema.json": basin_schema(),
        folder / "study.schema.json": study_schema(),
    }
    for path in files:
        check_unused(path, overwrite or (path.is_file() and _OURS.encode() in path.read_bytes()))
    for path, keys in files.items():
        with replacing(path) as scratch:
            whole = {"$schema": _DRAFT, "$comment": _OURS, "type": "object", **keys}
            scratch.write_text(json.dumps(whole, indent=1), encoding="utf-8")
    return list(files)
