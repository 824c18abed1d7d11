"""A simulation: the real policy and real kernels for any number of workers, in virtual time.

The workers take turns on one core. Each has a clock, which advances by the CPU time of its slices,
imports and loading. Messages take fixed times. Redis, Celery and process start are left out.
"""

import argparse
import csv
import heapq
import itertools
import sys
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from time import thread_time

from qsat.cluster.protocol.job import Job, Ledger
from qsat.cluster.protocol.messages import Report, Task, Version, WorkerInfo
from qsat.cluster.protocol.models import checked_model
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.scheduler.policy import Snapshot, plan
from qsat.cluster.worker import heartbeat
from qsat.cluster.worker.runs import new_run, new_solver
from qsat.cluster.worker.solvers import purpose_of
from qsat.engines.cdcl.cuber import prepare_lookahead
from qsat.engines.cdcl.solver import Solver, prepare
from qsat.formula import Formula, read_dimacs
from qsat.solving import sharing
from tests.support.simulated import MemoryFormulas

REPORT_SECONDS, TASK_SECONDS = 0.003, 0.007


class Simulation:
    def __init__(self, formula: Formula, workers: int, options: JobOptions) -> None:
        self.formula, self.formulas, self.now = formula, MemoryFormulas(), 0.0
        self.formulas.offer(formula)
        self.ledger = Ledger(Job.new("job", "", Version.of(formula), options, 0))
        self.slots = {f"w{number}": Slot(self) for number in range(workers)}
        self.reports: list[Report] = []
        self.stream: list[tuple[float, Solver | None, Formula]] = []
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._order, self._tick_due = itertools.count(), False

    def after(self, seconds: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._events, (self.now + seconds, next(self._order), action))

    def run(self) -> Job:
        self._tick_regularly()
        while self.ledger.job.active:
            self.now, _, action = heapq.heappop(self._events)
            action()
        if self.ledger.packed_model:
            checked_model(self.ledger.packed_model, self.formula)
        return self.ledger.job

    def report(self, report: Report) -> None:
        self.reports.append(report)
        if not self._tick_due:
            self._tick_due = True
            self.after(REPORT_SECONDS, self._tick)

    def share(self, origin: Solver | None, clauses: list[list[int]]) -> None:
        """They are there once the sender's heartbeat has gone out, and then the reader's."""
        if clauses:
            self.stream.append(
                (self.now + heartbeat.BUSY_SECONDS, origin, Formula.from_clauses(clauses))
            )

    def _tick_regularly(self) -> None:
        self.after(self._tick(), self._tick_regularly)

    def _tick(self) -> float:
        workers = {
            name: WorkerInfo(name=name, slots=1, tokens=tuple(t.lease.token for t in slot.tasks))
            for name, slot in self.slots.items()
        }
        reports, self.reports, self._tick_due = {"job": self.reports}, [], False
        decided = plan(Snapshot(self.now, str(next(self._order)), workers, [self.ledger], reports))
        (self.ledger,) = decided.ledgers
        self.share(None, [list(lemma) for lemma in self.ledger.lemmas])
        for task in decided.tasks:
            self.after(TASK_SECONDS, lambda task=task: self.slots[task.lease.worker].take(task))
        return decided.pause


class Slot:
    def __init__(self, simulation: Simulation) -> None:
        self.world, self.tasks = simulation, deque[Task]()
        self._warm: dict[tuple[object, ...], Solver] = {}
        self._cursors: dict[Solver, int] = {}
        self._work: Iterator[Report | None] | None = None

    def take(self, task: Task) -> None:
        self.tasks.append(task)
        if self._work is None:
            self._work = self._slices()
            self._advance(None)

    def _advance(self, finished: Report | None) -> None:
        """A slice's report goes out when its time is over."""
        if finished:
            self.world.report(finished)
        started = thread_time()
        try:
            report = next(self._work)
        except StopIteration:
            self._work = None
            return
        self.world.after(thread_time() - started, lambda: self._advance(report))

    def _slices(self) -> Iterator[Report | None]:
        world = self.world
        while self.tasks:
            task, shared = self.tasks[0], world.now
            solver = self._warm.get(purpose_of(task)) or new_solver(task, world.formulas)
            self._warm = {p: s for p, s in self._warm.items() if p[0] is not task.lease.role}
            self._warm[purpose_of(task)] = solver
            self._cursors = {s: self._cursors.get(s, 0) for s in self._warm.values()}
            run, imported = new_run(task, solver, world.formulas), world.now
            for report in run.slices():
                yield report
                world.share(solver, run.conflict_clauses(report) if report else [])
                if not (lease := world.ledger.leases.get(task.lease.token)):
                    break
                run.update(lease)
                solvers, waited = len(world.ledger.leases), world.now - shared
                if waited >= sharing.interval(solvers):
                    most, shared = sharing.allowance(solvers, waited), world.now
                    world.share(solver, sharing.best_clauses(solver.take_exported(), most))
                if world.now - imported >= heartbeat.BUSY_SECONDS and not solver.loading:
                    imported = world.now
                    self._import(solver)
            self.tasks.popleft()

    def _import(self, solver: Solver) -> None:
        for arrives, origin, clauses in self.world.stream[self._cursors[solver] :]:
            if arrives > self.world.now:
                break
            self._cursors[solver] += 1
            if origin is not solver:
                solver.import_clauses(clauses)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2, 4, 8, 16, 32, 64])
    parser.add_argument("--options", default="{}", help="job options, as JSON")
    args = parser.parse_args()
    prepare()
    prepare_lookahead()
    output = csv.writer(sys.stdout, lineterminator="\n")
    output.writerow(["formula", "workers", "answer", "seconds"])
    for path in args.files:
        formula, options = read_dimacs(path), JobOptions.model_validate_json(args.options)
        for workers in args.workers:
            job = Simulation(formula, workers, options).run()
            output.writerow(
                [path.name.partition(".cnf")[0], workers, job.state, f"{job.ended:.3f}"]
            )
            sys.stdout.flush()


if __name__ == "__main__":
    main()
