"""Compiles a package's exports, and all that they call, into one object file.

    python -m qsat.native.compiler PACKAGE PID

It prints the file as one last line of hex digits, and gives up if the process PID ends first.
Under `python -O` the assertions are left out, as in any Python code.
"""

import gc
import importlib
import os
import pkgutil
import sys
import threading
from contextlib import suppress

import psutil
from numba.core.compiler_lock import global_compiler_lock

from qsat.native.functions import ROLES, symbol_of
from qsat.native.lowering import CONTEXT, LIBRARY, callee_of

_OBJECTS_PER_COLLECTION = 500_000


def compile_package(package: str) -> bytes:
    for module in pkgutil.iter_modules(importlib.import_module(package).__path__):
        importlib.import_module(f"{package}.{module.name}")
    exports = [
        function
        for function, role in ROLES.items()
        if role == "export" and function.__module__.rpartition(".")[0] == package
    ]
    with global_compiler_lock:
        CONTEXT.refresh()
        symbols = {callee_of(f).compile().llvm_func_name: symbol_of(f) for f in exports}
        # LLVM may inline, specialise or drop what nothing outside can call.
        for function in LIBRARY.get_defined_functions():
            if function.name in symbols:
                function.name = symbols[function.name]
            else:
                function.linkage = "internal"
        return bytes(LIBRARY.emit_native_object())


def _end_with(pid: int) -> None:
    """A thread that read a pipe instead could block the loading of DLLs on Windows."""
    with suppress(psutil.NoSuchProcess):
        psutil.Process(pid).wait()
    os._exit(1)


if __name__ == "__main__":
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    threading.Thread(target=_end_with, args=[int(sys.argv[2])], daemon=True).start()
    print(f"\n{compile_package(sys.argv[1]).hex()}")
