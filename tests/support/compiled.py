"""Compiles ahead of time, so that no test waits for a process that is compiling."""

from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

from qsat.native import library

EVERY_JOB = ("kernel", "kernel.lookahead", "formula")
EVERYTHING = (*EVERY_JOB, "proof", *(f"engines.{e}" for e in ("dpll", "walk", "tables", "gates")))


def compile_ahead(names):
    packages = [import_module(f"qsat.{name}").__name__ for name in names]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(library.load, packages))
