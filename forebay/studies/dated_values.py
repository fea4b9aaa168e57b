"""Values by step or by year that a search found, when they are run on other dates."""

from typing import Literal

from forebay.framework.contracts.values import is_dated
from forebay.scenarios.time.timeline import Timeline
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.reading.basin_file import read_model
from forebay.simulators.basin.scenarios import on_timeline, value_on_timeline
from forebay.studies.spec import PolicyValues


def on_other_dates(
    values: PolicyValues,
    basin: BasinModel,
    found_on: Timeline | Literal["record"],
    timeline: Timeline,
    repeats_last_year: bool = False,
) -> PolicyValues:
    """Give each date the number that was found for it, as the basin's own dated values do."""
    if not any(map(is_dated, values.values())):
        return values
    searched = basin if found_on == "record" else read_model(on_timeline(basin, found_on))
    return {
        path: value_on_timeline(searched, value, timeline, repeats_last_year)
        for path, value in values.items()
    }
