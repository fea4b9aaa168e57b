"""The types of scenario set that a study can write, each with the traces that it gives."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, file_error, file_named_at, input_error, suggest
from forebay.framework.files.documents import Place
from forebay.framework.files.options import Options, Text, Whole, resolve_path
from forebay.framework.files.paths import exists, is_folder
from forebay.framework.store.result_files import is_netcdf
from forebay.scenarios.ensembles.ensemble import Ensemble, Record
from forebay.scenarios.ensembles.ensemble_checks import check_ensemble
from forebay.scenarios.ensembles.ensemble_netcdf import read_ensemble
from forebay.scenarios.ensembles.ensemble_tables import (
    first_of_each_kind,
    list_series_files,
    read_columns,
    read_files,
)
from forebay.scenarios.ensembles.generators import Method, generate_ensemble
from forebay.scenarios.ensembles.ranges import MOST_SAMPLES
from forebay.scenarios.ensembles.resampling import record_windows, timeline_of_months
from forebay.scenarios.ensembles.sizes import SizeLimit
from forebay.scenarios.ensembles.worse_droughts import worse_droughts
from forebay.scenarios.series.dates import parse_step_date
from forebay.scenarios.series.reading import check_no_choice_of_rows
from forebay.scenarios.series.series_file import SeriesFile
from forebay.scenarios.time.calendars import date_text, month_start
from forebay.scenarios.time.steps import DAYS
from forebay.scenarios.time.timeline import Timeline

_OneOrList = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
_Count = Annotated[Whole, Field(ge=1)]
_Years = Annotated[Whole, Field(ge=1, le=8000)]
_Names = Annotated[list[Text], _OneOrList]


class ScenarioType(Options):
    """The type `record`, which is the record itself. Every other type has its keys too."""

    scale: dict[str, Any] = Field(default_factory=dict)
    set: dict[str, Any] = Field(default_factory=dict)
    vary: dict[str, Any] = Field(default_factory=dict)
    samples: Annotated[Whole, Field(ge=2, le=MOST_SAMPLES)] = 100  # of the ranges in `vary`
    seed: Annotated[Whole, Field(ge=0, lt=2**63)] = 1
    weights: Any = None

    def traces(self, record: Record, place: Place, limit: SizeLimit) -> Ensemble:
        """Make the set's traces, before any factor is applied, or raise InputError."""
        return Ensemble(record.timeline, {x: record.columns[x][None] for x in record.inflows})


class File(ScenarioType, SeriesFile):
    """The type `file`: scenarios from a NetCDF file, a table's columns, or a folder of files."""

    from_record: _Names = Field(default_factory=list)

    def traces(self, record: Record | None, place: Place, limit: SizeLimit) -> Ensemble:
        path = resolve_path(place.document.folder, self.path)
        warnings: list[Fault] = []
        with file_named_at("path"):
            ensemble = self._read(path, record, place.document.folder, warnings)
        place.warnings.extend(first_of_each_kind(warnings))
        if record is not None:
            _check_names(self.from_record, list(record.columns), "from_record")
            series = {k: x for k, x in ensemble.series.items() if k not in self.from_record}
            ensemble = replace(ensemble, series=series)
        place.warnings.extend(check_ensemble(ensemble, path, record, self.from_record))
        return ensemble

    def _read(
        self, path: Path, record: Record | None, folder: Path, warnings: list[Fault]
    ) -> Ensemble:
        many = is_folder(path) or ("*" in path.name and not exists(path))
        if not many and is_netcdf(path):
            check_no_choice_of_rows(self, path)
            return read_ensemble(path, record)
        if record is None:
            raise input_error(
                "this simulator has no calendar, so it cannot take scenarios from tables",
                "Give the scenarios as a NetCDF file.",
                "path",
                code=Code.WRONG_KIND_OF_FILE,
            )
        options = SeriesFile(**self.model_dump(include={*SeriesFile.model_fields}))
        if not many:
            return read_columns(options, folder, record, warnings)
        if not (
            files := list_series_files(path)
            if is_folder(path)
            else list_series_files(path.parent, path.name)
        ):
            raise file_error(
                path,
                "there is no series file here",
                "Give one series file for each scenario.",
                code=Code.FILE_NOT_FOUND,
            )
        return read_files(files, options, record, warnings)


class _MadeFromRecord(ScenarioType):
    """The keys of the types whose length, start and series can be chosen."""

    years: _Years | None = None
    months: Annotated[Whole, Field(ge=1, le=96_000)] | None = None
    start: Text | None = None
    end: Text | None = None
    series: Annotated[_Names, Field(min_length=1)] | None = None

    def _timeline(self, record: Record, years: int | None) -> Timeline:
        lengths = [key for key in ("end", "months", "years") if getattr(self, key)]
        if len(lengths) > 1:
            raise input_error(
                f'"{lengths[0]}" and "{lengths[1]}" cannot both be given',
                "Give one of them.",
                lengths[0],
                code=Code.CONFLICTING_KEYS,
            )
        if not (lengths or years):
            raise input_error(
                "the length of the scenarios is missing",
                'Add "years:", "months:" or "end:".',
                "years",
                code=Code.MISSING_KEY,
            )
        like = record.timeline
        start = _date(self.start, record, "start") if self.start else like.edges[0]
        if not self.end:
            return timeline_of_months(like, start, self.months or 12 * (self.years or years or 0))
        if (end := _date(self.end, record, "end")) < start:
            raise input_error(
                f"the scenarios would end before they start, on {date_text(start)}",
                'Give a later "end", or an earlier "start".',
                "end",
                code=Code.INVALID_DATE,
            )
        return Timeline.between(like.step, start, end, like.calendar)

    def _series_to_vary(self, record: Record, usual: Sequence[str]) -> Sequence[str]:
        _check_names(self.series or (), list(record.columns), "series")
        return self.series or usual


class Windows(_MadeFromRecord):
    """The type `windows`: overlapping pieces of the record, each starting in a different year."""

    every: _Count = 1
    wrap: bool = False

    def traces(self, record: Record, place: Place, limit: SizeLimit) -> Ensemble:
        names, timeline = (
            self._series_to_vary(record, [*record.columns]),
            self._timeline(record, None),
        )
        return record_windows(record, names, timeline, self.every, self.wrap, limit)


class Generate(_MadeFromRecord):
    """The type `generate`: synthetic flows with the record's statistics."""

    method: Method = "kirsch"
    count: _Count = 100
    block: _Count = 3

    def traces(self, record: Record, place: Place, limit: SizeLimit) -> Ensemble:
        if "block" in self.model_fields_set and self.method != "bootstrap":
            raise input_error(
                "only the bootstrap has blocks",
                'Remove "block", or write "method: bootstrap".',
                "block",
                code=Code.KEY_NOT_APPLICABLE,
            )
        years = max(1, int((record.timeline.durations.sum() + 4) / DAYS["year"]))
        names, timeline = (
            self._series_to_vary(record, record.inflows),
            self._timeline(record, years),
        )
        limit.check(self.count, len(timeline), len(names), "count")
        return generate_ensemble(
            record, names, timeline, self.method, self.count, self.seed, self.block
        )


class Droughts(ScenarioType):
    """The type `droughts`: the record, with its worst drought deepened, lengthened or repeated."""

    deepen: Annotated[list[Annotated[float, Field(gt=0, le=1)]], _OneOrList] = Field(
        default_factory=list
    )
    lengthen: Annotated[list[_Years], _OneOrList] = Field(default_factory=list)
    repeat: Annotated[list[Annotated[Whole, Field(ge=0, le=1000)]], _OneOrList] = Field(
        default_factory=list
    )

    def traces(self, record: Record, place: Place, limit: SizeLimit) -> Ensemble:
        if not (self.deepen or self.lengthen or self.repeat):
            remedy = "Add deepen: 0.2 (a share), lengthen: 2 (years) or repeat: 3 (years between)."
            raise input_error("nothing says how the drought changes", remedy, code=Code.MISSING_KEY)
        deepen, lengthen, repeat = self.deepen, self.lengthen, self.repeat
        return worse_droughts(
            record, sorted({*deepen}), sorted({*lengthen}), sorted({*repeat}), limit
        )


def _date(text: str, record: Record, key: str) -> np.datetime64:
    """Read the `start` or the `end`. A year alone stands for its first day, or for its last."""
    like = record.timeline
    if not re.fullmatch(r"[1-9][0-9]{3}", text):
        return parse_step_date(text, like.step, like.calendar, key)
    first_month = 12 * int(text) - -record.year_starts % 12
    edges = month_start(first_month + np.array([0, 12]), like.calendar).astype(like.edges.dtype)
    return edges[0] if key == "start" else edges[1] - 1


def _check_names(names: Sequence[str], known: list[str], key: str) -> None:
    for name in (name for name in names if name not in known):
        raise input_error(
            f'the basin uses no series "{name}"',
            suggest(name, known, "series"),
            key,
            code=Code.UNKNOWN_COLUMN,
        )


SCENARIO_TYPES: dict[str, type[ScenarioType]] = {
    "record": ScenarioType,
    "file": File,
    "windows": Windows,
    "generate": Generate,
    "droughts": Droughts,
}
