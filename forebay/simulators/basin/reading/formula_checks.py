"""Checking the names in each formula, and reading the columns that formulas use."""

from collections.abc import Iterable, Iterator

from forebay.framework.error_codes import Code
from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import Tree
from forebay.framework.files.documents import Place
from forebay.scenarios.series.row_spacing import spacing
from forebay.simulators.basin.model.formula_inputs import (
    FormulaInput,
    owner_of,
    possible_columns,
    resolve_formula_input,
    with_window_inputs,
)
from forebay.simulators.basin.model.values import Value, ValueReader
from forebay.simulators.basin.model.windows import first_steps
from forebay.simulators.basin.reading.nodes_and_links import Parts


def check_formulas(parts: Parts, reader: ValueReader) -> None:
    for path, value in reader.values.items():
        place = parts.places[path]
        leaves = value.programs.leaves if value.programs else ()
        for quantity in _checked_inputs(leaves, owner_of(path), place, parts, reader):
            _warn_of_sums(value, quantity, place, parts, reader)
        if value.kind.yearly:
            _warn_of_rates(value, place, reader)
    for limit in parts.limits:
        leaves = Programs.of([limit.bound, *limit.terms.values()]).leaves
        list(_checked_inputs(leaves, "", parts.places[limit.label], parts, reader))
    # Last, so that it settles only the columns which nothing but parameters read.
    for value in filter(None, map(reader.values.get, parts.parameters)):
        if isinstance(value.numbers_or_column, str):
            reader.series.set_aggregate(value.numbers_or_column, value.aggregate)


def _checked_inputs(
    leaves: Iterable[Tree], owner: str, place: Place, parts: Parts, reader: ValueReader
) -> Iterator[FormulaInput]:
    for leaf in leaves:
        with place.collecting():
            found = list(with_window_inputs(resolve_formula_input(leaf, owner, parts), parts))
            for quantity in found:
                if quantity.kind == "series":
                    reader.series.set_aggregate(quantity.members[0], "sum")
                    reader.series.column(quantity.members[0])
                if quantity.window:
                    first_steps(quantity.window.length, reader.timeline, reader.year_starts)
            yield from found


def _warn_of_sums(
    value: Value, quantity: FormulaInput, place: Place, parts: Parts, reader: ValueReader
) -> None:
    """Days that are summed into a step are right for volumes, and far off for rates or storages."""
    name = quantity.members[0] if quantity.members else ""
    if quantity.kind == "series" and (not value.kind.each_step or (value.unit and value.unit.per)):
        if _is_summed(name, reader) and reader.series.aggregate(name) == "sum":
            problem = f'this formula sees the rows of "{name}" summed over each step'
            remedy = f"If they are rates or storages, make a parameter {{value: {name}, combine: "
            remedy += "mean} and use that. If they are volumes, write combine: sum there."
            place.warn(problem, remedy, code=Code.ASSUMPTION)
    elif name in parts.parameters and (own := reader.values.get(name)) and own.aggregate == "sum":
        column, written = own.numbers_or_column, reader.parameters[name]
        by_day = isinstance(written, dict) and "day_of_year" in written
        by_day |= isinstance(written, list) and len(written) > 300
        by_day &= reader.timeline.step != "day"
        is_summed = _is_summed(column, reader) if isinstance(column, str) else by_day
        is_settled = isinstance(written, dict) and "combine" in written
        if is_summed and not is_settled:
            problem = "the days or rows of this parameter are summed over each step"
            if by_day and reader.timeline.under_a_day:
                problem = "each day's number of this parameter is shared among the day's steps"
            remedy = 'Write "combine: sum" beside it, or "combine: mean" for a storage or a factor.'
            parts.places[name].warn(problem, remedy, code=Code.ASSUMPTION)


def _warn_of_rates(value: Value, place: Place, reader: ValueReader) -> None:
    """A formula sees a rate as one step's volume, which is far short of a year's."""
    own = reader.values.get(value.parameter or "")
    waiting, passed = [] if own and own.unit and own.unit.per else [value], set()
    for each in waiting:
        for name in possible_columns(each.formula) if each.formula else ():
            if name in passed or name not in reader.parameters or name not in reader.values:
                continue
            passed.add(name)
            unit = reader.values[name].unit
            if not (unit and unit.per):
                waiting.append(reader.values[name])
                continue
            place.warn(
                f'this value is a volume a year, and its formula sees the rate "{name}" as the '
                "volume of one step",
                f'Write "{name}" as the year\'s volume, with no period in its unit.',
                code=Code.SUSPICIOUS_VALUE,
            )


def _is_summed(column: str, reader: ValueReader) -> bool:
    table, timeline = reader.series.locate(column)[0], reader.timeline
    return table.dates is not None and spacing(table, timeline.step, timeline.calendar).finer
