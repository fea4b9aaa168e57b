"""Finding a simulator, optimizer or adapter: by entry point, by `module:Name`, or as given."""

from collections.abc import Mapping
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

from forebay.framework.errors import Fault, InputError, input_error, show_value, suggest
from forebay.framework.files.documents import Document, Place
from forebay.framework.files.options import Options, parse

Role = Literal["simulators", "optimizers", "adapters"]

_METHODS = {
    "simulators": ("describe", "run"),
    "optimizers": ("start", "ask", "tell"),
    "adapters": ("bind", "decode"),
}


def find_part(place: Place, role: Role, skip: tuple[str, ...] = ()) -> tuple[Any, Any] | None:
    """The class or object that `{type: ..., **options}` names, and its options if it takes any.

    None after recording its faults. Keys in `skip` are someone else's, unless the part has them.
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
        return _find(place.at("type").value, role)
    return None


def instantiate(part: Any, options: Any) -> Any:
    if not isinstance(part, type):
        return part
    return part() if options is None else part(options)


def build_part(place: Place, role: Role, skip: tuple[str, ...] = ()) -> Any | None:
    """That part, or None after recording its faults."""
    if found := find_part(place, role, skip):
        with place.collecting():
            return instantiate(*found)
    return None


def build_named(role: Role, name: Any, options: Mapping[str, Any]) -> Any:
    """The same for a part that a program names. Raises InputError."""
    root = Document({"type": name, **options}, role).root()
    part = build_part(root, role)
    if root.faults:
        raise InputError(*(Fault(each.problem, each.remedy, each.key) for each in root.faults))
    return part


@cache
def registered(role: Role) -> dict[str, EntryPoint]:
    return {point.name: point for point in sorted(entry_points(group=f"forebay.{role}"))}


def _find(name: Any, role: Role) -> Any:
    known = registered(role)
    if name is None:
        raise input_error("missing", suggest("", known, role))
    part = name
    if isinstance(name, str):
        if name not in known and ":" not in name:
            raise input_error(f'there is no {role[:-1]} "{name}"', suggest(name, known, role))
        try:
            part = (known.get(name) or EntryPoint(name, name, role)).load()
        except Exception as error:  # importing runs someone else's code
            remedy = "Install its package, or put its folder on PYTHONPATH."
            raise input_error(f'"{name}" cannot be imported ({error!r})', remedy) from error
    if not all(hasattr(part, method) for method in _METHODS[role]):
        remedy = f"Name one of {', '.join(known)}, or a class with {', '.join(_METHODS[role])}."
        raise input_error(f"{show_value(name)} is not one of the {role}", remedy)
    return part
