"""Ends a process with all that it started, and describes how a process ended."""

import os
import signal
from contextlib import suppress

import psutil

_ROUNDS = 5  # since a process may start another while its family is being listed


def end_process_tree(leader: int) -> None:
    """End a worker and its descendants. The worker is suspended first, so it starts no more."""
    if leader != os.getpid():
        with suppress(psutil.Error):
            psutil.Process(leader).suspend()
    end_descendants(leader)
    _kill(leader)


def end_descendants(leader: int) -> None:
    """End a worker's descendants, and the orphans in the session that the worker leads."""
    for _ in range(_ROUNDS):
        family = set()
        with suppress(psutil.Error):
            family |= {child.pid for child in psutil.Process(leader).children(recursive=True)}
        family |= set(filter(lambda pid: _session(pid) == leader, psutil.pids()))
        if not [pid for pid in family - {leader} if _kill(pid)]:
            break


def _session(pid: int) -> int | None:
    try:
        return os.getsid(pid) if hasattr(os, "getsid") else None
    except OSError:
        return None


def _kill(pid: int) -> bool:
    """Kill a process, and say whether it was still running."""
    try:
        process = psutil.Process(pid)
        running = process.status() != psutil.STATUS_ZOMBIE
        process.kill()
    except psutil.Error:
        return False
    return bool(running)


def describe_exit(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    names = {each.value: each.name for each in signal.Signals}
    name = names.get(-status, f"signal {-status}")
    hints = {"SIGSEGV": ", a segmentation fault", "SIGKILL": ", as when memory runs out"}
    return f"was ended by {name}{hints.get(name, '')}"
