"""Numbers so far apart that the small ones would be lost in rounding."""

from collections.abc import Iterable

import numpy as np

from forebay.framework.arrays import Floats
from forebay.simulators.basin.model.values import ValueReader
from forebay.simulators.basin.reading.nodes_and_links import Parts

_FINEST_COST = 1e-11  # of the largest
_FINEST_VOLUME = 1e-12


def check_magnitudes(parts: Parts, reader: ValueReader) -> None:
    def numbers(paths: Iterable[str]) -> dict[str, Floats]:
        found = {path: reader.today(path).data.ravel() for path in paths}
        return {path: each for path, each in found.items() if each.any()}

    _costs(parts, numbers(path for path in reader.values if path.endswith((".penalty", ".cost"))))
    waters = [f"{name}.inflow" for name in parts.nodes]
    for name, kind in parts.nodes.items():  # the first key that it has tells how much it brings
        keys = {"reservoir": ("initial", "capacity"), "source": ("capacity", "yearly_cap")}.get(
            kind, ()
        )
        waters += [f"{name}.{key}" for key in keys if f"{name}.{key}" in reader.values][:1]
    _volumes(parts, numbers(waters), numbers(demand.path for demand in parts.demands.values()))


def _costs(parts: Parts, costs: dict[str, Floats]) -> None:
    levels = np.unique(np.concatenate([*costs.values(), [0.0]]))
    gaps, sizes = np.diff(levels), np.maximum(abs(levels[1:]), abs(levels[:-1]))
    # A difference far down the digits of the costs themselves was not meant as a priority.
    blurred = (gaps > 1e-4 * sizes) & (gaps < _FINEST_COST * abs(levels).max())
    if blurred.any():
        low, high = levels[np.argmax(blurred) :][:2]
        parts.places[max(costs, key=lambda path: abs(costs[path]).max())].fault(
            f"beside {abs(levels).max():g}, an engine cannot tell {low:g} from {high:g}",
            "Bring the penalties closer together: one need only be above another to go first.",
        )


def _volumes(parts: Parts, waters: dict[str, Floats], demands: dict[str, Floats]) -> None:
    most, source = max(((each.max(), path) for path, each in waters.items()), default=(0, ""))
    least, user = min(((each.max(), path) for path, each in demands.items()), default=(most, ""))
    if least < _FINEST_VOLUME * most:
        parts.places[source].fault(
            f"beside {most:g}, the {least:g} of {user} is lost in rounding",
            "Check the units. For water without limit, give no more than could be used.",
        )
