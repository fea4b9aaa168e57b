"""Writes the power of a plant or a pump as an expression in one scenario's flows."""

from functools import reduce

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.simulators.basin.running import hydropower
from forebay.simulators.horizon import curve_linearisation
from forebay.simulators.horizon.affine import Affine
from forebay.simulators.horizon.flows import Flows


def pump_power(flows: Flows, name: str) -> Affine:
    """Give the MW that a pump uses, which is in proportion to its flow."""
    lift = flows.numbers(f"{name}.pump.head") / flows.numbers(f"{name}.pump.efficiency")
    return flows.quantities["flow", name] * (lift * hydropower.megawatts_per_unit(flows.model))


def uncapped_power(flows: Flows, name: str, levels: Affine | None) -> Affine:
    """Give an expression that can reach a plant's power before its capacity limits it.

    `levels` are its reservoir's, before the first step and after each; or None for a fixed head.
    """
    path, flow = f"{name}.hydropower", _turbine_flow(flows, name)
    product = (
        flow * flows.numbers(f"{path}.head")
        if levels is None
        else _flow_times_head(flows, name, flow, levels)
    )
    working = flows.numbers(f"{path}.efficiency") / flows.numbers(f"{path}.plant_factor")
    return product * (working * hydropower.megawatts_per_unit(flows.model))


def steps_that_may_run(flows: Flows, name: str) -> tuple[Floats, bool]:
    """Give 0 where a plant must be under its min_level, and whether it must be above elsewhere."""
    reservoir, path = flows.model.plants[name].reservoir, f"{name}.hydropower.min_level"
    if reservoir is None or not flows.design.has(path):
        return np.ones(1), True
    if flows.design.for_a_bound and path in flows.design.unknown:
        return np.ones(1), False
    ends = flows.programme.range(flows.storages[reservoir])
    if reservoir in flows.fixed:
        least, most = (np.append(each[0], flows.fixed[reservoir]) for each in ends)
    else:
        least, most = ends
    curve, (lowest, highest) = (
        flows.model.level_curve(reservoir),
        flows.design.range(path, flows.scenario),
    )
    may = hydropower.reaches(hydropower.step_means(curve.at(most)), lowest)
    must = hydropower.reaches(hydropower.step_means(curve.at(least)), highest)
    return may, bool((may == must).all())


def refuse_min_level(flows: Flows, name: str) -> None:
    reservoir = flows.model.plants[name].reservoir
    raise input_error(
        f'a programme cannot obey "{name}.hydropower.min_level" while it chooses the level, since '
        "the power then jumps to 0",
        f'Remove it and keep the level up with a constraint, or let a decision fix "{reservoir}'
        '.level", or use the network simulator.',
        code=Code.NOT_LINEAR,
    )


def _turbine_flow(flows: Flows, name: str) -> Affine:
    """Give the flow through the turbines. Under a max_flow it rises only where power is wanted."""
    flow = flows.quantities[hydropower.intake(flows.model, name)].spread(flows.steps)
    if not flows.design.has(path := f"{name}.hydropower.max_flow"):
        return flow
    most = flows.most(path) * flows.numbers(f"{name}.hydropower.plant_factor")
    turbined = flows.programme.under(flows.steps, most)
    flows.programme.at_most(turbined - flow)
    return turbined


def _flow_times_head(flows: Flows, name: str, flow: Affine, levels: Affine) -> Affine:
    """Linearise by Q · H ≈ Q · H₀ + Q₀ · (H - H₀), which is exact for a head that is given."""
    reservoir, linearisation = flows.model.plants[name].reservoir, flows.linearisation
    assert reservoir
    usual = (
        flows.model.level_curve(reservoir).at(flows.linearisation_storages(reservoir))
        if levels.width
        else levels.constant
    )
    tailwater, usual_tailwater = _tailwater(flows, name)
    head = (levels[:-1] + levels[1:]) * 0.5 - tailwater
    usual_head = np.maximum(hydropower.step_means(usual) - usual_tailwater, 0.0)
    product = flow * usual_head
    if tailwater.width or (levels.width and reservoir not in flows.fixed):
        linearisation.quantities["release", name] = flow
        product += (head - usual_head) * linearisation.linearised_at.get(("release", name), 0.0)
        linearisation.products.append((product, flow, head))
    return product


def _tailwater(flows: Flows, name: str) -> tuple[Affine, Floats]:
    """Give the tailwater level as an expression, and its value at the linearisation point."""
    if (rating := flows.model.plants[name].rating) is None:
        level = flows.numbers(f"{name}.hydropower.tailwater")
        return Affine.of(level), level
    in_unit = hydropower.rating_factor(name, flows.design.inputs).ravel()
    parts = (flows.quantities[each] for each in hydropower.tailwater_flows(flows.model, name))
    outflow = reduce(Affine.__add__, parts).spread(flows.steps) * in_unit
    usual = flows.linearisation.linearised_at.get(("outflow", name), np.zeros(flows.steps))
    line = curve_linearisation.tangent(rating, outflow, usual)
    flows.linearisation.quantities["outflow", name] = outflow
    flows.linearisation.curves.append((line, rating, outflow))
    return line, rating.at(usual)
