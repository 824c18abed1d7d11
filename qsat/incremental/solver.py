"""`qsat.Solver`: an incremental solver, with the method names of PySAT."""

import time
from collections.abc import Iterable, Iterator
from typing import Any

from qsat.formula.clauses import checked_literals_of
from qsat.incremental.base import BaseSolver, checked_projection
from qsat.solving.budget import UNLIMITED, Budget
from qsat.solving.sources import Source, problem_from


class Solver(BaseSolver):
    """An interrupt ends one search, and a budget is for each `solve_limited` anew."""

    def __init__(
        self,
        bootstrap_with: Source | None = None,
        *,
        threads: int = 1,
        cluster: bool | str = False,
        with_proof: bool = False,
        **options: Any,
    ) -> None:
        """`options` are the kernel's, such as `seed`."""
        super().__init__(threads, cluster, with_proof, options)
        self._allowed: dict[str, int] = {}
        self._seconds = self._all_seconds = 0.0
        if bootstrap_with is not None:
            self.append_formula(bootstrap_with)

    add_clause = BaseSolver._add_clause

    def append_formula(self, source: Source) -> None:
        formula = problem_from(source).formula
        if formula.cubes:
            raise ValueError("a cube file is not a set of clauses: give its cubes as assumptions")
        self._add_formula(formula)

    def add_atmost(self, lits: Iterable[int], k: int, weights: Iterable[int] = ()) -> None:
        """At most `k` of the literals are true, or the weights of the true ones sum to no more."""
        self._add_at_most(lits, k, weights)

    def add_xor_clause(self, lits: Iterable[int], value: bool = True) -> None:
        """An odd number of the literals is true, or with `value=False` an even one."""
        self._add_xor(lits, value)

    def supports_atmost(self) -> bool:
        return not self._with_proof

    def solve(self, assumptions: Iterable[int] = ()) -> bool | None:
        """None if it was interrupted."""
        return self._call(assumptions, {})

    _solve_unlimited = solve

    def solve_limited(
        self, assumptions: Iterable[int] = (), expect_interrupt: bool = False
    ) -> bool | None:
        """None also when a budget has run out. An interrupt is always expected."""
        return self._call(assumptions, self._allowed)

    def conf_budget(self, budget: int = -1) -> None:
        """The conflicts that each `solve_limited` may take; 0 or less for no limit."""
        self._allow("conflicts", budget)

    def prop_budget(self, budget: int = -1) -> None:
        self._allow("propagations", budget)

    def dec_budget(self, budget: int = -1) -> None:
        self._allow("decisions", budget)

    def propagate(
        self, assumptions: Iterable[int] = (), phase_saving: int = 0
    ) -> tuple[bool, list[int]]:
        """Whether unit propagation finds no conflict, and what it assigns that was not fixed."""
        return self._propagate(assumptions, bool(phase_saving))

    def set_phases(self, literals: Iterable[int] = ()) -> None:
        """A decision on one of their variables gives it this value."""
        self._set_phases(literals)

    def get_status(self) -> bool | None:
        """The last answer."""
        with self._lock:
            return self._answer

    def get_model(self) -> list[int] | None:
        """After True: a literal for each variable."""
        return self._model_literals()

    def get_core(self) -> list[int] | None:
        """After False: the assumptions that were needed."""
        return self._core_literals()

    def get_proof(self) -> list[str] | None:
        """For `with_proof=True`: the DRAT lines of all calls."""
        return self._proof_lines()

    def enum_models(
        self, assumptions: Iterable[int] = (), projection: Iterable[int] | None = None
    ) -> Iterator[list[int]]:
        """As in PySAT, each model is excluded forever before the next is sought.

        With a `projection`, a model has only those variables, in that order.
        """
        assumed = checked_literals_of(assumptions)[0].tolist()
        shown = None if projection is None else checked_projection(projection)
        if shown:
            with self._lock:
                self._inward(*checked_literals_of(shown))
        return self._models(assumed, shown)

    def nof_vars(self) -> int:
        return self._count_variables()

    def nof_clauses(self) -> int:
        return self._clauses

    def accum_stats(self) -> dict[str, float]:
        return self._kernel.stats

    def time(self) -> float:
        """The seconds that the last search took, by the clock."""
        return self._seconds

    def time_accum(self) -> float:
        return self._all_seconds

    def _allow(self, name: str, amount: int) -> None:
        allowed = {**self._allowed, name: amount}
        self._allowed = {name: amount for name, amount in allowed.items() if amount > 0}

    def _call(self, assumptions: Iterable[int], allowed: dict[str, int]) -> bool | None:
        with self._lock:
            began = time.perf_counter()
            budget = Budget.from_now(self._kernel, allowed) if allowed else UNLIMITED
            answer = self._solve(assumptions, budget)
            self._interrupt_pending = False
            self._seconds = time.perf_counter() - began
            self._all_seconds += self._seconds
            return answer
