"""The variants of studies that `peers.py` measures, as files that any contender can read."""

import json
from pathlib import Path

from ruamel.yaml import YAML

import forebay

EXAMPLES = Path(__file__).resolve().parents[1] / "forebay/examples"
THREE_DAMS = EXAMPLES / "three_dams/study.yaml"
TRANSFERS = [
    {"name": "to_east", "from": "north_split", "to": "east_upper", "capacity": 5, "cost": 0.3},
    {"name": "to_north", "from": "east_split", "to": "weir_pool", "capacity": 10, "cost": 0.7},
]
MIDDLING_RULE = {"north_dam.zones.reserve.top": 370, "east_dam.zones.reserve.top": 1075}


def read(path):
    return YAML(typ="safe").load(path)


def write(path, document):
    path.write_text(json.dumps(document, indent=1))  # JSON is YAML too
    return path


def three_dams(folder, change):
    """Write the three-dam study with a basin that `change` has edited."""
    basin = read(THREE_DAMS.with_name("basin.yaml"))
    basin["series"] = str(THREE_DAMS.with_name(basin["series"]))
    change(basin)
    write(folder / "basin.yaml", basin)
    return write(folder / "study.yaml", read(THREE_DAMS))


def without_evaporation_and_returns(folder):
    def change(basin):
        for node in basin["nodes"].values():
            for key in ("area", "evaporation", "returns"):
                node.pop(key, None)

    return three_dams(folder, change)


def with_equal_penalties(folder):
    def change(basin):
        for node in basin["nodes"].values():
            if node.get("group") == "farms":
                node["tiers"]["firm"]["penalty"], node["tiers"]["rest"]["penalty"] = 254, 154

    return three_dams(folder, change)


def with_transfers(folder):
    study = three_dams(folder, lambda basin: basin["links"].extend(TRANSFERS))
    flows = forebay.simulate(study, set=MIDDLING_RULE)["flow"]
    for link in TRANSFERS:
        flow = flows.sel(link=link["name"]).values
        used, full = (flow > 1e-9).mean(), (flow > link["capacity"] - 1e-9).mean()
        print(f"  {link['name']} runs in {used:.0%} of the steps, and is full in {full:.0%}")
        if not full:
            raise SystemExit("A transfer's capacity never binds, so this row would show nothing.")
    return study


def on_engine(study, engine, folder):
    document = read(study)
    basin = study.parent / document["simulator"]["basin"]
    document["simulator"] |= {"basin": str(basin), "engine": engine}
    return write(folder / f"on_{engine}.yaml", document)
