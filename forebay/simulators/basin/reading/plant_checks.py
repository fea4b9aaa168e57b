"""Checks of plants and pumps against the rest of a basin."""

from collections.abc import Callable

import networkx as nx
import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.simulators.basin.model.basin_model import Link, Plant, plants_of
from forebay.simulators.basin.model.loops import Loops, circling_message
from forebay.simulators.basin.reading.nodes_and_links import Parts

Numbers = Callable[[str], Floats | None]  # a path's value, or None if it has none or has a fault

_SAME_DATUM = "Give both levels from the same datum, and in the same unit."


def check_plants(parts: Parts, numbers: Numbers) -> None:
    for name, plant in plants_of(parts.reservoirs, parts.links).items():
        _check_levels(name, plant, parts, numbers)
    if not (with_plants := [link for link in parts.links.values() if link.plant]):
        return
    spills = [Link("", r.name, r.spill_to) for r in parts.reservoirs.values() if r.spill_to]
    ways = [*parts.links.values(), *spills]
    circling = {link.name for link in Loops(way for way in ways if not way.lag).links}
    graph = nx.DiGraph((way.origin, way.target) for way in ways)
    for link in with_plants:
        if link.name in circling:
            parts.places[link.name].at("hydropower").fault(
                *circling_message(link.name, "make power"), code=Code.NETWORK_LOOP
            )
        _check_reservoir(link, parts, graph)
    if circling.isdisjoint(link.name for link in with_plants):
        _check_round_trips(Loops(ways), parts, numbers)


def _levels(plant: Plant, parts: Parts) -> Floats | None:
    reservoir = parts.reservoirs.get(plant.reservoir or "")
    return reservoir.level.values if reservoir and reservoir.level else None


def _tailwater(name: str, plant: Plant, numbers: Numbers) -> Floats | None:
    return plant.rating.values if plant.rating else numbers(f"{name}.hydropower.tailwater")


def _check_levels(name: str, plant: Plant, parts: Parts, numbers: Numbers) -> None:
    if (levels := _levels(plant, parts)) is None:
        return
    place, top = parts.places[name].at("hydropower"), levels[-1]
    if (tailwater := _tailwater(name, plant, numbers)) is not None and tailwater.min() >= top:
        place.at("tailwater").warn(
            f"the tailwater is at or above the reservoir's highest level, {top:g}, so the "
            "plant makes no power",
            _SAME_DATUM,
            code=Code.INCONSISTENT_VALUES,
        )
    if (lowest := numbers(f"{name}.hydropower.min_level")) is not None and lowest.min() > top:
        place.at("min_level").warn(
            f"this is above the reservoir's highest level, {top:g}, so the plant makes no power",
            _SAME_DATUM,
            code=Code.INCONSISTENT_VALUES,
        )


def _check_reservoir(link: Link, parts: Parts, graph: nx.DiGraph) -> None:
    """Warn if a link's plant takes its head from a reservoir that is unlikely to be meant."""
    assert link.plant
    reservoir = parts.reservoirs.get(link.plant.reservoir or "")
    if reservoir is None or link.plant.has_fixed_head:
        return
    place = parts.places[link.name].at("hydropower", "reservoir")
    if reservoir.name not in graph or not nx.has_path(graph, reservoir.name, link.origin):
        place.warn(
            f'no water of "{reservoir.name}" can reach this link',
            "Name the reservoir above the plant, whose level gives its head.",
            code=Code.SUSPICIOUS_VALUE,
        )
    elif reservoir.plant and link.origin != reservoir.spill_to:
        place.warn(
            f'"{reservoir.name}" has a plant of its own, which counts all that leaves by its '
            "links, so this water makes power twice",
            "Move the reservoir's plant to the link that it stands on.",
            code=Code.SUSPICIOUS_VALUE,
        )


def _check_round_trips(loops: Loops, parts: Parts, numbers: Numbers) -> None:
    """Warn of a loop with a lag on which the plants make more than the pumps use."""
    used = {link.name: _least_gain(link, parts, numbers) for link in loops.links}
    if any(each is None for each in used.values()):
        return
    costs = {name: -each for name, each in used.items() if each is not None}
    if gaining := [name for name in loops.find_negative_cost(costs) if name]:
        plant = min(gaining, key=lambda name: costs[name].min())
        parts.places[plant].at("hydropower").warn(
            f"water that goes round the loop {', '.join(gaining)} makes more energy than it uses",
            'Give the link that lifts the water a "pump", with at least the head that it falls.',
            code=Code.SUSPICIOUS_VALUE,
        )


def _least_gain(link: Link, parts: Parts, numbers: Numbers) -> Floats | None:
    """Return the least energy that a link gains, as a head. A pump's is negative."""
    if not (link.plant or link.has_pump):
        return np.zeros(1)
    path = f"{link.name}.{'hydropower' if link.plant else 'pump'}"
    head, efficiency = numbers(f"{path}.head"), numbers(f"{path}.efficiency")
    if link.plant and not link.plant.has_fixed_head:
        levels, tailwater = _levels(link.plant, parts), _tailwater(link.name, link.plant, numbers)
        if levels is not None and tailwater is not None:
            head = np.maximum(levels[:1] - tailwater.max(), 0.0)
    if head is None or efficiency is None:
        return None
    return head * efficiency if link.plant else -head / efficiency
