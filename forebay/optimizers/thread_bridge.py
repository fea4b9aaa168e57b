"""Lets Forebay ask and tell a library that can only run its own search loop.

The library runs in a thread that takes turns with Forebay's, so only one of the two runs at a time.
"""

import random
import threading
import weakref
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

# The library draws from Python's global generator, so its own state is swapped in for each turn.
_GLOBAL_RANDOM = threading.Lock()
_ABANDONED = object()

Exchange = Callable[[Any], Any]


class LibraryThread:
    """Runs a library's `loop` in its own thread, from one request to the next.

    `loop` is given a function that sends a request, waits, and returns the reply.
    """

    def __init__(self, loop: Callable[[Exchange], None], seed: int) -> None:
        self._library = library = _LibraryLoop(loop, seed)
        threading.Thread(target=library.run, name="forebay-search", daemon=True).start()
        weakref.finalize(self, library.replies.put, _ABANDONED)

    def next_request(self, reply: Any) -> Any:
        """Reply to the last request, and wait for the next. The first call's reply is ignored."""
        self._library.replies.put(reply)
        request = self._library.requests.get()
        if isinstance(request, BaseException):
            raise request
        return request


class _LibraryLoop:
    """Runs in the thread. It never refers to `LibraryThread`, so dropping that ends the thread."""

    def __init__(self, loop: Callable[[Exchange], None], seed: int) -> None:
        self.requests: SimpleQueue[Any] = SimpleQueue()
        self.replies: SimpleQueue[Any] = SimpleQueue()
        self._loop = loop
        self._spare_state = random.Random(seed).getstate()

    def run(self) -> None:
        try:
            self._take_turn()
            self._loop(self._exchange)
            raise RuntimeError("the library's search ended by itself")
        except GeneratorExit:
            pass
        except BaseException as error:
            self._give_turn(error)

    def _exchange(self, request: Any) -> Any:
        self._give_turn(request)
        return self._take_turn()

    def _take_turn(self) -> Any:
        if (reply := self.replies.get()) is _ABANDONED:
            raise GeneratorExit
        _GLOBAL_RANDOM.acquire()
        self._swap_states()
        return reply

    def _give_turn(self, request: Any) -> None:
        self._swap_states()
        _GLOBAL_RANDOM.release()
        self.requests.put(request)

    def _swap_states(self) -> None:
        current = random.getstate()
        random.setstate(self._spare_state)
        self._spare_state = current
