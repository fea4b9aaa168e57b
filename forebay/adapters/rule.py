"""What the release rules share: options, and a template of code that a batch's numbers fill."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import AfterValidator

from forebay.adapters.bounds import Written
from forebay.adapters.scales import Scales, rounded
from forebay.framework.arrays import Floats, Ints
from forebay.framework.contracts.adapter import Adapter
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable
from forebay.framework.contracts.values import Values, is_number
from forebay.framework.expressions.programs import Instruction, Op, ProgramCode, Programs
from forebay.framework.files.options import Options as BaseOptions
from forebay.scenarios.time.calendars import MONTHS

# Stand-ins for a number and for an operation. Their own number is a column of the parameters.
PARAMETER, OPERATION = Op.END + 1, Op.END + 2
_MOST_INPUTS = 40  # so that the printed formula is not nested too deep to be read again


def _rising(ends: Any) -> Any:
    two = isinstance(ends, list) and len(ends) == 2 and all(map(is_number, ends))
    if not two or not -1e9 <= ends[0] <= ends[1] <= 1e9:
        raise ValueError("two numbers, as [lowest, highest]")
    return ends


def _with_ranges(inputs: Any) -> dict[str, list[float] | None]:
    names = [inputs] if isinstance(inputs, str) else inputs
    if not isinstance(names, list | dict) or not all(isinstance(each, str) for each in names):
        raise ValueError("a list such as [storage, inflow], or ranges as {storage: [0, 100]}")
    if not 0 < len(set(names)) == len(names) <= _MOST_INPUTS:
        raise ValueError(f"1 to {_MOST_INPUTS} inputs, each once")
    given = names if isinstance(names, dict) else dict.fromkeys(names)
    return {name: None if ends is None else _rising(ends) for name, ends in given.items()}


Range = Annotated[Any, AfterValidator(_rising)]
Inputs = Annotated[Any, AfterValidator(_with_ranges)]


class _Template(NamedTuple):
    """One row of code, and for each kind of stand-in its places and their parameters' columns."""

    ops: NDArray[np.uint8]
    numbers: Floats
    operations: tuple[Ints, Ints]
    parameters: tuple[Ints, Ints]


def parameters(first: int, count: int) -> dict[str, ProgramCode]:
    """By the names k0, k1 and so on."""
    return {f"k{at}": [Instruction(PARAMETER, first + at)] for at in range(count)}


class Rule(Adapter):
    """A subclass gives one set of variables, the code for one set, and that code's numbers."""

    class Options(BaseOptions):
        bounds: Written
        inputs: Inputs = None

    def __init__(self, options: Any) -> None:
        self._options = options
        self._names = options.inputs or dict.fromkeys(self._usual_inputs())
        self._sets = 12 if getattr(options, "by_month", False) else 1

    def _usual_inputs(self) -> Sequence[str]:
        return "storage", "inflow"

    def _variables(self) -> list[Variable]:
        raise NotImplementedError

    def _body(self, scales: Scales, first: int) -> ProgramCode:
        """Its parameters are the columns from `first` on."""
        raise NotImplementedError

    def _parameters(self, scales: Scales, rows: Floats) -> Floats:
        """From sets of variables."""
        return rows

    def _whole(self, scales: Scales, body: ProgramCode) -> ProgramCode:
        return scales.code("low + width * clip(y, 0, 1)", y=body)

    def _steady(self, share: float) -> Sequence[float] | None:
        """The set of variables that always gives this share of the way between the bounds."""
        return None

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        bounds = self._options.bounds
        self._scales = {path: Scales(each, self._names, bounds) for path, each in inputs.items()}
        self._templates = {path: self._template(each) for path, each in self._scales.items()}
        if self._sets == 1:
            return self._variables()
        return [
            replace(v, label=f"{month}, {v.label}") for month in MONTHS for v in self._variables()
        ]

    def _template(self, scales: Scales) -> _Template:
        lowest = np.array([[variable.lower for variable in self._variables()]])
        count = self._parameters(scales, lowest).shape[1]
        bodies = [self._body(scales, at * count) for at in range(self._sets)]
        body = scales.by_month(bodies) if self._sets > 1 else bodies[0]
        ops, numbers = np.array(self._whole(scales, body), dtype=float).T
        places = [np.flatnonzero(ops == stand_in) for stand_in in (OPERATION, PARAMETER)]
        ops[places[1]] = Op.NUMBER
        stand_ins = [(at, numbers[at].astype(int)) for at in places]
        return _Template(ops.astype(np.uint8)[None], numbers[None], *stand_ins)

    def decode(self, candidates: Floats) -> Values:
        values = {}
        for path, scales in self._scales.items():
            ops, numbers = self._filled(path, candidates)
            programs = Programs(ops, numbers, tuple(scales.assembler.leaves))
            values[path] = {"formula": programs} | ({"unit": scales.unit} if scales.unit else {})
        return values

    def _filled(self, path: str, candidates: Floats) -> tuple[NDArray[np.uint8], Floats]:
        count, template = len(candidates), self._templates[path]
        sets = candidates.reshape(count * self._sets, -1)
        given = self._parameters(self._scales[path], sets).reshape(count, -1)
        ops, numbers = template.ops.repeat(count, axis=0), template.numbers.repeat(count, axis=0)
        places, columns = template.operations
        ops[:, places] = given.take(columns, axis=1)
        places, columns = template.parameters
        numbers[:, places] = rounded(given.take(columns, axis=1))
        return ops, numbers

    def today(self) -> Floats | None:
        shares = [share for each in self._scales.values() if (share := each.today()) is not None]
        steady = self._steady(float(np.median(shares))) if shares else None
        return None if steady is None else np.tile(np.array(steady, dtype=float), self._sets)
