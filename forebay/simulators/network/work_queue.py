"""Threads take a batch's runs one at a time, so that none waits for a slower one."""

from threading import Lock
from typing import Any

from numba import types
from numba.extending import intrinsic, overload

from forebay.framework.arrays import Ints
from forebay.simulators.network.compiling import OPTIONS

_claiming = Lock()


def claim_next(counter: Ints) -> int:
    """Take the next number from the counter. No other thread gets the same one."""
    with _claiming:
        counter[0] += 1
        return int(counter[0]) - 1


def _define_intrinsic(_: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = context.get_constant(types.int64, 1)
        return builder.atomic_rmw("add", arguments[0], one, "monotonic")

    return types.int64(pointer), generate


_fetch_and_add = intrinsic(_define_intrinsic)


@overload(claim_next, jit_options=OPTIONS, strict=False)
def _claim_next_in_compiled_code(counter: Any) -> Any:
    return lambda counter: _fetch_and_add(counter)
