"""Where each value takes its numbers from, once decisions and scenarios have had their say."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from forebay.framework.expressions.programs import Programs
from forebay.framework.expressions.syntax import Name, Tree
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import (
    FormulaInput,
    owner_of,
    resolve_formula_input,
    with_window_inputs,
)
from forebay.simulators.basin.model.parameters import without_combine
from forebay.simulators.basin.model.value_forms import formula_of, without_unit
from forebay.simulators.basin.model.values import Value


class Origin(NamedTuple):
    """One thing that a value may be. With no formula and no column, it is plain numbers."""

    formula: Tree | None = None
    column: str | None = None  # by its own name
    keeps_record: bool = False  # it combines the column's rows in another way than the basin does
    is_zero: bool = False


class Origins:
    """The origins of a basin's values and limits, by path or by the limit's label.

    Args:
        replaced: For each path that a decision or a scenario sets, the values that it may be given.
            With none listed, they are plain numbers.
    """

    def __init__(self, model: BasinModel, replaced: Mapping[str, Sequence[Any]] | None = None):
        self.model, self._replaced = model, replaced or {}
        self._seen: dict[str, list[FormulaInput]] = {}
        self.by_path = {path: [self._as_written(path)] for path in model.values}
        for path in filter(model.kinds.__contains__, self._replaced):
            each = dict.fromkeys(self._as_given(path, x) for x in self._replaced[path])
            self.by_path[path] = list(each) or [Origin()]
        for limit in model.limits:
            trees = (limit.bound, *limit.terms.values())
            self.by_path.setdefault(limit.label, []).extend(map(Origin, trees))

    def of(self, path: str) -> list[Origin]:
        return self.by_path.get(path) or [Origin()]

    def setter(self, path: str) -> str:
        """Give the replaced parameter that stands for a value, or else the value's own path."""
        chain = [path, *self.model.reader.parameters_behind(path)]
        return next((name for name in chain if name in self._replaced), path)

    def seen_by(self, path: str) -> list[FormulaInput]:
        """List what a value's own formulas read, within their windows too."""
        if path not in self._seen:
            trees = [x.formula for x in self.of(path) if x.formula is not None]
            leaves = Programs.of(trees).leaves if trees else ()
            outer = (resolve_formula_input(x, owner_of(path), self.model) for x in leaves)
            self._seen[path] = [x for each in outer for x in with_window_inputs(each, self.model)]
        return self._seen[path]

    def with_parameters(self, path: str) -> list[str]:
        """List a path and the parameters that its formula reads, however indirectly."""
        found = [path]
        for each in found:
            found += [name for name in self._parameters_in(each) if name not in found]
        return found

    def columns_that_are(self, paths: Iterable[str]) -> list[str]:
        """List the columns that these values may simply be."""
        each = (x.column for path in paths for x in self.of(self.setter(path)))
        return list(dict.fromkeys(filter(None, each)))

    def columns_in(self, paths: Iterable[str]) -> list[str]:
        """List the columns that these values are written with, in formulas and parameters too."""
        return list(dict.fromkeys(x for path in paths for x in sorted(self._columns_in(path))))

    @cached_property
    def read_parameters(self) -> set[str]:
        """The parameters that some formula reads."""
        return {name for path in self.by_path for name in self._parameters_in(path)}

    def _parameters_in(self, path: str) -> list[str]:
        read = dict.fromkeys(x.members[0] for x in self.seen_by(path) if x.kind == "value")
        return [name for name in read if name in self.model.parameters]

    def _columns_in(self, path: str) -> Iterator[str]:
        own_name = self.model.reader.series.own_name
        for each in self.with_parameters(path):
            yield from (x.column for x in self.of(each) if x.column)
            yield from (own_name(x.members[0]) for x in self.seen_by(each) if x.kind == "series")

    def _as_written(self, path: str) -> Origin:
        value = self.model.values[path]
        if value.parameter and self.setter(path) != path:
            return Origin(Name(value.parameter))
        return self._of_value(value)

    def _as_given(self, path: str, written: Any) -> Origin:
        """Plain numbers are not read, since a schedule may be for other dates than the basin's."""
        reader = self.model.reader
        inner = without_unit(without_combine(written), reader.series)[0]
        if isinstance(inner, str) or formula_of(inner) is not None:
            return self._of_value(reader.read(written, self.model.kinds[path], path))
        return Origin(is_zero=inner == 0)

    def _of_value(self, value: Value) -> Origin:
        reader, column = self.model.reader, value.numbers_or_column
        if not isinstance(column, str):
            return Origin(value.formula, is_zero=value.written == 0)
        keeps_record = not reader.reads_alike(column, value.aggregate)
        return Origin(column=reader.series.own_name(column), keeps_record=keeps_record)
