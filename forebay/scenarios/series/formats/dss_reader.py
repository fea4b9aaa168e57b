"""A program that saves the series of `copy.dss`, in its working folder, as `series.npz`.

Its standard input is a JSON list of the names that are wanted.
"""

import json
import sys
from typing import Any

import numpy as np

_MOST_READ_UNASKED = 200  # series. A model's output file has thousands


def _names(path: Any) -> list[str]:
    place, quantity = path.B, path.C
    short = [f"{place} {quantity} {path.F}", f"{place} {quantity}", place]
    return [str(path.path_without_date()), *filter(None, map(str.strip, short))]


def _folded(name: str) -> str:
    return " ".join(name.replace("_", " ").casefold().split())


def main() -> None:
    from hecdss import HecDss

    wanted = set(map(_folded, json.load(sys.stdin)))
    HecDss.set_global_debug_level(0)
    index: list[tuple[list[str], str]] = []
    arrays: dict[str, Any] = {}
    with HecDss("copy.dss") as file:
        paths = [path for path in file.get_catalog() if path.is_time_series()]
        if len(paths) > _MOST_READ_UNASKED:
            asked = [path for path in paths if not wanted.isdisjoint(map(_folded, _names(path)))]
            paths = asked or paths[:_MOST_READ_UNASKED]
        for path in sorted(paths, key=str):
            series = file.get(str(path))
            if len(series.times):
                times = [time.replace(tzinfo=None) for time in series.times]
                arrays[f"t{len(index)}"] = np.array(times, "datetime64[s]")
                arrays[f"x{len(index)}"] = np.array(series.values, float)
                index.append((_names(path), series.units))
    np.savez("series.npz", index=json.dumps(index), **arrays)


if __name__ == "__main__":
    main()
