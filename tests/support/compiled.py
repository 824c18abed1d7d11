"""Compiles ahead of time, so that no test waits for a process that is compiling."""

from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

from qsat.native import library
from qsat.structure.driver import COMPILED

EVERY_JOB = ("kernel", "kernel.lookahead", "formula")
ENGINES = tuple(f"engines.{name}" for name in ("dpll", "walk", "tables", "gates"))
STRUCTURE = tuple(package.removeprefix("qsat.") for package in COMPILED)
EVERYTHING = (*EVERY_JOB, "proof", "kernel.sweeping", *ENGINES, *STRUCTURE)


def compile_ahead(names):
    packages = [import_module(f"qsat.{name}").__name__ for name in names]
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(library.load, packages))
