"""The picture of a future: each requirement's chance of failing, by year."""

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from forebay.framework.formatting import printable
from forebay.results.plots.style import legend, legend_columns, series_styles

_MOST_LINES = 10


def chance_by_year(axes: Axes, chances: Mapping[str, Mapping[int, float]]) -> None:
    named, likeliest = {}, sorted(chances, key=lambda name: -sum(chances[name].values()))
    drawn = (name for name in chances if name in likeliest[:_MOST_LINES])
    for name, (colour, line, _) in zip(drawn, series_styles(), strict=False):
        years, own = list(chances[name]), list(chances[name].values())
        (named[printable(name)],) = axes.plot(years, own, color=colour, ls=line, clip_on=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.margins(x=0)
    axes.set_ylim(0, min(1.0, max(0.01, 1.1 * axes.dataLim.y1)))
    axes.set(xlabel="Year", ylabel="Share of the scenarios", title="Chance of failing in the year")
    legend(axes, legend_columns(named), named)
