"""From options to an engine."""

from typing import Any

from qsat.formula import Formula
from qsat.native import library
from qsat.search.engine import Engine
from qsat.search.engines import class_of
from qsat.search.options import SolverOptions
from qsat.search.solver import Solver, prepare


def prepare_engine(options: SolverOptions) -> None:
    """Load its compiled code now, compiling it if this is its first use on this machine."""
    if options.engine == "cdcl":
        prepare()
    else:
        library.load("qsat.formula")
        class_of(options.engine).prepare()


def check_formula(formula: Formula, options: SolverOptions) -> None:
    """Raise QsatError if the engine cannot take it."""
    if options.engine != "cdcl":
        class_of(options.engine).check(formula, options)


def new_engine(formula: Formula, options: SolverOptions, **for_cdcl: Any) -> Engine:
    if options.engine == "cdcl":
        return Solver(formula, options, **for_cdcl)
    return class_of(options.engine)(formula, options)
