"""Finds a package's machine code in the cache, or has it compiled, and loads it."""

import ctypes
import hashlib
import logging
import os
import sys
import threading
import time
from collections import defaultdict
from contextlib import AbstractContextManager, nullcontext, suppress
from pathlib import Path
from typing import Any

from qsat.errors import QsatError

log = logging.getLogger(__name__)

_DIGEST_SIZE = hashlib.sha256().digest_size
_PATIENCE_SECONDS = 5
_LONGEST_CAUSE = 200
_OWN_FOLDER = os.path.dirname(__file__)
_C_FUNCTIONS = ("memcpy", "memmove", "memset", "ceil", "floor", "exp", "log", "log10", "pow")
_RUN_COMPILER = (
    "import runpy, sys; sys.path[:] = sys.argv[3:];"
    "runpy.run_module('qsat.native.compiler', run_name='__main__')"
)
_engines: dict[str, Any] = {}
_locks: defaultdict[str, Any] = defaultdict(threading.RLock)  # A finaliser may come in twice.


def checked() -> bool:
    """Whether compiled code keeps its assertions, index checks among them."""
    return os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")


def cache_folder() -> Path:
    if folder := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(folder, "qsat")
    import platformdirs

    return platformdirs.user_cache_path("qsat")


def load(package: str) -> Any:
    """The LLVM engine that holds the exports of `package`."""
    with _locks[package]:
        if package not in _engines:
            path = cache_folder() / f"{package}-{_fingerprint(package)}.o"
            _engines[package] = _link(_read(path) or _compile_once(package, path))
        return _engines[package]


def _fingerprint(package: str) -> str:
    """A hash of all that the code depends on. It is built for any processor of this family."""
    import llvmlite.binding as llvm

    digest = hashlib.sha256(f"{llvm.get_process_triple()} {llvm.llvm_version_info}".encode())
    digest.update(b"checked" if checked() else b"fast")
    family = ".".join(package.split(".")[:2])  # Packages below this one may share code.
    for folder in (*sys.modules[family].__path__, _OWN_FOLDER):
        for source in sorted(Path(folder).rglob("*.py")):
            if source != Path(__file__):
                digest.update(source.read_bytes())
    return digest.hexdigest()[:20]


def _read(path: Path) -> bytes | None:
    """The cached code, unless it is missing or damaged."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    digest, code = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
    return code if hashlib.sha256(code).digest() == digest else None


def _write(path: Path, code: bytes) -> None:
    """In place, since Windows replaces no file that is open. Readers check the digest."""
    try:
        path.write_bytes(hashlib.sha256(code).digest() + code)
    except OSError:
        with suppress(OSError):
            path.unlink()
        raise


def _compile_once(package: str, path: Path) -> bytes:
    """Compile and cache. Processes that start together wait for the first."""
    code = None
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with _lock(package, path.with_suffix(".lock")):
            if not (code := _read(path)):
                code = _compile(package)
                _write(path, code)
    except OSError as error:
        log.warning("cannot cache compiled code (%s); set NUMBA_CACHE_DIR to a folder", error)
        code = code or _compile(package)
    return code


def _lock(package: str, path: Path) -> AbstractContextManager[object]:
    """Some shared file systems have no locks. There, each process compiles for itself."""
    import filelock

    lock = filelock.FileLock(path)
    try:
        return lock.acquire(timeout=_PATIENCE_SECONDS)
    except filelock.Timeout:
        log.info("waiting for another process, which is compiling %s", package)
        return lock.acquire()
    except (OSError, NotImplementedError):
        return nullcontext()


def _compile(package: str) -> bytes:
    """Run numba in a process of its own, so that this one is spared its memory."""
    import subprocess

    log.info("compiling %s for this machine; this happens once, and can take a minute", package)
    started = time.monotonic()
    # These go on the command line, because an embedded Python ignores its variables.
    roots = [str(Path(sys.modules[package.partition(".")[0]].__path__[0]).parent), *sys.path]
    python = [sys.executable, "-P", *([] if checked() else ["-O"])]
    unwanted = ("NUMBA_", "PYTHONOPTIMIZE")
    environment = {name: v for name, v in os.environ.items() if not name.startswith(unwanted)}
    environment["OPENBLAS_NUM_THREADS"] = "1"  # numpy would start a thread for each core.
    command = [*python, "-c", _RUN_COMPILER, package, str(os.getpid()), *filter(None, roots)]
    try:
        done = subprocess.run(
            command, env=environment, input="", capture_output=True, errors="replace"
        )
    except OSError as error:
        raise QsatError(f"could not compile {package}: {error.strerror}") from None
    if done.returncode:
        raise QsatError(f"could not compile {package}: {_cause(done.returncode, done.stderr)}")
    log.info("compiled %s in %.0f s", package, time.monotonic() - started)
    return bytes.fromhex(done.stdout.splitlines()[-1])


def _cause(status: int, errors: str) -> str:
    """One line, unless numba has found a fault in the source."""
    import signal

    if "numba.core.errors." in errors:
        return f"\n{errors}"
    if _has_memory_limit():
        return "out of memory, it seems: try once without the limit that `ulimit` sets"
    if status < 0:
        return f"the compiler was ended by a signal ({signal.strsignal(-status)})"
    last_line = errors.strip().rpartition("\n")[2][:_LONGEST_CAUSE]
    return last_line or f"the compiler ended with status {status}"


def _has_memory_limit() -> bool:
    if sys.platform == "win32":
        return False
    import resource

    kinds = resource.RLIMIT_AS, resource.RLIMIT_DATA
    return any(resource.getrlimit(kind)[0] != resource.RLIM_INFINITY for kind in kinds)


def _link(code: bytes) -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    for function in _outside_functions():
        llvm.add_symbol(function.__name__, ctypes.cast(function, ctypes.c_void_p).value)
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine()
    # llvmlite's own memory manager keeps the sections within reach of relative addresses.
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine, use_lmm=True)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def _outside_functions() -> list[Any]:
    """Those that LLVM, which takes the first of a name in the process, may miss or mistake."""
    functions = [ctypes.pythonapi[name] for name in ("PyMem_RawRealloc", "PyMem_RawFree")]
    if sys.platform == "win32":  # A process there holds several C libraries. This is Python's.
        functions += [ctypes.cdll.ucrtbase[name] for name in _C_FUNCTIONS]
    return functions
