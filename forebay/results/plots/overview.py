"""The picture of a result: rule curves and storage, and its search."""

import matplotlib
import xarray as xr
from matplotlib.figure import Figure, SubFigure

from forebay.framework.formatting import printable
from forebay.framework.store.result_files import Groups
from forebay.results.analysis.rules import formula_values, policy_trees
from forebay.results.plots import releases, search, stages, storages
from forebay.results.plots.rules import policy_tree, tree_size, value_over_time
from forebay.results.plots.style import STYLE
from forebay.simulators.basin.running.release_tables import has_formula

_MOST_RULES = 4  # of each kind; the report has the rest


def overview(groups: Groups) -> Figure:
    """Draw any front and trees, each reservoir, other formulas, and one objective's convergence."""
    found, today, history = groups["/"], groups.get("/today"), groups.get("/history")
    has_front = "hypervolume" in groups.get("/front", ())
    names = storages.reservoirs_to_draw(found, today)
    rules = groups.get("/rules", xr.Dataset(coords={"reservoir": []}))
    trees = list(policy_trees(groups).items())[:_MOST_RULES]
    formulas = list(formula_values(groups).items())[:_MOST_RULES]
    heights = [4.0] * has_front + [tree_size(tree)[1] for _, tree in trees]
    heights += [3.0] * len(triggers := stages.triggers_to_draw(found))
    heights += [3.2 if has_formula(rules, n) else 2.5 for n in names] + [2.5] * len(formulas)
    heights += [2.5] * (history is not None and not has_front)
    with matplotlib.rc_context(STYLE):
        picture = Figure(figsize=(12, 0.5 + max(2.5, sum(heights))), layout="constrained")
        title = printable(found.attrs["title"])
        if len(names) < found.sizes.get("reservoir", 0):
            title += f" ({len(names)} of {found.sizes['reservoir']} reservoirs)"
        picture.suptitle(title, fontsize=13)
        rows = iter(
            picture.subfigures(len(heights) or 1, squeeze=False, height_ratios=heights or None).flat
        )
        if history is not None and has_front:
            left, right = next(rows).subplots(1, 2, width_ratios=(2, 3))
            search.hypervolume_growth(left, history, groups["/front"])
            search.trade_off(right, groups["/front"], today)
        for path, tree in trees:
            policy_tree(next(rows).subplots(), path, tree)
        for name in triggers:
            left, right = next(rows).subplots(1, 2, width_ratios=(2, 3))
            stages.trigger_curves(left, name, found, today)
            stages.stages_over_time(right, name, found)
        for name in names:
            _draw_reservoir(next(rows), name, found, today, rules)
        for path, values in formulas:
            value_over_time(next(rows).subplots(), path, values, found)
        if history is not None and not has_front:
            search.convergence(next(rows).subplots(), history, today)
    return picture


def _draw_reservoir(
    row: SubFigure, name: str, found: xr.Dataset, today: xr.Dataset | None, rules: xr.Dataset
) -> None:
    if has_formula(rules, name):
        left, middle, right = row.subplots(1, 3, width_ratios=(2, 2, 3))
        releases.against_storage(left, name, found, rules)
        releases.against_inflow(middle, name, rules)
        middle.set_ylim(left.set_ylim(0, max(left.get_ylim()[1], middle.get_ylim()[1])))
    elif storages.has_release(found, name):
        left, right = row.subplots(1, 2)
        releases.over_time(left, name, found, today)
    else:
        left, right = row.subplots(1, 2, width_ratios=(2, 3))
        storages.rule_curves(left, name, found, today)
    storages.over_time(right, name, found, today)
