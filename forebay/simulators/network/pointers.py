"""Handing compiled code bare pointers in place of arrays.

Numba passes an array as seven words, and a tuple of forty arrays as all of theirs. With one
word each, the kernel compiles much sooner. The price is that it cannot ask for an array's `len`.
"""

from typing import Any, TypeVar

from numba import types
from numba.extending import intrinsic, overload

from forebay.simulators.network.compiling import OPTIONS

Bundle = TypeVar("Bundle")


def as_pointers(bundle: Bundle) -> Bundle:
    """In compiled code, swap a named tuple's flat arrays for pointers. In Python, do nothing."""
    return bundle


def _pointer_type(kind: Any) -> Any:
    if isinstance(kind, types.Array) and kind.ndim == 1:
        if kind.layout != "C":
            raise TypeError("the kernel needs contiguous arrays")
        # Numba cannot load a boolean through a pointer, but it can load the same byte.
        return types.CPointer(types.uint8 if kind.dtype == types.boolean else kind.dtype)
    if isinstance(kind, types.BaseNamedTuple):
        return types.BaseTuple.from_types(
            [_pointer_type(each) for each in kind], kind.instance_class
        )
    return kind


def _pointer_value(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array) and kind.ndim == 1:
        return context.make_array(kind)(context, builder, value).data
    if isinstance(kind, types.BaseNamedTuple):
        members = [
            _pointer_value(context, builder, each, builder.extract_value(value, index))
            for index, each in enumerate(kind)
        ]
        return context.make_tuple(builder, _pointer_type(kind), members)
    return value


def _define_intrinsic(_: Any, kind: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _pointer_value(context, builder, kind, arguments[0])

    return _pointer_type(kind)(kind), generate


_pointers_intrinsic = intrinsic(_define_intrinsic)


@overload(as_pointers, jit_options=OPTIONS, strict=False)
def _as_pointers_in_compiled_code(bundle: Any) -> Any:
    return lambda bundle: _pointers_intrinsic(bundle)
