"""The kind of object file that LLVM can load on each system. Only the compiler imports it."""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import AOTCPUCodegen


class LoadableCodegen(AOTCPUCodegen):
    """Numba's code generator for object files, which by itself writes them for a linker.

    LLVM loads those only on Linux, where it adds a stub for each call that goes far. On Windows it
    wants ELF in place of COFF. On Apple Silicon it adds no stubs, and a direct branch reaches only
    128 MB. With the code model `jitdefault`, llvmlite writes ELF on Windows, and every call takes a
    full address. Numba's own JIT uses the same two settings there.
    """

    def _customize_tm_options(self, options: dict[str, Any]) -> None:
        super()._customize_tm_options(options)
        triple = llvm.get_process_triple()
        if "-linux" not in triple:
            options["codemodel"] = "jitdefault"
            options["reloc"] = "static" if triple.startswith("x86") else "default"
