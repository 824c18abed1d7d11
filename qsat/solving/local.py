"""Solving in this process, on one thread or on a portfolio of threads that share clauses."""

import queue
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.cdcl.solver import Proof
from qsat.engines.choice import check_formula, new_engine, prepare_engine
from qsat.engines.engine import Engine
from qsat.engines.options import SolverOptions
from qsat.engines.portfolio import diversified, keeping_variables
from qsat.engines.result import Result, Status, timeout_reason
from qsat.errors import QsatError
from qsat.formula import Formula
from qsat.native import library
from qsat.solving.deadline import Deadline, ExpiredError
from qsat.solving.renumbering import Renumbering
from qsat.solving.sources import Source, problem_from

_GRACE_SECONDS = 0.2


def solve(
    source: Source,
    *,
    timeout: float | None = None,
    threads: int = 1,
    strict: bool = False,
    output: str | None = None,
    unroll: int | None = None,
    proof: Proof | None = None,
    on_progress: Callable[[dict[str, float]], None] | None = None,
    **options: Any,
) -> Result:
    """Solve a formula's or a circuit's file, open or not, or a list, array or PySAT `CNF`.

    `options` are the engine's, such as `seed`. The timeout covers reading and solving, but not the
    one-time compile.
    """
    chosen = SolverOptions(**options)
    check_options(chosen, threads, proof is not None)

    library.load("qsat.formula")
    race = _Race(chosen, threads, proof, timeout, on_progress)
    try:
        problem = problem_from(source, strict, output, unroll, race.deadline)
        problem = problem.for_counting() if chosen.count else problem
        return problem.in_own_terms(race.run(problem.formula))
    except ExpiredError:
        return Result(Status.UNKNOWN, reason=timeout_reason(timeout or 0), stats=race.stats())
    finally:
        race.stop()


def check_options(options: SolverOptions, threads: int, proving: bool) -> None:
    if threads < 1:
        raise ValueError("threads must be at least 1")
    if proving and options.engine != "cdcl":
        raise options.refusal("--proof or --verify")
    if proving and threads > 1:
        raise ValueError("--proof and --verify need --threads 1; `qsat submit` proves on many")
    if threads > 1 and options.engine == "ssat":
        raise options.refusal("--threads; `qsat submit` divides its blocks")


class _Race:
    """The caller's thread only waits, so it can give up at any time, whatever the others do."""

    def __init__(
        self,
        options: SolverOptions,
        threads: int,
        proof: Proof | None,
        timeout: float | None,
        on_progress: Callable[[dict[str, float]], None] | None,
    ) -> None:
        self.deadline = Deadline(timeout, on_progress and (lambda: on_progress(self.stats())))
        self._options, self._proof = options, proof
        self._thread_count = threads
        self._solvers: list[Engine] = []
        self._cubes: Iterator[list[int]] = iter([])
        self._refuted: list[list[int]] = []
        self._threads: list[threading.Thread] = []
        self._outcomes: queue.SimpleQueue[Result | BaseException] = queue.SimpleQueue()
        self._over = False

    def run(self, formula: Formula) -> Result:
        """A formula that the engine cannot take is refused before the engine is compiled."""
        check_formula(formula, self._options)
        if formula.cubes and self._proof:
            raise QsatError("a cube file has no proof: its cubes need not cover every assignment")
        with self.deadline.paused():
            prepare_engine(self._options)
        numbers = Renumbering(formula, proving=self._proof is not None)
        self._cubes = iter(numbers.formula.listed_cubes)
        exchange = self._new_exchange(numbers.formula)
        for member in range(self._thread_count):
            self._spawn(partial(self._search, numbers.formula, exchange, member))
        result = self.deadline.wait(self._outcomes)
        model = result.assignment and numbers.restored(result.assignment)
        projected = result.count is not None and formula.projection is not None
        return replace(result, assignment=model, projected=projected)

    def _new_exchange(self, formula: Formula) -> Exchange | None:
        if self._thread_count == 1 or self._options.engine != "cdcl":
            return None
        exchange = Exchange(formula.variables)
        exchange.set_solvers(self._thread_count, self._thread_count)
        return exchange

    def _spawn(self, work: Callable[[], None]) -> None:
        def run() -> None:
            try:
                work()
            except Exception as error:
                self._outcomes.put(error)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        self._threads.append(thread)

    def stop(self) -> None:
        self._over = True
        for solver in self._solvers:
            solver.interrupt()
        deadline = time.monotonic() + _GRACE_SECONDS
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _search(self, formula: Formula, exchange: Exchange | None, member: int) -> None:
        """Threads race on a formula, but deal out the cubes of a cube file."""
        options = diversified(self._options, member)
        options = keeping_variables(options) if formula.cubes else options
        solver = new_engine(formula, options, exchange=exchange, proof=self._proof)
        self._solvers.append(solver)
        for cube in self._cubes if formula.cubes else [[]]:
            solver.assume(cube)
            status = Status.UNKNOWN
            while status is Status.UNKNOWN:
                if self._over:
                    return
                status = solver.step()
                if solver.gave_up:
                    self._outcomes.put(Result(status, reason=solver.gave_up, stats=self.stats()))
                    return
            if status is Status.SAT:
                model = solver.model()
                self._outcomes.put(Result(status, model, stats=self.stats(), count=solver.count))
                return
            self._refuted.append(cube)
            if not solver.core() or len(self._refuted) == len(formula.listed_cubes):
                self._outcomes.put(Result(status, core=[], stats=self.stats(), count=solver.count))
                return

    def stats(self) -> dict[str, float]:
        totals: Counter[str] = Counter()
        for solver in self._solvers:
            totals.update(solver.stats)
        return {**totals, "seconds": self.deadline.elapsed}
