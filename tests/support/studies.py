"""One made-up study whose every figure can be worked out by hand.

A dam of 100 holds 24 and has no inflow. A town wants 10 in each of four months, so it is 16 short.
"""

import warnings
from contextlib import contextmanager

import forebay
from tests.support.basins import one_dam

QUIET = {"progress": False, "workers": 1}
SHORT = {"short": {"minimize": "sum(shortage(town))"}}
START = {"start": {"type": "integer", "sets": "dam.initial", "bounds": [28, 30]}}


def dry_basin(dam=None, town=None, steps=4, warmup=0, river=None):
    time = {"step": "month", "start": "2001-01-01", "steps": steps, "warmup": warmup}
    dam = {"initial": 24} | ({"inflow": "river"} if river else {}) | (dam or {})
    series = {"series": {"by_step": {"river": river}}} if river else {}
    return one_dam(dam=dam, town=town, time=time, **series)


def dry_study(basin=None, simulator=None, train=None, test=None, **keys):
    """`train` and `test` are of the type `record`, unless they say otherwise."""
    sets = {"train": train, "test": test}
    if given := {key: {"type": "record", **x} for key, x in sets.items() if x is not None}:
        keys["scenarios"] = given
    simulator = {"type": "network", "basin": basin or dry_basin(), **(simulator or {})}
    return forebay.Study(simulator=simulator, **{"objectives": SHORT, "budget": 30, **keys})


def shortage(result):
    return round(result.objectives["short"], 6)


@contextmanager
def warned(*codes):
    """The block must give InputWarnings of just these codes. Yields the list of their texts."""
    texts = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield texts
    ours = [each.message for each in caught if each.category is forebay.InputWarning]
    texts += map(str, ours)
    assert {each.code for each in ours} == set(codes), texts


def refusal(command):
    """The one fault of the InputError that `command` must raise."""
    try:
        command()
    except forebay.InputError as error:
        (fault,) = error.faults
        return fault
    raise AssertionError("the input was accepted")
