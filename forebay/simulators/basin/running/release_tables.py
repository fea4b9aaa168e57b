"""Each release formula as a table over its reservoir's storage and inflow, for plots."""

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.expressions.functions import steps_back
from forebay.framework.store.variables import labels
from forebay.simulators.basin.model.formula_inputs import SIMULATED, Sight
from forebay.simulators.basin.running.formulas import given, sights_of
from forebay.simulators.basin.running.inputs import Inputs

_STORAGES, _INFLOWS = 61, 61
MARKED = (0.1, 0.5, 0.9)  # quantiles of the inflow, which follow its even steps in the table


def release_tables(inputs: Inputs, found: xr.Dataset) -> xr.Dataset:
    """Its own inflows, past and present, all stand at the same quantile of their own.

    All else stands at its median, and the release is the mean over the months.
    """
    storages, inflows, releases = zip(
        *(_surface(n, inputs, found) for n in inputs.formulas), strict=True
    )
    volume = {key: found["storage"].attrs[key] for key in ("units", "unit_name")}

    def volumes(dimensions: tuple[str, ...], data: object, meaning: str) -> xr.Variable:
        return xr.Variable(
            ("reservoir", *dimensions), np.array(data), {"long_name": meaning, **volume}
        )

    texts = (each[0] for each in inputs.formulas.values())
    return xr.Dataset(
        {
            "formula": labels("reservoir", texts),
            "storage": volumes(("fill",), storages, "storage at the start of the step"),
            "inflow": volumes(("wetness",), inflows, "the inflow that the formula sees"),
            "release": volumes(("fill", "wetness"), releases, "what the formula asks for"),
        },
        coords={
            "reservoir": labels("reservoir", inputs.formulas),
        },
    )


def _surface(name: str, inputs: Inputs, found: xr.Dataset) -> tuple[Floats, Floats, Floats]:
    programs, own = inputs.formulas[name], found.sel(reservoir=name)
    storages = np.linspace(own["dead"].min().item(), own["capacity"].max().item(), _STORAGES)
    sights = [
        (each, _as_seen(each, inputs, found)) for each in sights_of(programs, name, inputs.model)
    ]
    mine = [x for seen, x in sights if seen.members == (name,) and seen.kind.endswith("inflow")]
    first = np.sort((mine or [own["total_inflow"].values])[0], axis=None)
    inflows = np.append(np.linspace(first[0], first[-1], _INFLOWS), np.quantile(first, MARKED))
    quantiles = np.interp(inflows, first, np.linspace(0, 1, len(first)))
    leaves = []
    for seen, series in sights:
        if seen.kind == "month":
            leaves.append(np.arange(1.0, 13.0))
        elif seen.members == (name,) and seen.kind == "storage":
            leaves.append(storages[:, None, None])
        elif seen.members == (name,) and seen.kind in ("inflow", "total_inflow"):
            leaves.append(
                (inflows if series is mine[0] else np.quantile(series, quantiles))[:, None]
            )
        else:
            leaves.append(np.median(series, keepdims=True).ravel())
    asked = programs.evaluate(0, leaves) * inputs.by_step(f"{name}.release").mean()
    asked = np.where(np.isfinite(asked), np.maximum(asked, 0.0), 0.0)
    table = np.broadcast_to(asked, (_STORAGES, len(inflows), 12)).mean(axis=-1)
    return storages, inflows, table


def _as_seen(seen: Sight, inputs: Inputs, found: xr.Dataset) -> Floats:
    if seen.kind not in SIMULATED:
        return given(seen, inputs).data
    series = found[seen.kind].sel(reservoir=list(seen.members)).sum("reservoir").values
    return steps_back(series, seen.back)
