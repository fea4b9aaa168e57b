"""The options of each part, and pydantic's validation errors put into plain words."""

from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails

from forebay.framework.error_codes import Code
from forebay.framework.errors import show_value, suggest
from forebay.framework.files.documents import Place


class Options(BaseModel):
    """The base class for the options of a simulator, an optimizer or an adapter.

    Declare each option as a pydantic field. Options cannot be changed once they are read. Unknown
    keys, values of the wrong type and numbers that are not finite are refused. A validator raises
    `ValueError` with what it wants, such as "an even number", which completes "Give ...".
    """

    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True
    )


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _as_whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _resolve_beside_file(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str):
        return value
    return resolve_path((info.context or {}).get("folder", Path()), value)


def resolve_path(folder: Path, written: str) -> Path:
    """Resolve a path from a file's own folder. Backslashes separate folders on every system."""
    return folder / written.replace("\\", "/")


Text = Annotated[str, BeforeValidator(_as_text)]
Whole = Annotated[int, BeforeValidator(_as_whole)]  # so that 2e4 is a budget
BesideTheFile = BeforeValidator(_resolve_beside_file)

Model = TypeVar("Model", bound=BaseModel)

_WANTED_BY_ERROR_TYPE = {
    "dict_type": "keys and values",
    "list_type": "a list",
    "string_type": "text",
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
}
_RANGE_ERRORS = (
    "greater_than",
    "greater_than_equal",
    "less_than",
    "less_than_equal",
    "finite_number",
)


def parse(place: Place, model: type[Model], skip: tuple[str, ...] = ()) -> Model | None:
    """Read the options at `place`, or add faults to `place` and return None.

    `skip` names the keys beside them that the caller reads.
    """
    entries = {key: value for key, value in place.value.items() if key not in skip}
    try:
        return model.model_validate(entries, context={"folder": place.document.folder})
    except ValidationError as error:
        _add_faults(place, error.errors(), [*_keys(model), *skip])
        return None


def parse_partial(place: Place, model: type[Model]) -> Model:
    """Read options as `parse` does, but set faulty fields to None so that checking can go on."""
    entries = place.value if place.is_mapping("its keys as {key: value, ...}") else None
    faulty: set[str | int] = set()
    if entries is not None:
        try:
            return model.model_validate(entries)
        except ValidationError as error:
            _add_faults(place, error.errors(), _keys(model))
            faulty = {detail["loc"][0] for detail in error.errors() if detail["loc"]}
    fields: dict[str, Any] = {}
    for name, field in model.model_fields.items():
        key = field.alias or name
        if entries is None or key in faulty:
            fields[name] = None
        elif key in entries:
            fields[name] = entries[key]
    return model.model_construct(None, **fields)


def _keys(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


def _add_faults(place: Place, details: list[ErrorDetails], keys: list[str]) -> None:
    unused = [key for key in keys if key not in place.value]
    hints = {
        detail["loc"]: suggest(str(detail["loc"][0]), unused or keys, "keys")
        for detail in details
        if detail["type"] == "extra_forbidden" and len(detail["loc"]) == 1
    }
    seen = set()
    for detail in details:
        location = detail["loc"][:1]
        if location in seen:  # a union complains once for each of its members
            continue
        seen.add(location)
        here = place.at(*location)
        if detail["loc"] in hints:
            hint = hints[detail["loc"]]
            problem, remedy = _explain_unknown_key(str(location[0]), here.value, hint)
            here.fault(problem, remedy, code=Code.UNKNOWN_KEY)
        elif detail["type"] == "missing" and len(detail["loc"]) == 1:
            # A misspelt key is one mistake, not an unknown key and a missing one.
            if f'Did you mean "{location[0]}"?' not in hints.values():
                remedy = f'Add "{location[0]}:" with its value.'
                here.fault("this required key is missing", remedy, code=Code.MISSING_KEY)
        else:
            problem, remedy, code = _explain_bad_value(detail, here.value)
            here.fault(problem, remedy, code=code)


def _explain_unknown_key(key: str, value: Any, hint: str) -> tuple[str, str]:
    if value is None and key.count(")") > key.count("("):
        return "inside { }, a comma cut this expression in two", "Put the expression in quotes."
    if value is None and key[:1].isdigit():
        return "a comma split this number in two", "Write numbers like 1234.5, with no comma."
    if key == "priority":
        return "unknown key", 'Give a "penalty" instead. A higher penalty is served sooner.'
    if value is None and ":" in key:
        return "unknown key", "Put a space after the colon."
    return "unknown key", hint


def _explain_bad_value(detail: ErrorDetails, value: Any) -> tuple[str, str, Code]:
    """Return the problem, the remedy and the code for an error in the value of a known key."""
    kind, shown = detail["type"], show_value(value)
    if kind == "extra_forbidden":
        remedy = "Remove that key, or correct its spelling."
        return f'unknown key "{detail["loc"][-1]}"', remedy, Code.UNKNOWN_KEY
    if kind == "missing" and isinstance(key := detail["loc"][-1], str):
        remedy = f'Add "{key}:" with its value.'
        return f'the required key "{key}" is missing', remedy, Code.MISSING_KEY
    remedy = _value_remedy(detail)
    if value is None:
        return "this key has no value", remedy, Code.MISSING_KEY
    if kind in _RANGE_ERRORS:
        return f"{shown} is out of range", remedy, Code.OUT_OF_RANGE
    if kind in ("too_short", "too_long"):
        amount = "few" if kind == "too_short" else "many"
        return f"{shown} has too {amount} items", remedy, Code.WRONG_LENGTH
    return f"{shown} is not valid here", remedy, Code.INVALID_VALUE


def _value_remedy(detail: ErrorDetails) -> str:
    kind = detail["type"]
    if kind == "value_error":
        return f"Give {detail['ctx']['error']}."
    if kind == "too_short":
        return f"Give at least {detail['ctx']['min_length']}."
    if kind == "too_long":
        return f"Give at most {detail['ctx']['max_length']}."
    wanted = _WANTED_BY_ERROR_TYPE.get(kind)
    if wanted is None and detail["msg"].startswith("Input should be "):
        wanted = detail["msg"].removeprefix("Input should be ").replace("'", '"')
        if wanted.startswith(("greater", "less")):
            wanted = f"a number {wanted}"
    return f"Give {wanted}." if wanted else f"{detail['msg']}."
