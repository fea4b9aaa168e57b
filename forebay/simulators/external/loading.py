"""Finding a function or a class by `file.py:name` or `module:name`."""

import sys
from importlib import import_module, util
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from forebay.framework.errors import file_named_at, input_error, show_value, suggest
from forebay.framework.files.encodings import first_bytes
from forebay.framework.files.options import resolve_path


def file_of(written: Any) -> list[str]:
    """The file that it names, if any."""
    source = str(written).rpartition(":")[0]
    return [source if source.endswith(".py") else source.replace(".", "/") + ".py"]


def load(written: Any, key: str) -> Any:
    """From the current folder. Raises InputError under `key`, or whatever importing raises."""
    if callable(written):
        return written
    source, _, name = str(written).rpartition(":")
    if not source or not name:
        raise input_error(
            f"{show_value(written)} will not do", 'Write "model.py:name" or "module:name".', key
        )
    if source.endswith(".py"):
        with file_named_at(key):
            module = _from_file(resolve_path(Path(), source))
    else:
        module = import_module(source)
    if Path(getattr(module, "__file__", None) or "/").is_relative_to(Path.cwd()):
        cloudpickle.register_pickle_by_value(module)  # since the parent cannot import it
    try:
        found = attrgetter(name)(module)
    except AttributeError:
        known = [each for each, x in vars(module).items() if callable(x) and each[0] != "_"]
        raise input_error(f'{source} has no "{name}"', suggest(name, known, "names"), key) from None
    if not callable(found):
        raise input_error(f'"{name}" is {show_value(found)}', "Name a function or a class.", key)
    return found


def _from_file(path: Path) -> ModuleType:
    first_bytes(path)
    path = path.absolute()
    sys.path.insert(0, str(path.parent))
    name = f"{path.stem}_model" if path.stem in sys.modules else path.stem
    spec = util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
