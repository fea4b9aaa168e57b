"""What a basin's columns are to its scenarios: inflows, other weather, or plans."""

from collections.abc import Collection, Mapping
from typing import Any

from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import OF_THE_RUN
from forebay.simulators.basin.model.growth import STEADY, Growth
from forebay.simulators.basin.model.origins import Origins


def inflow_paths(model: BasinModel) -> list[str]:
    return [f"{name}.inflow" for name in sorted(model.nodes_of_type("reservoir", "junction"))]


def _paths_of_demand_nodes(model: BasinModel) -> list[str]:
    return [demand.path for demand in model.demands.values() if demand.name in model.nodes]


def inflow_columns(origins: Origins) -> list[str]:
    """A column that an inflow's formula uses is an inflow, unless a demand is written with it."""
    paths = inflow_paths(origins.model)
    of_demands = origins.columns_in(_paths_of_demand_nodes(origins.model))
    direct = origins.columns_that_are(paths)
    return [name for name in origins.columns_in(paths) if name in direct or name not in of_demands]


def column_in(model: BasinModel, written: Any) -> str | None:
    """The column that a written value reads, if it reads one."""
    series = model.reader.series
    inner = written.get("value") if isinstance(written, dict) else written
    return series.own_name(inner) if isinstance(inner, str) and inner in series else None


def planned_columns(model: BasinModel, values: Mapping[str, Any]) -> set[str]:
    """The columns that hold demands, capacities, limits and rules, and are not also the weather.

    The basin may read them, or these values by path.
    """
    origins = Origins(model, {path: [value] for path, value in values.items()})
    weather = {f"{name}.capacity" for name in model.nodes_of_type("source")}
    weather |= {path for path in model.kinds if path.endswith((".inflow", ".evaporation", ".loss"))}
    watches = {trigger.watch for trigger in model.triggers.values()}
    # A parameter is whatever the other values take it for.
    plans = origins.by_path.keys() - weather - watches - set(model.parameters)
    releases = {path for path in plans if path.endswith(".release")}
    planned = {*origins.columns_in(plans - releases)}
    planned |= {column for path in releases for column in _scheduled_by(origins, path)}
    demands = _paths_of_demand_nodes(model)
    watched = {*origins.columns_in(watches)} - {*origins.columns_that_are(plans)}
    watched -= {*origins.columns_in(demands)}
    # An inflow's formula may add what a demand returns.
    in_weather = {*origins.columns_in(weather)} - {*origins.columns_that_are(demands)}
    return planned - watched - in_weather - {*origins.columns_that_are(weather)}


def _scheduled_by(origins: Origins, release: str) -> list[str]:
    """List the columns that give a release its amounts. It only watches any others."""
    if own := origins.columns_that_are([release]):
        return own
    parts = origins.with_parameters(release)
    if any(x.kind in OF_THE_RUN for path in parts for x in origins.seen_by(path)):
        return []

    def is_an_amount(column: str) -> bool:
        parameters = [path for path in parts if origins.of(path)[0].column == column]
        return not Growth(origins, (), [column], parameters).powers[release] <= STEADY

    return list(filter(is_an_amount, origins.columns_in([release])))


def check_columns_can_vary(origins: Origins, columns: Collection[str]) -> None:
    """Refuse a value that would keep the record's numbers, though scenarios vary its column.

    Scenarios have one number for each step, so its rows cannot be combined in a second way.
    """
    model = origins.model
    for path, each in origins.by_path.items():
        for column in (x.column for x in each if x.keeps_record and x.column in columns):
            if path in model.parameters and path not in origins.read_parameters:
                continue
            is_summed = model.reader.series.aggregate(str(column)) == "sum"
            sign, way = ("/", "sums") if is_summed else ("*", "averages")
            raise input_error(
                f'"{path}" cannot follow these scenarios, since the basin {way} the rows of '
                f'"{column}" over each step elsewhere, and "{path}" combines them in another way',
                "Read the column in one way throughout, or work one out from the other. For daily "
                f'rows, that is {{formula: "{column} {sign} days"}}.',
                code=Code.CONFLICTING_KEYS,
            )
