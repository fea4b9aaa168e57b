"""The `horizon` simulator's options, and the paths that it adds to a basin."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator

from forebay.framework.contracts.values import matching_paths
from forebay.framework.error_codes import Code
from forebay.framework.errors import errors_at, input_error, show_value, suggest
from forebay.framework.expressions.syntax import Call, Name
from forebay.framework.expressions.writing import expression_text
from forebay.scenarios.time.durations import seconds_in
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.free_values import FreeValue, not_free_message
from forebay.simulators.basin.model.value_kinds import LEVEL, SHARE, storage_in
from forebay.simulators.basin.simulator import BasinOptions
from forebay.simulators.horizon.unknown_values import used_paths

OPERATING_PATHS = (
    ".penalty",
    ".cost",
    ".top",
    ".share",
    ".release",
    ".initial_release",
    ".carry_over",
)
FIXING_PATHS = (".met", ".storage", ".level")


class HorizonOptions(BasinOptions):
    free: dict[str, Any] | None = None
    end: Any = None
    time_limit: Annotated[Any, AfterValidator(seconds_in)] = None
    basis: Literal["fixed", "last"] = "fixed"


def is_operating_value(path: str) -> bool:
    """Whether a value only steers a simulation's flows, and means nothing where they are free."""
    of_triggers = (".watch", ".below", ".lift_above", ".min_duration")
    return path.endswith((*OPERATING_PATHS, *of_triggers)) or ".cuts." in path


def multiplies_a_flow(model: BasinModel, path: str) -> bool:
    owner, _, key = path.rpartition(".")
    factors = "evaporation", "fraction", "efficiency", "plant_factor", "tailwater", "head"
    return key in factors or (key == "loss" and owner in model.links)


def with_fixing_paths(model: BasinModel) -> BasinModel:
    """Add the paths by which decisions fix a supply, a storage or a level."""
    kinds = {f"{name}.met": SHARE for name in model.demands}
    for name, reservoir in model.reservoirs.items():
        kinds[f"{name}.storage"] = storage_in(name)
        if reservoir.level:
            kinds[f"{name}.level"] = LEVEL
    return replace(model, kinds={**model.kinds, **kinds})


def read_free(model: BasinModel, free: dict[str, Any]) -> dict[str, FreeValue]:
    """Read the `free` option into the bounds of each free value, by path."""
    found, usable = {}, used_paths(model, OPERATING_PATHS)
    for pattern, ends in free.items():
        with errors_at("free", pattern):
            if pattern in model.parameters:
                raise input_error(
                    f'"{pattern}" is a parameter, which a programme cannot choose',
                    "Free the value that it stands for, or search the parameter as a decision.",
                    code=Code.NOT_LINEAR,
                )
            paths = matching_paths(pattern, usable)
            if not paths:
                known = [path for path in usable if not multiplies_a_flow(model, path)]
                raise input_error(
                    "this path names no value that can be free",
                    suggest(pattern, known, "paths"),
                    code=Code.UNKNOWN_PATH,
                )
            if not isinstance(ends, list) or len(ends) != 2:
                raise input_error(
                    f"{show_value(ends)} is not a pair of bounds",
                    "Give two values, as [lowest, highest].",
                    code=Code.INVALID_VALUE,
                )
            for path in paths:
                if multiplies_a_flow(model, path):
                    raise input_error(*not_free_message(path), code=Code.NOT_LINEAR)
                low, high = (
                    model.reader.convert_written(model.kinds[path], e, None, True) for e in ends
                )
                if (low > high).any():
                    raise input_error(
                        "the lower bound is above the upper bound",
                        "Write [lowest, highest].",
                        code=Code.INVALID_BOUNDS,
                    )
                found[path] = FreeValue.between(low, high)
    return found


def read_end(model: BasinModel, end: Any) -> tuple[list[str], dict[str, FreeValue]]:
    """Read the `end` option into constraints, and the initial storages that it makes free."""
    constraints, free = [], {}
    for name, wanted in (
        end if isinstance(end, dict) else dict.fromkeys(model.reservoirs, end)
    ).items():
        with errors_at("end", *([name] if isinstance(end, dict) else [])):
            if name not in model.reservoirs:
                raise input_error(
                    "there is no such reservoir",
                    suggest(name, model.reservoirs, "reservoirs"),
                    code=Code.UNKNOWN_NAME,
                )
            last, start = (
                f"last({expression_text(Call('storage', (Name(name),)))})",
                f"{name}.initial",
            )
            if wanted == "cyclic":
                free[start] = FreeValue(np.zeros(1), np.full(1, np.inf))
            if wanted in ("cyclic", "initial"):
                sign = "==" if wanted == "cyclic" else ">="
                constraints.append(f"{last} {sign} {expression_text(Name(start))}")
            elif isinstance(wanted, str) and wanted.isalpha():
                raise input_error(
                    f'"{wanted}" is not a condition for the final storage',
                    'Give a storage, "initial" or "cyclic".',
                    code=Code.INVALID_VALUE,
                )
            elif wanted is not None:
                least = model.reader.convert_written(storage_in(name), wanted, None, True)[-1]
                constraints.append(f"{last} >= {least:.15g}")
    return constraints, free
