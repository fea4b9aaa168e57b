"""Parameters: values with a name of their own, which may stand for others and enter formulas."""

from collections.abc import Mapping
from typing import Any

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, input_error, show_value
from forebay.framework.expressions.syntax import Call, Name, Number, Tree
from forebay.scenarios.time.units import Unit, parse_unit
from forebay.simulators.basin.model.unit_conversion import MEGAWATTS_BY_UNIT
from forebay.simulators.basin.model.value_kinds import LARGEST, MEGAWATTS, ValueKind

_LONGEST_DEPTH = 0.1  # metres. A length in mm, cm or inches is a depth, and any other is a level


def parameter_in(written: Any, parameters: Mapping[str, Any]) -> str | None:
    """Return the parameter that a written value names, alone or with a unit."""
    if isinstance(written, dict) and written.keys() <= {"value", "unit"}:
        written = written.get("value")
    return written if isinstance(written, str) and written in parameters else None


def written_behind(name: str, parameters: Mapping[str, Any]) -> tuple[str, Any]:
    """Follow parameters that stand for one another. Return the last, and the whole value."""
    chain, units = [name], []
    while True:
        written = without_combine(parameters[chain[-1]])
        if (following := parameter_in(written, parameters)) in (None, chain[-1]):
            break
        if following in chain:
            problem = f"these parameters stand for one another in a circle: {', '.join(chain)}"
            raise input_error(problem, "Give one of them a value.", code=Code.CIRCULAR_FORMULA)
        units += [written["unit"]] if isinstance(written, dict) and "unit" in written else []
        chain.append(str(following))
    for unit in units:
        written = {"value": written, "unit": unit}
    return chain[-1], written


def without_combine(written: Any) -> Any:
    if not isinstance(written, dict):
        return written
    return {key: item for key, item in written.items() if key != "combine"}


def parameter_kind(unit_text: Any, combine: Any = None) -> ValueKind:
    """Tell what a parameter measures from its unit.

    Args:
        combine: How days or rows make up a step, where the unit leaves that open: "sum" or "mean".
    """
    if combine not in (None, "sum", "mean"):
        problem = f"{show_value(combine)} is not a way to combine rows"
        raise input_error(problem, 'Give "sum" or "mean".', "combine", code=Code.INVALID_VALUE)
    text, summed = str(unit_text).strip(), combine != "mean"
    if unit_text is None:
        return ValueKind(each_step=summed, least=-LARGEST)
    if text.startswith("%"):
        return ValueKind(least=-LARGEST, percent=True)
    if text in MEGAWATTS_BY_UNIT:
        return MEGAWATTS
    unit = parse_unit(text)
    if unit.dimension == "length" and not unit.per and unit.size > _LONGEST_DEPTH:
        return ValueKind("level", least=-LARGEST)
    units = "depth" if unit.dimension == "length" else unit.dimension
    return ValueKind(units, bool(unit.per) or (summed and units != "area"), least=-LARGEST)


def in_unit_of_value(
    name: str, unit_text: Any, units: Mapping[str, Unit]
) -> tuple[Tree, str | None]:
    """Write a parameter that has a unit as a formula and a unit."""
    own = parameter_kind(unit_text)
    if own.percent:
        return Call("*", (Name(name), Number(100.0))), "%"
    return Name(name), units[own.units].text if own.units else None


def other_unit_error(name: str, own: Unit | None, text: Any) -> InputError:
    written = f"in {own.text}" if own else "as a plain number"
    return input_error(
        f'the parameter "{name}" is written {written}, so a search or a scenario cannot give it '
        f"in {show_value(text)}",
        f"Give it {written} here too, or write it in {text} in the basin.",
        code=Code.WRONG_UNIT,
    )
