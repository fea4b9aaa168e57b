"""Compiling the time loop with numba, and caching the machine code on disk."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from threading import Lock
from types import FunctionType
from typing import Any, TypeVar

from forebay.framework.expressions import programs

Function = TypeVar("Function", bound=Callable[..., Any])

# The kernel allocates nothing, so it does without reference counts: they are atomic
# operations, which would cost more than the arithmetic and make threads wait on each other.
OPTIONS = {"_nrt": False, "error_model": "numpy"}

_log = logging.getLogger(__name__)
_loading = Lock()
# Numba takes long to import, so it hears of the kernels only when one is to be compiled.
_unregistered: list[tuple[Callable[..., Any], dict[str, bool]]] = []
_loaded_libraries: list[Any] = []  # machine code lives only as long as its library


def kernel(function: Function) -> Function:
    """Mark a plain Python function as one that compiled code may call too, and will inline."""
    _unregistered.append((function, {"forceinline": True}))
    return function


def separate_kernel(function: Function) -> Function:
    """Mark one that is called from several places, and would take too long to compile into each."""
    _unregistered.append((function, {}))
    return function


def compiled(function: Callable[..., None]) -> Callable[..., None]:
    """Compile a kernel function on its first call. It releases the GIL, and is cached on disk."""
    files = [*sorted(Path(__file__).parent.glob("*.py")), Path(programs.__file__)]
    sources = b"".join(path.read_bytes() for path in files)
    fingerprint = hashlib.sha256(sources).hexdigest()
    entry = FunctionType(function.__code__, function.__globals__)
    # Numba would notice changes to the function's own file only, so all go into the cache's name.
    entry.__qualname__ = f"{function.__name__}_{fingerprint[:16]}"
    machine_code: list[Callable[..., None]] = []

    def call(*arguments: Any) -> None:
        # Numba would work out the type of every field on each call, and they never change.
        with _loading:
            if not machine_code:
                machine_code.append(_load_or_compile(entry, arguments))
        machine_code[0](*arguments)

    return call


def _load_or_compile(entry: Callable[..., None], arguments: tuple[Any, ...]) -> Callable[..., None]:
    from numba import njit, typeof
    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.runtime import rtsys
    from numba.extending import register_jitable

    while _unregistered:
        function, options = _unregistered.pop()
        register_jitable(**options, **OPTIONS)(function)
    types = tuple(map(typeof, arguments))
    try:
        dispatcher = njit(cache=True, nogil=True, **OPTIONS)(entry)
    except RuntimeError:
        _log.info("Compiling the simplex. To keep it, set NUMBA_CACHE_DIR to a writable folder.")
        return njit(nogil=True, **OPTIONS)(entry).compile(types)
    if not any(Path(dispatcher.stats.cache_path).glob(f"*{entry.__qualname__}*")):
        _log.info("Compiling the simplex for this machine. This happens only once.")
        with suppress(OSError):  # on a full disk the code is not cached, but it is in memory
            dispatcher.compile(types)
        return dispatcher.compile(types)
    # Numba's public way imports its whole compiler first, which is half a second. If its private
    # one has changed, or the cache is damaged, the public way still works.
    with suppress(Exception), global_compiler_lock:
        rtsys.initialize(dispatcher.targetctx)
        found = dispatcher._cache._load_overload(types, dispatcher.targetctx)
        _loaded_libraries.append(found)
        return found.entry_point
    return dispatcher.compile(types)
