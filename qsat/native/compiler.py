"""Compiles a package's exports, and all that they call, into one object file.

    python -m qsat.native.compiler PACKAGE OUTPUT

Under `python -O` the assertions are left out, as in any Python code.
"""

import importlib
import pkgutil
import sys
from pathlib import Path

from numba.core.compiler_lock import global_compiler_lock

from qsat.native.functions import ROLES, symbol_of
from qsat.native.lowering import CONTEXT, LIBRARY, callee_of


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


if __name__ == "__main__":
    Path(sys.argv[2]).write_bytes(compile_package(sys.argv[1]))
