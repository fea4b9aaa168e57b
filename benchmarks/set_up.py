"""How set-up grows with the network: reading, checking and a one-step run of a made-up mesh.

Run `python benchmarks/set_up.py`. Every node has two ways down, so routes multiply without bound.
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import forebay

WIDTH = 10
ROWS = (30, 300)
MOST_GROWTH = 1.5  # of the time for each node


def mesh(rows):
    nodes, links = {"sea": {"type": "outlet"}}, []
    for row in range(rows):
        for column in range(WIDTH):
            name = f"n{row}_{column}"
            nodes[name] = {"type": "junction", "inflow": 1}
            if column == 0:
                nodes[name] |= {"type": "reservoir", "capacity": 50, "spill_to": "sea"}
            nodes[f"{name}_use"] = {
                "type": "demand",
                "demand": 1.5,
                "penalty": 1 + row * WIDTH + column,
            }
            below = (
                [f"n{row + 1}_{c % WIDTH}" for c in (column, column + 1)]
                if row + 1 < rows
                else ["sea"]
            )
            links += [{"from": name, "to": target} for target in (f"{name}_use", *below)]
    time = {"step": "month", "start": "2001-01-01", "steps": 1}
    return {"format": 1, "time": time, "nodes": nodes, "links": links}


def seconds(rows):
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "mesh.json"
        path.write_text(json.dumps(mesh(rows), indent=1))
        start = time.perf_counter()
        basin = forebay.load_basin(path)
        forebay.check(basin)
        forebay.simulate(basin)
        return time.perf_counter() - start


def main():
    seconds(2)  # imports, and compiles if need be
    each = []
    for rows in ROWS:
        taken = min(seconds(rows) for _ in range(2))
        each.append(taken / rows)
        print(f"{2 * WIDTH * rows + 1:,} nodes: {taken:.1f} s")
    print(f"The time for each node grows {each[-1] / each[0]:.2f} times (at most {MOST_GROWTH})")
    return 0 if each[-1] / each[0] <= MOST_GROWTH else 1


if __name__ == "__main__":
    sys.exit(main())
