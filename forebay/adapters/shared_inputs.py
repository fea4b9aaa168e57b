"""The inputs of a rule that several paths share, which must mean the same to each of them."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from forebay.framework.contracts.simulator import Input
from forebay.framework.error_codes import Code
from forebay.framework.errors import InputError, errors_at, input_error
from forebay.framework.expressions.syntax import Call, Name, Tree, parse_expression
from forebay.framework.expressions.writing import expression_text

# With no name after them, these are of the reservoir that a path belongs to.
_OF_THE_OWNER = ("storage", "level", "inflow", "total_inflow", "release")
_TAKE_A_NAME = (*_OF_THE_OWNER, "series", "value", "flow", "required", "supply", "shortage")


def _owners(paths: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(path.partition(".")[0] for path in paths))


def _named(word: str, owner: str) -> str:
    return expression_text(Call(word, (Name(owner),)))


def default_shared_inputs(targets: Mapping[str, Input]) -> dict[str, None]:
    """Return the storage and the inflow of each reservoir that one of the paths belongs to."""
    found: dict[str, None] = {}
    for owner, target in ((path.partition(".")[0], each) for path, each in targets.items()):
        with suppress(InputError):  # the owner is not a reservoir
            if target.span and target.span(_named("storage", owner)):
                found |= dict.fromkeys(_named(word, owner) for word in ("storage", "inflow"))
    if not found:
        raise input_error(
            "this key is missing, and none of the paths belongs to a reservoir",
            "List what the rule looks at, such as [storage(dam), month].",
            "inputs",
            code=Code.MISSING_KEY,
        )
    return found


def check_same_for_all(inputs: Iterable[str], paths: Iterable[str]) -> None:
    """Refuse an input that would be another reservoir's for each path."""
    first, *others = _owners(paths)
    for text in inputs if others else ():
        with errors_at("inputs"):
            for word in _bare_words(parse_expression(text)):
                raise input_error(
                    f'the paths of a shared rule see the same inputs, but "{word}" does not say '
                    "which reservoir it is of",
                    f"Name the reservoir, as in {_named(word, first)}.",
                    code=Code.INVALID_VALUE,
                )


def _bare_words(tree: Tree) -> Iterator[str]:
    if isinstance(tree, Name) and tree.text in _OF_THE_OWNER:
        yield tree.text
    elif isinstance(tree, Call) and tree.function not in _TAKE_A_NAME:
        for argument in tree.arguments:
            yield from _bare_words(argument)
