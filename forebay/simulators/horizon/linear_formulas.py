"""Writes a formula as an expression in a programme's columns, if it is linear in them."""

from functools import reduce

import numpy as np

from forebay.framework.arrays import Ints
from forebay.framework.expressions.programs import OPS, Programs
from forebay.framework.expressions.syntax import BACK, INTERP, Call, Name, Number, Tree
from forebay.framework.expressions.writing import expression_text
from forebay.simulators.basin.model.formula_inputs import (
    AFTER_THE_STEP,
    OF_VALUES,
    FormulaInput,
    resolve_formula_input,
    value_paths,
)
from forebay.simulators.basin.model.windows import first_steps
from forebay.simulators.basin.running.known_values import known_values
from forebay.simulators.horizon.affine import Affine
from forebay.simulators.horizon.design_values import of_scenario
from forebay.simulators.horizon.flows import Flows
from forebay.simulators.horizon.programme import Programme


class NotLinearError(Exception):
    """Its message is the part of a formula that is neither given nor linear."""


def running_total(programme: Programme, amounts: Affine, firsts: Ints) -> Affine:
    """Add columns for the sum up to and with each step, begun anew where a window is empty."""
    totals = programme.columns(len(firsts), -np.inf)
    programme.equal(totals - totals.later(1) * (firsts < np.arange(len(firsts))) - amounts)
    return totals


class LinearFormulas:
    """One scenario's formulas, each as an expression for every step."""

    def __init__(self, flows: Flows) -> None:
        self._flows, self._model, self._inputs = flows, flows.model, flows.design.inputs
        self._steps = np.arange(flows.steps)
        self._found: dict[FormulaInput, Affine] = {}
        self.not_finite = np.zeros(flows.steps, dtype=bool)  # where `finite` has put a 0

    def expression(self, tree: Tree, back: int = 0, within: tuple[str, ...] = ()) -> Affine:
        """Translate a formula, or raise NotLinearError. `within` are the parameters it is in."""
        match tree:
            case Number(value):
                return Affine.of(np.full(len(self._steps), value))
            case Call(name, (inner, Number(steps))) if name == BACK:
                return self.expression(inner, back + int(steps), within)
            case Call(name, arguments) if name in OPS or name in ("and", INTERP):
                parts = [self.expression(each, back, within) for each in arguments]
                with np.errstate(all="ignore"):
                    found = self._apply(name, parts)
            case _:
                quantity = resolve_formula_input(tree, "", self._model, after_the_step=True)
                found = self._input(quantity._replace(back=back), within)
        if found is None:
            raise NotLinearError(expression_text(tree))
        return found

    def finite(self, expression: Affine) -> Affine:
        """Put 0 in place of each item that is not finite, and note its step."""
        good = np.isfinite(expression.constant) & np.isfinite(expression.factors).all(axis=1)
        self.not_finite |= ~good
        factors = np.where(good[:, None], expression.factors, 0.0)
        return Affine(expression.columns, factors, np.where(good, expression.constant, 0.0))

    def measured(self, kind: str, name: str) -> Affine | None:
        """Give a flow, supply, shortage or spill in its own step."""
        flows = self._flows
        if kind in ("supply", "shortage") and name in self._model.links:
            return None  # a minimum flow's supply is the smaller of two quantities
        if kind == "shortage":
            return flows.required(name) - flows.quantities["supply", name]
        return flows.quantities[kind, name].spread(flows.steps)

    def _apply(self, name: str, parts: list[Affine]) -> Affine | None:
        first, last = parts[0], parts[-1]
        varying = [each for each in parts if each.width]
        if not varying:
            call = Call(name, tuple(Name(f"x{at}") for at in range(len(parts))))
            return Affine.of(Programs.of([call]).evaluate(0, [x.constant for x in parts]))
        if name == "+":
            return reduce(Affine.__add__, parts)
        if name in ("-", "negative"):
            return first - last if name == "-" else -first
        if name == "*" and len(varying) == 1:
            return varying[0] * np.prod([x.constant for x in parts if not x.width], axis=0)
        if name == "/" and not last.width:
            return first * (1 / last.constant)
        if name == "if" and not first.width:
            return Affine.joined(parts[1:])[self._steps + len(first) * (first.constant == 0)]
        return None

    def _input(self, quantity: FormulaInput, within: tuple[str, ...]) -> Affine | None:
        flows, graph = self._flows, self._inputs.graph
        changing = flows.design.unknown.changing
        if graph.is_known(quantity) and changing.isdisjoint(graph.paths(quantity)):
            numbers = of_scenario(known_values(quantity, self._inputs).data, flows.scenario)
            return Affine.of(numbers).spread(flows.steps)
        present = quantity._replace(back=0)
        if present not in self._found:
            if (found := self._present(present, within)) is None:
                return None
            self._found[present] = found.spread(flows.steps)
        if quantity.kind in AFTER_THE_STEP:
            return self._found[present].later(quantity.back)
        return self._found[present][np.clip(self._steps - quantity.back, 0, flows.steps - 1)]

    def _present(self, quantity: FormulaInput, within: tuple[str, ...]) -> Affine | None:
        kind, names = quantity.kind, quantity.members
        parts: list[Affine | None] = [None]
        if quantity.window:
            return self._window(quantity, within)
        if kind in AFTER_THE_STEP:
            parts = [self.measured(kind, name) for name in names]
        elif kind == "storage":
            parts = [self._flows.storages[name][:-1] for name in names]
        elif kind in OF_VALUES:
            parts = [self._value(path, within) for path in value_paths(quantity, self._model)]
        known = [part for part in parts if part is not None]
        return reduce(Affine.__add__, known) if len(known) == len(parts) else None

    def _value(self, path: str, within: tuple[str, ...]) -> Affine | None:
        design, inputs = self._flows.design, self._inputs
        if path in design.free or path not in design.unknown.changing:
            return self._flows.value(path)
        own = self._model.values.get(path)
        is_as_written = own is not None and inputs.programs.get(path) is own.programs
        if path in within or path in design.unknown.undecided or not is_as_written:
            return None
        # Any other value is clipped to its range, which is not linear.
        if path not in self._model.parameters or not inputs.is_simulated(path):
            return None
        assert own and own.formula
        factor = of_scenario(inputs.as_given(path).by_step(inputs.months), self._flows.scenario)
        return self.expression(own.formula, 0, (*within, path)) * factor

    def _window(self, quantity: FormulaInput, within: tuple[str, ...]) -> Affine:
        assert quantity.window
        reader, steps = self._model.reader, self._steps
        firsts = first_steps(quantity.window.length, reader.timeline, reader.year_starts)
        summed = self.finite(self.expression(quantity.window.summed, 0, within))
        before = running_total(self._flows.programme, summed, firsts).later(1) * (firsts < steps)
        sums = before - before[firsts]
        return sums * (1 / np.maximum(steps - firsts, 1)) if quantity.kind == "past_mean" else sums
