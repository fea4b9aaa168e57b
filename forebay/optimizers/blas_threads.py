"""Keeping the linear algebra of small matrices on one thread."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from threading import Lock

from threadpoolctl import ThreadpoolController

# From the first of these sizes, OpenBLAS wakes threads that then spin for a tenth of a second, on
# the cores that the simulator needs. Beyond the last, the threads help, and may change last bits.
_SIZES = range(26, 65)

_limiting = Lock()  # the limit belongs to the process, so two searches must not restore it at once
_controller = cache(ThreadpoolController)


def on_one_thread(matrix_size: int) -> AbstractContextManager[None]:
    return _limited() if matrix_size in _SIZES else nullcontext()


@contextmanager
def _limited() -> Iterator[None]:
    with _limiting, _controller().limit(limits=1, user_api="blas"):
        yield
