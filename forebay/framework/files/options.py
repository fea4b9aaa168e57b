"""Frozen, strict option models, and their complaints put into a user's words."""

from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError, ValidationInfo
from pydantic_core import ErrorDetails

from forebay.framework.errors import show_value, suggest
from forebay.framework.files.documents import Place


class Options(BaseModel):
    """The base of every part's options: unknown keys and loose types are refused."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", strict=True, allow_inf_nan=False, defer_build=True
    )


def _as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _as_whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _beside_the_file(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str):
        return value
    return resolve_path((info.context or {}).get("folder", Path()), value)


def resolve_path(folder: Path, written: str) -> Path:
    """A path from a file's own folder. Backslashes separate folders on every system."""
    return folder / written.replace("\\", "/")


Text = Annotated[str, BeforeValidator(_as_text)]
Whole = Annotated[int, BeforeValidator(_as_whole)]  # so that 2e4 is a budget
BesideTheFile = BeforeValidator(_beside_the_file)

Model = TypeVar("Model", bound=BaseModel)

_WANTED = {
    "dict_type": "keys and values",
    "list_type": "a list",
    "string_type": "text",
    "int_type": "a whole number",
    "float_type": "a number",
    "finite_number": "a finite number",
    "bool_type": "true or false",
}


def parse(place: Place, model: type[Model], skip: tuple[str, ...] = ()) -> Model | None:
    """The options at `place`, or None after recording their faults.

    `skip` names the keys beside them that someone else reads.
    """
    entries = {key: value for key, value in place.value.items() if key not in skip}
    try:
        return model.model_validate(entries, context={"folder": place.document.folder})
    except ValidationError as error:
        _record(place, error.errors(), [*_keys(model), *skip])
        return None


def parse_partial(place: Place, model: type[Model]) -> Model:
    """As `parse`, but faulty fields become None, so that the rest can still be checked."""
    entries = place.value if place.is_mapping("its keys as {key: value, ...}") else None
    faulty: set[str | int] = set()
    if entries is not None:
        try:
            return model.model_validate(entries)
        except ValidationError as error:
            _record(place, error.errors(), _keys(model))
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


def _record(place: Place, details: list[ErrorDetails], keys: list[str]) -> None:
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
            here.fault(*_unknown_key(str(location[0]), here.value, hints[detail["loc"]]))
        elif detail["type"] == "missing" and len(detail["loc"]) == 1:
            # A misspelt key is one mistake, not an unknown key and a missing one.
            if f'Did you mean "{location[0]}"?' not in hints.values():
                here.fault("missing", f'Add "{location[0]}:" with its value.')
        else:
            here.fault(*_complaint(detail, here.value))


def _unknown_key(key: str, value: Any, hint: str) -> tuple[str, str]:
    if value is None and key.count(")") > key.count("("):
        return "inside { }, a comma cut this expression in two", "Put all of it in quotes."
    if value is None and key[:1].isdigit():
        return "a comma split this number in two", "Write numbers like 1234.5, with no comma."
    if key == "priority":
        return "unknown key", 'Give a "penalty": the higher it is, the sooner it is served.'
    if value is None and ":" in key:
        return "unknown key", "Put a space after the colon."
    return "unknown key", hint


def _complaint(detail: ErrorDetails, value: Any) -> tuple[str, str]:
    if detail["type"] == "value_error":
        return f"{show_value(value)} will not do", f"Give {detail['ctx']['error']}."
    wanted = _WANTED.get(detail["type"])
    if wanted is None and detail["msg"].startswith("Input should be "):
        wanted = detail["msg"].removeprefix("Input should be ").replace("'", '"')
        if wanted.startswith(("greater", "less")):
            wanted = f"a number {wanted}"
    problem = "has no value" if value is None else f"{show_value(value)} will not do"
    return problem, f"Give {wanted}." if wanted else f"{detail['msg']}."
