"""The `horizon` simulator's options, and the paths that it adds to a basin."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import AfterValidator

from forebay.framework.contracts.values import matching
from forebay.framework.errors import refusal, shown, suggest, within
from forebay.framework.expressions.syntax import Call, Name
from forebay.framework.expressions.writing import written
from forebay.scenarios.time.durations import seconds_in
from forebay.simulators.basin.model.basin_model import Model
from forebay.simulators.basin.model.value_kinds import LEVEL, SHARE, storage_in
from forebay.simulators.basin.simulator import BasinOptions
from forebay.simulators.horizon.free_values import Freedom, not_free

_IGNORED = (".penalty", ".cost", ".top", ".share", ".release", ".carry_over")
FIXINGS = (".met", ".storage", ".level")


class HorizonOptions(BasinOptions):
    free: dict[str, Any] | None = None
    end: Any = None
    time_limit: Annotated[Any, AfterValidator(seconds_in)] = None
    basis: Literal["fixed", "last"] = "fixed"


def only_operates(path: str) -> bool:
    """Whether a value only steers a simulation's flows, and means nothing where they are free."""
    return path.endswith(_IGNORED)


def multiplies(model: Model, path: str) -> bool:
    owner, _, key = path.rpartition(".")
    factors = "evaporation", "fraction", "efficiency", "plant_factor", "tailwater"
    return key in factors or (key == "loss" and owner in model.links)


def with_fixings(model: Model) -> Model:
    kinds = {f"{name}.met": SHARE for name in model.demands}
    for name, reservoir in model.reservoirs.items():
        kinds[f"{name}.storage"] = storage_in(name)
        if reservoir.level:
            kinds[f"{name}.level"] = LEVEL
    return replace(model, kinds={**model.kinds, **kinds})


def read_free(model: Model, free: dict[str, Any]) -> dict[str, Freedom]:
    found = {}
    for pattern, ends in free.items():
        with within("free", pattern):
            paths = matching(pattern, (path for path in model.kinds if not only_operates(path)))
            if not paths:
                known = [
                    p for p in model.kinds if not only_operates(p) and not multiplies(model, p)
                ]
                raise refusal("no such value can be free", suggest(pattern, known, "paths"))
            if not isinstance(ends, list) or len(ends) != 2:
                raise refusal(
                    f"{shown(ends)} will not do", "Give two values, as [lowest, highest]."
                )
            for path in paths:
                if multiplies(model, path):
                    raise refusal(*not_free(path))
                low, high = (model.reader.express(model.kinds[path], e, None, True) for e in ends)
                if (low > high).any():
                    raise refusal("the lower end is above the upper", "Write [lowest, highest].")
                found[path] = Freedom.between(low, high)
    return found


def read_end(model: Model, end: Any) -> tuple[list[str], dict[str, Freedom]]:
    """Its constraints, and the starts that it sets free."""
    constraints, free = [], {}
    for name, wanted in (
        end if isinstance(end, dict) else dict.fromkeys(model.reservoirs, end)
    ).items():
        with within("end", *([name] if isinstance(end, dict) else [])):
            if name not in model.reservoirs:
                raise refusal(
                    "there is no such reservoir", suggest(name, model.reservoirs, "reservoirs")
                )
            last, start = f"last({written(Call('storage', (Name(name),)))})", f"{name}.initial"
            if wanted == "cyclic":
                free[start] = Freedom(np.zeros(1), np.full(1, np.inf))
            if wanted in ("cyclic", "initial"):
                sign = "==" if wanted == "cyclic" else ">="
                constraints.append(f"{last} {sign} {written(Name(start))}")
            elif isinstance(wanted, str) and wanted.isalpha():
                raise refusal(f'"{wanted}" will not do', 'Give a storage, "initial" or "cyclic".')
            elif wanted is not None:
                least = model.reader.express(storage_in(name), wanted, None, True)[-1]
                constraints.append(f"{last} >= {least:.15g}")
    return constraints, free
