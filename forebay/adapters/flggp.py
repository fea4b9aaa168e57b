"""Fixed-length gene genetic programming, of Akbari Alashti and Bozorg Haddad.

For n inputs, 4n + 3 genes make (a₁ f₁(x₁^b₁) ∘₁ … aₙ fₙ(xₙ^bₙ) ∘ₙ g(c))^d.

Each scaled input is clipped to be positive and at most 1. That one step protects every power, exp
and divisor. The sum is clipped at 0 before its power, where one that kept its sign would be after.
"""

from collections.abc import Sequence

import numpy as np
from pydantic import Field, field_validator

from forebay.adapters.rule import OPERATION, PARAMETER, Range, Rule
from forebay.adapters.scales import Scales, number
from forebay.framework.arrays import Floats
from forebay.framework.contracts.space import Variable
from forebay.framework.expressions.programs import Instruction, Op, ProgramCode

_FUNCTIONS = np.array([Op.NOTHING, Op.SIN, Op.COS, Op.EXP])
_OPERATORS = np.array([Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE])
# As plain numbers, since NumPy is slow to take an enum.
_NOTHING, _SUBTRACT, _DIVIDE = map(float, (Op.NOTHING, Op.SUBTRACT, Op.DIVIDE))
_SMALLEST = 0.001  # of an input, and of a number that divides
# A term's parameters, in order. Since * and / go first, a + or - waits until the next + or -.
_WAITING, _A, _B, _F, _PRODUCT = range(5)


class FixedLengthGenes(Rule):
    class Options(Rule.Options):
        coefficients: Range = Field(default_factory=lambda: [-2, 2])  # a and c
        exponents: Range = Field(default_factory=lambda: [0.1, 3])  # b and d

        @field_validator("exponents")
        @classmethod
        def _safe(cls, ends: list[float]) -> list[float]:
            if not 0 < ends[0] <= ends[1] <= 20:
                raise ValueError("two numbers above 0 and at most 20")
            return ends

    def _variables(self) -> list[Variable]:
        (low, high), (least, most) = self._options.coefficients, self._options.exponents
        variables = []
        for name in self._names:
            variables += [
                Variable("real", low, high, f"a, {name}"),
                Variable("choice", 0, 3, f"f, {name}"),
                Variable("real", least, most, f"b, {name}"),
                Variable("choice", 0, 3, f"operator, {name}"),
            ]
        g, c = Variable("choice", 0, 3, "g"), Variable("real", low, high, "c")
        return [*variables, g, c, Variable("real", least, most, "d")]

    def _body(self, scales: Scales, first: int) -> ProgramCode:
        code: ProgramCode = []
        for at in range(len(self._names) + 1):
            waiting, a, b, f, product = (
                Instruction(PARAMETER if part in (_A, _B) else OPERATION, 5 * at + part)
                for part in range(5)
            )
            term = [a]
            if at < len(self._names):
                parts = {"x": scales.scaled(at), "smallest": number(_SMALLEST), "b": [b]}
                power = scales.code("clip(x, smallest, 1) ** b", **parts)
                term += [*power, f, Instruction(Op.MULTIPLY)]
            code += [waiting, *term, product] if at else term
        return [*code, Instruction(OPERATION, 5 * len(self._names) + _F)]

    def _whole(self, scales: Scales, body: ProgramCode) -> ProgramCode:
        d = [Instruction(PARAMETER, 5 * len(self._names) + _B)]
        return scales.code("low + width * clip(y, 0, 1) ** d", y=body, d=d)

    def _parameters(self, scales: Scales, rows: Floats) -> Floats:
        """The last term is g(c). It keeps d as its b, and the last + or - as its f."""
        genes, (g, c, d) = rows[:, :-3].reshape(len(rows), -1, 4), rows[:, -3:].T
        terms = np.full((len(rows), genes.shape[1] + 1, 5), _NOTHING)
        constant = np.choose(g.astype(int), [c, np.sin(c), np.cos(c), np.exp(np.minimum(c, 20))])
        terms[:, :-1, _A], terms[:, -1, _A] = genes[..., 0], constant
        terms[:, :-1, _B], terms[:, -1, _B] = genes[..., 2], d
        terms[:, :-1, _F] = _FUNCTIONS[genes[..., 1].astype(int)]
        operators = _OPERATORS[genes[..., 3].astype(int)]
        adds = operators <= _SUBTRACT
        last_adding = np.maximum.accumulate(adds * np.arange(1, adds.shape[1] + 1), axis=1)
        pending = operators[np.arange(len(rows))[:, None], last_adding - 1]
        pending = np.where(last_adding > 0, pending, _NOTHING)
        terms[:, 2:, _WAITING] = np.where(adds[:, 1:], pending[:, :-1], _NOTHING)
        terms[:, 1:, _PRODUCT] = np.where(adds, _NOTHING, operators)
        terms[:, -1, _F] = pending[:, -1]
        later = terms[:, 1:, _A]
        later[(operators == _DIVIDE) & (np.abs(later) < _SMALLEST)] = _SMALLEST
        return terms.reshape(len(rows), -1)

    def _steady(self, share: float) -> Sequence[float]:
        return [0, 0, 1, 0] * len(self._names) + [0, share, 1]
