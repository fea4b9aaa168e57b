"""Refusing costs or volumes so far apart in size that the small ones would be lost in rounding."""

from collections.abc import Iterable

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.simulators.basin.model.values import ValueReader
from forebay.simulators.basin.reading.nodes_and_links import Parts

_FINEST_COST = 1e-11  # of the largest
_FINEST_VOLUME = 1e-12


def check_magnitudes(parts: Parts, reader: ValueReader) -> None:
    def numbers(paths: Iterable[str]) -> dict[str, Floats]:
        given = (x for x in paths if x not in reader.values or reader.values[x].formula is None)
        found = {path: reader.today(path).data.ravel() for path in given}
        return {path: each for path, each in found.items() if each.any()}

    _check_costs(
        parts, numbers(path for path in reader.values if path.endswith((".penalty", ".cost")))
    )
    supplies = [f"{name}.inflow" for name in parts.nodes]
    for name, kind in parts.nodes.items():  # the first key that it has tells how much it brings
        keys = {"reservoir": ("initial", "capacity"), "source": ("capacity", "yearly_cap")}.get(
            kind, ()
        )
        supplies += [f"{name}.{key}" for key in keys if f"{name}.{key}" in reader.values][:1]
    _check_volumes(
        parts, numbers(supplies), numbers(demand.path for demand in parts.demands.values())
    )


def _check_costs(parts: Parts, costs: dict[str, Floats]) -> None:
    levels = np.unique(np.concatenate([*costs.values(), [0.0]]))
    gaps, sizes = np.diff(levels), np.maximum(abs(levels[1:]), abs(levels[:-1]))
    # A difference far down the digits of the costs themselves was not meant as a priority.
    indistinct = (gaps > 1e-4 * sizes) & (gaps < _FINEST_COST * abs(levels).max())
    if indistinct.any():
        low, high = levels[np.argmax(indistinct) :][:2]
        parts.places[max(costs, key=lambda path: abs(costs[path]).max())].fault(
            f"this value of {abs(levels).max():g} is so large that the engine cannot tell {low:g} "
            f"from {high:g} among the other costs and penalties",
            "Bring the penalties closer together. A penalty need only be above another to be "
            "served first.",
            code=Code.LOST_IN_ROUNDING,
        )


def _check_volumes(parts: Parts, supplies: dict[str, Floats], demands: dict[str, Floats]) -> None:
    most, largest_path = max(
        ((each.max(), path) for path, each in supplies.items()), default=(0, "")
    )
    least, user = min(((each.max(), path) for path, each in demands.items()), default=(np.inf, ""))
    if least < _FINEST_VOLUME * most:
        parts.places[largest_path].fault(
            f"this volume of {most:g} is so large that the {least:g} of {user} is lost in rounding",
            "Check the units. For water without limit, give no more than could be used.",
            code=Code.LOST_IN_ROUNDING,
        )
