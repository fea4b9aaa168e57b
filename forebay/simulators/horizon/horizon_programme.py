"""A study as one programme: its scenarios' flows, its constraints and an objective."""

import copy
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.errors import errors_at
from forebay.framework.evaluation import weighting
from forebay.framework.evaluation.goals import Constraint, Objective
from forebay.simulators.basin.model.free_values import FreeValue
from forebay.simulators.basin.running.inputs import Inputs
from forebay.simulators.horizon.affine import ZERO, Affine
from forebay.simulators.horizon.design_values import Design
from forebay.simulators.horizon.flows import BALANCE, UNPAID, Flows, Key
from forebay.simulators.horizon.goal_translation import Translator, combined
from forebay.simulators.horizon.output_expressions import BasinReadings
from forebay.simulators.horizon.programme import Programme

MOVES = "the move limits"
# Of a slack, against an objective of size 1. Water from nowhere is the last resort.
_WEIGHT, _EXTRA = 1e3, {BALANCE: 1e3, MOVES: 1e-1, UNPAID: 1e1}

Trajectories = Mapping[tuple[int, Key], Floats]  # by scenario and quantity


@dataclass(frozen=True)
class ProgrammeInputs:
    """All that a programme is built from."""

    inputs: Inputs
    objectives: Sequence[Objective]  # summed, though at most one is not constant
    constraints: Sequence[Constraint]
    free: Mapping[str, FreeValue]
    relaxed: bool = False  # whether a curve may be its hull, and a loss go unpaid
    sinks: bool = False  # whether storage may be drawn as low as it could ever evaporate
    exact_start: bool = False  # see Design
    about: Trajectories = field(default_factory=dict)  # where to linearise
    limits: Mapping[tuple[int, Key], tuple[Floats, Floats]] = field(default_factory=dict)


class HorizonProgramme:
    """Raises InputError, with the key of the goal that cannot be taken."""

    def __init__(self, setting: ProgrammeInputs, elastic: Collection[str] | bool = False) -> None:
        self.setting = setting
        self.programme = programme = Programme(setting.inputs.model.usual_volume / 4, elastic)
        self.design = Design(programme, setting.inputs, setting.free, setting.exact_start)
        self.flows = [
            Flows(programme, self.design, at, setting.relaxed, setting.sinks, self._about(at))
            for at in range(len(setting.inputs.scenarios))
        ]
        counts = weighting.counts(setting.inputs.scenarios.weights, len(self.flows))
        self._weights = weighting.counted(np.ones(len(counts)), setting.inputs.scenarios.weights)[1]
        self._translators = [
            Translator(programme, BasinReadings(each), setting.relaxed)
            for each in compress(self.flows, counts)
        ]
        self._counts_flags = False  # whether their number is in some row
        self.aims = [self._objective(each) for each in setting.objectives]
        self.objective = sum(self.aims, start=ZERO)
        for at, constraint in enumerate(setting.constraints):
            with errors_at("constraints", at):
                self._constraint(constraint)
        self.bending = {
            (at, key): quantity
            for at, flows in enumerate(self.flows)
            for key, quantity in flows.bends.quantities.items()
        }
        for key, (low, high) in setting.limits.items():
            quantity = self.quantity(key)
            programme.require(MOVES, quantity - high, max(1.0, high.max()))
            programme.require(MOVES, low - quantity, max(1.0, high.max()))
        penalties = (
            slack * (_WEIGHT * _EXTRA.get(label, 1.0))
            for label, slack in programme.penalties.items()
        )
        aim = self.objective * (1 / self._size()) if programme.slacks else self.objective
        self.matrices = programme.matrices(sum(penalties, start=aim))

    @property
    def takes_flags(self) -> bool:
        """Whether `flagged` would give the same as building it again."""
        steady = all(not need.width for each in self.flows for _, need in each.flagged.values())
        return steady and not self._counts_flags and not self.bending

    def flagged(self, setting: ProgrammeInputs) -> "HorizonProgramme":
        """This one, built with no flag set, for a setting that differs only in its flags."""
        twin, lower = copy.copy(self), self.matrices.lower.copy()
        for scenario, flows in enumerate(self.flows):
            for path, (supply, required) in flows.flagged.items():
                flags = setting.inputs.by_step(path)[0]
                met = flags[scenario % len(flags)] >= 0.5
                columns, least = (
                    supply.columns[:, 0],
                    required.constant * met / supply.factors[:, 0],
                )
                lower[columns] = np.maximum(lower[columns], least)
        twin.setting, twin.matrices = setting, replace(self.matrices, lower=lower)
        return twin

    def hardened(self) -> "HorizonProgramme":
        """With every slack held at 0."""
        twin, upper = copy.copy(self), self.matrices.upper.copy()
        for slack in self.programme.slacks.values():
            upper[slack.columns] = 0.0
        twin.matrices = replace(self.matrices, upper=upper).aiming_at(self.objective)
        return twin

    def quantity(self, key: tuple[int, Key]) -> Affine:
        return self.bending[key] if key in self.bending else self.flows[key[0]].storages[key[1][1]]

    def _about(self, scenario: int) -> dict[Key, Floats]:
        return {key: each for (at, key), each in self.setting.about.items() if at == scenario}

    def _size(self) -> float:
        """Roughly how far the objective can move."""
        least, most = self.programme.range(self.objective)
        spread = float(most[0] - least[0])
        return spread if 0 < spread < np.inf else float(np.abs(self.objective.factors).sum() or 1.0)

    def _objective(self, objective: Objective) -> Affine:
        with errors_at("objectives", objective.name):
            sign = objective.sign
            parts = [each.expression(objective.term, sign) * sign for each in self._translators]
            return combined(self.programme, parts, objective.over, self._weights)

    def _constraint(self, constraint: Constraint) -> None:
        for left, right, sign in constraint.sides():
            counted = self._translators[0].flags_counted
            small, large = (left, right) if sign > 0 else (right, left)
            parts = [each.excess(small, large) for each in self._translators]
            given = self._translators[0].given(right)
            scale = 1.0 if given is None else max(1.0, np.abs(given).max())
            if constraint.over is not None:
                parts = [combined(self.programme, parts, constraint.over, self._weights)]
            for part in parts:
                # What the decisions alone settle is scored afterwards, on the trajectories.
                if part.width or not self.setting.inputs.changed:
                    self.programme.require(constraint.text, part, scale)
                    self._counts_flags |= self._translators[0].flags_counted > counted

    def is_loose(self, solution: Floats) -> bool:
        """Whether no operation need reach what this solution does."""
        parts: list[Flows | Translator] = [*self.flows, *self._translators]
        return any(each.loosened for each in parts) or not self.design.starts_right(solution)

    def error(self, solution: Floats) -> float:
        return max(flows.bends.error(solution) for flows in self.flows)

    def deviation(self, solution: Floats, labels: Collection[str]) -> float:
        slacks = (slack for label, slack in self.programme.slacks.items() if label in labels)
        return float(sum(slack.at(solution)[0] for slack in slacks))
