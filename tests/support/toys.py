"""Plug-ins that know nothing of water, for testing the loop and the contracts."""

import numpy as np

import forebay
from forebay.plugin import Description, Input, Outcome, Output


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


def study(simulator, decisions=None, **keys):
    keys.setdefault("objectives", {"cost": {"minimize": "cost"}})
    decisions = decisions or {"x": {"type": "scalar", "bounds": [-5, 5]}}
    return forebay.Study(simulator={"type": simulator}, decisions=decisions, **keys)


def search(simulator, decisions=None, **keys):
    return forebay.optimize(study(simulator, decisions, **keys), progress=False, keep="all")
