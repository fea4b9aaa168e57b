"""Small made-up basins for hand calculations."""

import forebay

ENGINES = ("native", "simplex", "highs", "networkx")


def basin(nodes, links, steps=1, **keys):
    """Links may be written "a>b", or ("a>b", {other keys})."""
    written = []
    for link in links:
        ends, more = (link, {}) if isinstance(link, str) else link
        written.append(dict(zip(("from", "to"), ends.split(">"), strict=True)) | more)
    keys.setdefault("time", {"step": "month", "start": "2001-01-01", "steps": steps})
    return forebay.Basin(nodes=nodes, links=written, **keys)


def reservoir(capacity, initial, **keys):
    return {"type": "reservoir", "capacity": capacity, "initial": initial, **keys}


def junction(inflow=0):
    return {"type": "junction", "inflow": inflow}


def demand(amount, penalty=None, **keys):
    priced = {} if penalty is None else {"penalty": penalty}
    return {"type": "demand", "demand": amount, **priced, **keys}


OUTLET = {"type": "outlet"}


def one_dam(steps=1, dam=None, town=None, **keys):
    """A dam of 100 holding 50, a town that wants 10, and the sea."""
    nodes = {
        "dam": reservoir(100, 50) | (dam or {}),
        "town": demand(10, 5) | (town or {}),
        "sea": OUTLET,
    }
    return basin(nodes, ["dam>town", "dam>sea"], steps, **keys)


def trace(result, variable, name):
    array = result[variable].isel(scenario=0)
    return array.sel({array.dims[-1]: name}).values.tolist()


def faults(build):
    """The messages of the InputError that `build` must raise."""
    try:
        build()
    except forebay.InputError as error:
        return [str(fault) for fault in error.faults]
    raise AssertionError("the input was accepted")
