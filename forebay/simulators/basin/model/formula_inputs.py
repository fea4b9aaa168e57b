"""The quantities that a formula can use, such as a storage, a parameter or a past inflow."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, Protocol

from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, input_error, suggest
from forebay.framework.expressions.programs import OPS, Programs
from forebay.framework.expressions.syntax import BACK, INTERP, Call, Name, Number, Tree, at_column
from forebay.framework.expressions.writing import expression_text
from forebay.simulators.basin.model.basin_model import Demand, Link, Reservoir, group_members
from forebay.simulators.basin.model.value_kinds import ValueKind
from forebay.simulators.basin.model.windows import Length, read_length

# A release's formula reads these from the engine directly, even within their own step.
SIMULATED = ("storage", "total_inflow", "release")
AFTER_THE_STEP = ("flow", "supply", "shortage", "spill")  # known only once the water is allocated
OF_THE_RUN = (*SIMULATED, "level", *AFTER_THE_STEP)
OF_VALUES = ("inflow", "required", "allowed", "stage", "value")
OF_THE_CALENDAR = ("month", "day_of_year", "year", "days", "hour")
WINDOWS = ("year_sum", "past_sum", "past_mean")
# Neither a parameter nor a column can take these names from a formula.
FIXED_WORDS = (*SIMULATED, "inflow", "month")
WORDS = (*FIXED_WORDS, "level", *OF_THE_CALENDAR[1:])


class Window(NamedTuple):
    """The expression that is summed over earlier steps, and how far back. None is the year."""

    summed: Tree
    length: Length | None


class FormulaInput(NamedTuple):
    """One quantity that a formula uses."""

    kind: str
    members: tuple[str, ...]  # the parts that are summed; or a column, a path, or a window's owner
    back: int = 0  # steps before the present one, or after it if negative
    window: Window | None = None


class BasinNames(Protocol):
    """The names in a basin, or in as much of one as has been read."""

    @property
    def nodes(self) -> Mapping[str, str]: ...
    @property
    def reservoirs(self) -> Mapping[str, Reservoir]: ...
    @property
    def demands(self) -> Mapping[str, Demand]: ...
    @property
    def links(self) -> Mapping[str, Link]: ...
    @property
    def parameters(self) -> Collection[str]: ...
    @property
    def triggers(self) -> Collection[str]: ...
    @property
    def kinds(self) -> Mapping[str, ValueKind]: ...
    def has_column(self, name: str) -> bool: ...


def owner_of(path: str) -> str:
    return path.partition(".")[0]


def resolve_formula_input(
    leaf: Tree, owner: str, basin: BasinNames, after_the_step: bool = False
) -> FormulaInput:
    """Work out what a leaf of a formula refers to. Raises InputError.

    Args:
        owner: The node, link or parameter whose value the formula is.
        after_the_step: Whether the leaf is worked out once its step is over, as in a window.
    """
    assert not isinstance(leaf, Number)
    with at_column(leaf.column):
        quantity = _resolve(leaf, owner, basin)
        if quantity.kind in AFTER_THE_STEP and quantity.back == 0 and not after_the_step:
            text = expression_text(leaf)
            problem = f"a formula is worked out at the start of each step, so it cannot use {text}"
            remedy = f"Write {text}[-1] for the step before."
            if quantity.kind in ("flow", "supply"):
                remedy += ' To tie the flows of one step together, use "limits".'
            raise input_error(problem, remedy, code=Code.UNKNOWN_FUNCTION)
        return quantity


def window_inputs(quantity: FormulaInput, basin: BasinNames) -> list[FormulaInput]:
    assert quantity.window is not None
    leaves = Programs.of([quantity.window.summed]).leaves
    return [resolve_formula_input(leaf, quantity.members[0], basin, True) for leaf in leaves]


def with_window_inputs(quantity: FormulaInput, basin: BasinNames) -> Iterator[FormulaInput]:
    """Yield a quantity, and if it is a window, all that it sums."""
    yield quantity
    for inner in window_inputs(quantity, basin) if quantity.window else ():
        yield from with_window_inputs(inner, basin)


def value_paths(quantity: FormulaInput, basin: BasinNames) -> list[str]:
    """List the paths that a quantity sums. For a shortage they are those of the demands.

    A stage goes by the name of its trigger.
    """
    if quantity.kind == "allowed":
        return [basin.demands[name].allowed for name in quantity.members]
    if quantity.kind in ("required", "shortage"):
        return [basin.demands[name].path for name in quantity.members]
    if quantity.kind == "inflow":
        return [f"{name}.inflow" for name in quantity.members]
    return list(quantity.members) if quantity.kind in ("value", "stage") else []


def possible_columns(tree: Tree) -> Iterator[str]:
    """Yield the names in a formula that may be columns of the series."""
    match tree:
        case Call("series", (Name(column),)):
            yield column
        case Name(word) if word not in WORDS:
            yield word
        case Call(name, arguments) if name not in (*OF_THE_RUN, *OF_VALUES):
            for argument in arguments:
                yield from possible_columns(argument)


def _resolve(leaf: Tree, owner: str, basin: BasinNames) -> FormulaInput:
    match leaf:
        case Call(name, (inner, Number(steps))) if name == BACK:
            return _resolve(inner, owner, basin)._replace(back=int(steps))
        case Name(word):
            return _resolve_word(word, owner, basin)
        case Call(kind) if kind in WINDOWS:
            return _resolve_window(leaf, owner)
        case Call(kind, (Name(subject),), ()) if kind in (*OF_THE_RUN, *OF_VALUES, "series"):
            return _resolve_subject(kind, subject, basin)
        case Call(kind) if kind in (*OF_THE_RUN, *OF_VALUES, "series"):
            remedy = f'Quote a name that is not one word: {kind}("dam-1").'
            raise input_error(f"{kind}() takes one name", remedy, code=Code.WRONG_ARGUMENTS)
    assert isinstance(leaf, Call)
    arithmetic = [name for name in OPS if name.isalpha() and name not in ("if", "negative")]
    known = [*OF_THE_RUN, *OF_VALUES, "series", *WINDOWS, INTERP, *arithmetic]
    problem = "a formula is worked out at the start of each step, so it cannot use "
    remedy = suggest(leaf.function, known, "functions")
    raise input_error(problem + expression_text(leaf), remedy, code=Code.UNKNOWN_FUNCTION)


def _resolve_word(word: str, owner: str, basin: BasinNames) -> FormulaInput:
    if word in basin.parameters:
        return FormulaInput("value", (word,))
    if word in OF_THE_CALENDAR:
        return FormulaInput(word, ())
    if word in WORDS:
        if owner in basin.reservoirs:
            return _resolve_subject(word, owner, basin)
        raise _no_reservoir_error(word, basin)
    if "." in word and (word in basin.kinds or not basin.has_column(word)):
        return _resolve_subject("value", word, basin)
    if basin.has_column(word):
        return FormulaInput("series", (word,))
    remedy = suggest(word, (*WORDS, *basin.parameters), "names")
    remedy += " A column goes by its own name, and a demand by required(...)."
    problem = f'"{word}" is not a name that a formula can use'
    raise input_error(problem, remedy, code=Code.UNKNOWN_NAME)


def _no_reservoir_error(word: str, basin: BasinNames) -> InputError:
    problem = f'"{word}" alone means that of the value\'s own reservoir, and this value has none'
    remedy = f"Name the reservoir, as in {word}({next(iter(basin.reservoirs), 'dam')})."
    if basin.has_column(word):
        remedy += f" For the column, write series({word})."
    return input_error(problem, remedy, code=Code.UNKNOWN_NAME)


def _resolve_window(leaf: Call, owner: str) -> FormulaInput:
    if leaf.keywords or len(leaf.arguments) != 1 + (leaf.function != "year_sum"):
        usage = "x" if leaf.function == "year_sum" else "x, n"
        problem, remedy = (
            f"wrong arguments for {leaf.function}()",
            f"Write {leaf.function}({usage}).",
        )
        raise input_error(problem, remedy, code=Code.WRONG_ARGUMENTS)
    length = read_length(leaf.arguments[1]) if leaf.arguments[1:] else None
    return FormulaInput(leaf.function, (owner,), window=Window(leaf.arguments[0], length))


def _resolve_subject(kind: str, subject: str, basin: BasinNames) -> FormulaInput:
    if kind == "series":
        return FormulaInput(kind, (subject,))
    of_demands = kind in ("required", "allowed", "supply", "shortage")
    grouped = group_members(basin.demands if of_demands else basin.reservoirs)
    known: Collection[str] = [*(basin.demands if of_demands else basin.reservoirs), *grouped]
    if kind == "inflow":
        known = [*known, *(name for name, each in basin.nodes.items() if each == "junction")]
    elif kind == "flow":
        known = basin.links
    elif kind == "stage":
        known = basin.triggers
    elif kind == "value":
        known = [path for path in basin.kinds if not path.endswith(".release")]
    elif kind == "level":
        known = [name for name, each in basin.reservoirs.items() if each.level]
    if subject in known:
        members = tuple(grouped.get(subject, [subject]))
        is_whole = kind == "allowed" and not any(basin.demands[name].cuts for name in members)
        return FormulaInput("required" if is_whole else kind, members)
    remedy = suggest(subject, known, "names")
    if kind == "stage" and not known:
        remedy = 'Add it under "triggers", at the top level of the basin.'
    if kind == "level" and subject in basin.reservoirs:
        remedy = 'Give the reservoir "level: {storage: [...], level: [...]}".'
    code = Code.UNKNOWN_PATH if kind == "value" else Code.UNKNOWN_NAME
    raise input_error(f'a formula cannot use the {kind} of "{subject}"', remedy, code=code)
