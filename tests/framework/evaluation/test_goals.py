"""Objectives and constraints over scenarios, through a simulator that has four."""

import numpy as np
import pytest
from pytest import approx

import forebay
from forebay.plugin import Description, Outcome, Output, ScenarioSet


class FourScenarios:
    def __init__(self, weights=None):
        self.record = ScenarioSet(labels=tuple("abcd"), weights=weights and np.array(weights))

    def describe(self):
        return Description({}, {"cost": Output(), "level": Output(over_time=True)}, 2, self.record)

    def run(self, values, scenarios, outputs):
        level = [[[10, 20], [10, 30], [10, 10], [10, 100]]]
        return Outcome({"cost": np.array([[3, 1, 10, 2]]), "level": np.array(level)})


def simulate(weights=None, **keys):
    return forebay.simulate(forebay.Study(simulator={"type": FourScenarios(weights)}, **keys))


@pytest.mark.parametrize(
    ("sense", "over", "weights", "expected"),
    [
        ("minimize", "mean", None, 4),
        ("minimize", "mean", [1, 1, 2, 0], 6),
        ("minimize", "worst", None, 10),
        ("maximize", "worst", None, 1),
        ("minimize", {"quantile": 0.5}, None, 2.5),
        ("minimize", {"quantile": 0.5}, [1, 1, 9, 1], 10),
        ("minimize", {"cvar": 0.5}, None, 6.5),
        ("minimize", {"cvar": 0.6}, None, (0.25 * 10 + 0.15 * 3) / 0.4),
        ("maximize", {"cvar": 0.5}, None, 1.5),
    ],
)
def test_an_objective_over_scenarios(sense, over, weights, expected):
    result = simulate(weights, objectives={"it": {sense: "cost", "over": over}})
    assert result.objectives == approx({"it": expected})


@pytest.mark.parametrize(
    ("constraint", "violation"),
    [
        ("level <= 100", 0),
        ("level <= 99.99995", 0),  # within 1e-6 of the right side
        ("level <= 25", (5 + 75) / 25),
        ("cost <= 0.5", 2.5 + 0.5 + 9.5 + 1.5),  # a small right side scales by 1
        ("2 <= cost <= 5", 1 + 1),
        ("min(level) == 10", 0),
        ("min(level) == 20", 4 * 0.5),
        ({"require": "cost <= 4", "over": "mean"}, 0),
        ({"require": "level <= 20", "over": "mean"}, 1),
        ({"require": "cost >= 2", "over": "worst"}, 0.5),
    ],
)
def test_a_constraint_holds_in_every_step_and_scenario_unless_told_otherwise(constraint, violation):
    result = simulate(constraints=[constraint])
    assert result["violation"].item() == approx(violation)
    assert result.feasible == (violation == 0)
