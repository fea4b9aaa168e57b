"""The picture of a basin's network, with water running down the page."""

import cmath
from collections import Counter, defaultdict
from statistics import fmean

import matplotlib
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.framework.formatting import printable
from forebay.results.plots.style import STYLE
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.routes import Route, downstream_ranks, routes

Spot = tuple[float, float]

_MOST_NODES = 1000
_NODE_STYLES = {
    "reservoir": ("^", "#0072B2", 15),
    "junction": ("o", "#555555", 7),
    "source": ("D", "#009E73", 9),
    "demand": ("s", "#E69F00", 10),
    "aquifer": ("H", "#CC79A7", 12),
    "district": ("P", "#D55E00", 12),
    "outlet": ("v", "#56B4E9", 12),
}
_ROUTE_STYLES = {
    "link": ("-", "#777777", 1.0),
    "minimum flow": ("-", "#009E73", 2.2),
    "spill": ("--", "#0072B2", 1.0),
    "baseflow": ("-.", "#56B4E9", 1.0),
    "return": (":", "#CC79A7", 1.4),
}
_MACHINE_STYLES = {"plant": ("*", "#F0E442", 14), "pump": ("8", "#FFFFFF", 8)}


def network_picture(model: BasinModel) -> Figure:
    if len(model.nodes) > _MOST_NODES:
        problem = f"{len(model.nodes):,} nodes are too many for one picture"
        raise input_error(
            problem,
            f"Draw a part of the basin with at most {_MOST_NODES:,} nodes.",
            code=Code.TOO_LARGE,
        )
    ways = routes(model)
    spots = _positions(model, ways)
    around = defaultdict(list)
    for route in ways:
        around[route.origin].append(spots[route.target])
        around[route.target].append(spots[route.origin])
    xs, ys = zip(*spots.values(), strict=True)
    size = (
        max(6.0, min(60.0, 1.3 * (max(xs) - min(xs) + 2))),
        max(3.0, min(60.0, 0.8 * (2.5 - min(ys)))),
    )
    with matplotlib.rc_context(STYLE):
        picture = Figure(figsize=size, layout="constrained")
        axes = picture.add_subplot(xlim=(min(xs) - 0.9, max(xs) + 1), ylim=(min(ys) - 0.4, 0.4))
        axes.set_axis_off()
        axes.set_title(printable(model.name))
        legend = {}
        for name, (x, y) in spots.items():
            kind = model.type_of(name)
            marker, color, points = _NODE_STYLES[kind]
            (legend[kind],) = axes.plot(x, y, marker, color=color, ms=points, zorder=3)
            dx, dy = _label_side((x, y), around[name])
            axes.annotate(
                printable(name),
                (x, y),
                (11 * dx, 11 * dy),
                textcoords="offset points",
                ha=("center", "left", "right")[dx],
                va=("center", "bottom", "top")[dy],
            )
        drawn: Counter[tuple[str, str]] = Counter()
        for route in ways:
            kind = (
                "minimum flow"
                if route.kind == "link" and route.name in model.demands
                else route.kind
            )
            kind = "baseflow" if route.name in model.aquifers else kind
            style, color, width = _ROUTE_STYLES[kind]
            start, end = spots[route.origin], spots[route.target]
            # Bend what would otherwise lie over another route, or run through a row of nodes.
            bend = 0.25 * drawn[route[:2]] + (0.15 if start[1] - end[1] != 1 else 0)
            drawn[route[:2]] += 1
            axes.add_patch(
                FancyArrowPatch(
                    start,
                    end,
                    arrowstyle="-|>",
                    mutation_scale=11,
                    shrinkA=8,
                    shrinkB=8,
                    connectionstyle=f"arc3,rad={bend}",
                    ls=style,
                    color=color,
                    lw=width,
                )
            )
            legend[kind] = Line2D([], [], ls=style, color=color, lw=width)
            link = model.links[route.name] if route.kind == "link" else None
            if link and (link.plant or link.has_pump):
                machine = "plant" if link.plant else "pump"
                legend[machine] = axes.add_line(_MarkOnArrow(machine, start, end, bend))
        picture.legend(legend.values(), legend.keys(), loc="outside lower center", ncols=5)
    return picture


class _MarkOnArrow(Line2D):
    """A plant or a pump, half way along its link's arrow."""

    def __init__(self, machine: str, start: Spot, end: Spot, bend: float) -> None:
        marker, color, points = _MACHINE_STYLES[machine]
        super().__init__(
            [], [], marker=marker, mfc=color, mec="#333333", ms=points, ls="", zorder=3
        )
        self._ends, self._bend = [start, end], bend

    def draw(self, renderer: RendererBase) -> None:
        # An arrow bends on the page and not in the data, so its middle is known only now.
        to_page = self.get_transform()
        start, end = (complex(*each) for each in to_page.transform(self._ends))
        middle = (start + end - 1j * self._bend * (end - start)) / 2
        x, y = to_page.inverted().transform((middle.real, middle.imag))
        self.set_data([x], [y])
        super().draw(renderer)


def _label_side(spot: tuple[float, float], others: list[tuple[float, float]]) -> tuple[int, int]:
    """Choose the side for a node's name that lies furthest round from its arrows."""
    ways = [complex(1.3 * (x - spot[0]), 0.8 * (y - spot[1])) for x, y in others]

    def clearance(side: tuple[int, int]) -> float:
        return min([0.6, *(abs(cmath.phase(way / complex(*side))) for way in ways)])

    return max([(1, 0), (-1, 0), (0, -1), (0, 1)], key=clearance)


def _positions(model: BasinModel, ways: list[Route]) -> dict[str, tuple[float, float]]:
    """Place the nodes in a row for each depth, a unit apart and near their neighbours' mean."""
    depth = downstream_ranks(model)
    rows, neighbours = defaultdict(list), defaultdict(list)
    for name in model.nodes:
        rows[depth[name]].append(name)
    for route in ways:
        neighbours[route.origin].append(route.target)
        neighbours[route.target].append(route.origin)
    x: dict[str, float] = {}
    for level in [*sorted(rows), *sorted(rows, reverse=True), *sorted(rows)]:
        ideal = {
            name: fmean([x[other] for other in neighbours[name] if other in x] or [2.0 * index])
            for index, name in enumerate(rows[level])
        }
        edge = -float("inf")
        for name in sorted(ideal, key=ideal.__getitem__):
            edge = x[name] = max(ideal[name], edge + 1)
        shift = fmean(x[name] - ideal[name] for name in ideal)
        x |= {name: x[name] - shift for name in ideal}
    return {name: (x[name], -depth[name]) for name in model.nodes}
