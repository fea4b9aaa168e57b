"""Names under which NetCDF can hold a user's outputs, series and factors beside our own."""

import re
import unicodedata
from collections.abc import Collection, Iterable

_OUR_NAMES = (
    *("scenario", "weight", "time", "score", "objective", "sense", "violation", "constraint"),
    *("inputs", "today", "history", "polish", "front", "rules", "criteria", "test", "policy"),
    *("cause", "free", "replayed", "installed", "unmet_loss", "zone_top", "hypervolume"),
)
_LONGEST = 60  # characters


def variable_names(names: Iterable[str], taken: Collection[str] = ()) -> dict[str, str]:
    """Give each name its variable's. A name that had to change never takes one that need not."""
    keys, used = dict.fromkeys(names, ""), {*taken, *_OUR_NAMES}
    for name in sorted(keys, key=lambda name: _free_name(name, used) != name):
        keys[name] = _free_name(name, used)
        used |= {keys[name], f"{keys[name]}_step"}
    return keys


def _free_name(name: str, used: Collection[str]) -> str:
    composed = unicodedata.normalize("NFC", name)  # as NetCDF stores it
    held = re.sub(r"[/\x00-\x1f\x7f\ud800-\udfff]", "_", composed)[:_LONGEST]
    first = re.sub(r"\s+$", "_", held)
    key, number = first if re.match(r"\w", first) else f"given_{first}", 0
    while key in used or f"{key}_step" in used:
        number += 1
        # Many long names may begin alike, and NetCDF allows 256 bytes.
        key = f"given_{key}" if len(key.encode()) < 200 else f"given_{number}_{first[:40]}"
    return key
