import numpy as np
import pandas as pd
import pytest

import forebay
from tests.support.basins import OUTLET, basin, demand, faults, one_dam, reservoir
from tests.support.studies import dry_basin, dry_study, warned
from tests.support.toys import Formula, Listed, search

ODD = "=1+1 سد: #x"
ZONES = {"low": {"top": 30, "penalty": 9}, "high": {"penalty": 1}}


def exported(tmp_path, model, decisions, candidate, objective="msi(town)"):
    def study(source, **keys):
        simulator = {"type": "network", "basin": source}
        return forebay.Study(
            simulator=simulator, objectives={"it": {"minimize": objective}}, **keys
        )

    optimizer = Listed(candidate) if candidate else "random"
    run = forebay.optimize(study(model, decisions=decisions, optimizer=optimizer, budget=9))
    run.save(tmp_path / "run.nc")
    forebay.export(tmp_path / "run.nc", tmp_path / "basin.yaml")
    (tmp_path / "run.nc").unlink()
    again = forebay.simulate(study(forebay.load_basin(tmp_path / "basin.yaml")))
    assert again.objectives == run.objectives
    assert again["storage"].equals(run["storage"])
    return (tmp_path / "basin.yaml").read_text("utf-8")


@pytest.mark.parametrize(
    ("path", "decision", "candidate"),
    [
        ("dam.release", {"type": "schedule", "bounds": [0, "9 m3/s"]}, None),
        ("dam.release", {"type": "tree", "bounds": [0, 9]}, None),
        ("dam.release", {"type": "choice", "options": [{"formula": "month"}]}, None),
        ("dam.zones.low.top", {"type": "harmonic", "bounds": ["10%", "90%"]}, None),
        ("town.demand", {"type": "integer", "bounds": [20, 30]}, None),
        ("dam->town.capacity", {"type": "monthly", "bounds": [0, 9]}, None),
        ("dam.capacity", {"type": "scalar", "bounds": [0, 90]}, [4]),  # under dead and initial
        (
            "dam.zones.high.penalty",
            {"type": "scalar", "bounds": [0, 90]},
            [50],
        ),  # now the lowest zone
    ],
)
def test_any_kind_of_decision_scores_the_same_from_the_file(tmp_path, path, decision, candidate):
    model = one_dam(14, dam={"dead": 5, "inflow": 6, "zones": ZONES, "spill_to": "sea"})
    exported(tmp_path, model, {path: decision}, candidate)


def test_series_come_along_exactly_and_names_stay_text(tmp_path):
    days = pd.date_range("2001-01-01", "2001-12-31")
    flows = np.random.default_rng(1).uniform(0, 3, (365, 2))  # made up
    series = pd.DataFrame(flows, index=days, columns=[ODD, "price"])
    nodes = {
        "1e3": reservoir(100, 50, inflow={"value": ODD, "unit": "m3/s"}, loss=ODD),
        "town": demand({"day_of_year": ODD}, 5),
        "null": OUTLET,
    }
    model = basin(
        nodes,
        ["1e3>town", "1e3>null"],
        time={"step": "week", "start": "2001-01-01", "steps": 52},
        series=series,
    )
    decisions = {"1e3.dead": {"type": "scalar", "bounds": [0, 9]}}
    assert ODD in exported(tmp_path, model, decisions, [3], "sum(series(price) * supply(town))")


def test_nothing_is_lost_and_what_cannot_be_written_says_why(tmp_path):
    result, path = forebay.simulate(one_dam()), tmp_path / "basin.yaml"
    path.write_text("mine")
    assert "would be lost" in faults(lambda: forebay.export(result, path))[0]
    assert path.read_text() == "mine"
    assert ".yaml" in faults(lambda: forebay.export(result, tmp_path / "basin.nc"))[0]
    other = search(Formula(x=1), budget=2)
    assert "holds no basin" in faults(lambda: forebay.export(other, path, overwrite=True))[0]
    forebay.export(result, path, overwrite=True)
    assert forebay.simulate(path)["storage"].equals(result["storage"])


@pytest.mark.parametrize(("simulator", "differs"), [("horizon", False), ("planning", True)])
def test_an_export_says_if_it_does_not_give_a_programmes_supplies(tmp_path, simulator, differs):
    """A plan ignores the zone, which in the exported basin keeps 20 from the town."""
    zones = {"low": {"top": 20 * differs, "penalty": 50}, "rest": {"penalty": 1}}
    study = dry_study(dry_basin({"zones": zones, "spill_to": "sea"}), {"type": simulator})
    with warned(*["setting-replaced"] * differs):
        forebay.export(forebay.simulate(study), tmp_path / "basin.yaml")
