"""The base of the adapters that search for a release formula.

A rule's formula is compiled once into a template, which each candidate's numbers then fill.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator

from forebay.adapters.bounds import BoundPair
from forebay.adapters.rule_scaling import RuleScaling, round_significant
from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.adapter import Adapter
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable
from forebay.framework.contracts.values import Values, is_number
from forebay.framework.expressions.programs import Instruction, Op, ProgramCode, Programs
from forebay.framework.files.options import Options as BaseOptions
from forebay.scenarios.time.calendars import MONTHS

# Placeholders for a number and for an operation. Each holds the column of the parameter to put in.
PARAMETER, OPERATION = Op.END + 1, Op.END + 2
_MAX_INPUTS = 40  # so that the printed formula is not nested too deep to be read again


def _check_range(limits: Any) -> Any:
    is_pair = isinstance(limits, list) and len(limits) == 2 and all(map(is_number, limits))
    if not is_pair or not -1e9 <= limits[0] <= limits[1] <= 1e9:
        raise ValueError("two numbers, as [lowest, highest]")
    return limits


def _read_inputs(inputs: Any) -> dict[str, list[float] | None]:
    names = [inputs] if isinstance(inputs, str) else inputs
    if not isinstance(names, list | dict) or not all(isinstance(each, str) for each in names):
        raise ValueError("a list such as [storage, inflow], or ranges as {storage: [0, 100]}")
    if not 0 < len(set(names)) == len(names) <= _MAX_INPUTS:
        raise ValueError(f"1 to {_MAX_INPUTS} inputs, each once")
    given = names if isinstance(names, dict) else dict.fromkeys(names)
    return {
        name: None if limits is None else _check_range(limits) for name, limits in given.items()
    }


Range = Annotated[Any, AfterValidator(_check_range)]
Inputs = Annotated[Any, AfterValidator(_read_inputs)]


class _Template(NamedTuple):
    """Holds one row of code, with the places of its placeholders and the columns that fill them."""

    ops: NDArray[np.uint8]
    numbers: Floats
    operations: tuple[Ints, Ints]
    parameters: tuple[Ints, Ints]


def parameter_codes(first: int, count: int) -> dict[str, ProgramCode]:
    """Return placeholders named k0, k1 and so on, for `count` columns from `first`."""
    return {f"k{at}": [Instruction(PARAMETER, first + at)] for at in range(count)}


class ReleaseRule(Adapter):
    """Turns candidates into release formulas that stay within the decision's bounds.

    A subclass gives one set of variables, the code for one set, and that code's parameters. With
    `by_month`, there are twelve sets.
    """

    class Options(BaseOptions):
        bounds: BoundPair
        inputs: Inputs = None

    def __init__(self, options: Any) -> None:
        self._options = options
        self._input_ranges = options.inputs or dict.fromkeys(self._default_inputs())
        self._set_count = 12 if getattr(options, "by_month", False) else 1

    def _default_inputs(self) -> Sequence[str]:
        return "storage", "inflow"

    def _variables(self) -> list[Variable]:
        raise NotImplementedError

    def _body_code(self, scaling: RuleScaling, first: int) -> ProgramCode:
        """Return the code for one set of variables, whose parameters begin at column `first`."""
        raise NotImplementedError

    def _formula_parameters(self, scaling: RuleScaling, rows: Floats) -> Floats:
        """Convert each row, which is one set of variables, into the parameters of its code."""
        return rows

    def _release_code(self, scaling: RuleScaling, body: ProgramCode) -> ProgramCode:
        """Return the code that turns the body's value into a release within the bounds."""
        return scaling.code("low + width * clip(y, 0, 1)", y=body)

    def _constant_rule(self, share: float) -> Sequence[float] | None:
        """Return the variables of a rule that always releases `share` of the way up its range."""
        return None

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        bounds = self._options.bounds
        self._scalings = {
            path: RuleScaling(each, self._input_ranges, bounds) for path, each in inputs.items()
        }
        self._templates = {
            path: self._build_template(each) for path, each in self._scalings.items()
        }
        if self._set_count == 1:
            return self._variables()
        return [
            replace(v, label=f"{month}, {v.label}") for month in MONTHS for v in self._variables()
        ]

    def _build_template(self, scaling: RuleScaling) -> _Template:
        lowest = np.array([[variable.lower for variable in self._variables()]])
        count = self._formula_parameters(scaling, lowest).shape[1]
        bodies = [self._body_code(scaling, at * count) for at in range(self._set_count)]
        body = scaling.select_by_month(bodies) if self._set_count > 1 else bodies[0]
        ops, numbers = np.array(self._release_code(scaling, body), dtype=float).T
        places = [np.flatnonzero(ops == placeholder) for placeholder in (OPERATION, PARAMETER)]
        ops[places[1]] = Op.NUMBER
        placeholders = [(at, numbers[at].astype(int)) for at in places]
        return _Template(ops.astype(np.uint8)[None], numbers[None], *placeholders)

    def decode(self, candidates: Floats) -> Values:
        values = {}
        for path, scaling in self._scalings.items():
            ops, numbers = self._fill_template(path, candidates)
            programs = Programs(ops, numbers, tuple(scaling.assembler.leaves))
            values[path] = {"formula": programs} | ({"unit": scaling.unit} if scaling.unit else {})
        return values

    def _fill_template(self, path: str, candidates: Floats) -> tuple[NDArray[np.uint8], Floats]:
        count, template = len(candidates), self._templates[path]
        sets = candidates.reshape(count * self._set_count, -1)
        given = self._formula_parameters(self._scalings[path], sets).reshape(count, -1)
        ops, numbers = template.ops.repeat(count, axis=0), template.numbers.repeat(count, axis=0)
        places, columns = template.operations
        ops[:, places] = given.take(columns, axis=1)
        places, columns = template.parameters
        numbers[:, places] = round_significant(given.take(columns, axis=1))
        return ops, numbers

    def today(self) -> Floats | None:
        shares = [share for each in self._scalings.values() if (share := each.today()) is not None]
        constant = self._constant_rule(float(np.median(shares))) if shares else None
        if constant is None:
            return None
        return np.tile(np.array(constant, dtype=float), self._set_count)
