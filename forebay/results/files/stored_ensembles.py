"""An ensemble as a group of a result file, and back."""

import json

import numpy as np
import xarray as xr

from forebay.framework.files.machine_folders import scenarios_without_folder
from forebay.framework.store.variables import labels, numbers
from forebay.scenarios.ensembles.ensemble import Ensemble
from forebay.scenarios.ensembles.factor import Factor
from forebay.scenarios.time.timeline import Timeline


def stored_ensemble(ensemble: Ensemble) -> xr.Dataset:
    """Store the traces themselves, since a generator's numbers may change with NumPy's version."""
    variables = {
        f"series_{at}": numbers(("trace", f"step_{values.shape[1]}"), values, name)
        for at, (name, values) in enumerate(ensemble.series.items())
    }
    if ensemble.weights is not None:
        variables["weight"] = numbers("trace", ensemble.weights, "weight")
    variables |= {
        f"coordinate_{at}": xr.Variable("trace", values, {"long_name": name})
        for at, (name, values) in enumerate(ensemble.coordinates.items())
    }
    written = scenarios_without_folder(ensemble.written)
    factors = [each.stored for each in ensemble.factors]
    attributes = {"factors": json.dumps(factors), "written": json.dumps(written)}
    if ensemble.overridden:
        attributes["overridden"] = json.dumps(ensemble.overridden)
    if ensemble.repeats_last_year:
        attributes["beyond_the_record"] = "last year"
    if timeline := ensemble.timeline:
        span = timeline.step, str(timeline.edges[0]), len(timeline), timeline.calendar
        attributes["timeline"] = json.dumps(span)
    return xr.Dataset(variables, {"trace": labels("trace", ensemble.traces)}, attributes)


def restored_ensemble(dataset: xr.Dataset) -> Ensemble:
    series, coordinates = (
        {x.attrs["long_name"]: x.values for key, x in dataset.items() if str(key).startswith(kind)}
        for kind in ("series_", "coordinate_")
    )
    timeline = None
    if "timeline" in dataset.attrs:
        step, start, count, calendar = json.loads(dataset.attrs["timeline"])
        timeline = Timeline.of_steps(step, np.datetime64(start), count, calendar)
    return Ensemble(
        timeline,
        series,
        tuple(dataset["trace"].values.tolist()),
        dataset["weight"].values if "weight" in dataset else None,
        coordinates,
        [Factor(*each) for each in json.loads(dataset.attrs["factors"])],
        json.loads(dataset.attrs["written"]),
        repeats_last_year="beyond_the_record" in dataset.attrs,
        overridden=tuple(json.loads(dataset.attrs.get("overridden", "[]"))),
    )
