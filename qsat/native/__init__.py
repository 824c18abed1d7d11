"""C's data structures for numba: structs, pointers and vectors that count no references.

A package marks functions with `jit`, `inline` and `export`. The first call of an export has numba
compile them all into one object file. Later runs load that file without importing numba, and
every call releases the GIL. See docs/kernel.md for the dialect.
"""

from qsat.native.functions import cast, export, inline, jit
from qsat.native.layout import SharedFlag, Struct, f32, i8, i32, u8, u16, u32
from qsat.native.memory import Pointer, Span, Vector, new

__all__ = [
    "Pointer",
    "SharedFlag",
    "Span",
    "Struct",
    "Vector",
    "cast",
    "export",
    "f32",
    "i8",
    "i32",
    "inline",
    "jit",
    "new",
    "u8",
    "u16",
    "u32",
]
