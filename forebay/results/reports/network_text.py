"""A basin's network as text."""

from collections import defaultdict

from forebay.framework.formatting import one_line
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.routes import Route, downstream_ranks, routes

_MOST_NODES = 200


def network_text(model: BasinModel) -> str:
    """List each node from the headwaters down, and under it where its water can go."""
    leaving = defaultdict(list)
    for route in routes(model):
        leaving[route.origin].append(route)
    depth = downstream_ranks(model)
    reached = {route.target for each in leaving.values() for route in each}
    names = sorted(
        (n for n in model.nodes if n in leaving or n not in reached), key=depth.__getitem__
    )
    lines = ["Network"]
    for name in names[:_MOST_NODES]:
        lines.append(f"{name} ({model.type_of(name)})")
        for route in leaving[name]:
            corner = "`" if route is leaving[name][-1] else "|"
            lines.append(f"  {corner}-> {route.target}{_describe_route(model, route)}")
    if len(names) > _MOST_NODES:
        lines.append(f"and {len(names) - _MOST_NODES:,} more nodes")
    return "\n".join(map(one_line, lines))


def _describe_route(model: BasinModel, route: Route) -> str:
    notes: list[str] = [] if route.kind == "link" else [route.kind]
    notes = ["baseflow"] if route.name in model.aquifers else notes
    lag = model.demands[route.name].lag if route.kind == "return" else 0
    if route.kind == "link":
        lag = model.links[route.name].lag
        notes += [key for key in ("capacity", "loss") if f"{route.name}.{key}" in model.values]
        notes += ["minimum flow"] * (route.name in model.demands)
        notes += ["plant"] * (route.name in model.plants) + ["pump"] * (route.name in model.pumps)
    notes += [f"lag {lag}"] * bool(lag)
    named = route.kind == "link" and route.name != f"{route.origin}->{route.target}"
    return (f" by {route.name}" if named else "") + (f" [{', '.join(notes)}]" if notes else "")
