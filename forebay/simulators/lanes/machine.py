"""Turning LLVM code into machine code for this processor."""

import ctypes
from collections.abc import Callable
from functools import cache, lru_cache
from threading import Lock
from typing import Any

_compiling = Lock()


@cache
def _processor() -> tuple[str, str]:
    import llvmlite.binding as llvm  # late, since a short run compiles nothing

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


@cache
def register_width() -> int:
    """Count the numbers that one of this processor's vector registers holds."""
    features = _processor()[1].split(",")
    return 8 if "+avx512f" in features else 4 if "+avx" in features else 2


class MachineCode:
    """The function `run` of a module. It releases the GIL, and lives as long as this object."""

    def __init__(self, module: str, processor: tuple[str, str] | None = None) -> None:
        import llvmlite.binding as llvm

        with _compiling:
            own = _processor()
            target = llvm.Target.from_default_triple()
            machine = target.create_target_machine(*(processor or own), jit=True)
            parsed = llvm.parse_assembly(module, llvm.create_context())
            parsed.verify()
            self._engine: Any = llvm.create_mcjit_compiler(parsed, machine)
            self._engine.finalize_object()
            signature = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p)
            self.run: Callable[[int, int], None] = signature(
                self._engine.get_function_address("run")
            )


# Commands read a basin several times, and each reading records the same code.
machine_code = lru_cache(maxsize=16)(MachineCode)
