"""An ensemble in a NetCDF file: a variable for each series, on (scenario, time)."""

from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, file_error
from forebay.scenarios.ensembles.ensemble import Ensemble, Record
from forebay.scenarios.ensembles.sizes import MOST_NUMBERS
from forebay.scenarios.series.formats.netcdf import holds_dates, open_netcdf
from forebay.scenarios.series.header_words import fold_name
from forebay.scenarios.time.calendars import date_text
from forebay.scenarios.time.steps import step_noun
from forebay.scenarios.time.timeline import Timeline

if TYPE_CHECKING:
    import xarray as xr

COLUMN_ATTRIBUTE = "column"  # a series' name, where NetCDF cannot hold it
_STANDARD_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_OUR_COORDINATES = ("scenario", "weight")


def read_ensemble(path: Path, record: Record | None) -> Ensemble:
    """Read an ensemble. Given a record, read only its columns, and require its time step."""
    with open_netcdf(path) as dataset:
        return _EnsembleFile(path, dataset).ensemble(record)


class _EnsembleFile:
    def __init__(self, path: Path, dataset: "xr.Dataset") -> None:
        self._path, self._dataset = path, dataset
        dated = [x for x in dataset.variables.values() if x.ndim == 1 and holds_dates(x)]
        self._dates = next((x for x in dated if x.dims == ("time",)), dated[0] if dated else None)
        self._time_dimension = "time" if self._dates is None else str(self._dates.dims[0])
        self._arrays = {
            str(x.attrs.get(COLUMN_ATTRIBUTE, name)): x
            for name, x in dataset.data_vars.items()
            if self._time_dimension in x.dims and x.dtype.kind in "fiu"
        }
        others = Counter(
            d for x in self._arrays.values() for d in x.dims if d != self._time_dimension
        )
        if not others:
            remedy = "Give each series a variable of its own, on those two dimensions."
            raise file_error(
                path, "no variable is on (scenario, time)", remedy, code=Code.TABLE_LAYOUT
            )
        self._scenario_dimension = (
            "scenario" if "scenario" in others else others.most_common(1)[0][0]
        )
        count = dataset.sizes[self._scenario_dimension]
        given = (
            dataset[self._scenario_dimension].values
            if self._scenario_dimension in dataset.variables
            else None
        )
        self._labels = tuple(map(_label_text, range(1, count + 1) if given is None else given))
        if not count or not dataset.sizes[self._time_dimension]:
            raise file_error(
                path,
                "the file has no scenarios, or no time steps",
                "Write it again with at least one of each.",
                code=Code.MISSING_DATA,
            )

    def ensemble(self, record: Record | None) -> Ensemble:
        by_folded = {fold_name(name): array for name, array in self._arrays.items()}
        arrays = self._arrays
        if record is not None:
            arrays = {
                n: by_folded[fold_name(n)] for n in record.columns if fold_name(n) in by_folded
            }
        if (
            len(self._labels) * self._dataset.sizes[self._time_dimension] * len(arrays)
            > MOST_NUMBERS
        ):
            raise file_error(
                self._path,
                f"the file holds over {MOST_NUMBERS:,} numbers",
                "Split it into smaller ensembles.",
                code=Code.TOO_LARGE,
            )
        timeline = (
            self._read_timeline(record.timeline, next(iter(arrays or self._arrays)))
            if record
            else None
        )
        along = {
            str(name): x.values
            for name, x in self._dataset.variables.items()
            if x.dims == (self._scenario_dimension,)
            and name != self._scenario_dimension
            and x.dtype.kind in "fiubOSU"
        }
        weights = along.get("weight", along.get("weights"))
        coordinates = {
            name: x if x.dtype.kind in "fiu" else np.array([*map(_label_text, x)])
            for name, x in along.items()
            if name not in (*_OUR_COORDINATES, "weights")
        }
        series = {name: self._read_series(name, array) for name, array in arrays.items()}
        weights = None if weights is None else weights.astype(float)
        return Ensemble(timeline, series, self._labels, weights, coordinates)

    def _read_series(self, name: str, array: "xr.DataArray") -> Floats:
        more = [
            each
            for each in array.dims
            if each not in (self._scenario_dimension, self._time_dimension)
        ]
        if any(array.sizes[each] > 1 for each in more):
            problem = f'"{name}" has the dimensions {", ".join(map(str, array.dims))}'
            raise file_error(
                self._path,
                problem,
                "Give each site a variable on (scenario, time).",
                code=Code.TABLE_LAYOUT,
            )
        values = np.ascontiguousarray(
            array.squeeze(more).transpose(..., self._time_dimension).values, float
        )
        return np.broadcast_to(values, (len(self._labels), values.shape[-1]))

    def _read_timeline(self, like: Timeline, name: str) -> Timeline:
        """Find the ensemble's time steps. Without dates, they count from the basin's start."""
        count = self._dataset.sizes[self._time_dimension]
        if self._dates is None:
            return Timeline.of_steps(like.step, like.edges[0], count, like.calendar)
        stamps = self._dates.values
        if (bounds := self._dates.attrs.get("bounds")) in self._dataset.variables:
            stamps = self._dataset[bounds].values[:, 0]  # a model may stamp an interval at its end
        texts = [f"{each.year:04}-{each.month:02}-{each.day:02}" for each in stamps]
        if stamps[0].calendar not in _STANDARD_CALENDARS:
            problem = f'is in the calendar "{stamps[0].calendar}", from {texts[0]} on'
            raise self._time_axis_error(name, problem, "Convert the file to the standard calendar.")
        dates = np.array(texts, "datetime64[D]")
        if like.under_a_day:  # times that are stored as fractions of a day are seldom exact
            minutes = [round(60 * x.hour + x.minute + x.second / 60) for x in stamps]
            dates = dates + np.array(minutes, "timedelta64[m]")
        timeline = Timeline.of_steps(like.step, dates[0], count, like.calendar)
        if len(wrong := np.flatnonzero(timeline.index(dates) != np.arange(count))):
            at, step = wrong[0], step_noun(like.step)
            problem = f"has {date_text(dates[at])} where the {step} of {timeline.label(at)} is due"
            remedy = f"Give one value for each {step}, as the basin has, in order and with no gap."
            raise self._time_axis_error(name, problem, remedy)
        return timeline

    def _time_axis_error(self, name: str, problem: str, remedy: str) -> InputError:
        return file_error(
            self._path,
            f'scenario "{self._labels[0]}": "{name}" {problem}',
            remedy,
            code=Code.WRONG_TIME_STEP,
        )


def _label_text(label: Any) -> str:
    return (label.decode(errors="replace") if isinstance(label, bytes) else str(label)).strip()
