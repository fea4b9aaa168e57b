"""A study's decisions, with their variables side by side in one search space."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.adapter import Adapter
from forebay.framework.contracts.simulator import Input
from forebay.framework.contracts.space import Space, Variable
from forebay.framework.contracts.values import Batch, Values, pick


@dataclass(frozen=True)
class Decision:
    """One decision of a study: its adapter, the inputs that it sets, and its variables."""

    name: str
    adapter: Adapter
    inputs: Mapping[str, Input]  # those that it sets, by path
    variables: Sequence[Variable]

    def today(self) -> Floats | None:
        # An adapter need not subclass the protocol, so its optional methods may be missing.
        return self.adapter.today() if hasattr(self.adapter, "today") else None

    def encode(self, values: Mapping[str, Any]) -> Floats | None:
        """Turn values by path into the adapter's variables. None if it cannot, or sets none."""
        if values.keys().isdisjoint(self.inputs):
            return None
        twin = copy.copy(self.adapter)
        twin.bind({p: replace(i, today=values.get(p, i.today)) for p, i in self.inputs.items()})
        return replace(self, adapter=twin).today()

    def decode(self, candidates: Floats) -> Values:
        values = dict(self.adapter.decode(candidates))
        for path, target in self.inputs.items():
            batch = values.get(path)
            if target.fit and isinstance(batch, np.ndarray) and batch.dtype.kind == "f":
                values[path] = target.fit(batch, 0)
        return values

    def repair(self, candidates: Floats) -> Floats:
        return self.adapter.repair(candidates) if hasattr(self.adapter, "repair") else candidates


class Decisions:
    """All the decisions of a study. `slices` pairs each with its columns of a candidate."""

    def __init__(self, decisions: Sequence[Decision]) -> None:
        edges = accumulate((len(decision.variables) for decision in decisions), initial=0)
        self.slices = [
            (decision, slice(*ends))
            for decision, ends in zip(decisions, pairwise(edges), strict=True)
        ]
        self.each = tuple(decisions)
        self.space = Space([variable for each in decisions for variable in _label_variables(each)])

    def repair(self, candidates: Floats) -> Floats:
        repaired = self.space.snap(candidates)
        for decision, columns in self.slices:
            repaired[:, columns] = decision.repair(repaired[:, columns])
        return repaired

    def decode(self, candidates: Floats) -> Values:
        values: dict[str, Batch] = {}
        for decision, columns in self.slices:
            values.update(decision.decode(candidates[:, columns]))
        return values

    def today(self, rng: np.random.Generator) -> Floats:
        """Return current practice as one row, random where unknown; no row if none is known."""
        row = self.space.sample(rng, 1)
        known = False
        for decision, columns in self.slices:
            if (today := decision.today()) is not None:
                row[0, columns], known = today, True
        return self.space.snap(row) if known else row[:0]

    def first(self, rng: np.random.Generator, count: int) -> Floats:
        rows = self.space.sample(rng, count)
        for decision, columns in self.slices:
            if (
                hasattr(decision.adapter, "first")
                and (own := decision.adapter.first(rng, count)) is not None
            ):
                rows[:, columns] = own
        return rows

    def by_name(self, candidate: Floats, final: Mapping[str, Any] | None = None) -> dict[str, Any]:
        """Return each decision's value, or its values by path where they differ.

        Values in `final`, such as pruned trees, take the place of the candidate's own.
        """
        named = {}
        for decision, columns in self.slices:
            written = pick(decision.decode(candidate[None, columns]), 0)
            values = {path: _unwrap_schedule((final or written)[path]) for path in written}
            first = next(iter(values.values()))
            named[decision.name] = first if all(v == first for v in values.values()) else values
        return named


def _unwrap_schedule(value: Any) -> Any:
    """Reduce a schedule to its numbers, since the decision's type says what they are."""
    listed = isinstance(value, dict) and value.keys() in ({"schedule"}, {"yearly"})
    return next(iter(value.values())) if listed else value


def _label_variables(decision: Decision) -> list[Variable]:
    if len(decision.variables) == 1:
        return [replace(decision.variables[0], label=decision.name)]
    return [
        replace(variable, label=f"{decision.name}[{variable.label or index}]")
        for index, variable in enumerate(decision.variables)
    ]
