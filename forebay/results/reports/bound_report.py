"""The bounds on a study's objectives, in words and tables."""

from collections.abc import Mapping
from typing import Any

from forebay.framework.formatting import format_number, one_line
from forebay.results.reports.sections import Section, Table
from forebay.results.reports.terminal_text import write_text

Facts = Mapping[str, Mapping[str, Any]]  # by objective

_MEANINGS = {
    "optimum": "No operation can do better, even knowing the future.",
    "bound": "No operation can do better, even knowing the future. The best may not reach it.",
    "local optimum": "The model is not convex, so this is no bound: a better operation may exist.",
    "unknown": "Nothing was proven: the time ran out, or the solver could not finish.",
    "unbounded": "The objective can improve without limit. Give the links a capacity.",
}


def bound_summary(title: str, facts: Facts) -> str:
    rows = [
        [name, each["kind"], each["method"], format_number(each["value"], 8)]
        for name, each in facts.items()
        if each["kind"] != "infeasible"
    ]
    free = [
        [name, path, format_number(x, 8)]
        for name, each in facts.items()
        for path, x in each["free"].items()
    ]
    tables = [
        Table("Bounds", ["Objective", "Kind", "By", "Value"], rows, left=3),
        Table("Free values", ["At the best", "Free value", ""], free, left=2),
    ]
    heading = f"{title}: with every flow free, and the future known"
    return write_text([Section("Bounds", [heading], tables), Section("Notes", bound_notes(facts))])


def bound_notes(facts: Facts) -> list[str]:
    """Say what each kind of bound means, or why there is none."""
    notes: list[tuple[str, ...]] = []  # each as its lines
    for name, each in facts.items():
        if each["kind"] == "infeasible":
            notes.append(_describe_conflict(each["conflict"]))
        else:
            notes.append((f"{each['kind'].capitalize()}: {_MEANINGS[each['kind']]}",))
        if ignored := each.get("ignored"):  # a run that was stored earlier has no such fact
            notes.append((f"The programme leaves out {', '.join(ignored)}, which it cannot obey.",))
        if each["gap"] is not None:
            best = (
                f"The solver stopped before it had finished. The best {name} found is "
                f"{format_number(each['incumbent'], 8)}"
            )
            notes.append((f"{best}, and the proven gap is {each['gap']:.3%}.",))
    return [one_line(line) for note in dict.fromkeys(notes) for line in note]


def _describe_conflict(conflict: list[str]) -> tuple[str, ...]:
    if not conflict:
        remedy = "Look for water with no way out, or dead storage that cannot be kept."
        return (f"No operation keeps the water balance. {remedy}",)
    if len(conflict) == 1:
        return (f"No operation can keep this constraint, so loosen it: {conflict[0]}",)
    listed = (f"  {text}" for text in conflict)
    return "No operation can keep these constraints together, so loosen one:", *listed
