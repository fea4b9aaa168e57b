"""Binding the factors of a scenario set to the paths and series that they act on."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from forebay.framework.contracts.simulator import Description, Input
from forebay.framework.contracts.values import is_number, matching_paths
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, suggest
from forebay.framework.files.documents import Place
from forebay.scenarios.ensembles.ensemble import Ensemble, Targets
from forebay.scenarios.ensembles.factor import Factor
from forebay.scenarios.ensembles.trends import is_trend, trend_points
from forebay.simulators.basin.columns import check_columns_can_vary
from forebay.simulators.basin.factor_targets import scaled_by
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.origins import Origins
from forebay.simulators.basin.model.stand_ins import check_one_meaning

# For each path that a decision, a policy or a programme sets: some values that it may take.
OtherValues = Mapping[str, Sequence[Any]]


def factor_place(place: Place, ensemble: Ensemble, factor: Factor) -> Place:
    written = ensemble.written or {}
    key = next((k for k in ("scale", "set") if factor.name in (written.get(k) or ())), "vary")
    return place.at(key, factor.name)


def paths_set_by(factor: Factor, ensemble: Ensemble, inputs: Collection[str]) -> list[str]:
    """The paths to which a factor gives values, apart from those that the caller has set."""
    paths = [] if factor.scales else matching_paths(factor.name, inputs)
    return [path for path in paths if path not in ensemble.overridden]


def bind_factors(
    ensemble: Ensemble,
    place: Place,
    model: BasinModel | None,
    description: Description,
    others: OtherValues,
) -> dict[str, Targets]:
    """Give each factor's targets by its name. A factor multiplies the value that has won."""
    targets: dict[str, Targets] = {}
    given = {path: list(values) for path, values in others.items()}
    for factor in (each for each in ensemble.factors if not each.scales):
        with factor_place(place, ensemble, factor).collecting():
            paths = paths_set_by(factor, ensemble, description.inputs)
            _check_values(factor, paths, description.inputs)
            for path in paths:
                if any(path in each.paths for each in targets.values()):
                    problem = f'"{path}" is also set by another of these keys'
                    raise input_error(problem, "Let one of them set it.", code=Code.SET_TWICE)
                if model is not None:
                    check_one_meaning(model, path, factor.extremes)
                given[path] = list(factor.extremes)
            targets[factor.name] = Targets(paths=paths)
    origins = None
    if model is not None:
        with place.collecting():
            origins = Origins(model, given)
            check_columns_can_vary(origins, _varied_columns(ensemble, model))
    for factor in (each for each in ensemble.factors if each.scales):
        with (here := factor_place(place, ensemble, factor)).collecting():
            if model is None:
                targets[factor.name] = _series_scaled_by(factor, ensemble, description, given)
            elif origins is not None:
                targets[factor.name], warnings = scaled_by(origins, factor.name, ensemble.series)
                for warning in warnings:
                    here.warn(warning.problem, warning.remedy, code=warning.code)
            _warn_of_unreached_trends(factor, ensemble, place, model)
    return targets


def _varied_columns(ensemble: Ensemble, model: BasinModel) -> list[str]:
    """List the ensemble's series that are not simply the record's."""
    series = model.reader.series
    used = {series.own_name(name): numbers for name, numbers in series.used_columns().items()}
    return [
        name
        for name, traces in ensemble.series.items()
        if name in used and not np.array_equal(traces, used[name][None])
    ]


def _warn_of_unreached_trends(
    factor: Factor, ensemble: Ensemble, place: Place, model: BasinModel | None
) -> None:
    """Scenarios are on the record's dates unless they say otherwise, which is easy to forget."""
    if model is None or ensemble.timeline is None:
        return
    first, last = ensemble.timeline.year_names(model.reader.year_starts)[[0, -1]]
    for trend in filter(is_trend, factor.extremes):
        years = list(trend_points(trend))
        if len(years) > 1 and (last < years[0] or first > years[-1]):
            factor_place(place, ensemble, factor).warn(
                f"this trend is for {years[0]} to {years[-1]}, and the scenarios are for {first} "
                f"to {last}, so the factor is the same in all their years",
                f'For those years, use windows or generated flows with "start: {years[0]}".',
                code=Code.NO_EFFECT,
            )
            return


def _check_values(factor: Factor, paths: Sequence[str], inputs: Mapping[str, Input]) -> None:
    if not paths:
        remedy = suggest(factor.name, inputs, "paths")
        raise input_error("there is no such path", remedy, code=Code.UNKNOWN_PATH)
    for read in filter(None, (inputs[path].read for path in paths)):
        if any(np.isnan(read(level, None, False)).any() for level in factor.extremes):
            raise input_error(
                "a formula cannot differ between scenarios",
                "Stress each formula as a policy of its own.",
                code=Code.INVALID_VALUE,
            )


def _series_scaled_by(
    factor: Factor, ensemble: Ensemble, description: Description, given: OtherValues
) -> Targets:
    """For a simulator that runs no basin."""
    if any(map(is_trend, factor.extremes)):
        raise input_error(
            f'this simulator has no calendar, so "{factor.name}" cannot be scaled by year',
            "Give one number, or put the trend into the series of a scenario file.",
            code=Code.UNSUITABLE_SIMULATOR,
        )
    if factor.name not in ensemble.series or not all(map(is_number, factor.levels)):
        remedy = suggest(factor.name, [*ensemble.series, *description.inputs], "names")
        raise input_error("there is no such series to scale", remedy, code=Code.UNKNOWN_NAME)
    if factor.name in given:
        raise input_error(
            f'"{factor.name}" is given a value in place of its series, so it cannot be scaled',
            "Remove the factor, or leave the series in place.",
            code=Code.SET_TWICE,
        )
    return Targets(columns=[factor.name])
