"""The sections on a result's policy trees, and on the formulas that set other values."""

from collections.abc import Iterator
from functools import partial

from forebay.framework.formatting import printable
from forebay.framework.store.result_files import Groups
from forebay.results.analysis.rules import (
    Action,
    Branch,
    Question,
    action_totals,
    formula_values,
    policy_trees,
    share_text,
)
from forebay.results.reports.sections import Picture, Section, Table

_MOST_PLOTS = 12
_PRUNED = (
    "Branches that no step of the search's scenarios took have been cut. Each share is of the "
    "steps that are scored."
)


def _tree_lines(branch: Branch, indent: str) -> Iterator[str]:
    word = "if"
    while isinstance(branch, Question):
        yield f"{indent}{word} {printable(branch.text)}:"
        yield from _tree_lines(branch.yes, indent + "    ")
        word, branch = "else if", branch.no
    if word != "if":
        yield f"{indent}else:"
        indent += "    "
    assert isinstance(branch, Action)
    yield f"{indent}{printable(branch.name)} ({share_text(branch.share)})"


def brief_tree_section(groups: Groups) -> Section:
    texts = [
        "\n".join(
            [f"{printable(path)}, with each leaf's share of the time:", *_tree_lines(x, "  ")]
        )
        for path, x in policy_trees(groups).items()
    ]
    return Section("The policy tree", code=texts)


def tree_section(groups: Groups) -> Section:
    from forebay.results.plots import rules
    from forebay.results.plots.style import panel

    trees = policy_trees(groups)
    rows = [
        [path, action.name, action.formula, 100 * action.share]
        for path, tree in trees.items()
        for action in action_totals(tree)
    ]
    pictures = [
        Picture(
            f"{path}: policy tree",
            partial(panel, rules.policy_tree, path, tree, size=rules.tree_size(tree)),
            wide=True,
        )
        for path, tree in trees.items()
    ]
    table = Table("Actions", ["Sets", "Action", "Formula", "% of the time"], rows, left=3, digits=3)
    code = brief_tree_section(groups).code
    return Section("The policy tree", [_PRUNED] * bool(trees), [table], pictures, code)


def formula_section(groups: Groups) -> Section:
    from forebay.results.plots import rules
    from forebay.results.plots.style import panel

    values = formula_values(groups)
    pictures = [
        Picture(f"{path}: value", partial(panel, rules.value_over_time, path, each, groups["/"]))
        for path, each in list(values.items())[:_MOST_PLOTS]
    ]
    some = f"{len(pictures)} of the {len(values)} are drawn." * (len(pictures) < len(values))
    return Section("What the formulas gave", [some], pictures=pictures)
