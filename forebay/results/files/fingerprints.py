"""What makes a study the same study, so that a changed one is not resumed."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.results.files.archive import as_json, basin_without_series
from forebay.simulators.external.options import OPERATIONAL
from forebay.simulators.external.process_simulator import ProcessSimulator
from forebay.studies.problem import Plan

Fingerprint = dict[str, str]  # digests, by what a user would call each part


def fingerprint(plan: Plan) -> Fingerprint:
    """Comments, layout, names of files, the budget and when to stop are not part of it."""
    data, simulator = plan.document.data, plan.scorer.simulator
    left_out = ("basin", "set") if plan.model else OPERATIONAL
    parts: dict[str, Any] = {
        "simulator": {
            key: value for key, value in data["simulator"].items() if key not in left_out
        },
        "decisions": [*(data.get("decisions") or {}).items()],
        "objectives": [*(data.get("objectives") or {}).items()],
        "constraints": data.get("constraints") or [],
        "optimizer": data["optimizer"],
        "seed": plan.seed,
        "polish": plan.polish,
    }
    if (model := plan.conditions.record) is not None:
        parts["basin"] = {**basin_without_series(model), "name": None}
        parts["series"] = _digests(model.reader.series.used())
    if train := plan.conditions.train:
        weights = {} if train.weights is None else {"": train.weights}
        parts["scenarios"] = _digests({**train.series, **weights}), train.factors, train.traces
    found = {
        name: _digest(json.dumps(json.loads(as_json(part)), sort_keys=True).encode())
        for name, part in parts.items()
    }
    if isinstance(simulator, ProcessSimulator):
        found |= {
            name: _digest(path.read_bytes())
            for name, path in plan.scorer.capabilities.defining_files.items()
        }
    return found


def _digests(arrays: Mapping[str, Floats]) -> dict[str, str]:
    return {name: _digest(np.ascontiguousarray(array).data) for name, array in arrays.items()}


def _digest(data: Any) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def differences(old: Mapping[str, str], new: Mapping[str, str]) -> list[str]:
    return [name for name in {**old, **new} if old.get(name) != new.get(name)]
