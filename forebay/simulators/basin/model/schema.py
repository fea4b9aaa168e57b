"""The keys of a basin file. Values are checked later, once the series and units are known."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from forebay.framework.files.options import Options, Text, Whole
from forebay.scenarios.time.calendars import Calendar
from forebay.scenarios.time.steps import Step, read_step
from forebay.scenarios.time.timeline import MOST_STEPS

Written = Any
Entries = dict[str, Any]
Steps = Annotated[Whole, Field(ge=0, le=MOST_STEPS)]


class BasinFile(Options):
    format: Any = None
    name: Text | None = None
    time: Entries
    units: Entries | None = None
    series: Any = None
    nodes: Entries
    links: list[Any] | None = None
    parameters: Entries | None = None
    limits: list[Any] | None = None
    triggers: Entries | None = None


class Time(Options):
    step: Annotated[Step, BeforeValidator(read_step)]
    start: Text | None = None
    end: Text | None = None
    steps: Annotated[Whole, Field(ge=1, le=MOST_STEPS)] | None = None
    calendar: Calendar = "gregorian"
    warmup: Steps = 0
    year_starts: Annotated[Whole, Field(ge=1, le=12)] = 1


class Units(Options):
    volume: str = "Mm3"
    area: str = "km2"
    depth: str = "mm"
    level: str = "m"


class Outlet(Options):
    type: str


class Junction(Outlet):
    inflow: Written = 0
    salinity: Written = None


class Store(Junction):
    capacity: Written
    dead: Written = 0
    initial: Written = None
    initial_salinity: Written = None
    carry_over: Written = None
    group: Text | None = None


class Aquifer(Store):
    baseflow: Entries | None = None


class Baseflow(Options):
    to: Text
    fraction: Written


class Reservoir(Store):
    penalty: Written = 0
    zones: Entries | None = None
    area: Entries | None = None
    evaporation: Written = 0
    loss: Written = 0
    level: Entries | None = None
    spill_to: Text | None = None
    release: Written = None
    min_release: Written = None
    max_release: Written = None
    initial_release: Written = None
    draws_upstream: bool = True
    hydropower: Entries | None = None


class Hydropower(Options):
    capacity: Written
    efficiency: Written
    plant_factor: Written = 1
    tailwater: Written
    max_flow: Written = None
    min_level: Written = None
    price: Written = None


class LinkHydropower(Hydropower):
    tailwater: Written = None
    reservoir: Text | None = None
    head: Written = None


class Pump(Options):
    head: Written
    efficiency: Written
    price: Written = None


class TailwaterCurve(Options):
    flow: list[float]
    level: list[float]
    unit: str | None = None


class Zone(Options):
    top: Written = None
    penalty: Written


class AreaCurve(Options):
    storage: list[float]
    area: list[float]


class LevelCurve(Options):
    storage: list[float]
    level: list[float]


class CubicCurve(Options):
    """A curve given as c0 + c1 H + c2 H² + c3 H³, where H is the level."""

    cubic: Annotated[list[float], Field(min_length=1, max_length=4)]


class CubicLevel(CubicCurve):
    """The storage as a cubic of the level, valid `between` two levels."""

    between: Annotated[list[float], Field(min_length=2, max_length=2)]


class Source(Outlet):
    capacity: Written = None
    yearly_cap: Written = None
    cost: Written = 0
    salinity: Written = None


class MinFlow(Options):
    demand: Written
    penalty: Written = None
    tiers: Entries | None = None
    cuts: Entries | None = None
    group: Text | None = None


class Demand(MinFlow):
    type: str
    returns: Entries | None = None


class Tier(Options):
    share: Written = None
    penalty: Written


class Returns(Baseflow):
    lag: Steps = 0


class District(Outlet):
    land: Written
    crops: Entries
    distribution: Entries | None = None
    irrigation: Entries | None = None
    drainage: Entries | None = None
    drains_to: Text | None = None
    seeps_to: Text | None = None
    soil_water: Written = None
    initial_salinity: Written = None
    salt_tax: Written = None
    group: Text | None = None


class Crop(Options):
    area: Written
    need: Written
    harvest: Written = Field(alias="yield")
    price: Written
    cost: Written = 0
    water_response: Written = 1
    salt_threshold: Written = 0
    salt_response: Written = 0


class Works(Options):
    efficiency: Written = None
    built: Written = None
    investment: Written = 0


class Link(Options):
    origin: Text = Field(alias="from")
    to: Text
    name: Text | None = None
    capacity: Written = None
    yearly_cap: Written = None
    cost: Written = 0
    loss: Written = None
    lag: Steps = 0
    min_flow: Entries | None = None
    hydropower: Entries | None = None
    pump: Entries | None = None


class Trigger(Options):
    watch: Written
    stages: Entries
    review: Any = None
    initial: Any = None


class Stage(Options):
    below: Written
    lift_above: Written = None
    min_duration: Written = 0


NODES: dict[str, type[Options]] = {
    "reservoir": Reservoir,
    "junction": Junction,
    "source": Source,
    "demand": Demand,
    "outlet": Outlet,
    "district": District,
    "aquifer": Aquifer,
}
