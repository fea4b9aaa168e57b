"""Applies a model's declared capabilities in one way, in worker processes and in the caller's."""

from pathlib import Path

from forebay.framework.contracts.scenario_set import ScenarioSet
from forebay.framework.contracts.simulator import Description, paths_without_value
from forebay.framework.contracts.values import Values
from forebay.framework.error_codes import Code
from forebay.framework.errors import RunError, input_error
from forebay.framework.files.paths import is_file


def check_required_paths(
    description: Description, values: Values, scenarios: ScenarioSet, remedy: str, *key: str
) -> None:
    """Refuse a required path that has no value. The remedy may name that path as `{path}`."""
    if lacking := paths_without_value(description, values, scenarios):
        problem, remedy = f'"{lacking[0]}" has no value', remedy.replace("{path}", lacking[0])
        raise input_error(problem, remedy, *key, code=Code.MISSING_KEY)


def find_defining_files(description: Description, folder: Path, key: str) -> dict[str, Path]:
    """Find the declared files from a folder. One that does not exist is a fault at `key`."""
    files = {name: folder / path for name, path in description.capabilities.defining_files.items()}
    for path in files.values():
        if not is_file(path):
            problem = f"the model lists {path} in its defining_files, but there is no such file"
            remedy = "Restore the file, or correct the plug-in."
            raise input_error(problem, remedy, key, code=Code.FILE_NOT_FOUND)
    return files


def hook_error(hook: str, cause: str) -> RunError:
    return RunError(f"The simulator's {hook}() failed. {cause}", code=Code.BROKEN_CONTRACT)
