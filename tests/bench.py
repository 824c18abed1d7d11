"""The real policy and real runs in one thread, with a clock and a network of the test's."""

from benchmarks.simulate import Shelf
from qsat.cluster.job import Job, Ledger
from qsat.cluster.journal import Journal, tree_chunks
from qsat.cluster.messages import Version, WorkerInfo
from qsat.cluster.policy import Snapshot, plan
from qsat.cluster.runs import new_run, new_solver
from qsat.formula import Formula


class Bench:
    def __init__(self, clauses, options, workers=3):
        self.formula, self.shelf = Formula.from_clauses(clauses), Shelf()
        self.shelf.offer(self.formula)
        self.ledger = Ledger(Job.new("job", "test", Version.of(self.formula), options, 0))
        self.workers = {f"w{number}": 1.0 for number in range(workers)}
        self.now, self.reports, self.tasks, self.running = 0.0, [], [], {}
        self.chunks = []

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
        self.chunks += tree_chunks(self.ledger.resolutions)
        return decided.tasks

    def begin(self, task):
        journal = Journal(task) if task.options.keep_proof else None
        run = new_run(task, new_solver(task, self.shelf, journal), self.shelf, journal)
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

    def run_through_faults(self, rng):
        """To the job's end, while tasks and reports are lost, repeated and late."""
        late = []
        while self.job.active:
            assert self.now < 2000, "it does not end"
            if rng.random() < 0.05:
                self.workers[rng.choice(list(self.workers))] = rng.choice((0.1, 1.0))
            self.tick()
            while self.tasks:
                task = self.tasks.pop()
                if rng.random() > 0.03:
                    self.begin(task)
            for token in list(self.running):
                if rng.random() < (0.002 if token in self.ledger.leases else 0.4):
                    del self.running[token]  # Killed, or has heard at last that it is revoked.
                    continue
                report = self.advance(token)
                if token in self.running:
                    self.exchange(token, report)
                if report:
                    self.reports += [report] * rng.choices((0, 1, 2), (1, 20, 1))[0]
                    late += [report] * (rng.random() < 0.2)
            if late and rng.random() < 0.1:
                self.reports.append(late.pop(rng.randrange(len(late))))
            yield

    def exchange(self, token, report):
        run, _ = self.running[token]
        self.chunks += run.journal.take() if run.journal else []
        clauses = [*run.solver.take_exported(), *(run.conflict_clauses(report) if report else ())]
        assert all(map(self.job.has_all_variables, clauses + self.ledger.lemmas))
        for other, _ in self.running.values():
            other.solver.import_clauses(Formula.from_clauses(clauses + self.ledger.lemmas))
