"""What a basin's parts may be called."""

from typing import Any

from forebay.framework.error_codes import Code
from forebay.framework.files.documents import Place


def link_name(link: dict[str, Any]) -> str:
    name = link.get("name")
    return f"{link.get('from')}->{link.get('to')}" if name is None else str(name)


def check_name(name: str, place: Place, reserved: tuple[str, ...] = ("time", "units")) -> None:
    if "." in name or not name.strip() or "\0" in name:
        place.fault(
            f'"{name}" cannot be a name',
            "Use a name that is not blank and has no dot, since dots divide paths.",
            code=Code.INVALID_NAME,
        )
    elif name in reserved:
        place.fault(
            f'the name "{name}" is reserved', "Choose another name.", code=Code.INVALID_NAME
        )
