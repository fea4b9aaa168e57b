"""What reports say of plants and pumps, in made-up basins."""

import io

import pytest
from pytest import approx

import forebay
from tests.support.basins import OUTLET, basin, reservoir
from tests.support.plants import LEVELS, MW, days, study, weir


def rows(table):
    return {name: row for name, *row in table.values.tolist()}


def test_what_pumps_use_is_kept_apart_from_what_plants_make(tmp_path):
    """The plant makes 8.829 and then 4.4145 of its 100 MW, and the pump uses 0.981."""
    forebay.simulate(weir()).save(tmp_path / "weir.nc")
    found = forebay.open_run(tmp_path / "weir.nc")
    tables, hours = found.tables(), 24 * 365.25
    assert rows(tables["Hydropower"]) == {"fall": approx([6.62175, 4.4145, 6.62175 * hours / 1000])}
    assert rows(tables["Pumping"]) == {"lift": approx([0.981, 0.981, 0.981 * hours / 1000])}
    indices = tables["Indices"].set_index("Use")
    assert indices.loc["power, of capacity", "volume reliability"] == approx(0.0662175)
    assert tables["pump_power (MW)"]["lift"].tolist() == approx([0.981, 0.981])
    assert "GWh used a year" in str(found)
    figures = found.figures()
    assert figures["power duration"].axes[0].lines[0].get_ydata().max() == approx(8.829)
    assert figures["pumping duration"].axes[0].lines[0].get_ydata() == approx(0.981)
    figures["network"].savefig(io.BytesIO())
    assert {"plant", "pump"} <= {each.get_text() for each in figures["network"].legends[0].texts}


def test_plants_at_reservoirs_and_on_links_count_together():
    """10 fall 45 m at the dam, and then 5 m more, against capacities of 60 and 40 MW."""
    own = {"capacity": 60, "efficiency": 1, "tailwater": 100}
    dam = reservoir(50, 50, release=10, level=LEVELS, hydropower=own, spill_to="sea")
    plant = {"name": "fall", "hydropower": {"capacity": 40, "efficiency": 1, "head": 5}}
    tables = forebay.simulate(
        basin({"dam": dam, "sea": OUTLET}, [("dam>sea", plant)], time=days(1))
    ).tables()
    assert tables["Hydropower"]["mean MW"].tolist() == approx([450 * MW, 50 * MW])
    assert tables["Indices"]["volume reliability"].tolist() == approx([500 * MW / 100])
    assert "Pumping" not in tables


@pytest.mark.filterwarnings("ignore::forebay.InputWarning")
def test_a_run_shows_the_pumps_before_and_after():
    decisions = {"head": {"type": "choice", "sets": "lift.pump.head", "options": [40, 20]}}
    asked = study(weir(), "-sum(energy(lift))", decisions=decisions)
    assert "0.981 -> 0.4905" in str(forebay.optimize(asked, budget=10, progress=False))
