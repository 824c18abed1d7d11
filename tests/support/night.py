"""A night of a large lab, in no time: the real policy and store, with reports that are made up."""

import math
from random import Random

from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.job import Job, Ledger
from qsat.cluster.protocol.machines import Profile
from qsat.cluster.protocol.messages import Role, Simplified, Version
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.protocol.progress import Details
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.scheduler.policy import Snapshot, plan
from qsat.cluster.store import keys
from qsat.cluster.store.ledgers import write
from qsat.cluster.store.workers import JobUpdate
from qsat.engines.figures import Gauges

GIGABYTE = 2**30
KINDS = [
    ("Ubuntu 24.04, x86_64", "Intel Core i7-12700", 8),
    ("Windows 11, AMD64", "AMD Ryzen 5 5600G with Radeon Graphics", 6),
    ("macOS 14.5, arm64", "Apple M2", 4),
]


def version(variables):
    return Version(formula=f"{variables:064}", variables=variables, clauses=4 * variables)


class Night:
    def __init__(self, machines, name="night.cnf", slots=None, strategy="portfolio"):
        self.slots = {name: slots or KINDS[n % 3][2] for n, name in enumerate(machines)}
        self.present, self.random = set(machines), Random(1)
        options = JobOptions(strategy=strategy)
        self.ledger = Ledger(Job.new("night", name, version(200_000), options, 0))
        self.now, self.samples, self.reports = 0.0, [], []

    def workers(self):
        tokens = {f"{name}-1": [] for name in sorted(self.present)}
        for lease in self.ledger.leases.values():
            tokens.get(lease.worker, []).append(lease.token)
        return {
            name: WorkerInfo(name=name, slots=self.slots[name[:-2]], speed=90, tokens=held)
            for name, held in tokens.items()
        }

    def snapshot(self, seconds):
        """After so long, with a report from each machine that is at work."""
        self.now += seconds
        lead = {lease.worker for lease in self.ledger.holding(Role.LEAD)}
        busy = [worker for worker in self.workers().values() if worker.tokens]
        reports = [self._effort(worker, seconds, worker.name in lead) for worker in busy]
        reports, self.reports = {"night": reports + self.reports}, []
        return Snapshot(self.now, str(self.now), self.workers(), [self.ledger], reports)

    def tick(self, seconds):
        (self.ledger,) = plan(self.snapshot(seconds)).ledgers
        self.samples += self.ledger.history.samples

    def run_until(self, end):
        while self.now < end:
            self.tick(min(max(1, self.now / 8), 600))

    def simplify(self, variables):
        (lead,) = self.ledger.holding(Role.LEAD)
        self.reports.append(Simplified(token=lead.token, version=version(variables)))

    def details(self):
        history = self.ledger.history.copy()
        history.samples = self.samples
        return Details(self.ledger.job, self.now, list(self.ledger.leases.values()), history)

    def store_in(self, store, server):
        """As it is now, with heartbeats that do not expire. Call it again to renew the profiles."""
        job, history = self.ledger.job, self.details().history
        job.submitted = store.jobs.now() - self.now
        names, pipeline = keys.JobKeys(job.id), server.pipeline()
        pipeline.delete(*names.history).set(names.record, job.model_dump_json())
        pipeline.zadd(keys.JOBS, {job.id: job.submitted}).sadd(keys.ACTIVE, job.id)
        write(pipeline, Ledger(job), Ledger(job, leases=self.ledger.leases, history=history))
        pipeline.set(keys.SCHEDULER, "nobody").execute()
        for number, name in enumerate(self.slots):
            self._store_machine(store, name, *KINDS[number % 3][:2])
            server.persist(keys.worker(f"{name}-1"))

    def _store_machine(self, store, name, system, processor):
        away = "" if name in self.present else "outside --hours, until 19:00"
        memory = {"memory": 12 * GIGABYTE, "memory_used": 3 * GIGABYTE}
        facts = {"system": system, "processor": processor, "slots": self.slots[name], **memory}
        store.machines.announce(name, Profile(away=away, qsat="0.1.0", **facts))
        worker = WorkerInfo(name=f"{name}-1", slots=self.slots[name], speed=90)
        effort = self.ledger.history.machines[name].effort
        store.workers.sync(self.workers().get(worker.name, worker), {"-": JobUpdate([], [effort])})
        if away:
            store.workers.leave(worker.name)

    def _effort(self, worker, seconds, is_lead):
        spent, age = seconds * len(worker.tokens), math.log(2 + self.now)
        conflicts = int(spent * self.random.uniform(8000, 12000) / age)
        left = self.ledger.job.latest.variables - int(100 * age)
        return Effort(
            worker=worker.name,
            search=0.95 * spent,
            exchange=0.05 * spent,
            conflicts=conflicts,
            learned=conflicts,
            learned_glue=int(conflicts * (4 + age)),
            learned_literals=int(conflicts * (20 + 3 * age)),
            exported=conflicts // 100,
            imported=conflicts,
            imports_used=conflicts // 7,
            gauges=Gauges(left, 4 * left, 50_000, int(100 * age), int(900 / age), is_lead),
        )
