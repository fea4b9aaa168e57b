"""What `check` and a report say of a basin's formulas: foresight, and words that hide columns."""

from collections.abc import Iterator

from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault
from forebay.framework.expressions.syntax import Call, Name, Tree
from forebay.simulators.basin.model.basin_model import BasinModel
from forebay.simulators.basin.model.formula_inputs import (
    OF_THE_RUN,
    OF_VALUES,
    WORDS,
    owner_of,
)


def describe_foresight(paths: str) -> str:
    return f"The rule uses foresight: {paths} looks at later steps, as if a forecast were perfect."


def hidden_column_warnings(model: BasinModel) -> Iterator[Fault]:
    for path in model.with_formulas:
        formula, place = model.values[path].formula, model.places[path]
        for word in dict.fromkeys(_bare_words(formula)):
            is_a_parameter = word in model.parameters
            if (is_a_parameter or word in WORDS) and _hides_a_column(model, word, path):
                meaning = "the parameter" if is_a_parameter else "the simulation's own"
                problem = f'"{word}" here is {meaning}, and not the column of that name'
                remedy = f"If you mean the column, write series({word})."
                yield place.document.locate(place.key, problem, remedy, code=Code.ASSUMPTION)


def _hides_a_column(model: BasinModel, word: str, path: str) -> bool:
    """A word hides nothing if it is that very column, as a reservoir's inflow may be."""
    same = model.values.get(f"{owner_of(path)}.inflow" if word == "inflow" else word)
    column = same.numbers_or_column if same else None
    series = model.reader.series
    return word in series and not (isinstance(column, str) and column.casefold() == word.casefold())


def _bare_words(tree: Tree | None) -> Iterator[str]:
    if isinstance(tree, Name):
        yield tree.text
    elif isinstance(tree, Call) and tree.function not in (*OF_THE_RUN, *OF_VALUES, "series"):
        for argument in tree.arguments:
            yield from _bare_words(argument)
