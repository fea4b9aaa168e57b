"""Seeded drought plans for the random basins, and the rule for their stages as a plain loop."""

import copy

import numpy as np

from tests.support.oracle import at


def stages_by_the_rule(trigger, watched, capacity=100):
    """The rule as the manual words it, for monthly steps from January. Gives each step's stage."""
    stages = list(trigger["stages"].values())
    now = [None, *trigger["stages"]].index(trigger.get("initial"))
    lasted, found = [0] * len(stages), []

    def line(written, step):
        return (
            float(written[:-1]) * capacity / 100 if isinstance(written, str) else at(written, step)
        )

    for step, w in enumerate(watched):
        if step % 12 + 1 in trigger.get("review", range(1, 13)):
            under = [k for k, x in enumerate(stages, 1) if w < line(x["below"], step)]
            deepest = max(under, default=0)
            now = max(now, deepest)
            while now > deepest:
                own = stages[now - 1]
                is_high = w >= line(own.get("lift_above", own["below"]), step)
                if not (is_high and lasted[now - 1] >= own.get("min_duration", 0)):
                    break
                now -= 1
        lasted = [count + 1 if k < now else 0 for k, count in enumerate(lasted)]
        found.append(now)
    return found


def _demands(keys):
    found = {name: node for name, node in keys["nodes"].items() if node["type"] == "demand"}
    return found | {x["name"]: x["min_flow"] for x in keys["links"] if "min_flow" in x}


class RandomPlan:
    """Adds two triggers to a basin's `keys`, one on its storage if it has any, and cuts."""

    def __init__(self, keys, seed):
        self.keys, self._rng = keys, np.random.default_rng(seed)
        self._gauge = self._rng.uniform(0, 100, keys["time"]["steps"])
        keys["series"] = {"by_step": {"gauge": self._gauge.tolist()}}
        keys["triggers"] = {"river": self._trigger("gauge", percent=False)}
        self._dams = [name for name, x in keys["nodes"].items() if x["type"] == "reservoir"]
        if self._dams:
            watch = " + ".join(f"storage({name})" for name in self._dams)
            keys["triggers"]["dams"] = self._trigger(watch, percent=True)
        for demand in _demands(keys).values():
            if self._rng.random() < 0.5:
                demand["group"] = "users"
            if self._rng.random() < 0.8:
                demand["cuts"] = {name: self._cuts(x) for name, x in keys["triggers"].items()}

    def _trigger(self, watch, percent):
        rng, stages = self._rng, {}
        for number, line in enumerate(np.sort(rng.uniform(10, 80, rng.integers(1, 5)))[::-1]):
            lines = {"below": line} | ({"lift_above": line + 15} if rng.random() < 0.5 else {})
            stage = stages[f"s{number}"] = {k: f"{x}%" if percent else x for k, x in lines.items()}
            if rng.random() < 0.5:
                stage["min_duration"] = int(rng.integers(0, 5))
        trigger = {"watch": watch, "stages": stages}
        if rng.random() < 0.5:
            trigger["review"] = (rng.choice(12, 6, replace=False) + 1).tolist()
        if rng.random() < 0.4:
            trigger["initial"] = str(rng.choice(list(stages)))
        return trigger

    def _cuts(self, trigger):
        rng = self._rng
        forms = [f"{rng.integers(0, 101)}%", rng.uniform(0, 12), rng.uniform(0, 9, 12).tolist()]
        return {name: forms[rng.integers(3)] for name in trigger["stages"] if rng.random() < 0.7}

    def stages(self, dataset):
        """Each trigger's stages, from the gauge and from the result's storages."""
        triggers = self.keys["triggers"]
        found = {"river": stages_by_the_rule(triggers["river"], self._gauge)}
        if dams := [self.keys["nodes"][name] for name in self._dams]:
            ends = dataset["storage"].values[0].sum(axis=1)
            starts = [sum(dam["initial"] for dam in dams), *ends[:-1]]
            capacity = sum(dam["capacity"] for dam in dams)
            found["dams"] = stages_by_the_rule(triggers["dams"], starts, capacity)
        return found

    def with_allowed(self, stages):
        """The basin for the oracle, with what each demand is `allowed` as a schedule."""
        keys = copy.deepcopy(self.keys)
        for demand in _demands(keys).values():
            allowed = []
            for step in range(keys["time"]["steps"]):
                whole, cuts = at(demand["demand"], step), [0]
                for name, own in demand.get("cuts", {}).items():
                    in_force = list(keys["triggers"][name]["stages"])[: stages[name][step]]
                    cut = [0, *(own[x] for x in in_force if x in own)][-1]
                    is_share = isinstance(cut, str)
                    cuts.append(whole * float(cut[:-1]) / 100 if is_share else at(cut, step))
                allowed.append(max(whole - max(cuts), 0))
            demand["allowed"] = {"schedule": allowed}
        return keys, {name: x["allowed"]["schedule"] for name, x in _demands(keys).items()}
