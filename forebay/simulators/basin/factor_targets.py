"""What a scenario's factor multiplies in a basin, so that each value that it names gets it once.

A named value that is numbers or a column is always multiplied. Formulas see some columns multiplied
too, and a named formula is multiplied only if it takes no amount from anything that already is.
"""

from collections.abc import Collection, Iterator, Sequence

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, input_error, suggest
from forebay.scenarios.ensembles.ensemble import Targets
from forebay.simulators.basin.columns import check_columns_can_vary, inflow_columns, inflow_paths
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.growth import IN_PART, Growth
from forebay.simulators.basin.model.origins import Origin, Origins
from forebay.simulators.basin.model.values import seen_column


def demand_paths(model: BasinModel) -> dict[str, list[str]]:
    """The paths that say how much each demand, minimum flow or district asks for."""
    paths = {name: [demand.path] for name, demand in model.demands.items()}
    return paths | {x.name: [f"{crop}.need" for crop in x.crops] for x in model.districts.values()}


def _paths_by_name(model: BasinModel) -> dict[str, list[str]]:
    demands = demand_paths(model)
    return {
        **{path.removesuffix(".inflow"): [path] for path in inflow_paths(model)},
        **{
            group: [path for x in members for path in demands[x]]
            for group, members in model.demand_groups.items()
        },
        **demands,
        "inflow": inflow_paths(model),
        "demand": [path for paths in demands.values() for path in paths],
        "evaporation": [path for path in model.kinds if path.endswith(".evaporation")],
    }


def scaled_by(origins: Origins, name: str, series: Collection[str]) -> tuple[Targets, list[Fault]]:
    """Give what the factor of this name multiplies, and any warnings. Raises InputError.

    Args:
        series: The columns that the ensemble has.
    """
    named, own = _paths_by_name(origins.model), origins.model.reader.series
    if name not in named and name in own.used_columns():
        return _of_a_column(origins, own.own_name(name)), []
    if name not in named:
        remedy = suggest(name, [*reversed(named), *own.used_columns()], "names")
        raise input_error(f'there is nothing to scale by "{name}"', remedy, code=Code.UNKNOWN_NAME)
    paths = [path for path in named[name] if path in origins.by_path]
    columns = _columns_for(origins, name, paths, named)
    parameters = _parameters_for(origins, paths, columns)
    growth = Growth(origins, paths, columns, parameters, on_all_water=name == "inflow")
    if growth.unsettled:
        raise InputError(*(_unsettled_fault(path, name) for path in growth.unsettled))
    scaled = {x for x in (*growth.to_scale, *parameters) if origins.of(x) != [Origin(is_zero=True)]}
    warnings = [_uneven_warning(path, name, path in scaled) for path in growth.uneven]
    warnings += _unscaled_warnings(origins, name, paths, columns, parameters)
    return _on_series_where_possible(origins, scaled, columns, series), warnings


def _of_a_column(origins: Origins, column: str) -> Targets:
    """A value that combines the column's rows in its own way needs the factor for itself."""
    own_way = Origin(column=column, keeps_record=True)
    paths = [path for path, each in origins.by_path.items() if own_way in each]
    if any(len(origins.of(path)) > 1 for path in paths):
        check_columns_can_vary(origins, [column])
    return Targets([column], paths)


def _columns_for(
    origins: Origins, name: str, paths: Sequence[str], named: dict[str, list[str]]
) -> set[str]:
    """Choose the columns that formulas see multiplied."""
    columns, inflows = {*origins.columns_that_are(paths)}, {*inflow_columns(origins)}
    if name == "inflow":
        # Which column of a product is the flow cannot be told, so its result is multiplied.
        powers = Growth(origins, paths, inflows, _parameters_for(origins, paths, inflows)).powers
        return columns | inflows & {*origins.columns_in(x for x in paths if powers[x] <= IN_PART)}
    if {*paths} <= {*named["inflow"]}:
        return columns - {*origins.columns_in({*named["inflow"]} - {*paths})}
    others = () if name == "evaporation" else {*named["demand"]} - {*paths}
    return columns - inflows - {*origins.columns_in(others)}


def _parameters_for(origins: Origins, paths: Sequence[str], columns: Collection[str]) -> list[str]:
    """List the parameters that are such columns, unless they would pass the factor on wrongly."""
    parameters = origins.model.parameters
    unnamed = origins.by_path.keys() - {*paths, *parameters} if parameters else ()
    shared = set(map(origins.setter, unnamed))
    return [
        name
        for name in parameters
        if name not in shared and all(x.column in columns for x in origins.of(name))
    ]


def _on_series_where_possible(
    origins: Origins, paths: set[str], columns: set[str], series: Collection[str]
) -> Targets:
    """Multiply a series itself if all that reads it is multiplied, so that a saved set keeps it."""
    whole = columns.intersection(series)
    for path, each in origins.by_path.items():
        if path not in paths or len(each) > 1 or each[0].keeps_record:
            whole -= {x.column for x in each}
    rest = sorted(path for path in paths if origins.of(path)[0].column not in whole)
    return Targets(sorted(whole), [*rest, *map(seen_column, sorted(columns - whole))])


def _unsettled_fault(path: str, name: str) -> Fault:
    return Fault(
        f'some of the values that "{path}" may be given already follow the factor on "{name}" and '
        "others do not, so it cannot multiply each of them once",
        "Write all of them as multiples of something that it scales, or none of them. Or scale "
        f'by name all but "{path.partition(".")[0]}". Test the points of a front one at a time.',
        code=Code.CONFLICTING_KEYS,
    )


def _uneven_warning(path: str, name: str, is_scaled: bool) -> Fault:
    fate = (
        "reads its own earlier steps, which the factor has already multiplied"
        if is_scaled
        else "reads something that the factor has changed, and is not multiplied itself"
    )
    return Fault(
        f'the formula of "{path}" {fate}, so it is not in proportion to the factor on "{name}"',
        "For a factor on all of it, write it as a plain multiple of what is scaled, or with none "
        "of that in it.",
        code=Code.ASSUMPTION,
    )


def _unscaled_warnings(
    origins: Origins,
    name: str,
    paths: Sequence[str],
    columns: Collection[str],
    parameters: Collection[str],
) -> Iterator[Fault]:
    """Name the other formulas that might be expected to see the factor, and do not."""
    model = origins.model
    left = {*inflow_columns(origins)}.difference(columns) if name == "inflow" else set()
    passed_over = {x for x in model.parameters if any(y.column in columns for y in origins.of(x))}
    passed_over = passed_over.difference(parameters)
    readers = origins.by_path.keys() - {*paths, *model.parameters} if left or passed_over else ()
    for path in sorted(x for x in readers if origins.seen_by(x) and origins.setter(x) == x):
        read = {*origins.columns_in([path])} & left | {*origins.with_parameters(path)} & passed_over
        for each in sorted(read):
            yield Fault(
                f'the formula of "{path}" reads "{each}", which the factor on "{name}" leaves as '
                "it is",
                "If it should follow the factor, write it with inflow(...) or required(...), or "
                "scale the column by its own name.",
                code=Code.ASSUMPTION,
            )
