"""A plug-in that logs its calls, as an object and as a class in workers."""

import json

import numpy as np
import pytest

import forebay
from forebay.plugin import (
    Description,
    Input,
    Outcome,
    Output,
    ScenarioSet,
    SimulatorCapabilities,
)
from tests.support.models import COST, X
from tests.support.toys import Listed

QUIET = {"workers": 1, "progress": False}
TWO_LEVELS = {"type": "record", "vary": {"k": [1, 3]}}


both_ways = pytest.mark.parametrize("way", ["object", "class"])


class Log:
    """Keeps a plug-in's calls in a file, which worker processes can write to as well."""

    def __init__(self, file):
        self.file = file
        file.touch()

    def calls(self):
        return [json.loads(line) for line in self.file.read_text().splitlines()]

    def of(self, name):
        return [detail for called, detail in self.calls() if called == name]

    def clear(self):
        self.file.write_text("")


def bowl(log, record=None, **capabilities):
    """Makes a plug-in class whose cost is k (x - 3)². It has no optional methods."""
    file = log.file

    class Bowl:
        def note(self, name, detail=None):
            with file.open("a") as calls:
                calls.write(json.dumps([name, detail]) + "\n")

        def describe(self):
            return Description(
                {"x": Input(1.0), "k": Input(1.0)},
                {"cost": Output()},
                record=record or ScenarioSet(),
                capabilities=SimulatorCapabilities(**capabilities),
            )

        def run(self, values, scenarios, outputs):
            x, k = (values.get(path, np.ones(1)) for path in ("x", "k"))
            self.note("run", len(x))
            return Outcome({"cost": (k * (x - 3) ** 2)[:, None]})

    return Bowl


def study(way, plugin, simulator=None, **keys):
    simulator = {"type": plugin() if way == "object" else plugin, **(simulator or {})}
    return forebay.Study(**{"simulator": simulator, "decisions": X, "objectives": COST} | keys)


def search(study, *candidates, **arguments):
    listed = {"optimizer": Listed(*candidates), "budget": len(candidates), "keep": "all"}
    return forebay.optimize(study, **listed | QUIET | arguments)


def only_fault(action):
    with pytest.raises(forebay.InputError) as raised:
        action()
    (fault,) = raised.value.faults
    return fault
