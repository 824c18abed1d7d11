"""Runs instances times configurations times seeds, here or on the cluster."""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cached_property
from queue import Empty, SimpleQueue
from threading import Event, Thread, current_thread
from typing import Any, Literal

from qsat.cluster.client.client import Client
from qsat.cluster.client.handle import JobHandle
from qsat.engines.choice import check_formula, new_engine, prepare_engine
from qsat.engines.options import SolverOptions
from qsat.engines.result import Status
from qsat.errors import QsatError, WrongAnswerError
from qsat.experiment.table import Row, Table
from qsat.formula import Formula
from qsat.solving.problem import Problem

_POLL_SECONDS = 0.3
_COMPILE_SECONDS = 120
_GRACE_SECONDS = 1


@dataclass(frozen=True)
class Configuration:
    name: str
    flags: str
    solver: dict[str, Any]
    job: dict[str, Any]
    """For the cluster."""

    @cached_property
    def options(self) -> SolverOptions:
        return SolverOptions(**self.solver)


@dataclass(frozen=True)
class Trial:
    instance: str
    formula: Formula
    configuration: Configuration
    seed: int
    timeout: float

    def row(self, where: Literal["local", "cluster"], answer: Status, **figures: float) -> Row:
        formula, seconds = self.formula, figures.get("seconds", 0)
        return Row(
            instance=self.instance,
            configuration=self.configuration.name,
            flags=self.configuration.flags,
            seed=self.seed,
            where=where,
            timeout=self.timeout,
            answer=answer if seconds <= self.timeout else Status.UNKNOWN,
            seconds=round(seconds, 6),
            megabytes=round(figures.get("memory", 0) / 2**20, 6),
            conflicts=int(figures.get("conflicts", 0)),
            variables=formula.variables,
            clauses=formula.clause_count,
            literals=len(formula.literals) - formula.clause_count,
            formula=formula.digest,
        )


class Comparison:
    """A thread for each run. With `concurrent.futures`, Ctrl-C can leave a lock held forever."""

    def __init__(self, table: Table, client: Client | None, at_once: int) -> None:
        self._table, self._client, self._at_once = table, client, at_once
        self._where: Literal["local", "cluster"] = "cluster" if client else "local"
        self._running: set[Thread] = set()
        self._ended: SimpleQueue[tuple[Thread, Row | Exception]] = SimpleQueue()
        self._over = Event()

    def rows(self, trials: Iterable[Trial]) -> Iterator[Row]:
        """A row for each, as it ends. Those that the table has are not run again."""
        try:
            yield from self._rows_of(trials)
        finally:
            self._over.set()
            # A job must be deleted. A run here leaves nothing, and may be waiting for the compiler.
            deadline = time.monotonic() + _GRACE_SECONDS
            for thread in filter(Thread.is_alive, self._running):
                thread.join(None if self._client else max(deadline - time.monotonic(), 0))

    def _rows_of(self, trials: Iterable[Trial]) -> Iterator[Row]:
        known = {row.key: row for row in self._table.rows}
        compiled = {"cdcl"}  # A worker compiles this one before it joins.
        for trial in trials:
            if row := known.get(trial.row(self._where, Status.UNKNOWN).key):
                names = {"instance": trial.instance, "configuration": trial.configuration.name}
                yield row.model_copy(update=names)
                continue
            engine = trial.configuration.options.engine
            if self._client and engine not in compiled:
                yield from self._collect(left=0)
                _have_compiled(engine, self._client)
                compiled.add(engine)
            self._running.add(thread := Thread(target=self._run, args=[trial], daemon=True))
            thread.start()
            yield from self._collect(left=self._at_once - 1)
        yield from self._collect(left=0)

    def _collect(self, left: int) -> Iterator[Row]:
        """In short waits: a Ctrl-C that comes just before one begins does not end it."""
        while len(self._running) > left:
            try:
                thread, outcome = self._ended.get(timeout=_POLL_SECONDS)
            except Empty:
                continue
            self._running.remove(thread)
            if isinstance(outcome, Exception):
                raise outcome
            self._table.add(outcome)
            yield outcome

    def _run(self, trial: Trial) -> None:
        try:
            row = self._on_cluster(trial, self._client) if self._client else self._here(trial)
        except Exception as error:
            self._ended.put((current_thread(), error))
        else:
            self._ended.put((current_thread(), row))

    def _here(self, trial: Trial) -> Row:
        """In CPU time, which others on the machine disturb least."""
        options = trial.configuration.options.model_copy(update={"seed": trial.seed})
        prepare_engine(options)
        started, status = time.thread_time(), Status.UNKNOWN
        engine = new_engine(trial.formula, options)
        engine.assume(())
        while status is Status.UNKNOWN and time.thread_time() - started < trial.timeout:
            if engine.gave_up or self._over.is_set():
                break
            status = engine.step()
        seconds = time.thread_time() - started
        if status is Status.SAT:
            engine.model()
        figures = {"seconds": seconds, "memory": engine.memory(), "conflicts": engine.conflicts}
        return trial.row("local", status, **figures)

    def _on_cluster(self, trial: Trial, client: Client) -> Row:
        """Each run has one slot, unless its configuration says otherwise."""
        own = trial.configuration
        options: dict[str, Any] = {"max_slots": 1} | own.job | own.solver
        name = f"{trial.instance} ({own.name})"
        job = client.submit(
            trial.formula, name=name, fresh=True, seed=trial.seed, timeout=trial.timeout, **options
        )
        try:
            while not self._over.is_set():
                with suppress(TimeoutError):
                    result = job.result(_POLL_SECONDS)
                    memory = job.progress().effort.memory
                    return trial.row("cluster", result.status, memory=memory, **result.stats)
            return trial.row("cluster", Status.UNKNOWN)
        finally:
            _delete(job)


def _have_compiled(engine: str, client: Client) -> None:
    """A trivial job for each slot, so that the first runs' times do not hold the compile."""
    options: dict[str, Any] = {"engine": engine, "max_slots": 1, "timeout": _COMPILE_SECONDS}
    with ExitStack() as stack:
        jobs = []
        for _ in range(sum(worker.slots for worker in client.workers())):
            jobs.append(client.submit([[1, 2]], name=f"compiling {engine}", **options))
            stack.callback(_delete, jobs[-1])
        for job in jobs:
            job.result()


def _delete(job: JobHandle) -> None:
    with suppress(QsatError):
        job.delete()


def trials(
    files: Sequence[str],
    read: Callable[[str], Problem],
    configurations: Sequence[Configuration],
    seeds: int,
    timeout: float,
    on_error: Callable[[QsatError], None],
) -> Iterator[Trial]:
    """A file that cannot be read, or that some configuration cannot take, is left out."""
    for file in files:
        try:
            formula = read(file).formula
        except QsatError as error:
            on_error(error)
            continue
        try:
            if formula.cubes:
                raise QsatError("a cube file cannot be compared on")
            for configuration in configurations:
                check_formula(formula, configuration.options)
        except QsatError as error:
            on_error(QsatError(f"{file}: {error}"))
            continue
        for configuration, seed in itertools.product(configurations, range(seeds)):
            yield Trial(
                file.encode(errors="replace").decode(), formula, configuration, seed, timeout
            )


def check_agreement(rows: Iterable[Row]) -> None:
    answers: dict[str, Row] = {}
    for row in (row for row in rows if row.is_solved):
        if (first := answers.setdefault(row.formula, row)).answer is not row.answer:
            sides = (
                f"{r.configuration} (seed {r.seed}) says {r.answer.upper()}" for r in (first, row)
            )
            raise WrongAnswerError(
                f"the answers to {row.instance} disagree: {', and '.join(sides)}"
            )
