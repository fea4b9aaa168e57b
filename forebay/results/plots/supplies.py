"""The pictures of what was supplied: shortages by year, and duration curves."""

from collections.abc import Callable

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from forebay.framework.arrays import Floats
from forebay.framework.formatting import printable
from forebay.results.analysis.solution import by_group, month_names, over_scenarios, scored_steps
from forebay.results.plots.style import FOUND, TODAY, legend
from forebay.scenarios.time.calendars import month_of

MOST_DEMANDS = 30
_LONGEST_NAME = 28
_SHARES = np.linspace(0, 1, 501)


def yearly_shortages(run: xr.Dataset) -> xr.DataArray:
    """In % of the demand, on (year, demand). A year begins in the month that the run does."""
    run = scored_steps(run)
    months = month_of(run["time"].values, run["time"].attrs["months"])
    firsts = np.unique((months - months[0]) // 12, return_index=True)[1]
    supply, required = (
        np.add.reduceat(over_scenarios(run[x]), firsts) for x in ("supply", "required")
    )
    short = 100 * np.maximum(required - supply, 0) / np.where(required > 0, required, 1)
    years = 1970 + run["time"].values[firsts].astype("datetime64[Y]").astype(int)
    coordinates = {"year": years, "demand": run["demand"].values}
    return xr.DataArray(
        short.round(9), coordinates, attrs={"from": month_names(run)[months[0] % 12]}
    )


def shortages(axes: Axes, shares: xr.DataArray, worst: Floats, label: str | None) -> None:
    """`worst` has each demand's worst year in any run, so that all are drawn alike."""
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
        title=f"Shortage{f', {label}' * bool(label)}{some}",
        xlabel=f"Year, from {shares.attrs['from']}",
    )


def supply_duration(axes: Axes, name: str, found: xr.Dataset, today: xr.Dataset | None) -> None:
    def shares(run: xr.Dataset) -> Floats:
        supply, required = by_group(run)[name]
        return 100 * np.where(required > 0, supply / np.where(required > 0, required, 1), 1)

    _duration(axes, shares, found, today)
    axes.set(title=f"{printable(name)}: supply", ylabel="Supply (% of demand)", ylim=(0, 104))


def total_duration(axes: Axes, key: str, found: xr.Dataset, today: xr.Dataset | None) -> None:
    _duration(axes, lambda run: run[key].values.sum(axis=-1), found, today)
    unit = found[key].attrs.get("unit_name", found[key].attrs["units"])
    axes.set(title=f"Total {key}", ylabel=f"{key.capitalize()} ({unit})", ylim=(0, None))


def _duration(
    axes: Axes, of: Callable[[xr.Dataset], Floats], found: xr.Dataset, today: xr.Dataset | None
) -> None:
    for run, label, color, style in ((today, "today", TODAY, "--"), (found, "found", FOUND, "-")):
        if run is not None:
            values = of(scored_steps(run))
            weights = run["weight"].values[:, None] if "weight" in run.coords else 1.0
            each = np.broadcast_to(weights, values.shape).ravel()
            levels = np.quantile(values.ravel(), 1 - _SHARES, method="inverted_cdf", weights=each)
            axes.plot(100 * _SHARES, levels, color=color, ls=style, label=label)
    axes.set(xlabel="Steps at or above it (%)", xlim=(0, 100.5))
    if today is not None:
        legend(axes)
