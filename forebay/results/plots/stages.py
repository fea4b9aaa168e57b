"""The pictures of a trigger: its lines by month, and its stages over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from forebay.framework.formatting import printable
from forebay.results.analysis.aggregates import scenario_mean, scored_steps
from forebay.results.analysis.water_indices import month_names
from forebay.results.plots.storages import draw_monthly_band, monthly_setting
from forebay.results.plots.style import FOUND, LIMITS, legend, shade_warmup, step_ends, time_axis

MOST_TRIGGERS = 4


def triggers_to_draw(found: xr.Dataset) -> list[str]:
    return found["trigger"].values.tolist()[:MOST_TRIGGERS] if "stage_line" in found else []


def stage_colours(count: int) -> Sequence[Any]:
    """Deeper stages are darker, so that their order shows without colour too."""
    return list(colormaps["YlOrRd"](np.linspace(0.35, 0.95, count) if count > 1 else [0.6]))


def _stages(found: xr.Dataset, trigger: str) -> dict[str, tuple[str, Any]]:
    """Give each stage's name and colour, by its label."""
    labels = found["trigger_stage"].values[found["stage_trigger"].values == trigger].tolist()
    names = (f" {printable(label.removeprefix(f'{trigger}.'))}" for label in labels)
    return dict(zip(labels, zip(names, stage_colours(len(labels)), strict=True), strict=True))


def _watched_label(found: xr.Dataset, trigger: str) -> str:
    unit = found["watched_unit"].sel(trigger=trigger).item()
    return f"What is watched ({unit})" if unit else "What is watched"


def trigger_curves(axes: Axes, trigger: str, found: xr.Dataset, today: xr.Dataset | None) -> None:
    watched = scored_steps(found["watched"].sel(trigger=trigger))
    draw_monthly_band(axes, watched, "median, 10 to 90%")
    for label, (name, colour) in _stages(found, trigger).items():
        line = monthly_setting(found["stage_line"].sel(trigger_stage=label))
        axes.step(np.arange(13), line, where="post", color=colour, lw=2, label=name)
        if today is not None:
            old = monthly_setting(today["stage_line"].sel(trigger_stage=label))
            axes.step(np.arange(13), old, where="post", color=colour, lw=1, ls="--")
    if today is not None:
        axes.plot([], color=LIMITS, lw=1, ls="--", label="today")
    axes.set_xticks(np.arange(12) + 0.5, month_names(found))
    axes.set(xlim=(0, 12), ylabel=_watched_label(found, trigger))
    axes.set_title(f"{printable(trigger)}: the lines at which its stages begin")
    legend(axes, columns=3)


def stages_over_time(axes: Axes, trigger: str, found: xr.Dataset) -> None:
    """Shade one scenario's stages behind what is watched, or give the share of several."""
    stage, ends = found["stage"].sel(trigger=trigger), step_ends(found)
    edges = np.append(ends[0] - (ends[1 % len(ends)] - ends[0]), ends)
    behind_a_line = {"transform": axes.get_xaxis_transform(), "alpha": 0.55}
    style: dict[str, Any] = behind_a_line if len(stage) == 1 else {}
    for number, (name, colour) in enumerate(_stages(found, trigger).values(), 1):
        share = scenario_mean(1.0 * (stage == number if len(stage) == 1 else stage >= number))
        heights = np.append(share, share[-1])
        axes.fill_between(edges, heights, step="post", color=colour, lw=0, label=name, **style)
    if len(stage) == 1:
        axes.dataLim.intervaly = np.inf, -np.inf
        watched = found["watched"].sel(trigger=trigger).values[0]
        axes.plot(edges[:-1], watched, color=FOUND, lw=0.8)
        axes.set_ylabel(_watched_label(found, trigger))
    else:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.set(ylim=(0, min(1.0, max(0.01, 1.1 * axes.dataLim.y1))))
        axes.set_ylabel("Share of the scenarios")
    shade_warmup(axes, found)
    time_axis(axes)
    axes.set_title(f"{printable(trigger)}: the stage in force")
    legend(axes)
