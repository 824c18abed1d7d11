"""A team of threads in this process, which share clauses in memory."""

import threading
from array import array
from collections.abc import Sequence

from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.cdcl.incremental import IncrementalSolver
from qsat.engines.options import SolverOptions
from qsat.engines.portfolio import diversified
from qsat.engines.result import Result, Status


class ThreadTeam:
    """Its solvers last from call to call. Its threads last for one, so none is ever idle."""

    patience = 0.01

    def __init__(self, threads: int, options: SolverOptions, exchange: Exchange) -> None:
        """The caller's thread is one of the `threads`."""
        self._options = [diversified(options, member) for member in range(1, threads)]
        self._exchange = exchange
        self._solvers: list[IncrementalSolver] = []
        self._threads: list[threading.Thread] = []
        self._outcomes: list[Result | Exception] = []
        exchange.set_solvers(threads, threads)

    def add(self, literals: "array[int]", variables: int) -> None:
        self.stop()
        if not self._solvers:
            self._solvers = [IncrementalSolver(each, self._exchange) for each in self._options]
        for solver in self._solvers:
            solver.add(literals, variables)

    def start(self, assumptions: Sequence[int]) -> None:
        self.stop()
        self._outcomes = []
        for solver in self._solvers:
            solver.assume(assumptions)
            thread = threading.Thread(target=self._search, args=[solver], daemon=True)
            self._threads.append(thread)
            thread.start()

    def poll(self) -> Result | None:
        outcome = self._outcomes[0] if self._outcomes else None
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def stop(self) -> None:
        for solver in self._solvers:
            solver.interrupt()
        for thread in self._threads:
            if thread.is_alive() and thread is not threading.current_thread():
                thread.join()
        self._threads.clear()

    def close(self) -> None:
        self.stop()
        self._solvers.clear()

    def _search(self, solver: IncrementalSolver) -> None:
        try:
            status = solver.solve()
            if status is Status.SAT:
                self._outcomes.append(Result(status, solver.model()))
            elif status is Status.UNSAT:
                self._outcomes.append(Result(status, core=solver.core()))
        except Exception as error:
            self._outcomes.append(error)
