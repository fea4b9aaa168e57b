"""The `policy_tree` rule of Herman and Giuliani (2018): thresholds that choose among actions."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Field

from forebay.adapters.policy_formulas import PolicyFormulas
from forebay.adapters.rule import Inputs, RuleBounds, rule_scalings
from forebay.framework.arrays import Floats
from forebay.framework.contracts.adapter import Adapter
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Variable
from forebay.framework.contracts.threshold_trees import ThresholdTree, depth_of
from forebay.framework.contracts.values import Values, is_number
from forebay.framework.files.options import Options as BaseOptions
from forebay.framework.files.options import Whole


def _read_actions(actions: Any) -> dict[str, str]:
    if not isinstance(actions, dict) or len(actions) < 2:
        raise ValueError("two or more formulas by name, such as {all: required(town), none: 0}")
    for name, formula in actions.items():
        if not isinstance(name, str) or not name.strip():
            raise ValueError("a name in words for each action")
        if not isinstance(formula, str) and not (is_number(formula) and math.isfinite(formula)):
            raise ValueError(f'a formula or a number for "{name}"')
    return {name: str(formula) for name, formula in actions.items()}


class PolicyTree(Adapter):
    """Searches a binary tree whose tests are `input < threshold`, and whose leaves are actions.

    Attributes:
        formulas: For each path, the translation between trees and formulas.
    """

    class Options(BaseOptions):
        actions: Annotated[Any, AfterValidator(_read_actions)]
        inputs: Inputs = None
        depth: Annotated[Whole, Field(ge=1, le=8)] = 4
        unit: str | None = None  # of what the actions give
        bounds: RuleBounds = None

    def __init__(self, options: Options) -> None:
        self._options = options
        self._input_ranges = options.inputs or dict.fromkeys(("storage", "inflow"))

    def bind(self, inputs: Mapping[str, Input]) -> Sequence[Variable]:
        options, self._targets = self._options, inputs
        layout = ThresholdTree(len(self._input_ranges), len(options.actions), options.depth)
        self.formulas = {
            path: PolicyFormulas(inputs[path], scaling, layout.depth, options.actions, options.unit)
            for path, scaling in rule_scalings(inputs, self._input_ranges, options.bounds).items()
        }
        self._layout, tests = layout, range(1, layout.tests + 1)
        return [
            *(Variable("choice", 0, layout.inputs - 1, f"input {n}", None, layout) for n in tests),
            *(Variable("real", 0, 1, f"threshold {n}", None, layout) for n in tests),
            *(
                Variable("choice", 0, layout.actions - 1, f"action {n}", None, layout)
                for n in range(1, layout.tests + 2)
            ),
        ]

    def decode(self, candidates: Floats) -> Values:
        trees = [self._layout.read(row) for row in candidates]
        return {path: formulas.batch(trees) for path, formulas in self.formulas.items()}

    def today(self) -> Floats | None:
        """Today's value is known if it is one of the actions, or a tree of them."""
        for path, formulas in self.formulas.items():
            tree = formulas.tree_of(self._targets[path].today)
            if tree is not None and depth_of(tree) <= self._layout.depth:
                return np.array(self._layout.write(formulas.in_shares(tree)), dtype=float)
        return None
