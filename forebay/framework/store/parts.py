"""The hidden part in which a file is written until it is whole, and clearing those of dead runs.

A part is named after its destination's lock, so whoever gets that lock knows that it is abandoned.
"""

import platform
import re
import secrets
import time
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from forebay.framework.store.locks import PREFIX, Lock, short_digest, take_lock

_HIDDEN_FILE = re.compile(rf"({re.escape(PREFIX)}[0-9a-f]+)(\.lock|[-0-9a-f]*\.part)")
# A lock may not reach other machines, and older releases took none. Then only age can tell.
_SECONDS_UNTIL_ABANDONED = 7 * 86_400


def new_part(lock: Lock) -> Path:
    return lock.path.with_name(f"{_start_of_own_parts(lock)}{secrets.token_hex(3)}.part")


def clear_leftovers(own: Lock) -> None:
    """Remove the parts and locks that killed runs have left in the folder of a lock just taken."""
    by_lock: dict[Path, list[Path]] = defaultdict(list)
    with suppress(OSError):
        for path in own.path.parent.glob(f"{PREFIX}*"):
            if match := _HIDDEN_FILE.fullmatch(path.name):
                by_lock[path.with_name(f"{match[1]}.lock")] += [path] * (path.suffix == ".part")
    _remove_abandoned(by_lock.pop(own.path, []), own)
    for path, parts in by_lock.items():
        with suppress(OSError):
            if lock := take_lock(path):
                with lock:
                    _remove_abandoned(parts, lock)


def _remove_abandoned(parts: Iterable[Path], lock: Lock) -> None:
    for part in parts:
        with suppress(OSError):
            is_proven = lock.is_enforced and part.name.startswith(_start_of_own_parts(lock))
            if is_proven or time.time() - part.stat().st_mtime > _SECONDS_UNTIL_ABANDONED:
                part.unlink()


def _start_of_own_parts(lock: Lock) -> str:
    """How the names begin of the parts that this machine writes under a lock."""
    return f"{lock.path.stem}-{short_digest(platform.node())[:6]}-"
