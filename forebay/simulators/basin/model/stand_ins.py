"""Checking that a parameter's new value means in a search what it would mean in the basin's file.

A search or a scenario gives a parameter numbers of the kind that the basin writes it in, while
`--set` and an export have them read at each value that it stands for.
"""

from collections.abc import Iterable
from typing import Any

from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error
from forebay.scenarios.time.units import Unit
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.values import Value


def check_one_meaning(model: BasinModel, name: str, values: Iterable[Any]) -> None:
    """Refuse any of these values of a path that could be read in two ways. Raises InputError."""
    if name not in model.parameters:
        return
    reader, own = model.reader, model.values[name]
    paths = [x for x in model.values if name in reader.parameters_behind(x)]
    for written in values if paths else ():
        new = reader.read(written, own.kind, name)
        for path in (x for x in paths if x not in model.parameters):
            if own.unit:
                _check_unit(name, own, new, path, model)
            _check_rows(name, new, path, model)


def _check_unit(name: str, own: Value, new: Value, path: str, model: BasinModel) -> None:
    assert own.unit
    kind = model.kinds[path]
    if new.written == 0 and kind.units == "volume" and own.kind.units != "level":
        return  # which is nothing in any unit
    is_another_measure = new.unit is None and own.kind.units != kind.units
    is_another_period = _period(own.unit, kind.yearly) != _period(new.unit, kind.yearly)
    if is_another_measure or (is_another_period and (kind.yearly or kind.looks_back)):
        given = f"a value in {new.unit.text}" if new.unit else "a plain number"
        raise input_error(
            f'the parameter "{name}" is written in {own.unit.text} and stands for "{path}", where '
            f"{given} means something else",
            f"Give it in {own.unit.text} here too, or write it as {given} in the basin.",
            code=Code.WRONG_UNIT,
        )


def _period(unit: Unit | None, yearly: bool) -> object:
    """Only a year's volume needs one period in particular. Elsewhere, any rate will do."""
    period = unit.per if unit else None
    return period if yearly else bool(period)


def _check_rows(name: str, new: Value, path: str, model: BasinModel) -> None:
    column, value = new.numbers_or_column, model.values[path]
    if not isinstance(column, str) or model.values[name].unit:
        return
    how = value.aggregate if value.formula is None else new.aggregate
    if not model.reader.reads_alike(column, new.aggregate, how):
        combine = "sum" if how == "sum" else "mean"
        raise input_error(
            f'the parameter "{name}" would combine the rows of "{column}" in another way than '
            f'"{path}", for which it stands',
            f'Write "combine: {combine}" beside the parameter in the basin.',
            code=Code.CONFLICTING_KEYS,
        )
