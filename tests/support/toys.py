"""Plug-ins that know nothing of water, for testing the loop and the contracts."""

import numpy as np

import forebay
from forebay.plugin import Capabilities, Description, Input, Outcome, Output, Scores, Space, Task


class Formula:
    """A simulator of `cost = function(values)`, which counts what it is given."""

    def __init__(self, function=lambda v: v["x"] ** 2, **today):
        self.function = function
        self.today = today or {"x": None}
        self.batches = []

    def describe(self):
        inputs = {path: Input(value) for path, value in self.today.items()}
        return Description(inputs, {"cost": Output()})

    def run(self, values, scenarios, outputs):
        given = {path: np.array([np.nan if v is None else v]) for path, v in self.today.items()}
        self.batches.append(dict(values))
        with np.errstate(all="ignore"):
            return Outcome({"cost": np.reshape(self.function(given | dict(values)), (-1, 1))})


class Listed:
    """Asks for the same candidates every time, and keeps what it is told."""

    capabilities = Capabilities(("real", "binary"), many_objectives=True, constraints=True)

    def __init__(self, *candidates):
        self.candidates = np.array(candidates, dtype=float).reshape(len(candidates), -1)
        self.told = []

    def start(self, task):
        self.task = task

    def ask(self):
        return self.candidates

    def tell(self, candidates, scores):
        self.told.append((candidates, scores))


def task(variables, budget=1000, seed=1, objectives=1, constraints=0, known=()):
    rows = np.reshape(known, (-1, len(variables))).astype(float)
    return Task(
        Space(variables), objectives, constraints, budget, np.random.default_rng(seed), rows
    )


def scores(*objectives):
    """Of one objective, with no constraints."""
    return Scores(np.array(objectives, dtype=float)[:, None], np.zeros((len(objectives), 0)))


def study(simulator, decisions=None, **keys):
    keys.setdefault("objectives", {"cost": {"minimize": "cost"}})
    decisions = decisions or {"x": {"type": "scalar", "bounds": [-5, 5]}}
    return forebay.Study(simulator={"type": simulator}, decisions=decisions, **keys)


def search(simulator, decisions=None, **keys):
    return forebay.optimize(study(simulator, decisions, **keys), progress=False, keep="all")
