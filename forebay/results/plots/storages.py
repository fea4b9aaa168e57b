"""The pictures of a reservoir's storage, and of its rule curves."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from forebay.framework.arrays import Floats
from forebay.framework.formatting import printable
from forebay.results.analysis.aggregates import (
    counted_scenarios,
    pooled_quantiles,
    scenario_mean,
    scenario_quantiles,
    scored_steps,
)
from forebay.results.analysis.water_indices import month_names
from forebay.results.plots.style import (
    FOUND,
    LIMITS,
    TODAY,
    ZONES,
    legend,
    shade_warmup,
    step_ends,
    time_axis,
)
from forebay.scenarios.time.calendars import month_of

_MOST_RESERVOIRS = 6


def has_release(found: xr.Dataset, name: str) -> bool:
    return "release_asked" in found and bool(found["release_asked"].sel(reservoir=name).count())


def reservoirs_to_draw(found: xr.Dataset, today: xr.Dataset | None) -> list[str]:
    """Choose the reservoirs with a release or a changed curve first, and then the largest."""
    if "zone_top" not in found:
        return []
    changed = {name for name in found["reservoir"].values if has_release(found, name)}
    if today is not None:
        differs = (found["zone_top"] != today["zone_top"]).any(("scenario", "time"))
        changed |= set(found["zone_reservoir"].values[differs.values])
    sizes = found["capacity"].max(("scenario", "time")).to_series()
    names = sorted(sizes.index, key=lambda name: (name not in changed, -sizes[name]))
    return names[:_MOST_RESERVOIRS]


def _scale_to_capacity(axes: Axes, name: str, found: xr.Dataset) -> None:
    capacity = counted_scenarios(found["capacity"].sel(reservoir=name)).max().item()
    axes.set_ylim(0, 1.05 * max(capacity, axes.dataLim.y1) or 1)


def monthly_setting(array: xr.DataArray) -> Floats:
    """Return a setting's mean in each month, and the last again so that it is drawn to its end.

    A setting is no outcome, so the warm-up counts too, and may supply months that nothing else has.
    """
    months = month_of(array["time"].values, array["time"].attrs["months"]) % 12
    totals = np.bincount(months, scenario_mean(array), minlength=12)
    counts = np.bincount(months, minlength=12)
    means = np.where(counts > 0, totals / np.maximum(counts, 1), np.nan)
    return np.append(means, means[-1])


def draw_monthly_band(axes: Axes, storage: xr.DataArray, label: str) -> None:
    months = month_of(storage["time"].values, storage["time"].attrs["months"]) % 12
    bands = np.full((3, 13), np.nan)
    for month in np.unique(months):
        bands[:, month] = pooled_quantiles(storage.isel(time=months == month), (0.1, 0.5, 0.9))
    bands[:, 12] = bands[:, 11]
    axes.fill_between(
        range(13), bands[0], bands[2], step="post", color=FOUND, alpha=0.15, lw=0, label=label
    )
    axes.step(range(13), bands[1], where="post", color=FOUND, alpha=0.5, lw=0.8)


def rule_curves(axes: Axes, name: str, found: xr.Dataset, today: xr.Dataset | None) -> None:
    def draw(levels: Floats, label: str, color: str, style: str, width: float) -> None:
        axes.step(np.arange(13), levels, where="post", label=label, color=color, ls=style, lw=width)

    capacity, dead = (
        monthly_setting(found[key].sel(reservoir=name)) for key in ("capacity", "dead")
    )
    axes.fill_between(np.arange(13), dead, step="post", color="#DDDDDD", lw=0, label="dead")
    draw(capacity, "capacity", LIMITS, "-", 1)
    storage = scored_steps(found["storage"].sel(reservoir=name))
    draw_monthly_band(axes, storage, "storage: median, 10 to 90%")
    zones = found["zone"].values[found["zone_reservoir"].values == name]
    for index, zone in enumerate(zones):
        label = f"top of {printable(zone.rpartition('.')[2])}"
        top = np.clip(monthly_setting(found["zone_top"].sel(zone=zone)), dead, capacity)
        draw(top, label, ZONES[index % len(ZONES)], "-", 2)
        if today is not None:
            old = np.clip(monthly_setting(today["zone_top"].sel(zone=zone)), dead, capacity)
            draw(old, "today" if index == 0 else "_today", TODAY, "--", 1.5)
    _scale_to_capacity(axes, name, found)
    axes.set_xticks(np.arange(12) + 0.5, month_names(found))
    axes.set(xlim=(0, 12), ylabel=f"Storage ({found['storage'].attrs['unit_name']})")
    axes.set_title(f"{printable(name)}: {'rule curves' if len(zones) else 'storage by month'}")
    legend(axes, columns=3)


def over_time(axes: Axes, name: str, found: xr.Dataset, today: xr.Dataset | None) -> None:
    dates = step_ends(found)
    width = 1.0 if len(dates) < 2000 else 0.5
    runs = [(today, "today", TODAY), (found, "found" if today is not None else "storage", FOUND)]
    for dataset, label, color in runs:
        if dataset is not None:
            storage = dataset["storage"].sel(reservoir=name)
            if storage.sizes["scenario"] > 1:
                band = scenario_quantiles(storage, (0.1, 0.9))
                axes.fill_between(dates, *band, color=color, alpha=0.2, lw=0)
                label += ": mean, 10 to 90%"
            axes.plot(dates, scenario_mean(storage), color=color, lw=width, label=label)
    shade_warmup(axes, found)
    time_axis(axes)
    _scale_to_capacity(axes, name, found)
    axes.set(
        title=f"{printable(name)}: storage",
        ylabel=f"Storage ({found['storage'].attrs['unit_name']})",
    )
    legend(axes, columns=2 if found.sizes["scenario"] > 1 else 4)
