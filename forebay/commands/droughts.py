"""`droughts`: the dry spells in a basin's record."""

from typing import Any

from forebay.commands.loading import (
    StudyInput,
    invalid_argument,
    load_spec,
    open_problem,
    require_basin,
)
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import is_number
from forebay.framework.formatting import (
    TextResult,
    format_number,
    join_paragraphs,
    one_line,
    text_table,
)
from forebay.scenarios.ensembles.droughts import (
    DEEP,
    WINDOW,
    Climate,
    index_events,
    monthly_volumes,
    run_theory_events,
)
from forebay.simulators.basin.scenarios import total_inflow

_MOST_LISTED = 10


def droughts(source: StudyInput, *, window: int = WINDOW, threshold: float = 0.5) -> TextResult:
    """List the droughts in a basin's whole inflow, by a standardised index and by run theory.

    Args:
        source: A basin, a study or a result, or the file of one.
        window: The number of months that the index sums.
        threshold: A run lasts while the flow is under this quantile of its month of the year.

    Returns:
        The text, and as `facts` the `index` and the droughts `by_index` and `by_runs`, with the
        most severe first.
    """
    if type(window) is not int or window < 1:
        raise invalid_argument("window", window, "a number of months, from 1")
    if not (is_number(threshold) and 0 < threshold < 1):
        raise invalid_argument("threshold", threshold, "a share between 0 and 1, such as 0.2")
    with open_problem(load_spec(source, "droughts")) as problem:
        model = require_basin(problem)
    volumes, months = monthly_volumes(total_inflow(model, ScenarioSet())[0], model.timeline)
    climate = Climate(volumes, months, window)
    index, unit = climate.index(volumes, months.months), model.units["volume"].text
    found = {
        "by_index": index_events(index),
        "by_runs": run_theory_events(climate.usual(months.months, threshold) - volumes),
    }
    facts: dict[str, Any] = {
        key: [event._asdict() | {"start": str(months.starts[event.start])} for event in events]
        for key, events in found.items()
    }
    facts["index"] = dict(
        zip(map(str, months.starts[window - 1 :]), index[window - 1 :].tolist(), strict=True)
    )
    return TextResult(
        facts,
        join_paragraphs(
            one_line(f"{model.name}: droughts in its whole inflow, from {months.edges[0]}"),
            _events_table(
                facts["by_index"],
                f"while the {window}-month index is under 0, and reaches {DEEP:g}",
                "index",
            ),
            _events_table(
                facts["by_runs"],
                f"while the flow is under its month's {threshold:g} quantile",
                unit,
            ),
        ),
    )


def _events_table(events: list[dict[str, Any]], when: str, unit: str) -> str:
    rows = [
        [x["start"], str(x["length"]), format_number(x["severity"], 4), format_number(x["peak"], 3)]
        for x in events[:_MOST_LISTED]
    ]
    more = f" The worst {_MOST_LISTED}:" * (len(events) > _MOST_LISTED)
    listed = text_table(["Start", "Months", f"Severity, {unit}", "Worst month"], rows)
    return f"{len(events)} {when}.{more}\n{listed}".rstrip()
