"""Resolving a tree's names against what a simulator describes."""

from collections import defaultdict
from collections.abc import Callable

from forebay.framework.contracts.simulator import Description
from forebay.framework.errors import Fault, InputError, input_error, suggest
from forebay.framework.expressions.functions import AMONG_OPERANDS, FUNCTIONS, OPERATORS, Function
from forebay.framework.expressions.syntax import Call, Name, Number, Tree
from forebay.framework.expressions.terms import Applied, Constant, Reading, Term


def output_name(kind: str, subject: str) -> str:
    return f"{kind}({subject})"


def split_output(output: str) -> tuple[str, str]:
    """The kind and subject of "storage(dam)". A plain output has no subject."""
    kind, _, subject = output.partition("(")
    return kind, subject.removesuffix(")")


class Scope:
    """The names of one study. `varies` says whether an input changes over time."""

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
        if isinstance(tree, Number):
            return Constant(tree.value)
        if isinstance(tree, Name):
            return self._name(tree.text)
        if tree.function in OPERATORS:
            return self._apply(tree.function, OPERATORS[tree.function], list(tree.arguments))
        if tree.function in AMONG_OPERANDS and len(tree.arguments) > 1 and not tree.keywords:
            return self._apply(tree.function, AMONG_OPERANDS[tree.function], list(tree.arguments))
        if tree.function in self._functions:
            function = self._functions[tree.function]
            return self._apply(tree.function, function, self._arguments(tree, function))
        return self._reading(tree)

    def _name(self, text: str) -> Term:
        if text in self._outputs:
            return Reading(text, self._outputs[text].over_time)
        if text in self._inputs:
            return self._input(text)
        if self._open_ended:
            return Reading(text, over_time=False, unlisted=True)
        for kind, subjects in self._subjects.items():
            if text in subjects:
                remedy = f"Say what to take of it, as in {output_name(kind, text)}."
                raise input_error(f'"{text}" is a name, not a number', remedy)
        plain = [output for output in self._outputs if not split_output(output)[1]]
        raise input_error(f'unknown name "{text}"', suggest(text, [*plain, *self._inputs], "names"))

    def _input(self, path: str) -> Term:
        if path not in self._inputs:
            raise input_error(f'unknown path "{path}"', suggest(path, self._inputs, "paths"))
        return Reading(output_name("value", path), self._varies(path))

    def _reading(self, call: Call) -> Term:
        kind = call.function
        if kind != "value" and kind not in self._subjects:
            known = [*self._subjects, *self._functions, "value"]
            raise input_error(
                f'there is no function "{kind}" here', suggest(kind, known, "functions")
            )
        match call:
            case Call(arguments=(Name(subject),), keywords=()):
                if kind == "value":
                    return self._input(subject)
                output = output_name(kind, subject)
                if output in self._outputs:
                    return Reading(output, self._outputs[output].over_time)
                remedy = suggest(subject, self._subjects[kind], "names that have one")
                raise input_error(f'there is no {kind} of "{subject}"', remedy)
        remedy = f'Quote a name that is not one word: {kind}("farm-1").'
        raise input_error(f"{kind}() takes one name", remedy)

    def _arguments(self, call: Call, function: Function) -> list[Tree]:
        """The call's arguments in the order of the function's parameters."""
        arguments = list(call.arguments)
        if function.of_name and arguments and isinstance(first := arguments[0], Name):
            subjects = self._subjects.get(function.of_name[0], [])
            if first.text in subjects:
                arguments[:1] = [Call(kind, (first,)) for kind in function.of_name]
            elif not (
                self._open_ended or first.text in self._outputs or first.text in self._inputs
            ):
                remedy = suggest(first.text, subjects, "names that it takes")
                raise input_error(f'there is no {call.function} of "{first.text}"', remedy)
        if function.parameters is None and not call.keywords:
            return arguments
        parameters = function.parameters or ()
        given = dict(zip(parameters, arguments, strict=False)) | dict(call.keywords)
        repeated = len(given) != len(arguments) + len(call.keywords)
        given = {name: Number(value) for name, value in function.defaults.items()} | given
        if repeated or given.keys() != set(parameters):
            raise input_error(
                f"wrong arguments for {call.function}()", _usage(call.function, function)
            )
        return [given[name] for name in parameters]

    def _apply(self, name: str, function: Function, arguments: list[Tree]) -> Term:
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


def _usage(name: str, function: Function) -> str:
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
        raise input_error(f"{name}() works over time, but is given a single number", remedy)
    if any(operand.over_time for operand in operands[function.reduces :]):
        raise input_error(
            f"the last argument of {name}() must be one number", _usage(name, function)
        )
    if name == "quantile" and isinstance(operands[1], Constant) and operands[1].value > 1:
        raise input_error(f"a quantile of {operands[1].value:g}", "Give a share from 0 to 1.")


def _has_steps(term: Term) -> bool:
    """A constant input counts: the sum of a steady demand is that demand in every step."""
    if isinstance(term, Applied):
        return not term.function.reduces and any(map(_has_steps, term.operands))
    return isinstance(term, Reading) and (
        term.over_time or term.unlisted or term.output.startswith("value(")
    )
