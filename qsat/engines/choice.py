"""From options to an engine."""

from importlib import import_module
from typing import Any

from qsat.circuit.dag import Miter
from qsat.engines.basic import BasicEngine
from qsat.engines.cdcl.solver import Solver, prepare
from qsat.engines.engine import Engine
from qsat.engines.options import SolverOptions
from qsat.formula import Formula
from qsat.native import library

_CLASSES = {
    "dpll": ("dpll", "DpllEngine"),
    "walksat": ("walk", "WalkEngine"),
    "gsat": ("walk", "WalkEngine"),
    "ssat": ("tables", "TableEngine"),
    "circuit": ("gates", "CircuitEngine"),
}


def prepare_engine(options: SolverOptions) -> None:
    """Load its compiled code now, compiling it if this is its first use on this machine."""
    if options.engine == "cdcl":
        prepare()
    else:
        library.load("qsat.formula")
        _class_of(options.engine).prepare()


def check_formula(formula: Formula, options: SolverOptions) -> None:
    """Raise QsatError if the engine cannot take it."""
    if options.engine != "cdcl":
        _class_of(options.engine).check(formula, options)


def new_engine(formula: Formula, options: SolverOptions, **for_cdcl: Any) -> Engine:
    if options.engine != "cdcl":
        return _class_of(options.engine)(formula, options)
    if isinstance(formula, Miter) and options.sweep and options.simplify:
        from qsat.engines.cdcl.miter import MiterSolver

        return MiterSolver(formula, options, **for_cdcl)
    return Solver(formula, options, **for_cdcl)


def _class_of(engine: str) -> type[BasicEngine]:
    """Each is imported only when it is chosen."""
    package, name = _CLASSES[engine]
    found: type[BasicEngine] = getattr(import_module(f"qsat.engines.{package}.engine"), name)
    return found
