"""Finds a function or a class by `file.py:name` or `module:name`."""

import sys
from importlib import import_module, util
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from forebay.framework.error_codes import Code
from forebay.framework.errors import file_named_at, input_error, show_value, suggest
from forebay.framework.files.encodings import first_bytes
from forebay.framework.files.options import resolve_path


def source_files(written: Any) -> list[str]:
    """List the Python file that `file.py:name` or `module:name` would refer to."""
    location = str(written).rpartition(":")[0]
    return [location if location.endswith(".py") else location.replace(".", "/") + ".py"]


def load_callable(written: Any, key: str) -> Any:
    """Import a function or a class, from the current folder.

    Raises:
        InputError: The name is wrong. The fault is at `key`. Whatever the import itself raises is
            passed on.
    """
    if callable(written):
        return written
    location, _, name = str(written).rpartition(":")
    if not location or not name:
        raise input_error(
            f"{show_value(written)} does not name a function or a class",
            'Write "model.py:name" or "module:name".',
            key,
            code=Code.INVALID_VALUE,
        )
    if location.endswith(".py"):
        with file_named_at(key):
            module = _import_file(resolve_path(Path(), location))
    else:
        module = import_module(location)
    if Path(getattr(module, "__file__", None) or "/").is_relative_to(Path.cwd()):
        cloudpickle.register_pickle_by_value(module)  # since the parent cannot import it
    try:
        found = attrgetter(name)(module)
    except AttributeError:
        known = [each for each, x in vars(module).items() if callable(x) and each[0] != "_"]
        raise input_error(
            f'{location} has no "{name}"',
            suggest(name, known, "names"),
            key,
            code=Code.UNKNOWN_NAME,
        ) from None
    if not callable(found):
        raise input_error(
            f'"{name}" is {show_value(found)}, which cannot be called',
            "Name a function or a class.",
            key,
            code=Code.CANNOT_LOAD,
        )
    return found


def _import_file(path: Path) -> ModuleType:
    first_bytes(path)
    path = path.absolute()
    sys.path.insert(0, str(path.parent))
    name = f"{path.stem}_model" if path.stem in sys.modules else path.stem
    spec = util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
