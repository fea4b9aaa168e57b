"""The base of the adapters that search for a formula.

A rule's formula is compiled once into a template, which each candidate's numbers then fill.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator

from forebay.adapters.rule_scaling import RuleScaling, round_significant
from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.adapter import Adapter
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable
from forebay.framework.contracts.values import Values, is_number, matching_paths
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, suggest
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


def _check_bounds(bounds: Any) -> Any:
    pairs = bounds.values() if isinstance(bounds, dict) and bounds else [bounds]
    if not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
        raise ValueError("two values, as [lowest, highest], or such a pair for each path")
    return bounds


RuleBounds = Annotated[Any, AfterValidator(_check_bounds)]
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


def rule_scalings(
    targets: Mapping[str, Input], inputs: Mapping[str, list[float] | None], bounds: Any
) -> dict[str, RuleScaling]:
    """Scale a rule for each of its paths. `bounds` is a pair, pairs by path or glob, or None."""
    if not isinstance(bounds, dict):
        return {path: RuleScaling(each, inputs, bounds) for path, each in targets.items()}
    keys: dict[str, str] = {}
    for key in bounds:
        if not (paths := matching_paths(str(key), targets)):
            problem = f'"{key}" is not a path that this decision sets'
            remedy = suggest(str(key), targets, "paths")
            raise input_error(problem, remedy, "bounds", key, code=Code.UNKNOWN_PATH)
        for path in paths:
            if keys.setdefault(path, key) != key:
                problem = f'the bounds of "{path}" are also given by "{keys[path]}"'
                raise input_error(problem, "Give them once.", "bounds", key, code=Code.SET_TWICE)
    for path in (path for path in targets if path not in keys):
        remedy = f"Add {path}: [lowest, highest]."
        raise input_error(f'"{path}" has no bounds', remedy, "bounds", code=Code.MISSING_KEY)
    return {
        path: RuleScaling(each, inputs, bounds[keys[path]], ("bounds", keys[path]))
        for path, each in targets.items()
    }


class Rule(Adapter):
    """Turns candidates into formulas that stay within the decision's bounds.

    A subclass gives one set of variables, the code for one set, and that code's parameters. With
    `by_month`, there are twelve sets.
    """

    class Options(BaseOptions):
        bounds: RuleBounds
        inputs: Inputs = None

    def __init__(self, options: Any) -> None:
        self._options = options
        self._input_ranges = options.inputs or dict.fromkeys(self._default_inputs())
        self._set_count = 12 if getattr(options, "by_month", False) else 1

    def _default_inputs(self) -> Sequence[str]:
        return "storage", "inflow"

    def _variables(self) -> list[Variable]:
        raise NotImplementedError

    def _variables_of(self, path: str, rows: Floats) -> Floats:
        """Return the columns of one set of variables that bear on this path."""
        return rows

    def _body_code(self, scaling: RuleScaling, first: int) -> ProgramCode:
        """Return the code for one set of variables, whose parameters begin at column `first`."""
        raise NotImplementedError

    def _formula_parameters(self, scaling: RuleScaling, rows: Floats) -> Floats:
        """Convert each row, which is one set of variables, into the parameters of its code."""
        return rows

    def _bounded_code(self, scaling: RuleScaling, body: ProgramCode) -> ProgramCode:
        """Return the code that brings the body's value within the bounds."""
        return scaling.code("low + width * clip(y, 0, 1)", y=body)

    def _constant_rule(self, share: float) -> Sequence[float] | None:
        """Return the variables of a rule that always gives `share` of the way up its range."""
        return None

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        self._scalings = rule_scalings(inputs, self._input_ranges, self._options.bounds)
        self._templates = {path: self._build_template(path) for path in inputs}
        if self._set_count == 1:
            return self._variables()
        return [
            replace(v, label=f"{month}, {v.label}") for month in MONTHS for v in self._variables()
        ]

    def _build_template(self, path: str) -> _Template:
        scaling = self._scalings[path]
        lowest = np.array([[variable.lower for variable in self._variables()]])
        count = self._formula_parameters(scaling, self._variables_of(path, lowest)).shape[1]
        bodies = [self._body_code(scaling, at * count) for at in range(self._set_count)]
        body = scaling.select_by_month(bodies) if self._set_count > 1 else bodies[0]
        ops, numbers = np.array(self._bounded_code(scaling, body), dtype=float).T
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
        sets = self._variables_of(path, candidates.reshape(count * self._set_count, -1))
        given = self._formula_parameters(self._scalings[path], sets).reshape(count, -1)
        ops, numbers = template.ops.repeat(count, axis=0), template.numbers.repeat(count, axis=0)
        places, columns = template.operations
        if len(places):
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
