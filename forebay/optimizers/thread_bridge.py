"""Asking and telling a library that insists on owning the loop.

The library runs in a thread that takes turns with ours, so that only one of the two ever runs.
"""

import random
import threading
import weakref
from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

# The library draws from Python's global generator, which is its own for the length of a turn.
_GLOBAL_RANDOM = threading.Lock()
_ABANDONED = object()

Exchange = Callable[[Any], Any]


class Turns:
    """`loop` is given a function that hands us a question, and returns with our answer."""

    def __init__(self, loop: Callable[[Exchange], None], seed: int) -> None:
        self._side = side = _TheirSide(loop, seed)
        threading.Thread(target=side.run, name="forebay-search", daemon=True).start()
        weakref.finalize(self, side.answers.put, _ABANDONED)

    def next_question(self, answer: Any) -> Any:
        """Answer the last question; the first call's answer goes unheard."""
        self._side.answers.put(answer)
        question = self._side.questions.get()
        if isinstance(question, BaseException):
            raise question
        return question


class _TheirSide:
    """It holds no reference to `Turns`, whose end can therefore end the thread."""

    def __init__(self, loop: Callable[[Exchange], None], seed: int) -> None:
        self.questions: SimpleQueue[Any] = SimpleQueue()
        self.answers: SimpleQueue[Any] = SimpleQueue()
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

    def _exchange(self, question: Any) -> Any:
        self._give_turn(question)
        return self._take_turn()

    def _take_turn(self) -> Any:
        if (answer := self.answers.get()) is _ABANDONED:
            raise GeneratorExit
        _GLOBAL_RANDOM.acquire()
        self._swap_states()
        return answer

    def _give_turn(self, question: Any) -> None:
        self._swap_states()
        _GLOBAL_RANDOM.release()
        self.questions.put(question)

    def _swap_states(self) -> None:
        current = random.getstate()
        random.setstate(self._spare_state)
        self._spare_state = current
