"""From options to the analysis of a formula's structure that runs beside its search."""

from collections.abc import Callable

from qsat.engines.options import SolverOptions
from qsat.formula import Formula
from qsat.structure.driver import METHODS, Analysis, load_now
from qsat.structure.interface import Request


def new_analysis(
    formula: Formula,
    options: SolverOptions,
    *,
    strengthen: bool,
    proving: bool,
    is_loaded: Callable[[str], bool] = load_now,
) -> Analysis:
    """For any engine but CDCL it is finished from the start."""
    methods = [name for name in METHODS if getattr(options, name) and options.engine == "cdcl"]
    request = Request(strengthen, proving, options.structure_budget * 10**6, options.seed)
    return Analysis(formula, request, methods, options.structure_effort, is_loaded)
