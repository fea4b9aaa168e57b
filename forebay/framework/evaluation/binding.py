"""Resolving the names in an expression against a simulator's inputs and outputs."""

from collections import defaultdict
from collections.abc import Callable

from forebay.framework.contracts.simulator import Description
from forebay.framework.error_codes import Code
from forebay.framework.errors import Fault, InputError, input_error, suggest
from forebay.framework.expressions.functions import AMONG_OPERANDS, FUNCTIONS, OPERATORS, Function
from forebay.framework.expressions.syntax import BACK, Call, Name, Number, Tree
from forebay.framework.expressions.terms import Applied, Constant, Reading, Term


def output_name(kind: str, subject: str) -> str:
    return f"{kind}({subject})"


def split_output(output: str) -> tuple[str, str]:
    """Split "storage(dam)" into its kind and subject. A plain output has no subject."""
    kind, _, subject = output.partition("(")
    return kind, subject.removesuffix(")")


class Scope:
    """The names that a study's expressions can use. `varies` says if an input changes over time."""

    def __init__(self, description: Description, varies: Callable[[str], bool]) -> None:
        self._outputs = description.outputs
        self._inputs = description.inputs
        self._open_ended = description.open_ended
        self._functions = {**FUNCTIONS, **description.functions}
        self._varies = varies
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
        operands: list[Term] = []
        faults: list[Fault] = []
        for argument in arguments:
            try:
                operands.append(self.bind(argument))
            except InputError as error:
                faults += error.faults
        if faults:
            raise InputError(*faults)
        if function.reduces:
            _check_reduction(name, function, operands)
        over_time = not function.reduces and any(operand.over_time for operand in operands)
        return Applied(name, function, tuple(operands), over_time)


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


def _check_reduction(name: str, function: Function, operands: list[Term]) -> None:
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
        return not term.function.reduces and any(map(_has_steps, term.operands))
    return isinstance(term, Reading) and (
        term.over_time or term.unlisted or term.output.startswith("value(")
    )
