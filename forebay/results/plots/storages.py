"""The pictures of a reservoir's storage, and of its rule curves."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from forebay.framework.arrays import Floats
from forebay.framework.formatting import printable
from forebay.results.analysis.solution import month_names, over_scenarios, quantiles
from forebay.results.plots.style import FOUND, LIMITS, TODAY, ZONES, legend, step_ends, time_axis
from forebay.scenarios.time.calendars import month_of

_MOST_RESERVOIRS = 6


def has_release(found: xr.Dataset, name: str) -> bool:
    return "release_asked" in found and bool(found["release_asked"].sel(reservoir=name).count())


def most_telling(found: xr.Dataset, today: xr.Dataset | None) -> list[str]:
    """Those with a release or a changed curve come first, then the largest."""
    if "zone_top" not in found:
        return []
    changed = {name for name in found["reservoir"].values if has_release(found, name)}
    if today is not None:
        differs = (found["zone_top"] != today["zone_top"]).any(("scenario", "time"))
        changed |= set(found["zone_reservoir"].values[differs.values])
    sizes = found["capacity"].max(("scenario", "time")).to_series()
    names = sorted(sizes.index, key=lambda name: (name not in changed, -sizes[name]))
    return names[:_MOST_RESERVOIRS]


def _from_empty_to_full(axes: Axes, name: str, found: xr.Dataset) -> None:
    axes.set_ylim(
        0, 1.05 * max(found["capacity"].sel(reservoir=name).max().item(), axes.dataLim.y1) or 1
    )


def _by_month(array: xr.DataArray) -> Floats:
    """Thirteen numbers, so that December's step is drawn to its end."""
    months = month_of(array["time"].values, array["time"].attrs["months"]) % 12
    totals = np.bincount(months, over_scenarios(array), minlength=12)
    counts = np.bincount(months, minlength=12)
    means = np.where(counts > 0, totals / np.maximum(counts, 1), np.nan)
    return np.append(means, means[-1])


def _usual_storage(axes: Axes, storage: xr.DataArray) -> None:
    months = month_of(storage["time"].values, storage["time"].attrs["months"]) % 12
    bands = np.full((3, 13), np.nan)
    for month in np.unique(months):
        bands[:, month] = np.quantile(storage.values[:, months == month], (0.1, 0.5, 0.9))
    bands[:, 12] = bands[:, 11]
    label = "storage: median, 10 to 90%"
    axes.fill_between(
        range(13), bands[0], bands[2], step="post", color=FOUND, alpha=0.15, lw=0, label=label
    )
    axes.step(range(13), bands[1], where="post", color=FOUND, alpha=0.5, lw=0.8)


def rule_curves(axes: Axes, name: str, found: xr.Dataset, today: xr.Dataset | None) -> None:
    def draw(levels: Floats, label: str, color: str, style: str, width: float) -> None:
        axes.step(np.arange(13), levels, where="post", label=label, color=color, ls=style, lw=width)

    capacity, dead = (_by_month(found[key].sel(reservoir=name)) for key in ("capacity", "dead"))
    axes.fill_between(np.arange(13), dead, step="post", color="#DDDDDD", lw=0, label="dead")
    draw(capacity, "capacity", LIMITS, "-", 1)
    _usual_storage(axes, found["storage"].sel(reservoir=name))
    zones = found["zone"].values[found["zone_reservoir"].values == name]
    for index, zone in enumerate(zones):
        label = f"top of {printable(zone.rpartition('.')[2])}"
        top = np.clip(_by_month(found["zone_top"].sel(zone=zone)), dead, capacity)
        draw(top, label, ZONES[index % len(ZONES)], "-", 2)
        if today is not None:
            old = np.clip(_by_month(today["zone_top"].sel(zone=zone)), dead, capacity)
            draw(old, "today" if index == 0 else "_today", TODAY, "--", 1.5)
    _from_empty_to_full(axes, name, found)
    axes.set_xticks(np.arange(12) + 0.5, month_names(found))
    axes.set(xlim=(0, 12), ylabel=f"Storage ({found['storage'].attrs['unit_name']})")
    axes.set_title(f"{printable(name)}: {'rule curves' if len(zones) else 'storage by month'}")
    legend(axes, columns=3)


def storage(axes: Axes, name: str, found: xr.Dataset, today: xr.Dataset | None) -> None:
    dates = step_ends(found)
    width = 1.0 if len(dates) < 2000 else 0.5
    runs = [(today, "today", TODAY), (found, "found" if today is not None else "storage", FOUND)]
    for dataset, label, color in runs:
        if dataset is not None:
            storage = dataset["storage"].sel(reservoir=name)
            if storage.sizes["scenario"] > 1:
                band = quantiles(storage, (0.1, 0.9))
                axes.fill_between(dates, *band, color=color, alpha=0.2, lw=0)
                label += ": mean, 10 to 90%"
            axes.plot(dates, over_scenarios(storage), color=color, lw=width, label=label)
    time_axis(axes)
    _from_empty_to_full(axes, name, found)
    axes.set(
        title=f"{printable(name)}: storage",
        ylabel=f"Storage ({found['storage'].attrs['unit_name']})",
    )
    legend(axes)
