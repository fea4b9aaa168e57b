"""Each release formula as a table over its reservoir's storage and inflow, for plots."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from forebay.framework.arrays import Floats
from forebay.framework.evaluation import weighting
from forebay.framework.expressions.functions import steps_back
from forebay.framework.store.variables import labels
from forebay.simulators.basin.model.formula_inputs import SIMULATED, FormulaInput
from forebay.simulators.basin.running.formulas import leaf_outputs
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.basin.running.known_values import known_values

_STORAGE_POINTS, _INFLOW_POINTS = 61, 61
_MOST_LEVELS = 1001  # at which the distribution of an inflow is tabulated
MARKED_QUANTILES = (0.1, 0.5, 0.9)  # quantiles of the inflow, added after its evenly spaced points


def outputs_for_tables(inputs: Inputs) -> list[str]:
    """Name the outputs for what the formulas see, unless it is known or a result has it anyway."""
    return [
        output
        for path in (f"{name}.release" for name in inputs.formulas)
        for quantity, output in zip(
            inputs.graph.inputs[path], leaf_outputs(path, inputs.programs[path]), strict=True
        )
        if quantity.kind not in SIMULATED and not inputs.graph.is_known(quantity)
    ]


def release_tables(inputs: Inputs, found: xr.Dataset, seen: Mapping[str, Floats]) -> xr.Dataset:
    """Build a result's `rules` group from its root group, `found`, and the outputs `seen`.

    A group must agree with the root on every dimension that they share, or the file cannot be
    opened as a tree. So every reservoir is listed, with empty text and NaN if it has no formula.
    """
    names = found["reservoir"].values.tolist()
    fill, wetness = (_unused_name(name, found) for name in ("fill", "wetness"))
    storages = np.full((len(names), _STORAGE_POINTS), np.nan)
    inflows = np.full((len(names), _INFLOW_POINTS + len(MARKED_QUANTILES)), np.nan)
    releases = np.full((*storages.shape, inflows.shape[1]), np.nan)
    for name in inputs.formulas:
        at = names.index(name)
        storages[at], inflows[at], releases[at] = _tabulate_formula(name, inputs, found, seen)
    volume = {key: found["storage"].attrs[key] for key in ("units", "unit_name")}

    def volumes(dimensions: tuple[str, ...], data: Floats, meaning: str) -> xr.Variable:
        return xr.Variable(("reservoir", *dimensions), data, {"long_name": meaning, **volume})

    texts = (inputs.formulas[name][0] if name in inputs.formulas else "" for name in names)
    return xr.Dataset(
        {
            "formula": labels("reservoir", texts),
            "storage": volumes((fill,), storages, "storage at the start of the step"),
            "inflow": volumes((wetness,), inflows, "the inflow that the formula sees"),
            "release": volumes((fill, wetness), releases, "what the formula asks for"),
        },
        coords={"reservoir": labels("reservoir", names)},
    )


def has_formula(rules: xr.Dataset | None, reservoir: str) -> bool:
    """Tell whether a `rules` group has a table for this reservoir.

    Older files list only the reservoirs that have a formula.
    """
    if rules is None or reservoir not in rules["reservoir"]:
        return False
    return bool(rules["formula"].sel(reservoir=reservoir).item())


def _unused_name(dimension: str, root: xr.Dataset) -> str:
    """Avoid any dimension that a simulator's own variables have brought to the root."""
    while dimension in root.dims:
        dimension = f"rule_{dimension}"
    return dimension


def _tabulate_formula(
    name: str, inputs: Inputs, found: xr.Dataset, seen: Mapping[str, Floats]
) -> tuple[Floats, Floats, Floats]:
    """Return a grid of storages, a grid of inflows, and the release asked for at each pair.

    The reservoir's own inflows, past and present, are each set to the same quantile of their
    series. Every other input is set to its median, and the release is the mean over the months.
    """
    programs, own = inputs.formulas[name], found.sel(reservoir=name)
    storages = np.linspace(own["dead"].min().item(), own["capacity"].max().item(), _STORAGE_POINTS)
    path, curve = f"{name}.release", inputs.model.reservoirs[name].level
    formula_inputs = [
        (each, _sample(seen[x][0] if x in seen else _input_series(each, inputs, found), inputs))
        for each, x in zip(inputs.graph.inputs[path], leaf_outputs(path, programs), strict=True)
    ]
    own_inflows = [
        x
        for quantity, x in formula_inputs
        if quantity.members == (name,) and quantity.kind.endswith("inflow")
    ]
    own_inflow = (own_inflows or [_sample(own["total_inflow"].values, inputs)])[0]
    levels = np.linspace(0, 1, min(own_inflow[0].size, _MOST_LEVELS))
    sorted_inflows = weighting.quantile(*own_inflow, levels)
    inflows = np.append(
        np.linspace(sorted_inflows[0], sorted_inflows[-1], _INFLOW_POINTS),
        weighting.quantile(*own_inflow, MARKED_QUANTILES),
    )
    quantiles = np.interp(inflows, sorted_inflows, levels)
    leaves = []
    for quantity, sample in formula_inputs:
        if quantity.kind == "month":
            leaves.append(np.arange(1.0, 13.0))
        elif quantity.kind == "day_of_year":  # of the middle of each month
            months_in = (np.arange(12) - inputs.model.year_starts) % 12
            leaves.append(np.ceil((months_in + 0.5) * 365 / 12))
        elif quantity.members == (name,) and quantity.kind == "storage":
            leaves.append(storages[:, None, None])
        elif quantity.members == (name,) and quantity.kind == "level" and curve:
            leaves.append(curve.at(storages)[:, None, None])
        elif quantity.members == (name,) and quantity.kind in ("inflow", "total_inflow"):
            same = inflows if sample is own_inflow else weighting.quantile(*sample, quantiles)
            leaves.append(same[:, None])
        else:
            leaves.append(weighting.quantile(*sample, [0.5]))
    asked = programs.evaluate(0, leaves) * inputs.by_step(f"{name}.release").mean()
    asked = np.where(np.isfinite(asked), np.maximum(asked, 0.0), 0.0)
    table = np.broadcast_to(asked, (_STORAGE_POINTS, len(inflows), 12)).mean(axis=-1)
    return storages, inflows, table


def _input_series(quantity: FormulaInput, inputs: Inputs, found: xr.Dataset) -> Floats:
    if quantity.kind not in SIMULATED:
        return known_values(quantity, inputs).data[0]
    series = found[quantity.kind].sel(reservoir=list(quantity.members)).sum("reservoir").values
    return steps_back(series, quantity.back)


def _sample(series: Floats, inputs: Inputs) -> tuple[Floats, Floats | None]:
    """Pool the scored steps of a series on (scenario, time), with their weights."""
    scored = series if series.shape[1] == 1 else series[:, inputs.model.warmup :]
    return weighting.pooled(scored, inputs.scenarios.weights)
