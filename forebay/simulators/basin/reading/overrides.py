"""Setting values by path in a basin's document, before it is checked."""

from collections.abc import Iterator, Mapping
from typing import Any

from forebay.framework.contracts.values import matching
from forebay.framework.errors import Fault, InputError, Key, suggest
from forebay.framework.files.documents import Document, Place
from forebay.simulators.basin.reading.names import link_name
from forebay.simulators.basin.reading.nodes_and_links import Parts


def with_overrides(document: Document, overrides: Mapping[str, Any]) -> Document:
    """Faults in the new values come back under the key ("set", path)."""
    faults = []
    for pattern, value in overrides.items():
        holders = dict(_holders(document.root()))
        owner, _, last = pattern.rpartition(".")
        # What is written, and all that a decision could set, which includes the defaults.
        parts = Parts(document.root(), None, series_known=False)
        written = {path: parts.places[path].key for path in parts.kinds}
        for path, holder in holders.items():
            written |= {f"{path}.{key}": (*holder.key, key) for key in holder.entries()}
        keys: list[Key] = [written[path] for path in matching(pattern, written)]
        if not keys and not set(last) & set("*?["):  # a key to add
            keys = [(*holders[path].key, last) for path in matching(owner, holders)]
        if not keys:
            remedy = suggest(pattern, written, "paths")
            faults.append(Fault("the basin has no such path", remedy, ("set", pattern)))
        for key in keys:
            document = document.with_value(key, value, ("set", pattern))
    if faults:
        raise InputError(*faults)
    return document


def _holders(root: Place) -> Iterator[tuple[str, Place]]:
    """Every mapping that holds values, by path."""
    yield "time", root.at("time")
    yield "units", root.at("units")
    for name, node in root.at("nodes").entries().items():
        yield from _nested(name, node)
    for link in root.at("links").items():
        if isinstance(link.value, dict):
            yield from _nested(link_name(link.value), link)


def _nested(path: str, place: Place) -> Iterator[tuple[str, Place]]:
    if isinstance(place.value, dict):
        yield path, place
        for key, inner in place.entries().items():
            yield from _nested(f"{path}.{key}", inner)
