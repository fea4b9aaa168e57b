"""The pictures of what was supplied: shortages by year, and duration curves."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from forebay.framework.arrays import Floats
from forebay.framework.formatting import printable
from forebay.results.analysis.aggregates import by_scenario, exceeded_levels, scored_steps
from forebay.results.analysis.power import power_made
from forebay.results.analysis.water_indices import supply_by_group
from forebay.results.plots.style import FOUND, TODAY, legend

MOST_DEMANDS = 30
_LONGEST_NAME = 28
_SHARES = np.linspace(0, 1, 501)


def shortages(axes: Axes, shares: xr.DataArray, worst: Floats, title: str) -> None:
    """Draw the shortages by year. `worst` is each demand's worst under any rule, for one scale."""
    shown = np.sort(np.argsort(-worst, kind="stable")[:MOST_DEMANDS])
    years, names = shares["year"].values, shares["demand"].values[shown].tolist()
    edges = np.append(years, years[-1] + 1) - 0.5, np.arange(len(shown) + 1) - 0.5
    mesh = axes.pcolormesh(
        *edges, shares.values.T[shown], cmap="YlOrBr", vmin=0, vmax=worst.max(), rasterized=True
    )
    axes.figure.colorbar(mesh, label="Short (% of demand)")
    axes.set_yticks(
        range(len(names)),
        [printable(x[:_LONGEST_NAME] + "…" * (len(x) > _LONGEST_NAME)) for x in names],
    )
    axes.invert_yaxis()
    axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, min_n_ticks=1))
    some = f": the worst {len(shown)}" * (len(shown) < len(worst))
    axes.set(
        title=title + some,
        xlabel=f"Year, from {shares.attrs['from']}",
    )


def supply_duration(axes: Axes, name: str, found: xr.Dataset, today: xr.Dataset | None) -> None:
    def shares(run: xr.Dataset) -> Floats:
        supply, required = supply_by_group(run)[name]
        return 100 * np.where(required > 0, supply / np.where(required > 0, required, 1), 1)

    _duration_curves(axes, shares, found, today)
    axes.set(title=f"{printable(name)}: supply", ylabel="Supply (% of demand)", ylim=(0, 104))


def total_duration(axes: Axes, key: str, found: xr.Dataset, today: xr.Dataset | None) -> None:
    """Draw the total "storage", the "power" that plants make, or that used in "pumping"."""
    variable = "pump_power" if key == "pumping" else key

    def total(run: xr.Dataset) -> Floats:
        return power_made(run) if key == "power" else run[variable].values.sum(axis=-1)

    _duration_curves(axes, total, found, today)
    unit = found[variable].attrs.get("unit_name", found[variable].attrs["units"])
    axes.set(title=f"Total {key}", ylabel=f"{key.capitalize()} ({unit})", ylim=(0, None))


def _duration_curves(
    axes: Axes,
    series_of: Callable[[xr.Dataset], Floats],
    found: xr.Dataset,
    today: xr.Dataset | None,
) -> None:
    for run, label, color, style in ((today, "today", TODAY, "--"), (found, "found", FOUND, "-")):
        if run is not None:
            scored = scored_steps(run)
            levels = exceeded_levels(by_scenario(series_of(scored), scored), _SHARES)
            axes.plot(100 * _SHARES, levels, color=color, ls=style, label=label)
    axes.set(xlabel="Steps at or above it (%)", xlim=(0, 100.5))
    if today is not None:
        legend(axes)
