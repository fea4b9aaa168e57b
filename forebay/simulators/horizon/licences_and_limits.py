"""Adds a basin's licences on links, its gates and its `limits` to one scenario's flows."""

import numpy as np

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError
from forebay.simulators.basin.model.basin_model import Limit
from forebay.simulators.basin.model.windows import first_steps
from forebay.simulators.basin.running.inputs import not_finite_message
from forebay.simulators.horizon.affine import ZERO, Affine
from forebay.simulators.horizon.flows import Flows
from forebay.simulators.horizon.linear_formulas import (
    LinearFormulas,
    NotLinearError,
    running_total,
)
from forebay.simulators.horizon.unknown_values import fault_at

MIN_RELEASES = "the minimum releases"

Misses = list[tuple[Limit, Affine]]  # by how much each limit is broken in each step


def add_licences_and_limits(flows: Flows, limits_may_miss: bool = False) -> Misses:
    """Add all that is linear and given. A bound leaves out the rest, and others refuse it."""
    model, design = flows.model, flows.design
    for name in sorted(model.links):
        if design.has(f"{name}.yearly_cap"):
            _add_licence(flows, name)
    for name in sorted(model.reservoirs):
        if design.has(f"{name}.max_release"):
            _add_max_release(flows, name)
        if design.has(f"{name}.min_release"):
            _add_min_release(flows, name)
    return _add_limits(flows, limits_may_miss) if model.limits else []


def _add_licence(flows: Flows, name: str) -> None:
    path, programme, reader = f"{name}.yearly_cap", flows.programme, flows.model.reader
    cap, firsts = flows.most(path), first_steps(None, reader.timeline, reader.year_starts)
    cap = cap.spread(flows.steps)
    if not np.isfinite(cap.constant).all():
        return
    goes_on = (firsts < np.arange(flows.steps))[1:]
    changes = (cap.columns[1:] != cap.columns[:-1]) | (cap.factors[1:] != cap.factors[:-1])
    if ((changes.any(axis=1) | (np.diff(cap.constant) < 0)) & goes_on).any():
        # What was taken under a higher cap stays lawful, so either the flow is 0 or the cap holds.
        problem = f'a programme cannot obey "{path}", since it falls within a year'
        _cannot_obey(flows, path, problem, 'Give one cap for each year of "time.year_starts".')
        years = np.split(programme.range(cap)[1], np.unique(firsts)[1:])
        cap = Affine.of(np.concatenate([np.maximum.accumulate(each) for each in years]))
    flow = flows.quantities["flow", name]
    programme.at_most(running_total(programme, flow, firsts) - cap)
    programme.tighten_bounds(flow, programme.range(cap)[1])


def _add_max_release(flows: Flows, name: str) -> None:
    most = flows.most(f"{name}.max_release").spread(flows.steps)
    release = flows.quantities["release", name]
    if release.width and np.isfinite(most.constant).all():
        flows.programme.at_most(release - most)
        flows.programme.tighten_bounds(release, flows.programme.range(most)[1])


def _add_min_release(flows: Flows, name: str) -> None:
    path, programme, design = f"{name}.min_release", flows.programme, flows.design
    if design.for_a_bound:
        # A run that has emptied its reservoir releases less, and may score better for it.
        if path in design.unknown or design.range(path, flows.scenario)[1].any():
            flows.leave_out(path)
        return
    least = flows.value(path).spread(flows.steps)
    if not least.width and design.has(gates := f"{name}.max_release"):
        least = Affine.of(np.minimum(least.constant, design.range(gates, flows.scenario)[1]))
    short = programme.slack(MIN_RELEASES, flows.steps, programme.usual_size)
    programme.at_most(least - flows.quantities["release", name] - short)


def _add_limits(flows: Flows, may_miss: bool) -> Misses:
    programme, inputs, misses = flows.programme, flows.design.inputs, []
    formulas = LinearFormulas(flows)
    for limit in flows.model.limits:
        formulas.not_finite[:] = False
        try:
            excess = _excess(limit, formulas)
        except NotLinearError as error:
            problem = f"a programme cannot obey {limit.label}, since {error} in it is neither "
            problem += "given nor linear"
            remedy = "Multiply flows and storages only by what is given, and write a min as two "
            remedy += "limits; or simulate the basin with the network simulator."
            _cannot_obey(flows, limit.label, problem, remedy)
            continue
        if formulas.not_finite.any():
            when = inputs.when(flows.scenario, int(formulas.not_finite.argmax()))
            inputs.failures.setdefault(0, not_finite_message(limit.label, when))
        if may_miss:
            over, under = (programme.columns(flows.steps) for _ in range(2))
            excess += under - over
            misses.append((limit, over + under))
        (programme.equal if limit.sense == "==" else programme.at_most)(excess)
    return misses


def _excess(limit: Limit, formulas: LinearFormulas) -> Affine:
    excess = ZERO - formulas.finite(formulas.expression(limit.bound))
    for (kind, name), tree in limit.terms.items():
        quantity, factor = formulas.measured(kind, name), formulas.expression(tree)
        if quantity is None:
            raise NotLinearError(f'the supply of the minimum flow "{name}"')
        if factor.width:
            raise NotLinearError(f'what multiplies the {kind} of "{name}"')
        excess += quantity * formulas.finite(factor).constant
    return excess


def _cannot_obey(flows: Flows, path: str, problem: str, remedy: str) -> None:
    if not flows.design.for_a_bound:
        raise InputError(fault_at(flows.model, path, problem, remedy, Code.NOT_LINEAR))
    flows.leave_out(path)
