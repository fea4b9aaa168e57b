"""Finding a simulator, optimizer or adapter: by entry point, by `module:Name`, or as given."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, input_error, show_value, suggest
from forebay.framework.files.documents import Document, Place
from forebay.framework.files.options import Options, parse

Role = Literal["simulators", "optimizers", "adapters"]

_REQUIRED_METHODS = {
    "simulators": ("describe", "run"),
    "optimizers": ("start", "ask", "tell"),
    "adapters": ("bind", "decode"),
}


def find_part(place: Place, role: Role, skip: tuple[str, ...] = ()) -> tuple[Any, Any] | None:
    """Find the simulator, optimizer or adapter that `{type: ..., **options}` names.

    Returns its class or object, with its options if it takes any; or None, after adding faults to
    `place`. Keys in `skip` are left for the caller to read, unless they are options of the part.
    """
    if (part := find_factory(place, role)) is None:
        return None
    model = getattr(part, "Options", None) if isinstance(part, type) else None
    own = model.model_fields if model else ()
    options = parse(place, model or Options, skip=("type", *(k for k in skip if k not in own)))
    return None if options is None else (part, options if model else None)


def find_factory(place: Place, role: Role) -> Any | None:
    """Give the class or object that `type` names, or None after recording the fault."""
    with place.at("type").collecting():
        return _load_part(place.at("type").value, role)
    return None


def instantiate(part: Any, options: Any) -> Any:
    if not isinstance(part, type):
        return part
    return part() if options is None else part(options)


def build_part(place: Place, role: Role, skip: tuple[str, ...] = ()) -> Any | None:
    """Build the part that `place` names, or add faults to `place` and return None."""
    if found := find_part(place, role, skip):
        with place.collecting():
            return instantiate(*found)
    return None


def build_named(role: Role, name: Any, options: Mapping[str, Any]) -> Any:
    """Build a part from a name and options that a program gives, or raise InputError."""
    root = Document({"type": name, **options}, role).root()
    part = build_part(root, role)
    if root.faults:
        raise InputError(*(replace(each, file=None, line=None) for each in root.faults))
    return part


@cache
def installed_parts(role: Role) -> dict[str, EntryPoint]:
    """Return the installed parts of one role, by the `type` that names each."""
    return {point.name: point for point in sorted(entry_points(group=f"forebay.{role}"))}


def _load_part(name: Any, role: Role) -> Any:
    known = installed_parts(role)
    if name is None:
        raise input_error(
            f"the type of {role[:-1]} is missing", suggest("", known, role), code=Code.MISSING_KEY
        )
    part = name
    if isinstance(name, str):
        if name not in known and ":" not in name:
            raise input_error(
                f'there is no {role[:-1]} "{name}"',
                suggest(name, known, role),
                code=Code.UNKNOWN_TYPE,
            )
        try:
            part = (known.get(name) or EntryPoint(name, name, role)).load()
        except Exception as error:  # importing runs someone else's code
            remedy = "Install its package, or put its folder on PYTHONPATH."
            raise input_error(
                f'"{name}" cannot be imported ({error!r})', remedy, code=Code.CANNOT_LOAD
            ) from error
    if not all(hasattr(part, method) for method in _REQUIRED_METHODS[role]):
        methods = ", ".join(_REQUIRED_METHODS[role])
        remedy = f"Name one of {', '.join(known)}, or a class with the methods {methods}."
        raise input_error(
            f"{show_value(name)} is not one of the {role}", remedy, code=Code.BROKEN_CONTRACT
        )
    return part
