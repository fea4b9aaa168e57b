"""`droughts`: the dry spells in a basin's record."""

from typing import Any

from forebay.commands.execution.scenario_blocks import plan_under
from forebay.commands.loading import Source, as_study, warn_of
from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.values import is_number
from forebay.framework.errors import input_error, show_value
from forebay.framework.formatting import (
    TextResult,
    format_number,
    join_paragraphs,
    printable,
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


def droughts(source: Source, *, window: int = WINDOW, threshold: float = 0.5) -> TextResult:
    """In the whole inflow, by its standardised index over `window` months, and by run theory.

    A run is a spell of months under the `threshold` quantile of their month of the year. The
    `facts` are the events `by_index` and `by_runs`, the most severe first, and the `index`.
    """
    if type(window) is not int or window < 1:
        raise input_error(
            f"{show_value(window)} will not do", "Give a number of months, from 1.", "window"
        )
    if not (is_number(threshold) and 0 < threshold < 1):
        raise input_error(
            f"{show_value(threshold)} will not do", "Give a share, such as 0.2.", "threshold"
        )
    plan = plan_under(as_study(source)[0], None)
    if (model := plan.model) is None:
        raise input_error("there is no basin here", "Give a basin, or a study of one.")
    warn_of(plan)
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
            printable(f"{model.name}: droughts in its whole inflow, from {months.edges[0]}"),
            _listed(
                facts["by_index"],
                f"while the {window}-month index is under 0, and reaches {DEEP:g}",
                "index",
            ),
            _listed(
                facts["by_runs"],
                f"while the flow is under its month's {threshold:g} quantile",
                unit,
            ),
        ),
    )


def _listed(events: list[dict[str, Any]], when: str, unit: str) -> str:
    rows = [
        [x["start"], str(x["length"]), format_number(x["severity"], 4), format_number(x["peak"], 3)]
        for x in events[:_MOST_LISTED]
    ]
    more = f" The worst {_MOST_LISTED}:" * (len(events) > _MOST_LISTED)
    listed = text_table(["Start", "Months", f"Severity, {unit}", "Worst month"], rows)
    return f"{len(events)} {when}.{more}\n{listed}".rstrip()
