"""Setting values by path in a basin's document, before it is checked."""

from collections.abc import Iterator, Mapping
from typing import Any

from forebay.framework.contracts.values import matching_paths
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, Key, suggest
from forebay.framework.files.documents import Document, Place
from forebay.simulators.basin.reading.names import link_name
from forebay.simulators.basin.reading.nodes_and_links import Parts


def with_overrides(document: Document, overrides: Mapping[str, Any]) -> Document:
    """Set values by path or glob. A fault in one is reported under the key ("set", path)."""
    faults = []
    for pattern, value in overrides.items():
        mappings = dict(_mappings_by_path(document.root()))
        owner, _, last = pattern.rpartition(".")
        # What is written, and all that a decision could set, which includes the defaults.
        parts = Parts(document.root(), None, series_known=False)
        written = {path: parts.places[path].key for path in parts.kinds}
        for path, mapping in mappings.items():
            written |= {f"{path}.{key}": (*mapping.key, key) for key in mapping.entries()}
        keys: list[Key] = [written[path] for path in matching_paths(pattern, written)]
        if owner in parts.triggers and not keys:
            keys = [("triggers", owner, last)]
        if not keys and not set(last) & set("*?["):  # a key to add
            keys = [(*mappings[path].key, last) for path in matching_paths(owner, mappings)]
        if not keys:
            remedy = suggest(pattern, written, "paths")
            faults.append(
                Fault(
                    "the basin has no such path", remedy, ("set", pattern), code=Code.UNKNOWN_PATH
                )
            )
        for key in keys:
            document = document.with_value(key, value, ("set", pattern))
    if faults:
        raise InputError(*faults)
    return document


def _mappings_by_path(root: Place) -> Iterator[tuple[str, Place]]:
    """Yield every mapping that holds values, with its path."""
    yield "time", root.at("time")
    yield "units", root.at("units")
    for name, node in root.at("nodes").entries().items():
        yield from _nested_mappings(name, node)
    for name, trigger in root.at("triggers").entries().items():
        # Not the trigger itself, whose `initial` is no storage, and must not match `*.initial`.
        yield from _nested_mappings(f"{name}.stages", trigger.at("stages"))
    for link in root.at("links").items():
        if isinstance(link.value, dict):
            yield from _nested_mappings(link_name(link.value), link)


def _nested_mappings(path: str, place: Place) -> Iterator[tuple[str, Place]]:
    if isinstance(place.value, dict):
        yield path, place
        for key, inner in place.entries().items():
            yield from _nested_mappings(f"{path}.{key}", inner)
