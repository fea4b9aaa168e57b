"""Naming a group's dimensions in its file so that the file opens as one tree.

In a tree, a dimension has one size and one set of labels in a group and in all those below it.
A group that has others of its own, as the test scenarios do, stores them under another name.
"""

import json
from collections.abc import Hashable, Mapping
from pathlib import PurePosixPath
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import xarray as xr

_RENAMED = "forebay_renamed"  # as JSON: the usual name of each dimension, by its name in the file


def with_file_names(groups: Mapping[str, "xr.Dataset"]) -> dict[str, "xr.Dataset"]:
    """Put a group's name before each dimension that differs from one above it."""
    stored: dict[str, xr.Dataset] = {}
    for name, group in sorted(groups.items()):  # each after those above it
        path = PurePosixPath(name)
        above = [stored[str(parent)] for parent in path.parents if str(parent) in stored]
        taken = {key for each in (group, *above) for key in (*each.variables, *each.dims)}
        usual = {}
        for dimension in group.dims:
            if any(_differs(dimension, group, parent) for parent in above):
                own = f"{path.name}_{dimension}"
                while own in taken:
                    own = f"{path.name}_{own}"
                taken.add(own)
                usual[own] = dimension
        if usual:
            group = group.rename({dimension: own for own, dimension in usual.items()})
            group = group.assign_attrs({_RENAMED: json.dumps(usual)})
        stored[name] = group
    return stored


def with_usual_names(group: "xr.Dataset") -> "xr.Dataset":
    """Undo `with_file_names` for a group that has been read."""
    if _RENAMED not in group.attrs:
        return group
    group = group.rename(json.loads(group.attrs[_RENAMED]))
    group.attrs = {key: value for key, value in group.attrs.items() if key != _RENAMED}
    return group


def _differs(dimension: Hashable, group: "xr.Dataset", parent: "xr.Dataset") -> bool:
    if dimension in group.xindexes and dimension in parent.xindexes:
        return not group.xindexes[dimension].equals(parent.xindexes[dimension])
    return dimension in parent.dims and group.sizes[dimension] != parent.sizes[dimension]
