"""Resolving the names in an expression against a simulator's inputs and outputs."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence

from forebay.framework.contracts.simulator import Description
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, input_error, show_value, suggest
from forebay.framework.expressions.axes import Axis, Season, Years, axis_text
from forebay.framework.expressions.calendar_measures import CALENDAR_MEASURES
from forebay.framework.expressions.functions import (
    AMONG_OPERANDS,
    FUNCTIONS,
    OPERATORS,
    DatedFunction,
    Function,
)
from forebay.framework.expressions.syntax import BACK, Call, Name, Number, Tree
from forebay.framework.expressions.terms import (
    Applied,
    Constant,
    Reading,
    Term,
    axis_of,
    shared_axis,
    text_of,
)
from forebay.framework.expressions.warmup import ScoredSteps


def output_name(kind: str, subject: str) -> str:
    return f"{kind}({subject})"


def split_output(output: str) -> tuple[str, str]:
    """Split "storage(dam)" into its kind and subject. A plain output has no subject."""
    kind, _, subject = output.partition("(")
    return kind, subject.removesuffix(")")


class Scope:
    """The names that a study's expressions can use.

    Args:
        varies: Says whether an input changes over time.
        lacking: For each function that only other models of this kind have, why this one has not.
    """

    def __init__(
        self,
        description: Description,
        varies: Callable[[str], bool],
        lacking: Mapping[str, Fault] | None = None,
    ) -> None:
        self._lacking = lacking or {}
        self._outputs = description.outputs
        self._inputs = description.inputs
        self._open_ended = description.open_ended
        self._functions = {**FUNCTIONS, **description.functions}
        self._varies = varies
        self._steps = ScoredSteps.of(description.steps, description.warmup)
        self._subjects: dict[str, list[str]] = defaultdict(list)
        for kind, subject in map(split_output, description.outputs):
            if subject:
                self._subjects[kind].append(subject)

    def bind(self, tree: Tree) -> Term:
        """Resolve the names in a parsed expression, or raise InputError."""
        if isinstance(tree, Number):
            return Constant(tree.value)
        if isinstance(tree, Name):
            return self._bind_name(tree.text)
        match tree:
            case Call(name, (_, Number(steps))) if name == BACK and steps < 0:
                problem = "only a formula in a basin can look ahead to a later step"
                remedy = "Look back from the later step instead, as in inflow(dam)[-1]."
                raise input_error(problem, remedy, code=Code.EXPRESSION_SYNTAX)
        if tree.function in OPERATORS:
            return self._bind_function(
                tree.function, OPERATORS[tree.function], list(tree.arguments)
            )
        if tree.function in AMONG_OPERANDS and len(tree.arguments) > 1 and not tree.keywords:
            return self._bind_function(
                tree.function, AMONG_OPERANDS[tree.function], list(tree.arguments)
            )
        if tree.function in self._functions:
            function = self._functions[tree.function]
            return self._bind_function(
                tree.function, function, self._order_arguments(tree, function)
            )
        return self._bind_output(tree)

    def _bind_name(self, text: str) -> Term:
        if text in self._outputs:
            return Reading(text, self._outputs[text].over_time)
        if text in self._inputs:
            return self._bind_input(text)
        if self._open_ended:
            return Reading(text, over_time=False, unlisted=True)
        for kind, subjects in self._subjects.items():
            if text in subjects:
                remedy = f"Name one of its quantities, as in {output_name(kind, text)}."
                raise input_error(
                    f'"{text}" is a name, not a number', remedy, code=Code.INVALID_VALUE
                )
        plain = [output for output in self._outputs if not split_output(output)[1]]
        raise input_error(
            f'unknown name "{text}"',
            suggest(text, [*plain, *self._inputs], "names"),
            code=Code.UNKNOWN_NAME,
        )

    def _bind_input(self, path: str) -> Term:
        if path not in self._inputs:
            raise input_error(
                f'unknown path "{path}"',
                suggest(path, self._inputs, "paths"),
                code=Code.UNKNOWN_PATH,
            )
        return Reading(output_name("value", path), self._varies(path))

    def _bind_output(self, call: Call) -> Term:
        kind = call.function
        if kind != "value" and kind not in self._subjects:
            if kind in self._lacking:
                raise InputError(self._lacking[kind])
            if kind in CALENDAR_MEASURES:
                raise input_error(
                    f"{kind}() needs the dates of the steps, which only a basin's simulator gives",
                    "Have the model give it as an output, or use sum(), mean(), min() or max().",
                    code=Code.UNSUITABLE_SIMULATOR,
                )
            known = [*self._subjects, *self._functions, "value"]
            raise input_error(
                f'there is no function "{kind}" here',
                suggest(kind, known, "functions"),
                code=Code.UNKNOWN_FUNCTION,
            )
        match call:
            case Call(arguments=(Name(subject),), keywords=()):
                if kind == "value":
                    return self._bind_input(subject)
                output = output_name(kind, subject)
                if output in self._outputs:
                    return Reading(output, self._outputs[output].over_time)
                remedy = suggest(subject, self._subjects[kind], "names that have one")
                raise input_error(
                    f'there is no {kind} of "{subject}"', remedy, code=Code.UNKNOWN_NAME
                )
        remedy = f'Quote a name that is not one word: {kind}("farm-1").'
        raise input_error(f"{kind}() takes one name", remedy, code=Code.WRONG_ARGUMENTS)

    def _order_arguments(self, call: Call, function: Function) -> list[Tree]:
        """Put a call's arguments in the order of the function's parameters."""
        arguments = list(call.arguments)
        if function.of_name and arguments and isinstance(first := arguments[0], Name):
            subjects = self._subjects.get(function.of_name[0], [])
            if first.text in subjects:
                arguments[:1] = [Call(kind, (first,)) for kind in function.of_name]
            elif not (
                self._open_ended or first.text in self._outputs or first.text in self._inputs
            ):
                remedy = suggest(first.text, subjects, "names that it takes")
                raise input_error(
                    f'there is no {call.function} of "{first.text}"', remedy, code=Code.UNKNOWN_NAME
                )
        if function.parameters is None and not call.keywords:
            return arguments
        parameters = function.parameters or ()
        given = dict(zip(parameters, arguments, strict=False)) | dict(call.keywords)
        repeated = len(given) != len(arguments) + len(call.keywords)
        given = {name: Number(value) for name, value in function.defaults.items()} | given
        if repeated or given.keys() != set(parameters):
            raise input_error(
                f"wrong arguments for {call.function}()",
                _usage_remedy(call.function, function),
                code=Code.WRONG_ARGUMENTS,
            )
        return [given[name] for name in parameters]

    def _bind_function(self, name: str, function: Function, arguments: list[Tree]) -> Term:
        gives = function.gives if isinstance(function, DatedFunction) else None
        months = arguments[function.reduces :] if gives else []  # which `gives` checks as written
        operands = self._bind_all(arguments[: len(arguments) - len(months)])
        if function.reduces:
            _check_reduction(name, function, operands)
        axis = _one_axis(name, operands)
        if not function.reduces:
            return Applied(name, function, operands, any(x.over_time for x in operands), axis)
        axis = gives(name, axis, self._steps, *months) if gives else None
        return Applied(name, function, operands + self._bind_all(months), bool(axis), axis)

    def _bind_all(self, arguments: list[Tree]) -> tuple[Term, ...]:
        operands: list[Term] = []
        faults: list[Fault] = []
        for argument in arguments:
            try:
                operands.append(self.bind(argument))
            except InputError as error:
                faults += error.faults
        if faults:
            raise InputError(*faults)
        return tuple(operands)


def _one_axis(name: str, operands: Sequence[Term]) -> Axis:
    """Give the axis of an operation's series, and refuse those whose numbers do not pair up."""
    if (axis := shared_axis(operands)) is None:
        return None
    first = show_value(text_of(next(x for x in operands if axis_of(x))))
    if name == BACK:
        raise input_error(
            f"[-k] looks back by steps of the run, but {first} has a value for {axis}",
            "Look back inside it, as in during(x[-1], 6, 8) or yearly_sum(x[-12]).",
            code=Code.WRONG_ARGUMENTS,
        )
    for other in (x for x in operands if x.over_time and axis_of(x) != axis):
        remedy = "Make one of them a single number, as with mean(), or "
        if isinstance(axis, Season) and not isinstance(axis_of(other), Years):
            remedy += f"put both in during(..., {axis.first}, {axis.last})."
        else:
            remedy += "put both in a yearly measure, such as yearly_sum()."
        if name == "and":
            remedy = "Write them as two constraints, or give both the same steps or years."
        raise input_error(
            f"{first} has a value for {axis}, and cannot be joined with "
            f"{show_value(text_of(other))}, which has one for {axis_text(axis_of(other))}",
            remedy,
            code=Code.WRONG_LENGTH,
        )
    return axis


def _usage_remedy(name: str, function: Function) -> str:
    parameters = [
        f"{word}={function.defaults[word]:g}" if word in function.defaults else word
        for word in function.parameters or ("...",)
    ]
    usage = f"Write {name}({', '.join(parameters)})"
    if not function.of_name:
        return f"{usage}."
    by_name = ", ".join(["name", *parameters[len(function.of_name) :]])
    return f'{usage} or {name}({by_name}), quoting a name that is not one word: "farm-1".'


def _check_reduction(name: str, function: Function, operands: Sequence[Term]) -> None:
    if not any(map(_has_steps, operands[: function.reduces])):
        remedy = f"Remove {name}(), or give it a series."
        raise input_error(
            f"{name}() works over time, but is given a single number",
            remedy,
            code=Code.WRONG_ARGUMENTS,
        )
    if any(operand.over_time for operand in operands[function.reduces :]):
        raise input_error(
            f"the last argument of {name}() must be one number",
            _usage_remedy(name, function),
            code=Code.WRONG_ARGUMENTS,
        )
    if name == "quantile" and isinstance(operands[1], Constant) and operands[1].value > 1:
        raise input_error(
            f"a quantile of {operands[1].value:g} is out of range",
            "Give a share from 0 to 1.",
            code=Code.OUT_OF_RANGE,
        )


def _has_steps(term: Term) -> bool:
    """Return whether a term has a value in each step. A constant input, such as a demand, has."""
    if isinstance(term, Applied):
        return term.over_time or (not term.function.reduces and any(map(_has_steps, term.operands)))
    return isinstance(term, Reading) and (
        term.over_time or term.unlisted or term.output.startswith("value(")
    )
