"""The policies of a stress test: basins, studies as they stand, runs, and points of fronts."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from forebay.commands.loading import Source, as_study
from forebay.framework.errors import errors_at, input_error
from forebay.framework.files.documents import Document
from forebay.framework.store.result_files import is_netcdf
from forebay.results.files.archive import stored_test_set
from forebay.results.result import Result, Run, open_run
from forebay.studies.given_scenarios import own_set

Given = Source | tuple[Source, int | str]  # with a point of its front, or "all"


@dataclass(frozen=True)
class Policy:
    name: str
    document: Document  # the same object, for those of one source
    values: Mapping[str, Any]
    scenarios: Any  # its study's test set, or else its training set; or None


def read_policies(given: Given | Sequence[Given] | Mapping[str, Given]) -> list[Policy]:
    """A run alone is joined by today's rule, so that there is something to regret."""
    named: list[tuple[str | None, Any]]
    if isinstance(given, Mapping):
        named = [(str(name), each) for name, each in given.items()]
    else:
        several = isinstance(given, list | tuple) and not _is_pair(given)
        named = [(None, each) for each in (given if several else [given])]  # type: ignore[union-attr]
    if not named:
        raise input_error(
            "there is no policy to test", "Name a basin, a study or a run.", "policies"
        )
    policies = [policy for name, each in named for policy in _policies(name, each, len(named) == 1)]
    seen: Counter[str] = Counter()
    for at, policy in enumerate(policies):
        seen[policy.name] += 1
        if seen[policy.name] > 1:
            policies[at] = replace(policy, name=f"{policy.name} ({seen[policy.name]})")
    return policies


def _is_pair(given: Any) -> bool:
    return (
        isinstance(given, tuple)
        and len(given) == 2
        and (type(given[1]) is int or given[1] == "all")
    )


def _policies(name: str | None, given: Any, alone: bool) -> Iterator[Policy]:
    source, point = given if _is_pair(given) else (given, None)
    if isinstance(source, str | PathLike):
        if not Path(source).exists() and (match := re.fullmatch(r"(.+):(\d+|all)", str(source))):
            source, point = match[1], match[2] if match[2] == "all" else int(match[2])
        name = name or Path(source).stem
        source = open_run(source) if is_netcdf(Path(source)) else source
    document, values = as_study(source, may_run_code=True)
    scenarios = own_set(document)
    if isinstance(source, Result):
        scenarios = own_set(stored_test_set(source._groups, source._file)) or scenarios
        name = name or "found"
    name = name or str(getattr(source, "name", "basin"))
    if alone and isinstance(source, Run) and source.today:
        yield Policy("today", document, {}, scenarios)
    if point is None:
        yield Policy(name, document, values, scenarios)
        return
    count = source.front.sizes["point"] if isinstance(source, Run) else 1
    for each in range(1, max(count, 1) + 1) if point == "all" else [point]:
        with errors_at("policies"):
            yield Policy(f"{name}:{each}", document, as_study(source, each, True)[1], scenarios)
