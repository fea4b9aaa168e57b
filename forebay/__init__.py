"""Forebay finds operating rules for reservoir systems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from forebay.commands.bound import bound
    from forebay.commands.check import check
    from forebay.commands.compare.compare import compare
    from forebay.commands.compare.rank import rank
    from forebay.commands.droughts import droughts
    from forebay.commands.explain import explain
    from forebay.commands.export import export
    from forebay.commands.make_scenarios import make_scenarios
    from forebay.commands.optimize import optimize
    from forebay.commands.outlook import outlook
    from forebay.commands.report import report
    from forebay.commands.simulate import simulate
    from forebay.commands.storage_yield import storage_yield
    from forebay.commands.stress.stress import stress
    from forebay.commands.system_yield.system_yield import system_yield
    from forebay.framework.errors import ForebayError, InputError, InputWarning, RunError
    from forebay.results.result import Comparison, Result, Run, Stress, open_run
    from forebay.simulators.basin.basin import Basin, load_basin
    from forebay.studies.examples import copy_example
    from forebay.studies.study import Study, load_study

__all__ = [
    "Basin",
    "Comparison",
    "ForebayError",
    "InputError",
    "InputWarning",
    "Result",
    "Run",
    "RunError",
    "Stress",
    "Study",
    "bound",
    "check",
    "compare",
    "copy_example",
    "droughts",
    "explain",
    "export",
    "load_basin",
    "load_study",
    "make_scenarios",
    "open_run",
    "optimize",
    "outlook",
    "rank",
    "report",
    "simulate",
    "storage_yield",
    "stress",
    "system_yield",
]

# Imported at first use, so that `forebay --help` loads none of the numerical libraries.
_HOMES = {
    "framework.errors": ("ForebayError", "InputError", "InputWarning", "RunError"),
    "simulators.basin.basin": ("Basin", "load_basin"),
    "commands.bound": ("bound",),
    "commands.check": ("check",),
    "commands.compare.compare": ("compare",),
    "commands.compare.rank": ("rank",),
    "commands.report": ("report",),
    "studies.examples": ("copy_example",),
    "commands.explain": ("explain",),
    "commands.export": ("export",),
    "commands.droughts": ("droughts",),
    "commands.make_scenarios": ("make_scenarios",),
    "commands.outlook": ("outlook",),
    "commands.optimize": ("optimize",),
    "results.result": ("Comparison", "Result", "Run", "Stress", "open_run"),
    "commands.stress.stress": ("stress",),
    "commands.simulate": ("simulate",),
    "commands.storage_yield": ("storage_yield",),
    "commands.system_yield.system_yield": ("system_yield",),
    "studies.study": ("Study", "load_study"),
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("forebay")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"forebay.{home}"), name)
    raise AttributeError(f"module 'forebay' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
