"""Fixed-length gene genetic programming, of Akbari Alashti and Bozorg Haddad.

For n inputs, 4n + 3 genes make (a₁ f₁(x₁^b₁) ∘₁ … aₙ fₙ(xₙ^bₙ) ∘ₙ g(c))^d.

Each scaled input is clipped to be positive and at most 1. That keeps every power, exp and divisor
finite. The sum is clipped at 0 before it is raised to d. A power that kept its sign would be
clipped afterwards, with the same result.
"""

from collections.abc import Sequence

import numpy as np
from pydantic import Field, field_validator

from forebay.adapters.rule import OPERATION, PARAMETER, Range, Rule
from forebay.adapters.rule_scaling import RuleScaling, number_code
from forebay.framework.arrays import Floats
from forebay.framework.contracts.space import Variable
from forebay.framework.expressions.programs import Instruction, Op, ProgramCode

_FUNCTIONS = np.array([Op.NOTHING, Op.SIN, Op.COS, Op.EXP])
_OPERATORS = np.array([Op.ADD, Op.SUBTRACT, Op.MULTIPLY, Op.DIVIDE])
# Kept as plain numbers, since NumPy is slow with enums.
_NOTHING, _SUBTRACT, _DIVIDE = map(float, (Op.NOTHING, Op.SUBTRACT, Op.DIVIDE))
_SMALLEST = 0.001  # the least that a scaled input or a divisor may be
# A term's parameters, in order. Since * and / go first, a + or - waits until the next + or -.
_WAITING, _A, _B, _F, _PRODUCT = range(5)


class FixedLengthGenes(Rule):
    class Options(Rule.Options):
        coefficients: Range = Field(default_factory=lambda: [-2, 2])  # a and c
        exponents: Range = Field(default_factory=lambda: [0.1, 3])  # b and d

        @field_validator("exponents")
        @classmethod
        def _check_exponents(cls, limits: list[float]) -> list[float]:
            if not 0 < limits[0] <= limits[1] <= 20:
                raise ValueError("two numbers above 0 and at most 20")
            return limits

    def _variables(self) -> list[Variable]:
        (low, high), (least, most) = self._options.coefficients, self._options.exponents
        variables = []
        for name in self._input_ranges:
            variables += [
                Variable("real", low, high, f"a, {name}"),
                Variable("choice", 0, 3, f"f, {name}"),
                Variable("real", least, most, f"b, {name}"),
                Variable("choice", 0, 3, f"operator, {name}"),
            ]
        g, c = Variable("choice", 0, 3, "g"), Variable("real", low, high, "c")
        return [*variables, g, c, Variable("real", least, most, "d")]

    def _body_code(self, scaling: RuleScaling, first: int) -> ProgramCode:
        code: ProgramCode = []
        for at in range(len(self._input_ranges) + 1):
            waiting, a, b, f, product = (
                Instruction(PARAMETER if part in (_A, _B) else OPERATION, 5 * at + part)
                for part in range(5)
            )
            term = [a]
            if at < len(self._input_ranges):
                parts = {
                    "x": scaling.scaled_input(at),
                    "smallest": number_code(_SMALLEST),
                    "b": [b],
                }
                power = scaling.code("clip(x, smallest, 1) ** b", **parts)
                term += [*power, f, Instruction(Op.MULTIPLY)]
            code += [waiting, *term, product] if at else term
        return [*code, Instruction(OPERATION, 5 * len(self._input_ranges) + _F)]

    def _bounded_code(self, scaling: RuleScaling, body: ProgramCode) -> ProgramCode:
        d = [Instruction(PARAMETER, 5 * len(self._input_ranges) + _B)]
        return scaling.code("low + width * clip(y, 0, 1) ** d", y=body, d=d)

    def _formula_parameters(self, scaling: RuleScaling, rows: Floats) -> Floats:
        """Turn genes into five parameters for each term.

        The last term is g(c). It holds d in the place of b, and the last + or - in the place of f.
        """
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

    def _constant_rule(self, share: float) -> Sequence[float]:
        return [0, 0, 1, 0] * len(self._input_ranges) + [0, share, 1]
