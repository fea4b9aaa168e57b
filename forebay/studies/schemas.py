"""Builds JSON Schemas of basin and study files from the models that read those files.

The schemas list keys and choices, including those of installed plug-ins. Only `check` tests values.
"""

import json
import logging
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from forebay.framework.files.documents import FORMAT
from forebay.framework.files.options import Options
from forebay.framework.plugins import Role, installed_parts
from forebay.framework.store.destinations import claim
from forebay.scenarios.ensembles.scenario_types import SCENARIO_TYPES
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.time.steps import Step
from forebay.simulators.basin.model import schema
from forebay.studies.goals import ConstraintKeys, ObjectiveKeys
from forebay.studies.search_settings import StopKeys
from forebay.studies.study_file import StudyFile

_log = logging.getLogger(__name__)

Schema = dict[str, Any]

_DRAFT = "http://json-schema.org/draft-07/schema#"
_SIGNATURE = "Written by forebay schema"


def _allowed_values(annotation: Any) -> list[Any] | None:
    """Return every value that a type allows, or None if they cannot be listed."""
    if get_origin(annotation) is Literal or annotation is bool:
        return list(get_args(annotation)) or [True, False]
    if annotation is type(None):
        return [None]
    parts = [_allowed_values(each) for each in get_args(annotation)]
    whole = get_origin(annotation) not in (list, dict) and parts and all(parts)
    return [choice for part in parts for choice in part or ()] if whole else None


def _model_schema(model: type[BaseModel], **inner: Schema) -> Schema:
    """Return the schema of a model's keys. `inner` has the schemas of keys that hold more keys."""
    properties: Schema = {}
    for name, field in model.model_fields.items():
        own = properties[field.alias or name] = {}
        if choices := _allowed_values(field.annotation):
            own["enum"] = choices
        if isinstance(field.default, str | int | float):
            own["default"] = field.default
    required = [
        field.alias or name for name, field in model.model_fields.items() if field.is_required()
    ]
    return {"properties": properties | inner, "required": required, "additionalProperties": False}


def _by_name(each: Schema) -> Schema:
    """Return the schema of a mapping from any names to values that match `each`."""
    return {"additionalProperties": each}


def _by_type(kinds: Mapping[str, Schema], allows_plugins: bool = False) -> Schema:
    """Return the schema of a mapping whose `type` says which keys it may have."""
    names = {"enum": list(kinds)}
    cases = [
        {
            "if": {"properties": {"type": {"const": name}}, "required": ["type"]},
            "then": keys | {"properties": keys["properties"] | {"type": {}}},
        }
        for name, keys in kinds.items()
    ]
    types = {"anyOf": [names, {"type": "string", "pattern": ":"}]} if allows_plugins else names
    return {"properties": {"type": types}, "required": ["type"], "allOf": cases}


def _plugin_schema(role: Role, **shared: Schema) -> Schema:
    kinds = {}
    for name, point in installed_parts(role).items():
        try:
            kinds[name] = _model_schema(getattr(point.load(), "Options", Options), **shared)
            if not point.module.startswith("forebay."):  # it may take the couplings' keys too
                kinds[name]["additionalProperties"] = True
        except Exception as error:  # importing runs someone else's code
            _log.info('"%s" cannot be imported (%r), so its keys are not listed.', name, error)
            kinds[name] = {"properties": {}}
    return _by_type(kinds, allows_plugins=True)


def basin_schema() -> Schema:
    tiers, works = _by_name(_model_schema(schema.Tier)), _model_schema(schema.Works)
    inner: dict[str, dict[str, Schema]] = {
        "reservoir": {
            "zones": _by_name(_model_schema(schema.Zone)),
            "hydropower": _model_schema(schema.Hydropower),
        },
        "demand": {"tiers": tiers, "returns": _model_schema(schema.Returns)},
        "aquifer": {"baseflow": _model_schema(schema.Baseflow)},
        "district": {
            "crops": _by_name(_model_schema(schema.Crop)),
            "distribution": works,
            "irrigation": works,
            "drainage": works,
        },
    }
    inner["reservoir"]["area"] = {
        "anyOf": [_model_schema(schema.AreaCurve), _model_schema(schema.CubicCurve)]
    }
    inner["reservoir"]["level"] = {
        "anyOf": [_model_schema(schema.LevelCurve), _model_schema(schema.CubicLevel)]
    }
    nodes = {
        name: _model_schema(model, **inner.get(name, {})) for name, model in schema.NODES.items()
    }
    series: Schema = _model_schema(SeriesFile, by_step={}) | {"required": []}
    return _model_schema(
        schema.BasinFile,
        format={"const": FORMAT},
        time=_model_schema(schema.Time, step={"enum": [*get_args(Step), "1 h", "24 h"]}),
        units=_model_schema(schema.Units),
        series=series | {"items": series},
        nodes=_by_name(_by_type(nodes)),
        triggers=_by_name(
            _model_schema(schema.Trigger, stages=_by_name(_model_schema(schema.Stage)))
        ),
        links={
            "items": _model_schema(
                schema.Link,
                min_flow=_model_schema(schema.MinFlow, tiers=tiers),
                hydropower=_model_schema(schema.LinkHydropower),
                pump=_model_schema(schema.Pump),
            )
        },
    )


def study_schema() -> Schema:
    optimizers, scenario_sets = (
        _plugin_schema("optimizers"),
        _by_type({name: _model_schema(x) for name, x in SCENARIO_TYPES.items()}),
    )
    return _model_schema(
        StudyFile,
        format={"const": FORMAT},
        simulator=_plugin_schema("simulators"),
        decisions=_by_name(_plugin_schema("adapters", sets={})),
        objectives=_by_name(_model_schema(ObjectiveKeys)),
        constraints={"items": _model_schema(ConstraintKeys)},
        scenarios={
            "properties": {"train": scenario_sets, "test": scenario_sets},
            "additionalProperties": False,
        },
        optimizer={"anyOf": [optimizers["properties"]["type"], optimizers | {"type": "object"}]},
        stop=_model_schema(StopKeys),
    )


def write_schemas(folder: Path, overwrite: bool) -> list[Path]:
    """Write both schemas into `folder`. Without `overwrite`, only earlier schemas are replaced."""
    files = {
        folder / "basin.schema.json": basin_schema(),
        folder / "study.schema.json": study_schema(),
    }
    heading = {"$schema": _DRAFT, "$comment": _SIGNATURE, "type": "object"}
    with ExitStack() as stack:
        destinations = [stack.enter_context(claim(x, overwrite, _is_our_schema)) for x in files]
        return [
            each.write_text(json.dumps(heading | files[each.path], indent=1))
            for each in destinations
        ]


def _is_our_schema(path: Path) -> bool:
    return _SIGNATURE.encode() in path.read_bytes()
