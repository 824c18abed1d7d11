"""What `qsat.Solver` and `qsat.pysat.Solver` have in common: the clauses, and each search."""

import os
import threading
import weakref
from array import array
from collections.abc import Iterable, Iterator
from contextlib import nullcontext
from copy import deepcopy
from functools import cache
from itertools import repeat
from operator import neg
from typing import Any, Self

from qsat.engines.cdcl.incremental import IncrementalSolver
from qsat.engines.cdcl.solver import Proof
from qsat.engines.engine import SLICE_TICKS
from qsat.engines.options import SolverOptions
from qsat.engines.result import Result, Status
from qsat.formula import Formula, Model
from qsat.formula.clauses import checked_literals_of, largest_variable
from qsat.formula.limits import MAX_VARIABLES
from qsat.incremental.constraints import Constraints
from qsat.incremental.teams import Teams, team_makers
from qsat.solving.budget import UNLIMITED, Budget

_MOST_WAITING = 2**16
_LOWEST = -MAX_VARIABLES
_TEAM_SLICE_TICKS = SLICE_TICKS // 10
_ANSWERS = {Status.SAT: True, Status.UNSAT: False, Status.UNKNOWN: None}
_SOLVERS = weakref.WeakSet["BaseSolver"]()
_ABANDONED: list[object] = []
"""Kernels and teams that it is not safe to free."""
_NOT_COPIED = {"_alive", "_teams", "_lock", "_proof"}


class BaseSolver:
    """It keeps what it has learned from one call to the next, and checks every model.

    Calls from several threads take turns, but `interrupt` acts at once. After Ctrl-C it can be used
    again. A copy has the same clauses and a kernel of its own, which has learned nothing yet.
    """

    _alive: IncrementalSolver | None = None
    _teams: Teams | None = None

    def __init__(
        self, threads: int, cluster: bool | str, with_proof: bool, options: dict[str, Any]
    ) -> None:
        self._options = _incremental_options(options) if options else _default_options()
        self._makers, self._with_proof = team_makers(threads, cluster), with_proof
        if with_proof and self._makers:
            raise ValueError("a proof needs threads=1 and no cluster; `qsat submit` proves on many")
        self._waiting: list[int] = []  # Checked clauses in a row. `_variables` may not cover them.
        self._variables = self._clauses = 0
        self._constraints: Constraints | None = None
        self._phases: dict[int, int] = {}
        self._answer: bool | None = None
        self._model: Model | None = None
        self._core: list[int] | None = None  # After False, None until the kernel is asked for it.
        self._start()

    def _start(self, formula: Formula | None = None) -> None:
        self._lock = threading.RLock()
        self._interrupt_pending = self._is_ending = False
        self._proof = list[bytes]()
        self._teams = teams = Teams(self._makers, self._options) if self._makers else None
        proof = Proof(self._proof.append, binary=False) if self._with_proof else None
        exchange = teams.exchange if teams else None
        self._alive = kernel = IncrementalSolver(self._options, exchange, proof)
        if formula:
            kernel.add_formula(formula)
        if self._phases:
            kernel.force_phases(array("i", self._phases.values()))
        _SOLVERS.add(self)

    def __getstate__(self) -> tuple[dict[str, Any], Formula]:
        with self._lock:
            self._fetch_core()
            fields = {name: v for name, v in vars(self).items() if name not in _NOT_COPIED}
            return deepcopy(fields), self._kernel.formula

    def __setstate__(self, state: tuple[dict[str, Any], Formula]) -> None:
        vars(self).update(state[0])
        self._start(state[1])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.delete()

    def delete(self) -> None:
        """Free its memory and its teams now. A search in another thread ends first."""
        if not self._teams and not self._alive:
            return
        self._is_ending = True
        self.interrupt()
        with self._lock:
            self._fetch_core()
            teams, self._alive, self._teams = self._teams, None, None
            if teams:
                teams.close()

    def interrupt(self) -> None:
        """From any thread: end the present search, or else the next."""
        self._interrupt_pending = True
        if alive := self._alive:
            alive.interrupt()

    def clear_interrupt(self) -> None:
        self._interrupt_pending = False

    @property
    def _kernel(self) -> IncrementalSolver:
        if not self._alive:
            raise ValueError("this solver has been deleted")
        return self._alive

    # Clauses.

    def _add_clause(self, clause: Any) -> None:
        """Programs call this millions of times, so a list of plain literals takes a short way."""
        if type(clause) is not list:
            clause = checked_literals_of(clause)[0]
        else:
            for lit in clause:
                if type(lit) is not int or not lit or lit > MAX_VARIABLES or lit < _LOWEST:
                    clause = checked_literals_of(clause)[0]
                    break
        with self._lock:
            waiting = self._waiting
            waiting += clause
            waiting.append(0)
            self._clauses += 1
            if len(waiting) > _MOST_WAITING:
                self._flush()

    def _add_formula(self, formula: Formula) -> None:
        with self._lock:
            self._flush()
            self._kernel.add_checked(self._inward(formula.literals, formula.variables))
            self._clauses += formula.clause_count

    def _add_at_most(self, literals: Iterable[int], bound: int, weights: Iterable[int]) -> None:
        checked, largest = checked_literals_of(literals)
        weights = list(weights) or [1] * len(checked)
        numbers = _integers([bound, *weights])
        if len(weights) != len(checked):
            raise ValueError(f"{len(weights)} weights for {len(checked)} literals")
        with self._lock:
            constraints = self._constrained()
            inner = self._inward(checked, largest)
            self._kernel.add_formula(constraints.at_most(inner, numbers[1:], numbers[0]))
            self._clauses += 1

    def _add_xor(self, literals: Iterable[int], value: bool) -> None:
        checked, largest = checked_literals_of(literals)
        with self._lock:
            constraints = self._constrained()
            self._kernel.add_formula(constraints.xor(self._inward(checked, largest), bool(value)))
            self._clauses += 1

    def _constrained(self) -> Constraints:
        if self._with_proof:
            raise NotImplementedError("a DRAT proof is about clauses, and no other constraints")
        self._flush()
        self._constraints = self._constraints or Constraints(self._variables)
        return self._constraints

    def _flush(self) -> None:
        if self._waiting:
            literals = array("i", self._waiting)
            self._kernel.add_checked(self._inward(literals, largest_variable(literals)))
            self._waiting.clear()

    def _inward(self, literals: "array[int]", largest: int) -> "array[int]":
        """The kernel's literals for the user's. Their variables exist from now on."""
        if largest > self._variables:
            self._variables = largest
        if self._constraints:
            literals = self._constraints.inward(literals, self._variables)
            largest = self._constraints.variables
        self._kernel.widen(largest)
        return literals

    def _outward(self, literals: list[int]) -> list[int]:
        return self._constraints.outward(literals) if self._constraints else literals

    def _count_variables(self) -> int:
        with self._lock:
            return max(self._variables, max(map(abs, self._waiting), default=0))

    # Calls.

    def _solve(
        self, assumptions: Iterable[int], budget: Budget = UNLIMITED, interruptible: bool = True
    ) -> bool | None:
        assumed, largest = checked_literals_of(assumptions)
        with self._lock:
            self._answer = self._model = self._core = None
            self._flush()
            kernel, assumed = self._kernel, self._inward(assumed, largest)
            ticks = _TEAM_SLICE_TICKS if self._teams else SLICE_TICKS
            is_free = budget is UNLIMITED and not (interruptible and self._interrupt_pending)
            status = kernel.begin(assumed, ticks if is_free else 0)
            if status is Status.UNKNOWN:
                status = self._search(assumed, ticks, budget, interruptible)
            if status is Status.SAT:
                model = self._model or kernel.model()
                self._model = self._constraints.visible_part(model) if self._constraints else model
            self._answer = answer = _ANSWERS[status]
            return answer

    def _search(
        self, assumed: "array[int]", ticks: int, budget: Budget, interruptible: bool
    ) -> Status:
        """A budget counts the work of this thread's kernel, and not that of the teams."""
        kernel, teams = self._kernel, self._teams
        with teams.call(kernel, assumed) if teams else nullcontext(repeat(None)) as polls:
            while not budget.spent(kernel):
                was_interrupted = kernel.resume()
                is_wanted = was_interrupted or self._interrupt_pending
                if self._is_ending or (interruptible and is_wanted):
                    break
                if (result := next(polls)) and self._takes(result):
                    return result.status
                if (status := budget.step(kernel, ticks)) is not Status.UNKNOWN:
                    return status
        return Status.UNKNOWN

    def _takes(self, result: Result) -> bool:
        """A team knows nothing of the phases that a model is to follow."""
        if result.status is Status.UNSAT:
            self._kernel.take_core(result.core or [])
            self._core = self._outward(result.core or [])
            return True
        if self._phases or not result.assignment:
            return False
        self._kernel.take_model(result.assignment)
        self._model = result.assignment
        return True

    def _model_literals(self) -> list[int] | None:
        with self._lock:
            return self._model.literals() if self._model and self._answer else None

    def _core_literals(self) -> list[int] | None:
        with self._lock:
            self._fetch_core()
            return None if self._core is None else self._core.copy()

    def _fetch_core(self) -> None:
        if self._answer is False and self._core is None:
            self._core = self._outward(self._kernel.core())

    def _models(self, assumptions: Iterable[int], shown: list[int] | None) -> Iterator[list[int]]:
        """Each is excluded forever before the next is sought."""
        while True:
            with self._lock:
                if not self._solve_unlimited(assumptions):
                    return
                model = self._model_literals() or []
                if shown is not None:
                    model = _projected(model, shown)
                self._waiting += [*map(neg, model), 0]
                self._clauses += 1
            yield model

    def _solve_unlimited(self, assumptions: Iterable[int]) -> bool | None:
        raise NotImplementedError

    def _propagate(self, assumptions: Iterable[int], saving_phases: bool) -> tuple[bool, list[int]]:
        assumed, largest = checked_literals_of(assumptions)
        with self._lock:
            self._fetch_core()
            self._flush()
            holds, implied = self._kernel.implied(self._inward(assumed, largest), saving_phases)
            return holds, self._outward(implied)

    def _set_phases(self, literals: Iterable[int]) -> None:
        checked, largest = checked_literals_of(literals)
        with self._lock:
            self._fetch_core()
            self._flush()
            if inner := self._inward(checked, largest):
                self._kernel.force_phases(inner)
                self._phases.update(zip(map(abs, inner), inner, strict=True))

    def _proof_lines(self) -> list[str] | None:
        with self._lock:
            return b"".join(self._proof).decode().splitlines() if self._with_proof else None

    def _after_fork(self) -> None:
        """The other threads are gone. One may have left a kernel half-way through a step."""
        if not self._teams and self._lock.acquire(blocking=False):
            self._lock.release()
        elif self._alive:
            self._fetch_core()
            _ABANDONED.append((self._alive, self._teams))
            self._start(self._alive.formula)
        else:
            self._lock = threading.RLock()


def _incremental_options(options: dict[str, Any]) -> SolverOptions:
    if options.get("factor"):
        raise ValueError("factor adds variables, whose numbers later clauses could need")
    if options.get("engine", "cdcl") != "cdcl":
        raise ValueError("only the engine cdcl is incremental")
    return SolverOptions(**{**options, "factor": False})


@cache
def _default_options() -> SolverOptions:
    return _incremental_options({})


def _integers(numbers: list[Any]) -> list[int]:
    if not all(hasattr(number, "__index__") for number in numbers):
        raise ValueError("a bound and its weights are integers")
    return list(map(int, numbers))


def _projected(model: list[int], shown: list[int]) -> list[int]:
    if max(shown, default=0) > len(model):
        raise ValueError(f"variable {max(shown)} of the projection is not in the model")
    return [model[variable - 1] for variable in shown]


def checked_projection(variables: Iterable[int]) -> list[int]:
    shown = checked_literals_of(variables)[0].tolist()
    if min(shown, default=1) < 0 or len(set(shown)) < len(shown):
        raise ValueError("a projection lists variables, which are positive, each once")
    return shown


def _mend_solvers() -> None:
    for each in list(_SOLVERS):
        each._after_fork()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_mend_solvers)
