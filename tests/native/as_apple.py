"""Compiles the sample package for Apple Silicon, and loads it with its outside symbols far away.

    python -m tests.native.as_apple [--small]

An arm64 processor then runs the code. `--small` takes numba's own code model instead of qsat's.
"""

import ctypes
import json
import mmap
import platform
import struct
import sys
from array import array

import llvmlite.binding as llvm
from numba.core.codegen import AOTCPUCodegen
from numba.core.registry import cpu_target

from qsat.native import library, new, target
from qsat.native.functions import symbol_of
from tests.native.sample import shapes

OUTSIDE = ("PyMem_RawRealloc", "PyMem_RawFree", "memmove", "memset", "bzero", "log10")
JUMP = struct.Struct("<IIQ")
LOAD_X16, BRANCH_TO_X16 = 0x58000050, 0xD61F0200
MARGIN = 2**29


def compile_for_apple():
    assert cpu_target.target_context  # Numba's own JIT stays with this machine.
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    llvm.get_process_triple = lambda: "arm64-apple-darwin23.0.0"
    if "--small" in sys.argv:
        target.LoadableCodegen = AOTCPUCodegen
    from qsat.native.compiler import compile_package

    return compile_package(shapes.__package__)


def add_far_symbols(space):
    """Each is a jump to the real function, from the middle of `space`. Return the first."""
    first = ctypes.addressof(ctypes.c_char.from_buffer(space, MARGIN))
    for number, name in enumerate(OUTSIDE):
        real = ctypes.cast(ctypes.CDLL(None)[name], ctypes.c_void_p).value
        JUMP.pack_into(space, MARGIN + number * JUMP.size, LOAD_X16, BRANCH_TO_X16, real)
        llvm.add_symbol(f"_{name}", first + number * JUMP.size)
    return first


def run_code():
    box = new(shapes.Box)
    box.ratio = 0.5
    shapes.push_all(box, array("i", range(1000)))
    return [sum(box.numbers.drain_into(array("i"))), shapes.scale(box, 10_000.0, True)]


if __name__ == "__main__":
    code, all_rights = compile_for_apple(), mmap.PROT_READ | mmap.PROT_WRITE | mmap.PROT_EXEC
    space = mmap.mmap(-1, 2 * MARGIN, mmap.MAP_PRIVATE, all_rights)
    symbols = add_far_symbols(space)
    engine = library._engines[shapes.__package__] = library._link(code)
    entry = engine.get_function_address(symbol_of(shapes.push_all))
    results = run_code() if platform.machine() == "aarch64" else None
    print(json.dumps({"head": code[:8].hex(), "entry": entry, "far": symbols, "results": results}))
