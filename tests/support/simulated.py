"""The real policy and real runs in one thread, with a clock and a network of the test's."""

from qsat.cluster.protocol.job import Job, Ledger
from qsat.cluster.protocol.messages import Split, Version
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.protocol.proof_log import tree_chunks
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.scheduler.policy import Snapshot, plan
from qsat.cluster.worker.active import ActiveTask
from qsat.cluster.worker.job import LocalJob
from qsat.engines.cdcl.exchange import encoded
from qsat.engines.options import SolverOptions
from qsat.formula import Formula


class MemoryFormulas:
    def __init__(self):
        self._formulas = {}

    def get(self, digest, job=None):
        return self._formulas[digest]

    def offer(self, formula, job=""):
        self._formulas[formula.digest] = formula
        return True


class SimulatedCluster:
    def __init__(self, clauses, options, workers=3):
        self.formula, self.formulas = Formula.from_clauses(clauses), MemoryFormulas()
        self.formulas.offer(self.formula)
        self.ledger = Ledger(Job.new("job", "test", Version.of(self.formula), options, 0))
        self.workers = {f"w{number}": 1.0 for number in range(workers)}
        self.now, self.reports, self.tasks, self.running = 0.0, [], [], {}
        self.chunks, self.local_jobs = [], {}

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
        if self.ledger.lemmas:
            self.broadcast(encoded(self.ledger.lemmas, self.formula.variables))
        return decided.tasks

    def begin(self, task):
        worker = task.lease.worker
        job = self.local_jobs.get(worker) or LocalJob(task, "", "", lambda: self.now)
        self.local_jobs[worker], active = job, ActiveTask(task, job, lambda: None, 1)
        self.running[task.lease.token] = active, active.slices(self.formulas, lambda: None)

    def advance(self, token, hears):
        """Do one slice and one heartbeat. Return the reports, undelivered, and the clauses."""
        active, slices = self.running[token]
        if (lease := self.ledger.leases.get(token)) or hears:
            active.update(lease)
        if next(slices, "done") == "done":
            del self.running[token]
        update = active.job.update([token])
        self.chunks += update.chunks
        return update.reports, update.clauses

    def kill(self, worker):
        job = self.local_jobs.pop(worker, None)
        self.running = {t: pair for t, pair in self.running.items() if pair[0].job is not job}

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
            if rng.random() < 0.005:
                self.kill(rng.choice(list(self.workers)))
            for token in list(self.running):
                reports, clauses = self.advance(token, hears=rng.random() < 0.4)
                self.broadcast(clauses * rng.choices((0, 1, 2), (1, 20, 1))[0])
                for report in reports:
                    self.reports += [report] * rng.choices((0, 1, 2), (1, 20, 1))[0]
                    late += [report] * (rng.random() < 0.2)
            if late and rng.random() < 0.1:
                self.reports.append(late.pop(rng.randrange(len(late))))
            yield

    def broadcast(self, clauses):
        for job in self.local_jobs.values() if clauses else ():
            job.exchange.receive(clauses)


def splitting(workers=3, **options):
    options = {"strategy": "split", "kernel": SolverOptions(simplify=False), **options}
    return SimulatedCluster([[1, 2, 3, 4]], JobOptions(**options), workers)


def halves(lease, variable):
    cubes = ((*lease.trail, variable), (*lease.trail, -variable))
    return Split(token=lease.token, trail=lease.trail, cubes=cubes, cores=(), kept=cubes[0])
