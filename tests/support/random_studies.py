"""Small made-up studies that cross simulators, scenarios, weights, warm-up and decisions.

Each knows its scenarios as plain numbers, so it can write any one of them as a basin of its own and
combine scores without Forebay's help.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import xarray as xr

import forebay
from forebay.plugin import Description, Input, Outcome, Output, ScenarioSet

MONTHS, RECORD_MONTHS = 12, 36

SIMULATORS = {
    "network": {"type": "network"},
    "network by its class": {"type": "forebay.simulators.network.simulator:NetworkSimulator"},
    "horizon": {"type": "horizon"},
    "planning": {"type": "planning"},
    "plug-in": None,
}
SCENARIO_TYPES = ("file", "windows", "record")
# Each has its expression, and its value from a scenario's scored supplies and demands.
OBJECTIVES = {
    "sum(required(town) - supply(town))": lambda supply, required: (required - supply).sum(),
    "msi(town)": lambda supply, required: 100 * np.mean((1 - supply / required) ** 2),
}
DECISIONS = {
    "dam.capacity": {"type": "scalar", "bounds": [12, 40]},
    "dam.initial": {"type": "integer", "bounds": [0, 12]},
    "spring.inflow": {"type": "monthly", "bounds": [0, 2]},
    "dam.zones.reserve.top": {"type": "scalar", "bounds": [0, 12]},
}


@dataclass(frozen=True)
class Scenario:
    river: np.ndarray  # before any factor
    inflow_factor: float
    demand_factor: float
    values: dict  # by path
    weight: float


class Tank:
    """A plug-in with the paths of the basin's dam, which supplies the town while it has water."""

    def __init__(self, river, demand, warmup, today):
        self.river, self.demand, self.warmup, self.today = river, demand, warmup, today

    def describe(self):
        return Description(
            inputs={path: Input(value) for path, value in self.today.items()},
            outputs={name: Output(over_time=True) for name in ("supplied", "asked")},
            steps=MONTHS,
            warmup=self.warmup,
            record=ScenarioSet({"river": self.river[None]}),
        )

    def run(self, values, scenarios, outputs):
        given = {path: np.array([x], float) for path, x in self.today.items()} | dict(values)
        capacity, storage = (np.reshape(given[path], (-1, 1)) for path in self.today)
        supplied = []
        for inflow in scenarios.series["river"].T:
            water = np.minimum(storage, capacity) + inflow
            supplied.append(np.minimum(water, self.demand))
            storage = water - supplied[-1]
        supplied = np.stack(supplied, axis=-1)
        return Outcome({"supplied": supplied, "asked": np.full(supplied.shape, self.demand)})


class RandomStudy:
    def __init__(self, simulator, scenario_type, seed, folder):
        crossing = [list(SIMULATORS).index(simulator), SCENARIO_TYPES.index(scenario_type)]
        rng = np.random.default_rng([*crossing, seed])

        def one_of(*options):
            return options[rng.integers(len(options))]

        self.simulator, self.is_plugin = simulator, SIMULATORS[simulator] is None
        self.record = rng.uniform(0, 14, RECORD_MONTHS if scenario_type == "windows" else MONTHS)
        self.warmup, self.demand = one_of(0, 2, 5), float(rng.uniform(9, 13))
        self.objective = one_of(*OBJECTIVES)
        self.over = one_of("mean", "worst", {"cvar": 0.5})
        paths = list(DECISIONS)[: 2 if self.is_plugin else None]
        self.decided = rng.choice(paths, one_of(1, 2), replace=False).tolist()
        self.base_weights = one_of(None, [1, 2, 5], [3, 0, 1])
        self.scale = one_of({}, {"inflow": 0.7}, {"inflow": 1.2, "demand": 1.3})
        self.levels = one_of([], [3, 9]) * ("dam.initial" not in self.decided)
        self.scenario_type, self.folder = scenario_type, folder
        if self.is_plugin:
            self.scale = {"river": self.scale["inflow"]} if self.scale else {}
        if scenario_type == "file":
            self.rivers = rng.uniform(0, 14, (3, MONTHS))
            xr.Dataset({"river": (("scenario", "time"), self.rivers)}).to_netcdf(folder / "set.nc")
        else:
            self.rivers = self.record.reshape(-1, MONTHS)
        if scenario_type == "record":
            self.base_weights = None

    def __repr__(self):
        shown = ("warmup", "objective", "over", "decided", "base_weights", "scale", "levels")
        return str({name: getattr(self, name) for name in shown})

    def scenario_set(self, **changes):
        written = {
            "file": {"path": str(self.folder / "set.nc")},
            "windows": {"years": 1},
            "record": {},
        }[self.scenario_type]
        written |= {"type": self.scenario_type, "scale": self.scale, "weights": self.base_weights}
        written |= {"vary": {"dam.initial": self.levels} if self.levels else None} | changes
        return {key: value for key, value in written.items() if value}

    def scenarios(self):
        inflow = self.scale.get("inflow", self.scale.get("river", 1))
        weights = self.base_weights or [1] * len(self.rivers)
        return [
            Scenario(river, inflow, self.scale.get("demand", 1), values, weight)
            for values, (river, weight) in product(
                [{"dam.initial": x} for x in self.levels] or [{}],
                zip(self.rivers, weights, strict=True),
            )
        ]

    def study(self, **keys):
        """Give the study with its decisions, trained on its scenarios unless `keys` has others."""
        decisions = {path: DECISIONS[path] for path in self.decided}
        keys = {"scenarios": {"train": self.scenario_set()}, "decisions": decisions} | keys
        optimizer = {"type": "ga", "population": 4}
        return self._study(self.record, self.demand, 1, budget=8, optimizer=optimizer, **keys)

    def score_alone(self, scenario, values):
        """Run a study that has no scenarios or factors, and whose own numbers are this one's."""
        values = values | scenario.values
        if "spring.inflow" in values:
            values["spring.inflow"] = np.multiply(values["spring.inflow"], scenario.inflow_factor)
        river, demand = scenario.river, self.demand * scenario.demand_factor
        alone = self._study(river * scenario.inflow_factor, demand, scenario.inflow_factor)
        return forebay.simulate(alone, set=values).objectives["loss"]

    def scores_of_trajectories(self, result):
        if self.is_plugin:
            supply, required = result["supplied"].values, result["asked"].values
        else:
            supply, required = (result[x].sel(demand="town").values for x in ("supply", "required"))
        scored = zip(supply[:, self.warmup :], required[:, self.warmup :], strict=True)
        return [OBJECTIVES[self.objective](*each) for each in scored]

    def combined(self, scores):
        weights = np.array([each.weight for each in self.scenarios()], float)
        # Whole weights are as many copies of a scenario. Doubled, they can be cut in half.
        copies = np.sort(np.repeat(scores, (2 * weights).astype(int)))
        if self.over == "worst":
            return copies[-1]
        return copies.mean() if self.over == "mean" else copies[len(copies) // 2 :].mean()

    def _study(self, river, demand, spring, **keys):
        text = self.objective
        if self.is_plugin:
            today = {"dam.capacity": 20, "dam.initial": 6}
            simulator = {"type": Tank(river, demand, self.warmup, today)}
            text = text.replace("msi(town)", "msi(supply(town), required(town))")
            text = text.replace("supply(town)", "supplied").replace("required(town)", "asked")
        else:
            simulator = SIMULATORS[self.simulator] | {"basin": self._basin(river, demand, spring)}
        objectives = {"loss": {"minimize": text, "over": self.over}}
        return forebay.Study(simulator=simulator, objectives=objectives, **keys)

    def _basin(self, river, demand, spring):
        zones = {"reserve": {"top": 4, "penalty": 20}, "rest": {"penalty": 1}}
        tiers = {"firm": {"share": 0.6, "penalty": 50}, "rest": {"penalty": 10}}
        dam = {"capacity": 20, "initial": 6, "inflow": "river", "zones": zones}
        return forebay.Basin(
            time={
                "step": "month",
                "start": "2001-01-01",
                "steps": len(river),
                "warmup": self.warmup,
            },
            series={"by_step": {"river": river.tolist()}},
            nodes={
                "spring": {"type": "junction", "inflow": spring},
                "dam": {"type": "reservoir", **dam},
                "town": {"type": "demand", "demand": demand, "tiers": tiers},
                "sea": {"type": "outlet"},
            },
            links=[
                {"from": "spring", "to": "dam"},
                {"from": "dam", "to": "town"},
                {"from": "dam", "to": "sea"},
            ],
        )
