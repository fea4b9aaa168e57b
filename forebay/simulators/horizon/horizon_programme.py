"""Builds one programme from a study's scenarios, constraints and objective."""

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
from forebay.simulators.horizon.design_values import SharedValues
from forebay.simulators.horizon.flows import BALANCE, UNMET_LOSSES, Flows, Key
from forebay.simulators.horizon.goal_translation import GoalTranslator, combine_scenarios
from forebay.simulators.horizon.licences_and_limits import MIN_RELEASES, add_licences_and_limits
from forebay.simulators.horizon.output_expressions import OutputExpressions
from forebay.simulators.horizon.programme import Programme

MOVE_LIMITS = "the move limits"
# A slack's cost, against an objective of size 1. Breaking the water balance is the last resort.
_SLACK_COST = 1e3
_SLACK_COST_FACTORS = {BALANCE: 1e3, MOVE_LIMITS: 1e-1, UNMET_LOSSES: 1e1, MIN_RELEASES: 3.0}

Trajectories = Mapping[tuple[int, Key], Floats]  # by scenario and quantity


@dataclass(frozen=True)
class ProgrammeInputs:
    """All that a programme is built from."""

    inputs: Inputs
    objectives: Sequence[Objective]  # summed, though at most one is not constant
    constraints: Sequence[Constraint]
    free: Mapping[str, FreeValue]
    relaxed: bool = False  # whether hulls may replace curves, and losses may go unmet
    for_a_bound: bool = False  # whether what it cannot obey is ignored, and not refused
    undecided: Collection[str] = ()  # the paths that a search would change, and that are not free
    left_out: Sequence[str] = ()  # the cuts and the constraints that need a trigger's stage
    limits_may_miss: bool = False  # whether the basin's `limits` may be broken, to find which are
    sinks: bool = False  # whether storage may be drawn as low as it could ever evaporate
    exact_start: bool = False  # see SharedValues
    linearised_at: Trajectories = field(default_factory=dict)
    limits: Mapping[tuple[int, Key], tuple[Floats, Floats]] = field(default_factory=dict)


class HorizonProgramme:
    """A study as one programme over all of its steps and scenarios.

    Raises:
        InputError: A goal cannot be translated. The fault has that goal's key.
    """

    def __init__(
        self, formulation: ProgrammeInputs, elastic: Collection[str] | bool = False
    ) -> None:
        self.formulation = formulation
        inputs, relaxed = formulation.inputs, formulation.relaxed
        self.programme = programme = Programme(inputs.model.usual_volume / 4, elastic)
        self.design = design = SharedValues(
            programme,
            inputs,
            formulation.free,
            formulation.exact_start,
            formulation.undecided,
            formulation.for_a_bound,
        )
        self.flows = [
            Flows(programme, design, at, relaxed, formulation.sinks, self._linearisation_points(at))
            for at in range(len(inputs.scenarios))
        ]
        self.limit_misses = [
            add_licences_and_limits(each, formulation.limits_may_miss) for each in self.flows
        ]
        counts = weighting.counts(inputs.scenarios.weights, len(self.flows))
        self._weights = weighting.counted(np.ones(len(counts)), inputs.scenarios.weights)[1]
        self._translators = [
            GoalTranslator(programme, OutputExpressions(each, formulation.for_a_bound), relaxed)
            for each in compress(self.flows, counts)
        ]
        self._counts_flags = False  # whether a constraint counts the flags that are set
        self.objective_expressions = [
            self._translate_objective(each) for each in formulation.objectives
        ]
        self.objective = sum(self.objective_expressions, start=ZERO)
        for at, constraint in enumerate(formulation.constraints):
            with errors_at("constraints", at):
                if constraint.text not in formulation.left_out:
                    self._add_constraint(constraint)
        self.nonlinear_quantities = {
            (at, key): quantity
            for at, flows in enumerate(self.flows)
            for key, quantity in flows.linearisation.quantities.items()
        }
        for key, (low, high) in formulation.limits.items():
            quantity = self.quantity(key)
            programme.require(MOVE_LIMITS, quantity - high, max(1.0, high.max()))
            programme.require(MOVE_LIMITS, low - quantity, max(1.0, high.max()))
        penalties = (
            slack * (_SLACK_COST * _SLACK_COST_FACTORS.get(label, 1.0))
            for label, slack in programme.penalties.items()
        )
        scaled_objective = (
            self.objective * (1 / self._objective_range()) if programme.slacks else self.objective
        )
        self.matrices = programme.matrices(sum(penalties, start=scaled_objective))

    @property
    def can_reuse_for_flags(self) -> bool:
        """Whether `with_flags` gives the same programme as building it again would."""
        steady = all(
            not need.width for each in self.flows for _, need in each.flagged_supplies.values()
        )
        return steady and not self._counts_flags and not self.nonlinear_quantities

    def with_flags(self, formulation: ProgrammeInputs) -> "HorizonProgramme":
        """Copy this programme, built with no flag set, for inputs that differ only in flags."""
        variant, lower = copy.copy(self), self.matrices.lower.copy()
        for scenario, flows in enumerate(self.flows):
            for path, (supply, required) in flows.flagged_supplies.items():
                flags = formulation.inputs.by_step(path)[0]
                met = flags[scenario % len(flags)] >= 0.5
                columns, least = (
                    supply.columns[:, 0],
                    required.constant * met / supply.factors[:, 0],
                )
                lower[columns] = np.maximum(lower[columns], least)
        variant.formulation, variant.matrices = formulation, replace(self.matrices, lower=lower)
        return variant

    def without_slacks(self) -> "HorizonProgramme":
        """Copy this programme with every slack held at 0."""
        variant, upper = copy.copy(self), self.matrices.upper.copy()
        for slack in self.programme.slacks.values():
            upper[slack.columns] = 0.0
        variant.matrices = replace(self.matrices, upper=upper).with_objective(self.objective)
        return variant

    def quantity(self, key: tuple[int, Key]) -> Affine:
        if key in self.nonlinear_quantities:
            return self.nonlinear_quantities[key]
        scenario, (_, reservoir) = key
        return self.flows[scenario].storages[reservoir]

    def _linearisation_points(self, scenario: int) -> dict[Key, Floats]:
        return {
            key: each
            for (at, key), each in self.formulation.linearised_at.items()
            if at == scenario
        }

    def _objective_range(self) -> float:
        """Estimate how far the objective can move."""
        least, most = self.programme.range(self.objective)
        spread = float(most[0] - least[0])
        return spread if 0 < spread < np.inf else float(np.abs(self.objective.factors).sum() or 1.0)

    def _translate_objective(self, objective: Objective) -> Affine:
        with errors_at("objectives", objective.name):
            sign = objective.sign
            parts = [each.expression(objective.term, sign) * sign for each in self._translators]
            return combine_scenarios(self.programme, parts, objective.over, self._weights)

    def _add_constraint(self, constraint: Constraint) -> None:
        for left, right, sign in constraint.sides():
            counted = self._translators[0].flags_counted
            small, large = (left, right) if sign > 0 else (right, left)
            parts = [each.excess(small, large) for each in self._translators]
            limit = self._translators[0].constant_values(right)
            scale = 1.0 if limit is None else max(1.0, np.abs(limit).max())
            if constraint.over is not None:
                parts = [combine_scenarios(self.programme, parts, constraint.over, self._weights)]
            for part in parts:
                # What the decisions alone settle is scored afterwards, on the trajectories.
                if part.width or not self.formulation.inputs.changed:
                    self.programme.require(constraint.text, part, scale)
                    self._counts_flags |= self._translators[0].flags_counted > counted

    def may_be_unreachable(self, solution: Floats) -> bool:
        """Whether a relaxation may have made this solution better than any real operation."""
        parts: list[Flows | GoalTranslator] = [*self.flows, *self._translators]
        return any(each.was_relaxed for each in parts) or not self.design.starts_are_exact(solution)

    @property
    def ignored(self) -> tuple[str, ...]:
        """The paths that it could not obey, and so left out."""
        paths = (path for each in self.flows for path in each.ignored)
        return tuple(dict.fromkeys([*paths, *self.formulation.left_out]))

    def largest_error(self, solution: Floats) -> float:
        return max(flows.linearisation.largest_error(solution) for flows in self.flows)

    def deviation(self, solution: Floats, labels: Collection[str]) -> float:
        """Sum the scaled slacks that a solution uses under these labels."""
        slacks = (slack for label, slack in self.programme.slacks.items() if label in labels)
        return float(sum(slack.at(solution)[0] for slack in slacks))
