"""Too many scenarios are refused before their numbers are made, and only where all are held."""

import tracemalloc

import pytest

import forebay
from forebay.scenarios.ensembles import sizes
from tests.support.studies import QUIET, START, dry_basin, dry_study, refusal

RIVER = [5 + (7 * step) % 11 - 4 * (100 < step < 130) for step in range(240)]


def levels(count):
    return [1 + each / count for each in range(count)]


def grid(count):
    return {"inflow": levels(count), "demand": levels(count)}


@pytest.fixture(scope="module")
def basin():
    return dry_basin(steps=240, river=RIVER)


@pytest.mark.parametrize("command", [forebay.simulate, forebay.make_scenarios])
@pytest.mark.parametrize(
    "scenarios",
    [
        {"type": "record", "vary": grid(3000)},
        {"type": "generate", "count": 10**7},
        {"type": "generate", "count": 10**6, "vary": {"inflow": levels(9)}},
        {"type": "windows", "years": 8000, "start": "1001-01-01", "wrap": True, "vary": grid(40)},
        {"type": "droughts", "lengthen": list(range(7000, 7100)), "vary": grid(20)},
    ],
)
def test_too_many_are_refused_before_memory_is_taken(basin, command, scenarios):
    command(basin, scenarios={"type": "droughts", "deepen": 0.1})  # whose imports take memory
    tracemalloc.start()
    try:
        fault = refusal(lambda: command(basin, scenarios=scenarios))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert fault.code == "too-large" and peak < 20e6


def test_a_grid_that_no_integer_of_the_machine_can_count_is_refused(basin):
    paths = ("inflow", "demand", "dam.capacity", "dam.initial", "dam.dead", "town.penalty")
    vary = dict.fromkeys(paths, levels(2000))
    fault = refusal(lambda: forebay.stress(basin, vary=vary, **QUIET))
    assert f"{2000**6:,} scenarios, and the limit is 10,000,000" in fault.problem


def test_the_limit_binds_only_what_holds_all_scenarios_at_once(basin, monkeypatch, tmp_path):
    """The basin has 5 nodes and links, and one series."""
    nine = {"type": "record", "vary": grid(3)}
    monkeypatch.setattr(sizes, "MOST_HELD", 9 * 240 * 5)
    assert forebay.simulate(basin, scenarios=nine).dataset.sizes["scenario"] == 9
    monkeypatch.setattr(sizes, "MOST_HELD", 9 * 240 * 5 - 1)
    study = dry_study(basin, train=nine, decisions=START)
    forebay.make_scenarios(study).save(tmp_path / "nine.nc")
    for command in (
        lambda: forebay.simulate(study),
        lambda: forebay.optimize(study, **QUIET),
        lambda: forebay.simulate(basin, scenarios=tmp_path / "nine.nc"),
    ):
        assert "9 scenarios, times 240 steps, times 5 nodes and links" in refusal(command).problem
    assert forebay.check(dry_study(basin, train=nine)).facts["scenarios"] == {"train": 9}
    assert forebay.stress(study, **QUIET).dataset.sizes["scenario"] == 9
    run = forebay.optimize(dry_study(basin, test=nine, decisions=START), **QUIET)
    assert run.test.sizes["scenario"] == 9
