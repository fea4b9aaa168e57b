"""A yield in words."""

import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from forebay.framework.formatting import (
    count_of,
    format_number,
    join_paragraphs,
    one_line,
    text_table,
)

Facts = Mapping[str, Any]
_MOST_STRETCHES, _MOST_NAMES = 3, 5


def yield_text(facts: Facts, defaults: Mapping[str, str], own_requirement: str) -> str:
    """Word a yield.

    Args:
        defaults: If the default requirements were used, the demand that each is about.
        own_requirement: That the demand which is scaled gets all that it is allowed.
    """
    answer = [*_answer(facts, defaults, own_requirement), _holds_again(facts), _unmet(facts)]
    return join_paragraphs(
        _lines(answer),
        _lines(_requirements(facts, bool(defaults))),
        _lines(_drought(facts)),
        *_spread(facts),
    )


def _names(names: Sequence[str]) -> str:
    *firsts, last = [f'"{name}"' for name in names]
    if len(names) > _MOST_NAMES:
        firsts, last = firsts[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} others"
    return f"{', '.join(firsts)} and {last}" if firsts else last


def _lines(sentences: list[str]) -> str:
    return "\n".join(map(one_line, filter(None, sentences)))


def _factor(number: float) -> str:
    return format_number(number, 13)  # in full, since a factor that is rounded up may fail


def _answer(facts: Facts, defaults: Mapping[str, str], own_requirement: str) -> list[str]:
    name, failing = f'"{facts["demand"]}"', facts["failing"]
    if facts["outcome"] == "never fails":
        return [
            f"No yield of {name} was found, because the requirements still hold at "
            f"{facts['scanned_to']:.1g} times its demand.",
            "Look for a source that has no capacity, or require something that a larger demand "
            "would break.",
        ]
    if defaults:
        fail = f"{_names([defaults[x] for x in failing])} {'go' if failing[1:] else 'goes'} short"
    else:
        fail = f"{' and '.join(failing)} {'fail' if failing[1:] else 'fails'}"
    if facts["factor"]:
        return [
            f"The yield of {name} is {format_number(facts['yearly'], 6)} {facts['unit']} a year, "
            f"which is {_factor(facts['factor'])} times its demand.",
            f"Just beyond it, {fail}.",
        ]
    if facts["factor"] == 0:
        answer = f"The yield of {name} is 0: {fail} even at a millionth of its demand."
    else:
        answer = f"There is no yield of {name}: {fail} even when {name} takes no water."
    if defaults and own_requirement not in failing:
        return [
            answer,
            "By default, every demand and minimum flow must be met. To let the others go short, "
            f"give --require {shlex.quote(own_requirement)}.",
        ]
    if facts["factor"] is None:
        return [answer, "Ease that requirement, or leave it out."]
    return [answer, "To accept some shortages, require a reliability with --require."]


def _holds_again(facts: Facts) -> str:
    if not (stretches := facts["holds_again"]):
        return ""
    texts = [
        f"near {_factor(low)}" if low == high else f"from {_factor(low)} to {_factor(high)}"
        for low, high in stretches[:_MOST_STRETCHES]
    ]
    if more := len(stretches) - len(texts):
        texts.append(f"in {more} more {'stretch' if more == 1 else 'stretches'}")
    again = "do hold" if facts["factor"] is None else "hold again"
    today = " They hold at today's demand." * (facts["holds_today"] and (facts["factor"] or 0) < 1)
    return (
        f"The requirements {again} at the factors tried {', and '.join(texts)}. Those are not "
        f"the yield, since a smaller demand fails.{today}"
    )


def _unmet(facts: Facts) -> str:
    if not (names := facts["unmet"]):
        return ""
    return (
        f"At this yield, some of the water that is allowed to {_names(names)} is not supplied, "
        "which these requirements permit. To forbid it, also require supply(...) >= allowed(...)."
    )


def _requirements(facts: Facts, by_default: bool) -> list[str]:
    each = facts["requirements"]
    overs = [f" ({x['over']})" if facts["scenarios"] else "" for x in each]
    if by_default:
        return [f"Required: every demand and minimum flow gets all that it is allowed{overs[0]}."]
    return [f"Required: {x['require']}{over}." for x, over in zip(each, overs, strict=True)]


def _drought(facts: Facts) -> list[str]:
    if (drought := facts["critical_drought"]) is None:
        return []
    where = f' in scenario "{drought["scenario"]}"' if facts["scenarios"] else ""
    failure, names = drought["failure"], drought["reservoirs"]
    stored = f'"{names[0]}"' if len(names) == 1 else f"the storage of {len(names)} reservoirs"
    year = drought["failing_year"]
    when = f" in the step of {failure}" if failure else f" in the year from {year}" * bool(year)
    if drought["start"] is None:
        why = f"There, {stored} is not drawn down, so storage does not set the yield."
        return [f"The failure comes{when}{where}." * bool(when or where), why * bool(names)]
    high = "full" if drought["was_full"] else "at its highest"
    end = f"to the failure{when}" if when else "to its lowest"
    again = "full again" if drought["was_full"] else "as high again"
    refilled, lowest = drought["refilled"], format_number(drought["lowest_storage"], 4)
    return [
        f"The critical drought{where} runs from {drought['start']}, when {stored} was last "
        f"{high}, {end}.",
        f"{'From then on, the' if failure else 'The'} storage is lowest in the step of "
        f"{drought['lowest']}, at {lowest} {facts['unit']}. It "
        + (f"is {again} in that of {refilled}." if refilled else f"is never {again} in this run."),
        "The drought begins with the run, so the yield may depend on the initial storage."
        * drought["from_initial_storage"],
        "The run ends before the drought does, so a longer run may give a lower yield."
        * (not refilled),
    ]


def _spread(facts: Facts) -> list[str]:
    if (spread := facts["spread"]) is None:
        return []
    titles = {"factor": "Factor", "yearly": f"{facts['unit']} a year"}
    rows = [
        [title, *("no limit" if x is None else format_number(x, 5) for x in spread[key].values())]
        for key, title in titles.items()
    ]
    header = [f"Each of {count_of(len(facts['scenarios']), 'scenario')} alone", *spread["factor"]]
    none = sum(row["outcome"] == "fails with no demand" for row in facts["scenarios"])
    note = f"A yield of 0 stands for the {count_of(none, 'scenario')} failing even with no demand."
    return [text_table(header, rows), note * bool(none)]
