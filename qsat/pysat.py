"""PySAT's `Solver`, with qsat behind it. Only `install` needs PySAT itself.

Where PySAT's solvers differ from each other, this one does as its MiniSat and Glucose do.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import wraps
from typing import Any, Concatenate, NoReturn, ParamSpec, TypeVar

from qsat.engines.options import SolverOptions
from qsat.incremental.base import BaseSolver, checked_projection
from qsat.solving.budget import UNLIMITED, Budget

__all__ = ["Solver", "install"]

P = ParamSpec("P")
T = TypeVar("T")

_WITHOUT_EFFECT = ("incr", "warm_start", "native_card", "sync_with")
_STATISTICS = ("restarts", "conflicts", "decisions", "propagations")


def _unless_deleted(
    method: Callable[Concatenate["Solver", P], T],
) -> Callable[Concatenate["Solver", P], T | None]:
    @wraps(method)
    def guarded(self: "Solver", /, *args: P.args, **kwargs: P.kwargs) -> T | None:
        return method(self, *args, **kwargs) if self._alive else None

    return guarded


def _lacking(what: str) -> Callable[..., NoReturn]:
    def refuse(*_args: object, **_kwargs: object) -> NoReturn:
        raise NotImplementedError(f"qsat does not support {what}")

    return refuse


class Solver(BaseSolver):
    """An interrupt stays set until it is cleared, and a budget stays spent until it is set anew.

    Both act on `solve_limited` alone. After `delete`, every method returns None.
    """

    def __init__(
        self, name: str = "qsat", bootstrap_with: Any = None, use_timer: bool = False, **kwargs: Any
    ) -> None:
        """Any `name` means qsat. Beside PySAT's keywords there are those of `qsat.Solver`."""
        self.new(name, bootstrap_with, use_timer, **kwargs)

    def new(
        self,
        name: str = "qsat",
        bootstrap_with: Any = None,
        use_timer: bool = False,
        *,
        with_proof: bool = False,
        threads: int = 1,
        cluster: bool | str = False,
        **kwargs: Any,
    ) -> None:
        """Start again after `delete`."""
        options = {key: value for key, value in kwargs.items() if key not in _WITHOUT_EFFECT}
        for key in options.keys() - SolverOptions.model_fields.keys():
            raise TypeError(f"Unexpected keyword argument '{key}'")
        if self._alive:
            return
        super().__init__(threads, cluster, with_proof, options)
        self._use_timer, self._seconds, self._all_seconds = use_timer, 0.0, 0.0
        self._budget, self._clauses_answered = UNLIMITED, 0
        if bootstrap_with is not None:
            self.append_formula(bootstrap_with)

    # Clauses. Without `no_return`, each tells whether unit propagation still finds no conflict.

    def add_clause(self, clause: Iterable[int], no_return: bool = True) -> bool | None:
        if not self._alive:
            return None
        self._add_clause(clause)
        return None if no_return else self._is_consistent()

    @_unless_deleted
    def add_atmost(
        self, lits: Iterable[int], k: int, weights: Iterable[int] = (), no_return: bool = True
    ) -> bool | None:
        self._add_at_most(lits, k, weights)
        return None if no_return else self._is_consistent()

    @_unless_deleted
    def add_xor_clause(self, lits: Iterable[int], value: bool = True) -> None:
        self._add_xor(lits, value)

    @_unless_deleted
    def append_formula(self, formula: Iterable[Any], no_return: bool = True) -> bool | None:
        """Its items are clauses, or `[lits, k]` and `[lits, k, weights]` as in a `CNFPlus`."""
        for item in formula:
            if isinstance(item, list | tuple) and item and hasattr(item[0], "__iter__"):
                self.add_atmost(*item)
            else:
                self._add_clause(item)
        return None if no_return else self._is_consistent()

    @_unless_deleted
    def supports_atmost(self) -> bool:
        return not self._with_proof

    # Calls.

    @_unless_deleted
    def solve(self, assumptions: Iterable[int] = ()) -> bool | None:
        """It lifts the budgets."""
        self._budget = UNLIMITED
        return self._call(assumptions, interruptible=False)

    def _solve_unlimited(self, assumptions: Iterable[int]) -> bool | None:
        return self.solve(assumptions)

    @_unless_deleted
    def solve_limited(
        self, assumptions: Iterable[int] = (), expect_interrupt: bool = False
    ) -> bool | None:
        return self._call(assumptions, interruptible=True)

    @_unless_deleted
    def enum_models(
        self, assumptions: Iterable[int] = (), projection: Iterable[int] = ()
    ) -> Iterator[list[int]]:
        return self._models(list(assumptions), checked_projection(projection) or None)

    @_unless_deleted
    def propagate(
        self, assumptions: Iterable[int] = (), phase_saving: int = 0
    ) -> tuple[bool, list[int]]:
        return self._timed(self._propagate, assumptions, bool(phase_saving))

    @_unless_deleted
    def set_phases(self, literals: Iterable[int] = (), hard: bool = False) -> None:
        self._set_phases(literals)

    @_unless_deleted
    def conf_budget(self, budget: int = -1) -> None:
        """So many more conflicts, for all later calls together. 0 or -1 lifts every budget."""
        self._limit("conflicts", budget)

    @_unless_deleted
    def prop_budget(self, budget: int = -1) -> None:
        self._limit("propagations", budget)

    @_unless_deleted
    def dec_budget(self, budget: int = -1) -> None:
        self._limit("decisions", budget)

    # Answers.

    @_unless_deleted
    def get_status(self) -> bool | None:
        """Also False once a clause has been added that unit propagation refutes."""
        with self._lock:
            if self._clauses != self._clauses_answered and self._answer is not False:
                self._is_consistent()
            return self._answer

    def get_model(self) -> list[int] | None:
        return self._model_literals() if self.get_status() else None

    @_unless_deleted
    def get_core(self) -> list[int] | None:
        """None also if no assumption was needed."""
        return self._core_literals() or None

    @_unless_deleted
    def get_proof(self) -> list[str] | None:
        return self._proof_lines()

    @_unless_deleted
    def nof_vars(self) -> int:
        return self._count_variables()

    @_unless_deleted
    def nof_clauses(self) -> int:
        return self._clauses

    @_unless_deleted
    def accum_stats(self) -> dict[str, int]:
        stats = self._kernel.stats
        return {name: int(stats[name]) for name in _STATISTICS}

    @_unless_deleted
    def time(self) -> float:
        """With `use_timer`: the processor time of this process during the last call."""
        return self._seconds

    @_unless_deleted
    def time_accum(self) -> float:
        return self._all_seconds

    # What tunes another solver has no effect, and what needs one is refused.

    def start_mode(self, warm: bool = False) -> None:
        pass

    def configure(self, parameters: dict[str, object]) -> None:
        pass

    def activate_atmost(self) -> None:
        pass

    connect_propagator = disconnect_propagator = _lacking("external propagators")
    enable_propagator = disable_propagator = propagator_active = connect_propagator
    observe = ignore = reset_observed = is_decision = connect_propagator
    attach_vpool = sync_vars = sync_vpool = _lacking("variable synchronization")
    set_activities = get_activities = apply_jw = _lacking("access to variable activities")
    flip_bits = _lacking("flipping the bits of a model")

    def _is_consistent(self) -> bool:
        with self._lock:
            self._clauses_answered = self._clauses
            if not (holds := self._propagate((), False)[0]):
                self._answer, self._core = False, []
            return holds

    def _limit(self, name: str, amount: int) -> None:
        limit = Budget.from_now(self._kernel, {name: amount}).limits
        self._budget = Budget({**self._budget.limits, **limit}) if amount > 0 else UNLIMITED

    def _call(self, assumptions: Iterable[int], interruptible: bool) -> bool | None:
        self._clauses_answered = self._clauses
        return self._timed(self._solve, assumptions, self._budget, interruptible)

    def _timed(self, work: Callable[..., T], *args: object) -> T:
        if not self._use_timer:
            return work(*args)
        began, result = time.process_time(), work(*args)
        self._seconds = time.process_time() - began
        self._all_seconds += self._seconds
        return result


def install(**keywords: Any) -> Callable[[], None]:
    """Put qsat behind every `pysat.solvers.Solver` that is made from now on, whatever its name.

    The `keywords`, such as `cluster=True`, go to each. Return a function that undoes this.
    """
    from pysat.solvers import Solver as Facade

    Solver(**keywords).delete()  # A bad keyword is reported here, and not deep in some tool.
    own_new, own_activate = Facade.new, Facade.activate_atmost

    def new(self: Any, *args: Any, **kwargs: Any) -> None:
        self.solver = self.solver or Solver(*args, **{**keywords, **kwargs})

    def activate_atmost(self: Any) -> None:
        if not isinstance(self.solver, Solver):
            own_activate(self)

    def uninstall() -> None:
        Facade.new, Facade.activate_atmost = own_new, own_activate

    Facade.new, Facade.activate_atmost = new, activate_atmost
    return uninstall
