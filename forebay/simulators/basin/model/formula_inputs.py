"""The quantities that a release formula can use, such as a storage or a past inflow."""

from collections.abc import Collection, Mapping
from typing import NamedTuple, Protocol

from forebay.framework.error_codes import Code
from forebay.framework.errors import input_error, suggest
from forebay.framework.expressions.programs import OPS
from forebay.framework.expressions.syntax import BACK, Call, Name, Number, Tree
from forebay.framework.expressions.writing import expression_text
from forebay.simulators.basin.model.basin_model import Demand, Reservoir, group_members
from forebay.simulators.basin.model.value_kinds import ValueKind

# The simulation produces these. Written without a name, they are of the formula's own reservoir.
SIMULATED = ("storage", "total_inflow", "release")
_KNOWN_BEFOREHAND = ("inflow", "required", "series", "value")  # known before the simulation


class FormulaInput(NamedTuple):
    """One quantity that a formula uses."""

    kind: str
    members: tuple[str, ...]  # the parts that are summed; or a column, or a path
    back: int = 0  # steps before the present one


class BasinNames(Protocol):
    """The names in a basin, or in as much of one as has been read."""

    @property
    def nodes(self) -> Mapping[str, str]: ...
    @property
    def reservoirs(self) -> Mapping[str, Reservoir]: ...
    @property
    def demands(self) -> Mapping[str, Demand]: ...
    @property
    def kinds(self) -> Mapping[str, ValueKind]: ...


def resolve_formula_input(leaf: Tree, owner: str, basin: BasinNames) -> FormulaInput:
    """Work out what a leaf of the formula of reservoir `owner` refers to.

    Raises InputError for an unknown name or function. Whether a column exists is not checked.
    """
    match leaf:
        case Call(name, (inner, Number(steps))) if name == BACK:
            return resolve_formula_input(inner, owner, basin)._replace(back=int(steps))
        case Name("month"):
            return FormulaInput("month", ())
        case Name(kind) if kind in (*SIMULATED, "inflow"):
            return FormulaInput(kind, (owner,))
        case Name(path) if "." in path:
            return _resolve_subject("value", path, basin)
        case Name(word):
            hint = suggest(word, (*SIMULATED, "inflow", "month"), "names")
            remedy = f"{hint} For a column write series(...), and for a demand required(...)."
            raise input_error(
                f'"{word}" is not a name that a formula can use', remedy, code=Code.UNKNOWN_NAME
            )
        case Call(kind, (Name(subject),), ()) if kind in (*SIMULATED, *_KNOWN_BEFOREHAND):
            return _resolve_subject(kind, subject, basin)
        case Call(kind) if kind in (*SIMULATED, *_KNOWN_BEFOREHAND):
            remedy = f'Quote a name that is not one word: {kind}("dam-1").'
            raise input_error(f"{kind}() takes one name", remedy, code=Code.WRONG_ARGUMENTS)
    assert isinstance(leaf, Call)
    known = [*SIMULATED, *_KNOWN_BEFOREHAND, *(name for name in OPS if name.isalpha())]
    known = [name for name in known if name not in ("if", "negative")]
    problem = (
        "a formula is worked out at the start of each step, so it cannot use "
        f"{expression_text(leaf)}"
    )
    raise input_error(
        problem, suggest(leaf.function, known, "functions"), code=Code.UNKNOWN_FUNCTION
    )


def column_of(leaf: Tree) -> str | None:
    """Return the column of the series that a formula's leaf reads, if it reads one."""
    match leaf:
        case Call("series", (Name(column),)):
            return column
        case Call(name, (inner, _)) if name == BACK:
            return column_of(inner)
    return None


def _resolve_subject(kind: str, subject: str, basin: BasinNames) -> FormulaInput:
    if kind == "series":
        return FormulaInput(kind, (subject,))
    grouped = group_members(basin.demands if kind == "required" else basin.reservoirs)
    known: Collection[str] = [*basin.reservoirs, *grouped]
    if kind == "required":
        known = [*basin.demands, *grouped]
    elif kind == "inflow":
        known = [*known, *(name for name, each in basin.nodes.items() if each == "junction")]
    elif kind == "value":
        known = [path for path in basin.kinds if not path.endswith(".release")]
    if subject not in known:
        raise input_error(
            f'a formula cannot use the {kind} of "{subject}"',
            suggest(subject, known, "names"),
            code=Code.UNKNOWN_PATH if kind == "value" else Code.UNKNOWN_NAME,
        )
    return FormulaInput(kind, tuple(grouped.get(subject, [subject])))
