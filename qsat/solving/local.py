"""Solving in this process, on one thread or on a portfolio of threads that share clauses."""

import queue
import threading
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any

from qsat.engines.cdcl.solver import Proof
from qsat.engines.choice import check_formula, new_engine, prepare_engine
from qsat.engines.engine import Engine
from qsat.engines.options import SolverOptions
from qsat.engines.portfolio import diversified, keeping_variables
from qsat.engines.result import Result, Status, timeout_reason
from qsat.errors import QsatError
from qsat.formula import Formula
from qsat.solving import sharing
from qsat.solving.problem import Problem
from qsat.solving.sources import Source, problem_from

_SHARE_SIZE = 12
_POLL_SECONDS = 0.1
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
    """Solve a formula's or a circuit's file, a list or array of clauses, or a PySAT `CNF`.

    `options` are the engine's, such as `seed`. The timeout covers reading and solving, but not the
    one-time compile.
    """
    chosen = SolverOptions(**options)
    check_options(chosen, threads, proof is not None)

    read = cache(partial(problem_from, source, strict, output, unroll))
    if chosen.engine == "ssat":  # Too large a formula is refused before anything is compiled.
        check_formula(read().formula, chosen)
    prepare_engine(chosen)
    race = _Race(chosen, threads, proof)
    try:
        race.spawn(lambda: race.start(read()))
        return race.wait(timeout, on_progress)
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

    def __init__(self, options: SolverOptions, threads: int, proof: Proof | None) -> None:
        self._options, self._proof = options, proof
        self._inboxes = [deque[Formula]() for _ in range(threads)]
        self._solvers: list[Engine] = []
        self._cubes: Iterator[list[int]] = iter([])
        self._refuted: list[list[int]] = []
        self._threads: list[threading.Thread] = []
        self._outcomes: queue.SimpleQueue[Result | Exception] = queue.SimpleQueue()
        self._over, self._started = False, time.monotonic()

    def spawn(self, work: Callable[[], None]) -> None:
        def run() -> None:
            try:
                work()
            except Exception as error:
                self._outcomes.put(error)

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        self._threads.append(thread)

    def start(self, problem: Problem) -> None:
        self._problem, formula = problem, problem.formula
        check_formula(formula, self._options)
        if formula.cubes and self._proof:
            raise QsatError("a cube file has no proof: its cubes need not cover every assignment")
        self._cubes = iter(formula.listed_cubes)
        for member in range(1, len(self._inboxes)):
            self.spawn(partial(self._search, formula, member))
        self._search(formula, 0)

    def wait(
        self, timeout: float | None, on_progress: Callable[[dict[str, float]], None] | None
    ) -> Result:
        while True:
            left = _POLL_SECONDS if timeout is None else self._started + timeout - time.monotonic()
            try:
                outcome = self._outcomes.get(timeout=max(min(left, _POLL_SECONDS), 0))
            except queue.Empty:
                if timeout is not None and left <= 0:
                    reason = timeout_reason(timeout)
                    return Result(Status.UNKNOWN, reason=reason, stats=self._stats())
                if on_progress:
                    on_progress(self._stats())
                continue
            if isinstance(outcome, Exception):
                raise outcome
            return outcome

    def stop(self) -> None:
        self._over = True
        for solver in self._solvers:
            solver.interrupt()
        deadline = time.monotonic() + _GRACE_SECONDS
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _search(self, formula: Formula, member: int) -> None:
        """Threads race on a formula, but deal out the cubes of a cube file."""
        size = _SHARE_SIZE if len(self._inboxes) > 1 else 0
        options = diversified(self._options, member)
        options = keeping_variables(options) if formula.cubes else options
        solver = new_engine(formula, options, export_size=size, proof=self._proof)
        self._solvers.append(solver)
        shared, interval = time.monotonic(), sharing.interval(len(self._inboxes))
        for cube in self._cubes if formula.cubes else [[]]:
            solver.assume(cube)
            status = Status.UNKNOWN
            while status is Status.UNKNOWN:
                if self._over:
                    return
                if size and (waited := time.monotonic() - shared) >= interval:
                    self._exchange(solver, self._inboxes[member], waited)
                    shared += waited
                status = solver.step()
                if solver.gave_up:
                    self._outcomes.put(Result(status, reason=solver.gave_up, stats=self._stats()))
                    return
            if status is Status.SAT:
                result = Result(status, solver.model(), stats=self._stats(), count=solver.count)
                self._outcomes.put(self._problem.in_own_terms(result))
                return
            self._refuted.append(cube)
            if not solver.core() or len(self._refuted) == len(formula.listed_cubes):
                self._outcomes.put(Result(status, core=[], stats=self._stats(), count=solver.count))
                return

    def _exchange(self, solver: Engine, inbox: deque[Formula], seconds: float) -> None:
        most = sharing.allowance(len(self._inboxes), seconds)
        if best := sharing.best_clauses(solver.take_exported(), most):
            clauses = Formula.from_clauses(best)
            for other in self._inboxes:
                if other is not inbox:
                    other.append(clauses)
        while inbox and not solver.loading:
            solver.import_clauses(inbox.popleft())

    def _stats(self) -> dict[str, float]:
        totals: Counter[str] = Counter()
        for solver in self._solvers:
            totals.update(solver.stats)
        return {**totals, "seconds": time.monotonic() - self._started}
