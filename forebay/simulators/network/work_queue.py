"""Threads take a batch's runs one at a time, so that none waits for a slower one."""

from threading import Lock
from typing import Any

from numba import types
from numba.extending import intrinsic, overload

from forebay.framework.arrays import Ints
from forebay.simulators.network.compiling import OPTIONS

_claiming = Lock()


def claim(counter: Ints) -> int:
    """The next number, which no other thread gets."""
    with _claiming:
        counter[0] += 1
        return int(counter[0]) - 1


def _typed(_: Any, pointer: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        one = context.get_constant(types.int64, 1)
        return builder.atomic_rmw("add", arguments[0], one, "monotonic")

    return types.int64(pointer), generate


_fetch_and_add = intrinsic(_typed)


@overload(claim, jit_options=OPTIONS, strict=False)
def _claim_in_compiled_code(counter: Any) -> Any:
    return lambda counter: _fetch_and_add(counter)
