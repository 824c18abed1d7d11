"""Solving in this process, on one thread or on a portfolio of threads that share clauses."""

import queue
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any

from qsat.engines.cdcl.exchange import Exchange
from qsat.engines.cdcl.solver import Proof
from qsat.engines.choice import check_formula, new_engine, prepare_engine
from qsat.engines.engine import Engine
from qsat.engines.figures import gauge_stats
from qsat.engines.options import SolverOptions
from qsat.engines.portfolio import diversified, keeping_variables
from qsat.engines.result import Result, Status, timeout_reason
from qsat.errors import QsatError
from qsat.formula import Formula, Model
from qsat.native import library
from qsat.solving.beside import Beside
from qsat.solving.budget import UNLIMITED, Budget
from qsat.solving.compiling import compiling_structure_meanwhile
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
    budget: Budget = UNLIMITED,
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
    race = _Race(chosen, threads, proof, budget, timeout, on_progress)
    try:
        problem = problem_from(source, strict, output, unroll, race.deadline)
        problem = problem.for_counting() if chosen.count else problem
        return problem.in_own_terms(race.run(problem.formula))
    except ExpiredError:
        return race.with_effort(Result(Status.UNKNOWN, reason=timeout_reason(timeout or 0)))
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


class _Round:
    """The search of one formula. Clauses that follow from its structure start another."""

    def __init__(self, formula: Formula, options: SolverOptions, threads: int) -> None:
        self.formula = formula
        self.cubes = iter(formula.listed_cubes)
        self.refuted: list[list[int]] = []
        self.exchange = None
        if threads > 1 and options.engine == "cdcl":
            self.exchange = Exchange(formula.variables)
            self.exchange.set_solvers(threads, threads)


class _Race:
    """The caller's thread only waits, so it can give up at any time, whatever the others do."""

    _round: _Round
    _beside: Beside

    def __init__(
        self,
        options: SolverOptions,
        threads: int,
        proof: Proof | None,
        budget: Budget,
        timeout: float | None,
        on_progress: Callable[[dict[str, float]], None] | None,
    ) -> None:
        self.deadline = Deadline(timeout, on_progress and (lambda: on_progress(self._progress())))
        self._options, self._proof, self._budget = options, proof, budget
        self._thread_count = threads
        self._solvers: dict[int, Engine] = {}
        self._earlier: list[dict[str, float]] = []
        """The statistics of the solvers of earlier rounds."""
        self._threads: list[threading.Thread] = []
        self._outcomes: queue.SimpleQueue[Result | BaseException] = queue.SimpleQueue()
        self._over = False

    def run(self, formula: Formula) -> Result:
        """A formula that the engine cannot take is refused before the engine is compiled."""
        check_formula(formula, self._options)
        if formula.cubes and self._proof:
            raise QsatError("a cube file has no proof: its cubes need not cover every assignment")
        with self.deadline.paused():
            self._prepare()
        numbers = Renumbering(formula, proving=self._proof is not None)
        self._round = _Round(numbers.formula, self._options, self._thread_count)
        self._beside = Beside(numbers.formula, self._options, self._proof, lambda: self._over)
        for member in range(self._thread_count):
            self._spawn(partial(self._search, member))
        result = self.deadline.wait(self._outcomes)
        model = result.assignment and numbers.restored(_cut(result.assignment, numbers.formula))
        projected = result.count is not None and formula.projection is not None
        return replace(result, assignment=model, projected=projected)

    def _prepare(self) -> None:
        with compiling_structure_meanwhile() if self._options.analyses_structure else nullcontext():
            prepare_engine(self._options)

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
        for solver in list(self._solvers.values()):
            solver.interrupt()
        deadline = time.monotonic() + _GRACE_SECONDS
        for thread in self._threads:
            thread.join(max(deadline - time.monotonic(), 0))

    def _search(self, member: int) -> None:
        while True:
            if result := self._search_round(current := self._round, member):
                if result.status is Status.UNSAT and self._proof:
                    self._beside.finish()
                self._outcomes.put(self.with_effort(result))
            if result or self._round is current:
                return
            self._earlier.append(self._solvers.pop(member).stats)

    def _search_round(self, current: _Round, member: int) -> Result | None:
        """Threads race on a formula, but deal out the cubes of a cube file."""
        formula, options = current.formula, diversified(self._options, member)
        options = keeping_variables(options) if formula.cubes else options
        solver = new_engine(formula, options, exchange=current.exchange, proof=self._beside.proof)
        self._solvers[member] = solver
        for cube in current.cubes if formula.cubes else [[]]:
            solver.assume(cube)
            result = self._search_cube(current, solver, analysing=member == 0)
            if not result or not result.core:
                return result
            current.refuted.append(cube)
            if len(current.refuted) == len(formula.listed_cubes):
                return replace(result, core=[])
        return None

    def _search_cube(self, current: _Round, solver: Engine, analysing: bool) -> Result | None:
        while not self._over and self._round is current:
            status = self._budget.step(solver)
            if status is Status.SAT:
                return Result(status, solver.model(), count=solver.count)
            if status is Status.UNSAT:
                return Result(status, core=solver.core(), count=solver.count)
            if reason := solver.gave_up or self._budget.spent(solver):
                return Result(status, reason=reason)
            if analysing and (answer := self._analyse(solver)):
                return answer
        return None

    def _analyse(self, solver: Engine) -> Result | None:
        """Return an answer that the structure gives, or start a round with its clauses."""
        earlier = sum(int(stats["ticks"]) for stats in self._earlier)
        if not (finding := self._beside.catch_up(earlier + self._thread_count * solver.ticks)):
            return None
        if finding.refuted:
            return Result(Status.UNSAT, core=[])
        if finding.model:
            return Result(Status.SAT, finding.model)
        formula = finding.added_to(self._round.formula)
        self._round = _Round(formula, self._options, self._thread_count)
        return None

    def with_effort(self, result: Result) -> Result:
        notes = self._beside.notes if self._solvers or self._earlier else []
        return replace(result, stats=self.stats(), structure=notes)

    def _progress(self) -> dict[str, float]:
        return self.stats() | gauge_stats(list(self._solvers.values()))

    def stats(self) -> dict[str, float]:
        totals: Counter[str] = Counter()
        for stats in (*self._earlier, *(solver.stats for solver in list(self._solvers.values()))):
            totals.update(stats)
        return {**totals, "seconds": self.deadline.elapsed}


def _cut(model: Model, formula: Formula) -> Model:
    """To the variables of the formula, which a strengthening may have added to."""
    if len(model.values) > formula.variables:
        model = Model(model.values[: formula.variables])
        model.check(formula)
    return model
