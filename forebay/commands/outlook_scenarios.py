"""The scenarios of an outlook: the years of the record, or a forecast, on the coming dates."""

from dataclasses import replace
from typing import Any

import numpy as np

from forebay.framework.contracts.values import is_dated
from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, warn, warn_of
from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.scenarios.ensembles.resampling import timeline_of_months
from forebay.scenarios.time.calendars import date_text
from forebay.simulators.basin.columns import check_columns_can_vary, planned_columns
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.origins import Origins
from forebay.simulators.basin.scenarios import on_timeline, value_on_timeline
from forebay.studies.dated_values import on_other_dates
from forebay.studies.live_simulators import LiveSimulators
from forebay.studies.problem import resolve
from forebay.studies.spec import StudySpec


def on_coming_months(
    spec: StudySpec,
    live: LiveSimulators,
    basin: BasinModel,
    written: Any,
    start: np.datetime64 | None,
    months: int,
) -> StudySpec:
    """Give the study its outlook's scenarios. Demands and rules are those of the coming dates.

    Args:
        written: The set of scenarios, as a study writes it.
        start: Today, if the caller has given it.
    """
    values = spec.found[0]
    undated = replace(spec, found=({path: x for path, x in values.items() if not is_dated(x)},))
    planned = planned_columns(basin, values)
    if _is_a_file(written):
        ensemble = _forecast(undated, live, basin, written, start, months)
    else:
        first = basin.timeline.edges[-1] if start is None else start
        kept = {key: x for key, x in written.items() if key not in ("years", "end")}
        problem = resolve(
            undated.with_scenarios(kept | {"start": str(first), "months": months}), live
        )
        assert problem.scenarios.train is not None
        undated, ensemble = problem.spec, problem.scenarios.train
        weather = {name: series for name, series in ensemble.series.items() if name not in planned}
        ensemble = replace(ensemble, series=weather)
    coming = ensemble.timeline
    assert coming is not None
    moved = on_other_dates(values, basin, spec.dates_of_found, coming, True)
    own = (each.written for each in basin.values.values())
    by_date = any(value_on_timeline(basin, x, coming, True) != x for x in own) or moved != values
    if coming.last_day > basin.timeline.last_day and (planned - ensemble.series.keys() or by_date):
        warn(
            f"The record ends on {date_text(basin.timeline.last_day)}. After that, each demand, "
            "and anything else that is given by date, is taken from the record's last year.",
            code=Code.ASSUMPTION,
        )
    ensemble = replace(ensemble, repeats_last_year=True)
    return replace(undated, found=(moved,), found_on=coming).with_scenarios(ensemble)


def _is_a_file(written: Any) -> bool:
    kind = written.get("type") if isinstance(written, dict) else None
    if kind not in ("file", "windows", "generate"):
        problem = "these scenarios cannot be laid on the coming dates"
        remedy = "Give a forecast's file, or a set of the type windows or generate."
        raise input_error(problem, remedy, "scenarios", code=Code.SETTING_REFUSED)
    return bool(kind == "file")


def _forecast(
    spec: StudySpec,
    live: LiveSimulators,
    basin: BasinModel,
    written: Any,
    start: np.datetime64 | None,
    months: int,
) -> Ensemble:
    """Read it with the basin on the coming dates, so that a table without dates begins today."""
    own = basin.timeline
    wanted = timeline_of_months(own, own.edges[-1] if start is None else start, months)
    moved = spec.with_simulator({"type": "network", "basin": on_timeline(basin, wanted, True)})
    problem = resolve(moved.with_scenarios(written), live)
    whole, made = problem.scenarios.train, problem.spec.train.meaning
    assert whole is not None and whole.timeline is not None and made is not None
    check_columns_can_vary(Origins(basin), whole.series)
    for fault in made.warnings:
        warn_of(fault)
    dates = whole.timeline
    first = 0 if start is None else int(dates.index(np.array([start]))[0])
    if not 0 <= first < len(dates):
        raise input_error(
            f"the forecast is for {dates.dates_text}, which does not include that date",
            "Give a date within it, or leave the date out.",
            "date",
            code=Code.DATES_NOT_COVERED,
        )
    end = first + len(timeline_of_months(own, dates.edges[first], months))
    if end > len(dates):
        last = date_text(dates.last_day)
        warn(f"The forecast ends on {last}, and so does the outlook.", code=Code.ASSUMPTION)
    series = {name: np.ascontiguousarray(x[:, first:end]) for name, x in whole.series.items()}
    return replace(whole, timeline=dates.cut(first, end), series=series)
