import pytest
from pytest import approx

import forebay
from forebay.scenarios.time.units import parse_unit
from tests.support.basins import faults, one_dam, trace

ACRE_FOOT = 43_560 * 0.3048**3


@pytest.mark.parametrize(
    ("spellings", "size", "per"),
    [
        (
            "Mm3|Mm³|MCM|mcm|hm3|hm^3|GL|million m3|10^6 m3|1e6 m3|10⁶ m³|million cubic metres",
            1e6,
            None,
        ),
        ("km3|BCM", 1e9, None),
        ("Ml|ML|1000 m3|dam3|megalitres", 1e3, None),
        ("acre-ft|acre-feet|AF|ac-ft|acre ft|acre_foot", ACRE_FOOT, None),
        ("TAF|kaf|thousand acre-feet", 1000 * ACRE_FOOT, None),
        (
            "m3/s|m³/s|m^3/s|m3 s-1|m3.s-1|m3s-1|cms|cumecs|m3/sec|cubic meters per second",
            86_400,
            "day",
        ),
        ("l/s|L/s|lps", 86.4, "day"),
        ("Ml/d|ML/day|MLD", 1000, "day"),
        ("cfs|CFS|ft3/s|cusecs", 0.3048**3 * 86_400, "day"),
        ("US MGD|us mgd|million US gallons per day", 3785.411784, "day"),
        ("UK MGD|imperial MGD", 4546.09, "day"),
        ("Mm3/month|MCM/mo", 1e6, "month"),
        ("hm3/yr|Mm3/year|MCM/a", 1e6, "year"),
        ("in|inches", 0.0254, None),
        ("ha|hectares", 1e4, None),
    ],
)
def test_spellings(spellings, size, per):
    for text in spellings.split("|"):
        unit = parse_unit(text)
        assert (unit.size, unit.per) == (approx(size, rel=1e-13), per), text


@pytest.mark.parametrize(
    ("step", "start", "demand", "cubic_metres"),
    [
        ("month", "2023-01-01", "1 m3/s", 2_678_400),
        ("month", "2023-02-01", "1 m3/s", 2_419_200),
        ("month", "2024-02-01", "1 m3/s", 2_505_600),
        ("day", "2024-02-01", {"value": 1, "unit": "m3/s"}, 86_400),
        ("day", "2024-02-01", "29 m3/month", 1),
        ("month", "2024-02-01", "366 m3/year", 29),
        ("month", "2024-02-01", {"schedule": [2], "unit": "Ml"}, 2000),
    ],
)
def test_rates_use_the_real_length_of_the_step(step, start, demand, cubic_metres):
    time = {"step": step, "start": start, "steps": 1}
    result = forebay.simulate(one_dam(town={"demand": demand}, time=time, units={"volume": "m3"}))
    assert trace(result, "required", "town") == approx([cubic_metres], rel=1e-13)


def test_evaporation_in_other_units():
    lake = {"area": {"storage": [0], "area": [1000]}, "evaporation": 6}
    model = one_dam(dam=lake, units={"volume": "TAF", "area": "acres", "depth": "in"})
    assert trace(forebay.simulate(model), "evaporation", "dam") == approx([0.5])


@pytest.mark.parametrize(
    ("dam", "words"),
    [
        ({"inflow": "3 MGD"}, "US or in imperial gallons"),
        ({"inflow": "3 km2"}, '"km2" is not a unit of volume'),
        ({"capacity": "300 m3/s"}, '"m3/s" is not a unit of volume'),
        ({"inflow": "3 furlongs"}, 'unknown unit "furlongs"'),
        ({"inflow": {"value": 3, "unit": "9**9**9"}}, "unknown unit"),
        ({"penalty": "3 m3"}, "takes no unit"),
    ],
)
def test_refusals(dam, words):
    assert words in faults(lambda: one_dam(dam=dam))[0]
