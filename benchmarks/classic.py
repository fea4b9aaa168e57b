"""The two four-reservoir problems, written as a basin and a study."""

import json

import forebay


def four_reservoirs(path):
    """A study's keys, and the exact optimum."""
    problem = json.loads(path.read_text())
    nodes, links, decisions, benefits = {"sea": {"type": "outlet"}}, [], {}, {}
    constraints = ["spill(dams) <= 0"]
    for dam in problem["reservoirs"]:
        name = f"dam{dam['id']}"
        nodes[name] = {
            "type": "reservoir",
            "group": "dams",
            "capacity": dam["storage_max"],
            "dead": dam["storage_min"],
            "initial": dam["storage_initial"],
            "inflow": dam["inflow"],
            "release": dam["release_min"],
            "spill_to": "sea",
        }
        below = f"dam{dam['downstream']}" if dam["downstream"] else "sea"
        links.append({"from": name, "to": below, "capacity": dam["release_max"]})
        bounds = [dam["release_min"], dam["release_max"]]
        decisions[name] = {"type": "schedule", "sets": f"{name}.release", "bounds": bounds}
        benefits[f"price_{name}"] = dam["benefit"]
        constraints += [
            f"release({name}) >= {dam['release_min']}",
            f"last(storage({name})) == {dam['storage_final']}",
        ]
    time = {"step": "month", "start": "2001-01-01", "steps": problem["periods"]}
    basin = forebay.Basin(time=time, series=benefits, nodes=nodes, links=links)
    benefit = " + ".join(f"sum(series(price_{name}) * release({name}))" for name in decisions)
    keys = {
        "simulator": {"type": "network", "basin": basin},
        "decisions": decisions,
        "objectives": {"benefit": {"maximize": benefit}},
        "constraints": constraints,
        "budget": 200_000,
    }
    return keys, problem["lp_optimum"]
