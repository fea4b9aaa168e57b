"""The Karun cascade as a plain mass balance, which shares no code with Forebay."""

import math
import re

import numpy as np
import pandas as pd
from ruamel.yaml import YAML

FUNCTIONS = {name: getattr(math, name) for name in ("sin", "cos", "exp")}
FUNCTIONS["clip"] = lambda x, low, high: min(max(x, low), high)


def cascade_deficit(folder, formulas):
    """`formulas` are by reservoir, from upstream down, and are run as Python."""
    nodes = YAML(typ="safe").load(folder / "basin.yaml")["nodes"]
    series = pd.read_csv(folder / "inflows.csv", index_col="date", parse_dates=True)
    storage, total = {name: nodes[name]["capacity"] for name in formulas}, 0.0
    for step, date in enumerate(series.index):
        seen = {f"storage_{name}": amount for name, amount in storage.items()}
        arriving = dict.fromkeys(nodes, 0.0)
        for name, text in formulas.items():
            dam, start = nodes[name], storage[name]
            past = [series[dam["inflow"]].iloc[max(step - back, 0)] for back in range(4)]
            water = past[0] + arriving[name]
            own = {"storage": start, "inflow": past[0], "total_inflow": water, "past": past}
            text = re.sub(
                r"(storage|release)\((\w+)\)", r"\1_\2", text.replace("inflow[-", "past[")
            )
            release = min(eval(text, FUNCTIONS | seen | own), start + water - dam["dead"])
            seen[f"release_{name}"] = release
            storage[name] = min(start + water - release, dam["capacity"])
            arriving[dam["spill_to"]] += start + water - storage[name]
            plant = dam["hydropower"]
            head = (
                np.interp([start, storage[name]], *dam["level"].values()).mean()
                - plant["tailwater"]
            )
            flow = release * 1e6 / (date.days_in_month * 86400) / plant["plant_factor"]
            total += min(plant["capacity"], 9.81 * plant["efficiency"] * flow * head / 1000)
    return 1 - total / len(series) / 3584
