"""The real policy and real runs in one thread, with a clock and a network of the test's."""

from benchmarks.simulate import Shelf
from qsat.cluster.job import Job, Ledger
from qsat.cluster.messages import Version, WorkerInfo
from qsat.cluster.policy import Snapshot, plan
from qsat.cluster.runs import new_run, new_solver
from qsat.formula import Formula


class Bench:
    def __init__(self, clauses, options, workers=3):
        self.formula, self.shelf = Formula.from_clauses(clauses), Shelf()
        self.shelf.put(self.formula)
        self.ledger = Ledger(Job.new("job", "test", Version.of(self.formula), options, 0))
        self.workers = {f"w{number}": 1.0 for number in range(workers)}
        self.now, self.reports, self.tasks, self.running = 0.0, [], [], {}

    @property
    def job(self):
        return self.ledger.job

    def tick(self, seconds=0.1):
        self.now += seconds
        tokens = tuple(self.running)
        workers = {
            name: WorkerInfo(name=name, slots=1, speed=speed, tokens=tokens)
            for name, speed in self.workers.items()
        }
        reports, self.reports = {"job": self.reports}, []
        decided = plan(Snapshot(self.now, str(self.now), workers, [self.ledger], reports))
        (self.ledger,) = decided.ledgers
        self.tasks += decided.tasks
        return decided.tasks

    def begin(self, task):
        run = new_run(task, new_solver(task, self.shelf), self.shelf)
        self.running[task.lease.token] = run, run.slices()

    def advance(self, token):
        """Do one slice, and return its report, if any, undelivered."""
        run, slices = self.running[token]
        if lease := self.ledger.leases.get(token):
            run.update(lease)
        try:
            return next(slices)
        except StopIteration:
            del self.running[token]
            return None

    def exchange(self, token, report):
        run, _ = self.running[token]
        clauses = [*run.solver.take_exported(), *(run.conflict_clauses(report) if report else ())]
        assert all(map(self.job.has_all_variables, clauses + self.ledger.lemmas))
        for other, _ in self.running.values():
            other.solver.import_clauses(Formula.from_clauses(clauses + self.ledger.lemmas))
