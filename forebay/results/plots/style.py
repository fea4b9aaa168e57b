"""How every plot series_styles."""

from collections.abc import Callable, Iterator, Mapping
from itertools import cycle
from typing import Any

import matplotlib
import xarray as xr
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from forebay.framework.formatting import format_number
from forebay.results.analysis.aggregates import warmup_steps

# Okabe and Ito's colours, which the colour-blind can tell apart.
FOUND, TODAY, CHOSEN, LIMITS = "#0072B2", "#E69F00", "#D55E00", "#555555"
ZONES = (FOUND, "#009E73", "#CC79A7", "#56B4E9")
SERIES = (FOUND, CHOSEN, "#009E73", "#CC79A7", TODAY, "#56B4E9")
STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a name may hold dollar signs
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlelocation": "left",
    "axes.formatter.useoffset": False,
    "font.size": 9,
    "legend.frameon": False,
}


def step_ends(dataset: xr.Dataset) -> Any:
    """Return the end of each step as a date; or in years, beyond the dates matplotlib takes."""
    ends = dataset["time_bounds"].values[:, 1]
    years = 1970 + ends.astype("datetime64[D]").astype(float) / 365.2425
    return ends if years[0] > 1 and years[-1] < 9000 else years


def shade_warmup(axes: Axes, dataset: xr.Dataset) -> None:
    """Mark the steps of the warm-up, which a plot over time shows but no statistic counts."""
    if warmup := warmup_steps(dataset):
        ends = step_ends(dataset)
        axes.axvspan(ends[0], ends[warmup - 1], color=LIMITS, alpha=0.12, lw=0, label="warm-up")


def time_axis(axes: Axes) -> None:
    axes.margins(x=0)
    if isinstance(axes.xaxis.get_major_locator(), dates.AutoDateLocator):
        locator = dates.AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_xlabel("Date")


def legend(axes: Axes, columns: int = 4, named: Mapping[str, Any] | None = None) -> None:
    """Put the legend under the plot, where it hides no data. Labels in `named` may begin with _."""
    axes.legend(
        *(() if named is None else (list(named.values()), list(named))),
        loc="upper left",
        bbox_to_anchor=(0, 0),
        borderaxespad=3.4 if axes.get_xlabel() else 1.8,
        ncols=columns,
        columnspacing=1.2,
    )


def legend_columns(named: Mapping[str, Any]) -> int:
    """Return how many columns of a legend fit under a panel."""
    return max(1, min(4, 64 // (8 + max(map(len, named), default=0))))


def series_styles() -> Iterator[tuple[str, Any, str]]:
    """Yield a colour, a line and a marker for each series, so that colour is never the only cue."""
    lines = "-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1))
    return zip(cycle(SERIES), cycle(lines), cycle("osD^vPX"))


def log_scale(axes: Axes, evaluations_otherwise: bool = True) -> None:
    """Put the scores on a log scale if all are positive, or else the evaluations."""
    positive, (low, high) = axes.dataLim.y0 > 0, axes.dataLim.intervaly
    if not positive and not evaluations_otherwise:
        return
    axis = axes.yaxis if positive else axes.xaxis
    axes.set(**{"yscale" if positive else "xscale": "log"})
    if positive and high < 4 * low:
        axis.set_major_locator(ticker.MaxNLocator(10, steps=[1, 2, 5, 10]))
    elif positive and high < 300 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(lambda number, _: format_number(number))  # the usual one writes TeX
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_label_text(f"{axis.get_label_text()} (log scale)")


def panel(
    draw: Callable[..., None], *arguments: Any, size: tuple[float, float] = (5.4, 3.7)
) -> Figure:
    """Draw a figure of one plot, small enough to be read on a phone."""
    with matplotlib.rc_context(STYLE):
        picture = Figure(figsize=size, layout="constrained")
        draw(picture.subplots(), *arguments)
    return picture
