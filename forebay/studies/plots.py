"""The picture of a result: rule curves, storage and convergence."""

from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from forebay.framework.arrays import Floats
from forebay.scenarios.calendars import month_of
from forebay.studies.datasets import FEASIBLE
from forebay.studies.summaries import month_names
from forebay.studies.text import figure, printable

_MOST_RESERVOIRS = 6

# Okabe and Ito's colours, which the colour-blind can tell apart.
_FOUND, _TODAY, _LIMITS = "#0072B2", "#E69F00", "#555555"
_ZONES = (_FOUND, "#009E73", "#CC79A7", "#56B4E9")
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name may hold dollar signs
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "legend.frameon": False,
}


def overview(found: xr.Dataset, today: xr.Dataset | None, history: xr.Dataset | None) -> Figure:
    """Trajectories are means over the scenarios."""
    names = _reservoirs(found, today)
    rows = max(1, len(names) + (history is not None))
    with matplotlib.rc_context(STYLE):
        picture = Figure(figsize=(12, 0.5 + 2.5 * rows), layout="constrained")
        title = printable(found.attrs["title"])
        if len(names) < found.sizes.get("reservoir", 0):
            title += f" ({len(names)} of {found.sizes['reservoir']} reservoirs)"
        picture.suptitle(title, fontsize=13)
        grid = picture.add_gridspec(rows, 2, width_ratios=(2, 3))
        for row, name in enumerate(names):
            curves = picture.add_subplot(grid[row, 0])
            _rule_curves(curves, name, found, today)
            _storage(picture.add_subplot(grid[row, 1], sharey=curves), name, found, today)
        if history is not None:
            _convergence(picture.add_subplot(grid[-1, :]), history, today)
    return picture


def _reservoirs(found: xr.Dataset, today: xr.Dataset | None) -> list[str]:
    """Those whose curves changed come first, then the largest."""
    if "zone_top" not in found:
        return []
    changed = set()
    if today is not None:
        differs = (found["zone_top"] != today["zone_top"]).any(("scenario", "time"))
        changed = set(found["zone_reservoir"].values[differs.values])
    sizes = found["capacity"].max(("scenario", "time")).to_series()
    names = sorted(sizes.index, key=lambda name: (name not in changed, -sizes[name]))
    return names[:_MOST_RESERVOIRS]


def _by_month(array: xr.DataArray) -> Floats:
    """Thirteen numbers, so that December's step is drawn to its end."""
    months = month_of(array["time"].values, array["time"].attrs["months"]) % 12
    totals = np.bincount(months, array.mean("scenario").values, minlength=12)
    counts = np.bincount(months, minlength=12)
    means = np.where(counts > 0, totals / np.maximum(counts, 1), np.nan)
    return np.append(means, means[-1])


def _rule_curves(axes: Axes, name: str, found: xr.Dataset, today: xr.Dataset | None) -> None:
    def draw(levels: Floats, label: str, color: str, style: str, width: float) -> None:
        axes.step(np.arange(13), levels, where="post", label=label, color=color, ls=style, lw=width)

    capacity, dead = (_by_month(found[key].sel(reservoir=name)) for key in ("capacity", "dead"))
    axes.fill_between(np.arange(13), dead, step="post", color="#DDDDDD", lw=0, label="dead")
    draw(capacity, "capacity", _LIMITS, "-", 1)
    zones = found["zone"].values[found["zone_reservoir"].values == name]
    for index, zone in enumerate(zones):
        label = f"top of {printable(zone.rpartition('.')[2])}"
        top = np.clip(_by_month(found["zone_top"].sel(zone=zone)), dead, capacity)
        draw(top, label, _ZONES[index % len(_ZONES)], "-", 2)
        if today is not None:
            old = np.clip(_by_month(today["zone_top"].sel(zone=zone)), dead, capacity)
            draw(old, "today" if index == 0 else "_today", _TODAY, "--", 1.5)
    axes.set_xticks(np.arange(12) + 0.5, month_names(found))
    axes.set(xlim=(0, 12), ylabel=f"Storage ({found['storage'].attrs['unit_name']})")
    axes.set_title(f"{printable(name)}: {'rule curves' if len(zones) else 'no rule curve'}")
    _legend(axes)


def _storage(axes: Axes, name: str, found: xr.Dataset, today: xr.Dataset | None) -> None:
    ends = found["time_bounds"].values[:, 1]
    years = 1970 + ends.astype("datetime64[D]").astype(float) / 365.2425
    dates = ends if years[0] > 1 and years[-1] < 9000 else years  # matplotlib's dates end in 9999
    width = 1.0 if len(ends) < 2000 else 0.5
    runs = [(today, "today", _TODAY), (found, "found" if today is not None else "storage", _FOUND)]
    for dataset, label, color in runs:
        if dataset is not None:
            storage = dataset["storage"].sel(reservoir=name).mean("scenario").values
            axes.plot(dates, storage, color=color, lw=width, label=label)
    axes.margins(x=0)
    axes.set_ylim(bottom=0)
    axes.set_title(f"{printable(name)}: storage ({found['storage'].attrs['unit_name']})")
    _legend(axes)


def _convergence(axes: Axes, history: xr.Dataset, today: xr.Dataset | None) -> None:
    name = printable(history["objective"].values[0])
    feasible = history["state"].values == FEASIBLE
    if feasible.any():
        scores = np.where(feasible, history["score"].values[:, 0], np.nan)
        better = np.fmax if history["sense"].values[0] == "maximize" else np.fmin
        if today is not None:
            before = float(today["score"][0])
            axes.axhline(before, color=_TODAY, ls="--", label=f"today: {figure(before, 4)}")
    else:
        scores, better = history["violation"].values.sum(axis=1), np.fmin
        name = "Violation (nothing was feasible)"
    best = better.accumulate(scores)
    label = f"best so far: {figure(best[-1], 4)}"
    axes.step(history["evaluation"].values, best, where="post", color=_FOUND, label=label)
    axes.set(xlabel="Evaluations", ylabel=name, title="Convergence")
    axes.margins(x=0)
    _legend(axes)


def _legend(axes: Axes) -> None:
    """Under the plot, where it hides no data."""
    below = -0.22 if axes.get_xlabel() else -0.1
    axes.legend(loc="upper left", bbox_to_anchor=(0, below), ncols=4, columnspacing=1.2)
