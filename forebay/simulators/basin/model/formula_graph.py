"""What each formula of a basin depends on, and so which can be worked out before the run.

A formula is *stepwise* if it depends on the run itself, through a storage or an earlier flow. Only
a simulator that goes step by step can work that out. Any other formula is as good as a schedule.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence

import networkx as nx

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, errors_at, input_error
from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import Tree
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import (
    OF_THE_RUN,
    OF_VALUES,
    FormulaInput,
    owner_of,
    resolve_formula_input,
    value_paths,
    with_window_inputs,
)

_STEPWISE_KEYS = (
    "inflow",
    "loss",
    "demand",
    "top",
    "share",
    "release",
    "min_release",
    "max_release",
)


def may_be_stepwise(model: BasinModel, path: str) -> bool:
    """Return whether a value's formula may depend on the run itself."""
    key, owner = path.rpartition(".")[2], owner_of(path)
    is_a_way = owner in model.links or model.nodes.get(owner) == "source"
    return (
        path in model.parameters
        or path in model.drought_plan_paths
        or key in _STEPWISE_KEYS
        or (is_a_way and path == f"{owner}.capacity")
    )


def brings_water(model: BasinModel, path: str) -> bool:
    """Return whether a value must be known before a step's water can be counted."""
    return path.endswith((".inflow", ".loss")) or model.nodes.get(owner_of(path)) == "source"


def formula_graph(model: BasinModel, formulas: Mapping[str, Programs]) -> "FormulaGraph":
    """Give the graph of these formulas, by path. Raises InputError, whose keys are paths."""
    key = tuple((path, programs.leaves) for path, programs in formulas.items())
    if key not in model.formula_graphs:
        model.formula_graphs[key] = FormulaGraph(model, dict(key))
    return model.formula_graphs[key]


def _is_awaited(quantity: FormulaInput) -> bool:
    """An earlier value needs the present one in the first step, but an earlier stage does not."""
    return quantity.kind in OF_VALUES and not (quantity.kind == "stage" and quantity.back > 0)


def _inputs_of_the_drought_plan(model: BasinModel) -> dict[str, list[FormulaInput]]:
    found = {
        name: [FormulaInput("value", (path,)) for path in trigger.paths]
        for name, trigger in model.triggers.items()
    }
    for demand in (each for each in model.demands.values() if each.cuts):
        paths = [demand.path, *(path for each in demand.cuts.values() for path in each)]
        found[demand.allowed] = [FormulaInput("stage", (name,)) for name in demand.cuts]
        found[demand.allowed] += [FormulaInput("value", (path,)) for path in paths]
    return found


class FormulaGraph:
    """The inputs of each formula and of each limit, by its path or the limit's label.

    A trigger's stage and what a demand is allowed count as formulas too, and as stepwise.
    """

    def __init__(self, model: BasinModel, leaves: Mapping[str, Sequence[Tree]]) -> None:
        self._model = model
        of_limits: dict[str, list[Tree]] = {}
        for limit in model.limits:
            trees = [limit.bound, *limit.terms.values()]
            of_limits.setdefault(limit.label, []).extend(Programs.of(trees).leaves)
        self.inputs: dict[str, list[FormulaInput]] = {}
        for path, each in {**leaves, **of_limits}.items():
            with errors_at(path):
                self.inputs[path] = self.resolve(model, path, each)
        self.inputs |= _inputs_of_the_drought_plan(model)
        self._at_once = nx.DiGraph()  # an edge runs from a formula to a value that it waits for
        self._ever = nx.DiGraph()  # and here also to one whose earlier steps it sums
        for path, quantities in self.inputs.items():
            self._add_edges(path, quantities)
        self._refuse_circles()
        self._dependants: dict[str, set[str]] = {}  # kept, since every batch asks for them
        circling = (x for x in nx.strongly_connected_components(self._ever) if len(x) > 1)
        self.stepwise = self.affected_by(
            [
                *(path for path in self.inputs if self._sees_the_run(self.inputs[path])),
                *(path for paths in circling for path in paths),
                *nx.nodes_with_selfloops(self._ever),
                *model.triggers,
            ]
        )
        self.stepwise &= self.inputs.keys()
        if faults := [x for path in sorted(self.stepwise) for x in self._faults(path)]:
            raise InputError(*faults)

    @staticmethod
    def resolve(model: BasinModel, path: str, leaves: Iterable[Tree]) -> list[FormulaInput]:
        resolved = [resolve_formula_input(leaf, owner_of(path), model) for leaf in leaves]
        for each in (inner for outer in resolved for inner in with_window_inputs(outer, model)):
            if each.kind == "series":
                model.reader.series.column(each.members[0])
        return resolved

    def is_known(self, quantity: FormulaInput) -> bool:
        """Return whether a quantity can be worked out before the run."""
        return not self._sees_the_run([quantity]) and self.stepwise.isdisjoint(self.paths(quantity))

    def paths(self, quantity: FormulaInput) -> set[str]:
        """Give the paths that a quantity reads itself, within its window too."""
        within = self._all_within([quantity])
        return {path for each in within for path in value_paths(each, self._model)}

    def affected_by(self, paths: Collection[str]) -> set[str]:
        """Give these paths, and those of the formulas that depend on them."""
        found = set(paths)
        for path in filter(self._ever.has_node, paths):
            if path not in self._dependants:
                self._dependants[path] = nx.ancestors(self._ever, path)
            found |= self._dependants[path]
        return found

    def seen_by(self, path: str) -> Iterator[FormulaInput]:
        """Yield all that a formula sees, through windows and other formulas too."""
        for each in (
            (path, *sorted(nx.descendants(self._ever, path))) if path in self.inputs else ()
        ):
            yield from self._all_within(self.inputs.get(each, ()))

    def awaited(self, quantities: Iterable[FormulaInput]) -> list[FormulaInput]:
        """List these quantities, and those of the formulas that must be worked out before them."""
        found = list(quantities)
        paths = {x for each in filter(_is_awaited, found) for x in value_paths(each, self._model)}
        paths |= {
            x
            for path in paths
            if path in self._at_once
            for x in nx.descendants(self._at_once, path)
        }
        return found + [each for path in sorted(paths) for each in self.inputs.get(path, ())]

    def _all_within(self, quantities: Iterable[FormulaInput]) -> Iterator[FormulaInput]:
        return (inner for each in quantities for inner in with_window_inputs(each, self._model))

    def _sees_the_run(self, quantities: Iterable[FormulaInput]) -> bool:
        return any(each.kind in OF_THE_RUN for each in self._all_within(quantities))

    def _add_edges(self, path: str, quantities: Iterable[FormulaInput]) -> None:
        self._ever.add_node(path)
        for each in quantities:
            self._ever.add_edges_from((path, other) for other in self.paths(each))
            if _is_awaited(each):
                self._at_once.add_edges_from(
                    (path, other) for other in value_paths(each, self._model)
                )
        for other in [path, *self._ever[path]]:
            # Such a value may be a share of its reservoir's capacity, or be clipped by it.
            names = self._model.kinds[other].reservoirs if other in self._model.kinds else ()
            sizes = [f"{name}.{key}" for name in names for key in ("capacity", "dead")]
            for size in sizes[: sizes.index(other)] if other in sizes else sizes:
                self._ever.add_edge(other, size)
                self._at_once.add_edge(other, size)

    def _refuse_circles(self) -> None:
        if nx.is_directed_acyclic_graph(self._at_once):
            return
        circle = [path for path, _ in nx.find_cycle(self._at_once)]
        problem = f"these values depend on one another in a circle: {', '.join(circle)}"
        remedy = "Break the circle. For a value's own last step, write past_sum(x, 1)."
        if trigger := next((each for each in circle if each in self._model.triggers), None):
            remedy = f"Break the circle. The stage of the step before is stage({trigger})[-1]."
        if len(circle) == 1:
            problem = "this formula depends on its own value"
            if circle[0].endswith(".inflow"):
                remedy = 'A column named "inflow" is written series(inflow).'
        path = next(each for each in circle if each in self.inputs)
        raise input_error(problem, remedy, path, code=Code.CIRCULAR_FORMULA)

    def _faults(self, path: str) -> Iterator[Fault]:
        model = self._model
        if path in model.kinds and not may_be_stepwise(model, path):
            problem = "this value must be known before the run, and its formula depends on the run"
            remedy = (
                "Use only columns, dates and such values in it, and no storage or earlier flow."
            )
            yield Fault(problem, remedy, (path,), code=Code.KEY_NOT_APPLICABLE)
        for each in self._all_within(self.inputs[path]):
            if each.back < 0 and not self.is_known(each):
                problem = f"the {each.kind} of a later step is not known until the run gets there"
                remedy = "Look ahead only to inflows, columns and values that are given."
                yield Fault(problem, remedy, (path,), code=Code.CIRCULAR_FORMULA)
        for each in self.awaited(self.inputs[path]) if brings_water(model, path) else ():
            if each.kind in ("total_inflow", "release") and not each.back:
                text = f"{each.kind}({each.members[0]})"
                problem = (
                    f"{text} would be circular: it is found from the water that this value brings"
                )
                remedy = f"Use {text}[-1], its value in the step before."
                yield Fault(problem, remedy, (path,), code=Code.CIRCULAR_FORMULA)
