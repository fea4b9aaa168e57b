"""What each command does with each setting of a study. No setting is dropped by accident.

A setting is used, replaced with a notice, or refused, unless it has no bearing on the command's
question, as a search's budget has none on a simulation. `found` stands for a result's values.
"""

from dataclasses import dataclass, replace
from typing import Literal

from forebay.framework.contracts.values import is_dated
from forebay.framework.error_codes import Code
from forebay.framework.errors import file_error
from forebay.studies.spec import StudySpec


@dataclass(frozen=True)
class Handling:
    action: Literal["used", "no bearing", "replaced", "refused"]
    problem: str = ""
    remedy: str = ""


USED, NO_BEARING = Handling("used"), Handling("no bearing")

_NOT_A_STUDY = Handling(
    "refused", "this is a result, and a search needs a study", "Name the study's file."
)
_EQUAL_BUDGETS = Handling(
    "replaced",
    "this is left out of the comparison, so that all methods have the same budget",
    "Use optimize to run the study with it.",
)

_MODEL = dict.fromkeys(("name", "simulator"), USED)
_GOALS = dict.fromkeys(("objectives", "constraints"), USED)
_NO_GOALS = dict.fromkeys(_GOALS, NO_BEARING)
_SEARCH = dict.fromkeys(
    ("decisions", "optimizer", "budget", "seed", "stop", "start_from", "polish"), USED
)
_NO_SEARCH = dict.fromkeys(_SEARCH, NO_BEARING)

_WHOLE_STUDY = _MODEL | _GOALS | _SEARCH | {"train": USED, "test": USED}
_SIMULATION = _MODEL | _GOALS | _NO_SEARCH | {"train": USED, "test": NO_BEARING, "found": USED}

HANDLING: dict[str, dict[str, Handling]] = {
    "check": _WHOLE_STUDY | {"found": USED},
    "optimize": _WHOLE_STUDY | {"found": _NOT_A_STUDY},
    "compare": _WHOLE_STUDY
    | dict.fromkeys(("stop", "start_from", "polish"), _EQUAL_BUDGETS)
    | {"found": _NOT_A_STUDY},
    "simulate": _SIMULATION,
    "explain": _SIMULATION,
    "export": _SIMULATION,
    "bound": _SIMULATION | {"decisions": USED},
    "storage_yield": _SIMULATION | {"objectives": NO_BEARING},
    "stress": _SIMULATION | {"test": USED},
    # The columns that the goals mention are among an ensemble's series.
    "make_scenarios": _SIMULATION | {"test": USED, "found": NO_BEARING},
    "outlook": _SIMULATION
    | _NO_GOALS
    | {
        "train": Handling(
            "replaced",
            "an outlook runs each year of the record, and not these scenarios or their factors",
            "To run the scenarios, use simulate or stress.",
        )
    },
    "system_yield": _SIMULATION
    | {
        "objectives": NO_BEARING,
        "constraints": Handling(
            "replaced",
            "a yield has requirements of its own, so these constraints are not among them",
            "Give any that must hold at the yield with --require.",
        ),
    },
    "droughts": _SIMULATION
    | _NO_GOALS
    | {
        "found": NO_BEARING,
        "train": Handling(
            "replaced",
            "the droughts listed are those of the record, and not of these scenarios",
            "To see the droughts of the scenarios, use forebay scenarios.",
        ),
    },
}


# The commands that do not keep the trajectories of all the scenarios at once.
_HELD: dict[str, Literal["nothing", "series"]] = {
    "check": "nothing",
    "stress": "nothing",
    "system_yield": "nothing",
    "make_scenarios": "series",
}


def apply_handling(spec: StudySpec, command: str) -> StudySpec:
    """Leave out what a command does not use, with a notice where that may surprise."""
    handling = HANDLING[command]
    if any(spec.found) and (of_found := handling["found"]) != USED:
        if of_found.action == "refused":
            raise file_error(
                spec.file, of_found.problem, of_found.remedy, code=Code.SETTING_REFUSED
            )
        spec = replace(spec, found=({},))
    for name, setting in spec.settings.items():
        how = handling[name]
        if how.action == "refused" and setting.is_given:
            raise setting.error(how.problem, how.remedy, code=Code.SETTING_REFUSED)
        if how.action == "replaced" and setting.is_given:
            spec = spec.with_notice(setting.notice(how.problem, how.remedy))
    spec = replace(spec, held=_HELD.get(command, "trajectories"))
    if handling["train"] != USED and any(is_dated(x) for each in spec.found for x in each.values()):
        spec = replace(spec, found_on=spec.dates_of_found)  # the scenarios know those dates
    return spec.without(*(name for name in spec.settings if handling[name] != USED))
