"""The rules in a result: its policy trees, and the formulas that set other values than releases."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import xarray as xr

from forebay.framework.expressions.syntax import Call, Number, parse_expression
from forebay.framework.expressions.writing import expression_text
from forebay.framework.store.result_files import Groups, stored_input


@dataclass(frozen=True)
class Action:
    name: str
    formula: str
    share: float  # of the scored steps


@dataclass(frozen=True)
class Question:
    """A test of a policy tree, with what follows if it holds and if it does not."""

    text: str
    yes: "Branch"
    no: "Branch"


Branch = Action | Question


def leaves_of(branch: Branch) -> list[Action]:
    return [branch] if isinstance(branch, Action) else leaves_of(branch.yes) + leaves_of(branch.no)


def action_totals(tree: Branch) -> list[Action]:
    """Add up the leaves of each action, and list the most used first."""
    totals: dict[tuple[str, str], float] = {}
    for leaf in leaves_of(tree):
        totals[leaf.name, leaf.formula] = totals.get((leaf.name, leaf.formula), 0.0) + leaf.share
    return sorted((Action(*key, share) for key, share in totals.items()), key=lambda x: -x.share)


def share_text(share: float) -> str:
    """A flood rule may act on one day in ten years, which must not be shown as never."""
    return f"{share:.1%}" if share >= 0.001 or not share else f"{100 * share:.1g}%"


def tree_facts(branch: Branch) -> dict[str, Any]:
    if isinstance(branch, Action):
        return {"action": branch.name, "share": branch.share}
    return {"if": branch.text, "then": tree_facts(branch.yes), "else": tree_facts(branch.no)}


def policy_trees(groups: Groups) -> dict[str, Branch]:
    """Return a run's policy trees, by the paths that they set."""
    if (stored := groups.get("/trees")) is None:
        return {}
    keys = "path", "input", "threshold", "action", "formula", "share"
    rows = list(zip(*(stored[key].values.tolist() for key in keys), strict=True))
    return {
        path: _read_branch(row[1:] for row in rows if row[0] == path)
        for path in dict.fromkeys(row[0] for row in rows)
    }


def _read_branch(rows: Iterator[tuple[Any, ...]]) -> Branch:
    input, threshold, action, formula, share = next(rows)
    if not input:
        return Action(action, formula, share)
    text = expression_text(Call("<", (parse_expression(input), Number(threshold))))
    return Question(text, _read_branch(rows), _read_branch(rows))


def formula_values(groups: Groups) -> dict[str, xr.DataArray]:
    """Return what each formula gave, by path, on (scenario, time) and with its unit."""
    if (stored := groups.get("/formulas")) is None:
        return {}
    units = zip(stored["path"].values.tolist(), stored["unit"].values.tolist(), strict=True)
    return {path: stored["value"].sel(path=path).assign_attrs(unit_name=x) for path, x in units}


def formula_unit(groups: Groups, formula: dict[str, Any], of_releases: str) -> str:
    """Return the unit of a formula's result: its own, or else that of the paths that it sets."""
    units = {path: x.attrs["unit_name"] for path, x in formula_values(groups).items()}
    paths = [path for path, value in stored_input(groups, "values").items() if value == formula]
    plain = dict.fromkeys(units.get(path, of_releases) for path in paths)
    return formula.get("unit") or " or ".join(filter(None, plain))
