"""Compiles the code for a formula's structure while something else goes on."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from qsat.errors import QsatError

_LOADING_SECONDS = 2
"""Code that takes longer to load is being compiled."""


class Background:
    """Loads packages in threads, which are left behind if the search ends first."""

    def __init__(self, patience: float = 0.25) -> None:
        """It waits this long for each, so that a run repeats exactly once all is in the cache."""
        self._patience = patience
        self._threads: dict[str, threading.Thread] = {}
        self._errors: dict[str, Exception] = {}

    def is_loaded(self, package: str) -> bool:
        """The first call starts to load it. A failure to compile is raised."""
        if package not in self._threads:
            thread = threading.Thread(target=self._load, args=[package], daemon=True)
            self._threads[package] = thread
            thread.start()
            thread.join(self._patience)
        if self._threads[package].is_alive():
            return False
        if package in self._errors:
            raise self._errors[package]
        return True

    def _load(self, package: str) -> None:
        from qsat.structure.driver import load_now

        try:
            load_now(package)
        except Exception as error:
            self._errors[package] = error


@contextmanager
def compiling_structure_meanwhile() -> Iterator[None]:
    """Around the loading of the kernel. If that is its first compile, use another core."""
    over = threading.Event()

    def compile_all() -> None:
        if over.wait(_LOADING_SECONDS) or (os.cpu_count() or 1) == 1:
            return
        from qsat.structure.driver import COMPILED, load_now

        for package in COMPILED:
            with suppress(QsatError):  # It is reported when the code is needed.
                if not over.is_set():
                    load_now(package)

    threading.Thread(target=compile_all, daemon=True).start()
    try:
        yield
    finally:
        over.set()
