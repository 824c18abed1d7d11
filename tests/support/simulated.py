"""The real policy and real runs in one thread, with a clock and a network of the test's."""

from qsat.cluster.protocol.job import Job, Ledger
from qsat.cluster.protocol.messages import Split, Version, WorkerInfo
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.protocol.proof_log import ProofLog, tree_chunks
from qsat.cluster.scheduler.policy import Snapshot, plan
from qsat.cluster.worker.runs import new_run, new_solver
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
        proof_log = ProofLog(task) if task.options.keep_proof else None
        run = new_run(task, new_solver(task, self.formulas, proof_log), self.formulas, proof_log)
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
        self.chunks += run.proof_log.take() if run.proof_log else []
        clauses = [*run.solver.take_exported(), *(run.conflict_clauses(report) if report else ())]
        assert all(map(self.job.has_all_variables, clauses + self.ledger.lemmas))
        for other, _ in self.running.values():
            other.solver.import_clauses(Formula.from_clauses(clauses + self.ledger.lemmas))


def splitting(workers=3, **options):
    options = {"strategy": "split", "kernel": SolverOptions(simplify=False), **options}
    return SimulatedCluster([[1, 2, 3, 4]], JobOptions(**options), workers)


def halves(lease, variable):
    cubes = ((*lease.trail, variable), (*lease.trail, -variable))
    return Split(token=lease.token, trail=lease.trail, cubes=cubes, cores=(), kept=cubes[0])
