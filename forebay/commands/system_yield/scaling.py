"""What the factor of a yield multiplies, and the yearly volume that comes of it."""

import numpy as np

from forebay.framework.arrays import Floats
from forebay.framework.contracts.values import batch_of_one
from forebay.framework.error_codes import Code
from forebay.framework.errors import warn
from forebay.scenarios.time.calendars import month_of
from forebay.scenarios.time.steps import DAYS
from forebay.simulators.basin.columns import column_in
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_graph import FormulaGraph
from forebay.simulators.basin.model.formula_inputs import with_window_inputs
from forebay.simulators.basin.model.growth import Growth
from forebay.simulators.basin.model.origins import Origins
from forebay.simulators.basin.running.description import output_members
from forebay.simulators.basin.running.inputs import Inputs
from forebay.studies.problem import Problem


def scaled_paths(problem: Problem, demand: str) -> list[str]:
    """List the paths to multiply. No column is multiplied, since other values may read it too."""
    model, scenarios = problem.model, problem.scorer.scenarios
    assert model is not None
    graph = Inputs(model, batch_of_one(problem.values), scenarios).graph
    paths = [model.demands[name].path for name in output_members(model, "required", demand)]
    _warn_of_readers(problem, graph, demand, paths)
    # A demand that is in proportion to another of these grows with it, and must not grow twice.
    replaced = {path: [value] for path, value in problem.values.items()}
    growth = Growth(Origins(model, {path: [] for path in scenarios.values} | replaced), paths)
    scaled = growth.to_scale or paths
    for path in growth.uneven:
        fate = (
            "reads its own earlier steps, which the factor has already multiplied"
            if path in scaled
            else f'follows another demand of "{demand}" only in part, and is not multiplied itself'
        )
        warn(
            f'The formula of "{path}" {fate}. So it does not grow in proportion to the factor, '
            "and the yield is best read as its yearly volume. For a factor on all of it, write "
            "it as a plain multiple of another demand, or with no demand in it.",
            code=Code.ASSUMPTION,
        )
    return scaled


def _warn_of_readers(problem: Problem, graph: FormulaGraph, demand: str, paths: list[str]) -> None:
    """A formula that reads a demand's column may well be meant to follow that demand."""
    model = problem.model
    assert model is not None
    written = (problem.values.get(path, model.values[path].written) for path in paths)
    columns = {column_in(model, each) for each in written}
    for reader in sorted(graph.inputs.keys() - paths):
        seen = (x for each in graph.inputs[reader] for x in with_window_inputs(each, model))
        read = {model.reader.series.own_name(x.members[0]) for x in seen if x.kind == "series"}
        for column in sorted(read & columns):
            warn(
                f'The formula of "{reader}" reads the column "{column}", which the factor on '
                f'"{demand}" leaves as it is. If the formula should follow the demand, write it '
                "with required(...).",
                code=Code.ASSUMPTION,
            )


class YearlyVolume:
    """The mean yearly volume over the scored steps, as the sum of each calendar month's mean.

    For whole years that is the total over their number. A part of a year counts only towards its
    own months, so a run that ends after a summer does not overstate a summer's demand.
    """

    def __init__(self, model: BasinModel) -> None:
        line = model.timeline.cut(model.warmup, len(model.timeline))
        months = month_of(line.days, line.calendar) % 12
        days = np.zeros((len(line), 12))
        np.add.at(days, (np.repeat(np.arange(len(line)), line.day_counts), months), 1)
        times = np.bincount(months, line.day_shares("month"), 12)
        self._warmup, self.has_every_month = model.warmup, bool(times.all())
        if self.has_every_month:
            self._weights = (days / line.day_counts[:, None] / times).sum(axis=1)
        else:  # the steps that there are stand for the whole year
            a_year = {"month": 12, "dekad": 36}.get(line.step) or DAYS["year"] / DAYS[line.step]
            self._weights = np.full(len(line), a_year / len(line))

    def of(self, volumes: Floats) -> Floats:
        """Reduce the last axis, which has every step of the run."""
        return np.asarray((volumes[..., self._warmup :] * self._weights).sum(axis=-1))
