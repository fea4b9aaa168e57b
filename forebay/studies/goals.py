"""Reading a study's objectives and constraints."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from forebay.framework.contracts.simulator import Description
from forebay.framework.contracts.values import is_number
from forebay.framework.error_codes import Code
from forebay.framework.errors import Key, input_error, show_value
from forebay.framework.evaluation.binding import Scope
from forebay.framework.evaluation.goals import TOLERANCE, Constraint, Objective, Over
from forebay.framework.expressions.syntax import Tree, parse_expression
from forebay.framework.expressions.terms import outputs_used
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


@dataclass(frozen=True)
class ObjectiveSpec:
    name: str
    sense: str  # "minimize" or "maximize"
    text: str
    tree: Tree
    over: Over
    reference: float | None


@dataclass(frozen=True)
class ConstraintSpec:
    key: Key  # of its expression, under `constraints`
    text: str
    tree: Tree
    over: Over | None


@dataclass(frozen=True, eq=False)
class Goals:
    objectives: tuple[Objective, ...] = ()
    of_the_study: tuple[Constraint, ...] = ()
    of_the_simulator: tuple[Constraint, ...] = ()

    @property
    def constraints(self) -> tuple[Constraint, ...]:
        return self.of_the_study + self.of_the_simulator

    @property
    def all(self) -> tuple[Objective | Constraint, ...]:
        return *self.objectives, *self.constraints

    @property
    def outputs_used(self) -> set[str]:
        return {output for goal in self.all for output in outputs_used(goal.term)}


def read_objectives(place: Place) -> tuple[ObjectiveSpec, ...]:
    objectives = []
    for name, entry in place.entries().items():
        if not entry.is_mapping("{minimize: ...} or {maximize: ...}"):
            continue
        faults = len(entry.faults)
        keys = parse_partial(entry, ObjectiveKeys)
        over = Over("share") if keys.over == "share" else _read_over(entry.at("over"), keys.over)
        if over and over.kind == "share" and keys.over != "share":
            entry.at("over").fault(
                "an objective cannot set a target share",
                'Write "over: share" to seek the share, or make this a constraint.',
                code=Code.INVALID_VALUE,
            )
        senses = [key for key in ("minimize", "maximize") if key in entry.value]
        if len(senses) == 1:
            with entry.at(sense := senses[0]).collecting():
                tree, text = _parse(entry.value[sense]), entry.value[sense].strip()
                objectives.append(
                    ObjectiveSpec(name, sense, text, tree, over or Over(), keys.reference)
                )
        elif senses or len(entry.faults) == faults:  # a misspelt key is already reported
            entry.fault(
                "an objective needs exactly one of minimize and maximize",
                'Write "minimize: msi(farms)".',
                code=Code.CONFLICTING_KEYS if senses else Code.MISSING_KEY,
            )
    return tuple(objectives)


def read_constraints(place: Place) -> tuple[ConstraintSpec, ...]:
    constraints = []
    for entry in place.items():
        text, over = entry, None
        if isinstance(entry.value, dict):
            over = _read_over(entry.at("over"), parse_partial(entry, ConstraintKeys).over)
            if "require" not in entry.value:
                continue
            text = entry.at("require")
        with text.collecting():
            tree, key = _parse(text.value), text.key[len(place.key) :]
            constraints.append(ConstraintSpec(key, " ".join(text.value.split()), tree, over))
    return tuple(constraints)


def _parse(written: Any) -> Tree:
    if not isinstance(written, str):
        problem = f"{show_value(written)} is not an expression"
        raise input_error(problem, "Write one, such as msi(farms).", code=Code.INVALID_VALUE)
    return parse_expression(written)


def _read_over(place: Place, written: Any) -> Over | None:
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
    place.fault(
        f"{show_value(written)} is not a way to combine scenarios",
        "Write mean, worst, {quantile: 0.9}, {cvar: 0.9} or {share: 0.9}, from 0 to below 1.",
        code=Code.INVALID_VALUE,
    )
    return None


def bind_objectives(
    specs: Sequence[ObjectiveSpec], place: Place, scope: Scope
) -> tuple[Objective, ...]:
    objectives = []
    for x in specs:
        with place.at(x.name, x.sense).collecting():
            term, maximize = scope.bind(x.tree), x.sense == "maximize"
            objectives.append(Objective(x.name, term, maximize, x.over, x.reference, x.text))
            _warn_of_optimistic_quantile(place.at(x.name, "over"), x.over, [objectives[-1].sign])
    return tuple(objectives)


def bind_constraints(
    specs: Sequence[ConstraintSpec], place: Place, scope: Scope
) -> tuple[Constraint, ...]:
    constraints = []
    for x in specs:
        with place.at(*x.key).collecting():
            constraints.append(Constraint(x.text, scope.bind(x.tree), x.over))
            signs = [sign for *_, sign in constraints[-1].sides()]
            _warn_of_optimistic_quantile(place.at(x.key[0], "over"), x.over, signs)
    return tuple(constraints)


def simulators_constraints(description: Description, scope: Scope) -> tuple[Constraint, ...]:
    tolerance = 0.0 if description.exact else TOLERANCE
    return tuple(
        Constraint(text, scope.bind(parse_expression(text)), None, tolerance)
        for text in description.constraints
    )


def _warn_of_optimistic_quantile(place: Place, over: Over | None, bad_signs: Sequence[int]) -> None:
    """`bad_signs` has +1 for each comparison in which high values are bad, and otherwise -1."""
    if over is None or over.kind != "quantile":
        return
    if all(sign * (over.share - 0.5) < 0 for sign in bad_signs):
        cautious = f"{1 - over.share:.12g}"
        place.warn(
            f"{'higher' if over.share > 0.5 else 'lower'} values are better here, so the "
            f"{over.share:g} quantile is that of the favourable scenarios",
            f"For the unfavourable ones, write {{quantile: {cautious}}}.",
            code=Code.OPTIMISTIC_QUANTILE,
        )
