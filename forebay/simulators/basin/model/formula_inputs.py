"""What a release formula can see."""

from collections.abc import Collection, Mapping
from typing import NamedTuple, Protocol

from forebay.framework.errors import input_error, suggest
from forebay.framework.expressions.programs import OPS
from forebay.framework.expressions.syntax import BACK, Call, Name, Number, Tree
from forebay.framework.expressions.writing import expression_text
from forebay.simulators.basin.model.basin_model import Demand, Reservoir, groups
from forebay.simulators.basin.model.value_kinds import ValueKind

# Of a reservoir; alone, of the formula's own. The simulation makes these, and the rest are given.
SIMULATED = ("storage", "total_inflow", "release")
_OF_OTHERS = ("inflow", "required", "series", "value")


class Sight(NamedTuple):
    kind: str
    members: tuple[str, ...]  # the parts that are summed; or a column, or a path
    back: int = 0  # steps


class Named(Protocol):
    """A basin, or as much of one as has been read."""

    @property
    def nodes(self) -> Mapping[str, str]: ...
    @property
    def reservoirs(self) -> Mapping[str, Reservoir]: ...
    @property
    def demands(self) -> Mapping[str, Demand]: ...
    @property
    def kinds(self) -> Mapping[str, ValueKind]: ...


def sight(leaf: Tree, owner: str, basin: Named) -> Sight:
    """Raises InputError. A column is not looked up."""
    match leaf:
        case Call(name, (inner, Number(steps))) if name == BACK:
            return sight(inner, owner, basin)._replace(back=int(steps))
        case Name("month"):
            return Sight("month", ())
        case Name(kind) if kind in (*SIMULATED, "inflow"):
            return Sight(kind, (owner,))
        case Name(path) if "." in path:
            return _of("value", path, basin)
        case Name(word):
            hint = suggest(word, (*SIMULATED, "inflow", "month"), "names")
            remedy = f"{hint} For a column write series(...), and for a demand required(...)."
            raise input_error(f'a formula does not know "{word}"', remedy)
        case Call(kind, (Name(subject),), ()) if kind in (*SIMULATED, *_OF_OTHERS):
            return _of(kind, subject, basin)
        case Call(kind) if kind in (*SIMULATED, *_OF_OTHERS):
            remedy = f'Quote a name that is not one word: {kind}("dam-1").'
            raise input_error(f"{kind}() takes one name", remedy)
    assert isinstance(leaf, Call)
    known = [*SIMULATED, *_OF_OTHERS, *(name for name in OPS if name.isalpha())]
    known = [name for name in known if name not in ("if", "negative")]
    problem = f"a formula sees one step as it starts, and cannot use {expression_text(leaf)}"
    raise input_error(problem, suggest(leaf.function, known, "functions"))


def column_of(leaf: Tree) -> str | None:
    match leaf:
        case Call("series", (Name(column),)):
            return column
        case Call(name, (inner, _)) if name == BACK:
            return column_of(inner)
    return None


def _of(kind: str, subject: str, basin: Named) -> Sight:
    if kind == "series":
        return Sight(kind, (subject,))
    grouped = groups(basin.demands if kind == "required" else basin.reservoirs)
    known: Collection[str] = [*basin.reservoirs, *grouped]
    if kind == "required":
        known = [*basin.demands, *grouped]
    elif kind == "inflow":
        known = [*known, *(name for name, each in basin.nodes.items() if each == "junction")]
    elif kind == "value":
        known = [path for path in basin.kinds if not path.endswith(".release")]
    if subject not in known:
        raise input_error(
            f'a formula has no {kind} of "{subject}"', suggest(subject, known, "names")
        )
    return Sight(kind, tuple(grouped.get(subject, [subject])))
