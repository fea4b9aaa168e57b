"""Reading a study's objectives and constraints."""

from typing import Any

from forebay.framework.contracts.simulator import Description
from forebay.framework.contracts.values import is_number
from forebay.framework.errors import input_error, show_value
from forebay.framework.evaluation.binding import Scope
from forebay.framework.evaluation.goals import TOLERANCE, Constraint, Objective, Over
from forebay.framework.expressions.syntax import parse_expression
from forebay.framework.expressions.terms import Term
from forebay.framework.files.documents import Place
from forebay.framework.files.options import Options, parse_partial


class ObjectiveKeys(Options):
    minimize: Any = None
    maximize: Any = None
    over: Any = "mean"
    reference: float | None = None


class ConstraintKeys(Options):
    require: Any
    over: Any = None


def read_objectives(place: Place, scope: Scope | None) -> list[Objective]:
    """With no scope, because the simulator is faulty, only the syntax is checked."""
    objectives = []
    for name, entry in place.entries().items():
        if not entry.is_mapping("{minimize: ...} or {maximize: ...}"):
            continue
        faults = len(entry.faults)
        keys = parse_partial(entry, ObjectiveKeys)
        over = (
            Over("share") if keys.over == "share" else _over(entry.at("over"), keys.over) or Over()
        )
        if over.kind == "share" and keys.over != "share":
            entry.at("over").fault("an objective's share is what it seeks", 'Write "over: share".')
        senses = [key for key in ("minimize", "maximize") if key in entry.value]
        if len(senses) == 1:
            with entry.at(senses[0]).collecting():
                if term := _term(entry.value[senses[0]], scope):
                    maximize = senses == ["maximize"]
                    objectives.append(Objective(name, term, maximize, over, keys.reference))
        elif senses or len(entry.faults) == faults:  # a misspelt key is already reported
            entry.fault("give one of minimize and maximize", 'Write "minimize: msi(farms)".')
    return objectives


def read_constraints(place: Place, scope: Scope | None) -> list[Constraint]:
    constraints = []
    for entry in place.items():
        text, over = entry, None
        if isinstance(entry.value, dict):
            text, over = (
                entry.at("require"),
                _over(entry.at("over"), parse_partial(entry, ConstraintKeys).over),
            )
            if "require" not in entry.value:
                continue
        with text.collecting():
            if term := _term(text.value, scope):
                constraints.append(Constraint(" ".join(text.value.split()), term, over))
    return constraints


def own_constraints(description: Description, scope: Scope) -> list[Constraint]:
    """A simulator's."""
    tolerance = 0.0 if description.exact else TOLERANCE
    return [
        Constraint(text, scope.bind(parse_expression(text)), None, tolerance)
        for text in description.constraints
    ]


def _term(written: Any, scope: Scope | None) -> Term | None:
    if not isinstance(written, str):
        raise input_error(
            f"{show_value(written)} is not an expression", "Write one, such as msi(farms)."
        )
    tree = parse_expression(written)
    return scope.bind(tree) if scope else None


def _over(place: Place, written: Any) -> Over | None:
    match written:
        case None:
            return None
        case "mean" | "worst":
            return Over(written)
        case {"quantile": share, **rest} if not rest and is_number(share) and 0 <= share <= 1:
            return Over("quantile", share)
        case {"cvar": share, **rest} if not rest and is_number(share) and 0 <= share < 1:
            return Over("cvar", share)
        case {"share": share, **rest} if not rest and is_number(share) and 0 < share <= 1:
            return Over("share", share)
    remedy = "Write mean, worst, {quantile: 0.9}, {cvar: 0.9} or {share: 0.9}, from 0 to below 1."
    place.fault(f"{show_value(written)} is not a way to combine scenarios", remedy)
    return None
