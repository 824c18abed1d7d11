"""`qsat.Solver`: an incremental solver, with the method names of PySAT."""

import math
import threading
from array import array
from collections.abc import Iterable, Iterator
from typing import Any, Self

from qsat.engines.cdcl import solver
from qsat.engines.engine import NO_LIMIT
from qsat.engines.options import SolverOptions
from qsat.engines.result import Status
from qsat.formula import Formula
from qsat.solving.sources import Source, problem_from


class Solver:
    """It keeps what it has learned from one call to the next, and checks every model.

    One thread at a time may use it; any may call `interrupt`. After Ctrl-C it can be used again.
    """

    def __init__(self, bootstrap_with: Source | None = None, **options: Any) -> None:
        """`options` are the kernel's, such as `seed`."""
        if options.get("factor"):
            raise ValueError("factor adds variables, whose numbers later clauses could need")
        if options.get("engine", "cdcl") != "cdcl":
            raise ValueError("only the engine cdcl is incremental")
        chosen = SolverOptions(**{**options, "factor": False})
        self._alive: solver.Solver | None = solver.Solver(Formula.from_clauses([]), chosen)
        self._new, self._variables, self._clauses = array("i"), 0, 0
        self._model: list[int] | None = None
        self._core: list[int] | None = None
        self._budget: float = math.inf
        self._interrupted = threading.Event()
        if bootstrap_with is not None:
            self.append_formula(bootstrap_with)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()

    def delete(self) -> None:
        """Free its memory now. It cannot be used afterwards."""
        self._alive = None

    def add_clause(self, clause: Iterable[int]) -> None:
        self.append_formula([clause])

    def append_formula(self, source: Source) -> None:
        formula = problem_from(source).formula
        if formula.cubes:
            raise ValueError("a cube file is not a set of clauses: give its cubes as assumptions")
        self._new += formula.literals
        self._variables = max(self._variables, formula.variables)
        self._clauses += formula.clause_count

    def solve(self, assumptions: Iterable[int] = ()) -> bool | None:
        """None if it was interrupted."""
        return self._solve(assumptions, math.inf)

    def solve_limited(
        self, assumptions: Iterable[int] = (), expect_interrupt: bool = False
    ) -> bool | None:
        """None also when `conf_budget` has run out. An interrupt is always expected."""
        return self._solve(assumptions, self._budget)

    def conf_budget(self, budget: int = -1) -> None:
        """The conflicts that each `solve_limited` may take; 0 or less for no limit."""
        self._budget = budget if budget > 0 else math.inf

    def interrupt(self) -> None:
        """End the present search, or else the next."""
        self._interrupted.set()
        if alive := self._alive:
            alive.interrupt()

    def clear_interrupt(self) -> None:
        self._interrupted.clear()

    def get_model(self) -> list[int] | None:
        """After True: a literal for each variable."""
        return self._model

    def get_core(self) -> list[int] | None:
        """After False: the assumptions that were needed."""
        return self._core

    def enum_models(self, assumptions: Iterable[int] = ()) -> Iterator[list[int]]:
        """As in PySAT, each model is excluded forever before the next is sought."""
        assumptions = list(assumptions)
        while self.solve(assumptions):
            assert self._model is not None
            self._solver.exclude(self._model)
            self._clauses += 1
            yield self._model

    def nof_vars(self) -> int:
        return self._variables

    def nof_clauses(self) -> int:
        return self._clauses

    def accum_stats(self) -> dict[str, float]:
        return self._solver.stats

    @property
    def _solver(self) -> solver.Solver:
        if not self._alive:
            raise ValueError("this solver has been deleted")
        return self._alive

    def _solve(self, assumptions: Iterable[int], conflicts: float) -> bool | None:
        self._model = self._core = None
        assumed, inner = Formula.from_clauses([assumptions]), self._solver
        self._variables = max(self._variables, assumed.variables)
        if self._new or self._variables > inner.formula.variables:
            inner.extend(Formula(self._variables, self._new))
            self._new = array("i")
        inner.assume(assumed.literals[:-1])
        status, limit = Status.UNKNOWN, inner.conflicts + conflicts
        while status is Status.UNKNOWN and inner.conflicts < limit:
            if self._interrupted.is_set():
                break
            status = inner.step(conflicts=int(min(limit - inner.conflicts, NO_LIMIT)))
        self._interrupted.clear()
        if status is Status.SAT:
            self._model = inner.model().literals()
        elif status is Status.UNSAT:
            self._core = inner.core()
        return None if status is Status.UNKNOWN else status is Status.SAT
