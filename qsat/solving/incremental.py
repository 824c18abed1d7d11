"""`qsat.Solver`: an incremental solver, with the method names of PySAT."""

import math
import os
import threading
import weakref
from array import array
from collections.abc import Iterable, Iterator
from copy import copy
from typing import Any, Self

from qsat.engines.cdcl import solver
from qsat.engines.engine import NO_LIMIT
from qsat.engines.options import SolverOptions
from qsat.engines.result import Status
from qsat.formula import Formula
from qsat.formula.clauses import checked_clause
from qsat.formula.limits import MAX_VARIABLES
from qsat.solving.sources import Source, problem_from

_SOLVERS = weakref.WeakSet["Solver"]()
_ABANDONED: list[solver.Solver] = []
"""Kernels that it is not safe to free."""
_NOT_COPIED = {"_alive", "_new", "_excluded", "_lock"}


class Solver:
    """It keeps what it has learned from one call to the next, and checks every model.

    Calls from several threads take turns, but `interrupt` acts at once. After Ctrl-C it can be used
    again. A copy has the same clauses and a kernel of its own, which has learned nothing yet.
    """

    def __init__(self, bootstrap_with: Source | None = None, **options: Any) -> None:
        """`options` are the kernel's, such as `seed`."""
        if options.get("factor"):
            raise ValueError("factor adds variables, whose numbers later clauses could need")
        if options.get("engine", "cdcl") != "cdcl":
            raise ValueError("only the engine cdcl is incremental")
        self._options = SolverOptions(**{**options, "factor": False})
        self._variables = self._clauses = 0
        self._model: list[int] | None = None
        self._core: list[int] | None = None
        self._budget: float = math.inf
        self._start(array("i"))
        if bootstrap_with is not None:
            self.append_formula(bootstrap_with)

    def _start(self, literals: "array[int]") -> None:
        self._alive: solver.Solver | None = solver.Solver(Formula.from_clauses([]), self._options)
        self._new, self._excluded = literals, array("i")
        self._lock = threading.RLock()
        self._interrupt_pending = self._kernel_interrupted = False
        _SOLVERS.add(self)

    def __getstate__(self) -> tuple[dict[str, Any], "array[int]"]:
        with self._lock:
            fields = {name: v for name, v in vars(self).items() if name not in _NOT_COPIED}
            return fields, self._all_literals()

    def __setstate__(self, state: tuple[dict[str, Any], "array[int]"]) -> None:
        vars(self).update(state[0])
        self._start(state[1])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()

    def delete(self) -> None:
        """Free its memory now. It cannot be used afterwards."""
        self._alive = None

    def add_clause(self, clause: Iterable[int]) -> None:
        literals = checked_clause(clause)
        self._add(literals, _largest_variable(literals), 1)

    def append_formula(self, source: Source) -> None:
        formula = problem_from(source).formula
        if formula.cubes:
            raise ValueError("a cube file is not a set of clauses: give its cubes as assumptions")
        self._add(formula.literals, formula.variables, formula.clause_count)

    def solve(self, assumptions: Iterable[int] = ()) -> bool | None:
        """None if it was interrupted."""
        return self._solve(checked_clause(assumptions), math.inf)

    def solve_limited(
        self, assumptions: Iterable[int] = (), expect_interrupt: bool = False
    ) -> bool | None:
        """None also when `conf_budget` has run out. An interrupt is always expected."""
        return self._solve(checked_clause(assumptions), self._budget)

    def conf_budget(self, budget: int = -1) -> None:
        """The conflicts that each `solve_limited` may take; 0 or less for no limit."""
        self._budget = budget if budget > 0 else math.inf

    def interrupt(self) -> None:
        """End the present search, or else the next."""
        self._interrupt_pending = True
        if alive := self._alive:
            alive.interrupt()
            self._kernel_interrupted = True

    def clear_interrupt(self) -> None:
        self._interrupt_pending = False

    def get_model(self) -> list[int] | None:
        """After True: a literal for each variable."""
        with self._lock:
            return copy(self._model)

    def get_core(self) -> list[int] | None:
        """After False: the assumptions that were needed."""
        with self._lock:
            return copy(self._core)

    def enum_models(self, assumptions: Iterable[int] = ()) -> Iterator[list[int]]:
        """As in PySAT, each model is excluded forever before the next is sought."""
        return self._models(checked_clause(assumptions))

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

    def _add(self, literals: "array[int]", variables: int, clauses: int) -> None:
        with self._lock:
            self._variables = max(self._variables, variables)
            self._new += literals
            self._clauses += clauses

    def _all_literals(self) -> "array[int]":
        return self._solver.formula.literals + self._new + self._excluded

    def _models(self, assumed: "array[int]") -> Iterator[list[int]]:
        while True:
            with self._lock:
                if not self._solve(assumed, math.inf):
                    return
                model = list(self._model or ())
                self._excluded += array("i", [*(-lit for lit in model), 0])
                self._solver.exclude(model)
                self._clauses += 1
            yield model

    def _solve(self, assumed: "array[int]", conflicts: float) -> bool | None:
        """`assumed` ends in 0."""
        with self._lock:
            self._model = self._core = None
            inner = self._solver
            self._variables = max(self._variables, _largest_variable(assumed))
            if self._new or self._variables > inner.formula.variables:
                inner.extend(Formula(self._variables, self._new))
                self._new = array("i")
            status = self._search(inner, assumed[:-1], conflicts)
            if status is Status.SAT:
                self._model = inner.model().literals()
            elif status is Status.UNSAT:
                self._core = inner.core()
            return None if status is Status.UNKNOWN else status is Status.SAT

    def _search(self, inner: solver.Solver, assumed: Iterable[int], conflicts: float) -> Status:
        """An interrupted kernel searches no more, even if `clear_interrupt` has been called."""
        self._kernel_interrupted = False
        inner.assume(assumed)
        status, limit = Status.UNKNOWN, inner.conflicts + conflicts
        while status is Status.UNKNOWN and inner.conflicts < limit:
            if self._interrupt_pending or self._kernel_interrupted:
                break
            status = inner.step(conflicts=int(min(limit - inner.conflicts, NO_LIMIT)))
        self._interrupt_pending = False
        return status

    def _after_fork(self) -> None:
        """A thread that was using it is gone, and has left the kernel half-way through a step."""
        if self._lock.acquire(blocking=False):
            self._lock.release()
        elif self._alive:
            _ABANDONED.append(self._alive)
            self._start(self._all_literals())
        else:
            self._lock = threading.RLock()


def _largest_variable(literals: "array[int]") -> int:
    if (largest := max(map(abs, literals))) > MAX_VARIABLES:
        raise ValueError(f"variable {largest:,}: the limit is {MAX_VARIABLES:,} variables")
    return largest


def _mend_solvers() -> None:
    for each in list(_SOLVERS):
        each._after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_mend_solvers)
