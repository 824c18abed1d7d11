"""What the scheduler decides, as a pure function. Tests and the simulator run this very code."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from qsat.cluster.protocol.job import Ledger
from qsat.cluster.protocol.messages import Report, Task
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.scheduler.policy.assign import Dispatcher, shed_surplus
from qsat.cluster.scheduler.policy.outlook import review_if_due
from qsat.cluster.scheduler.policy.progress import note_progress
from qsat.cluster.scheduler.policy.reports import absorb, conclude, drop_dead_leases
from qsat.cluster.scheduler.policy.restarts import restart_if_due
from qsat.cluster.scheduler.policy.shares import account, share_out
from qsat.cluster.scheduler.policy.speeds import stragglers
from qsat.cluster.scheduler.policy.splits import order_splits
from qsat.cluster.scheduler.policy.strategy import choose_roles

HURRIED_SECONDS, BUSY_SECONDS, IDLE_SECONDS = 0.01, 0.1, 1.0


@dataclass(frozen=True)
class Snapshot:
    now: float
    nonce: str
    """Never the same twice. New tokens are made from it."""
    workers: Mapping[str, WorkerInfo]
    ledgers: Sequence[Ledger]
    reports: Mapping[str, Sequence[Report]]
    """By job. The models among them have been checked."""


@dataclass(frozen=True)
class Plan:
    ledgers: list[Ledger]
    tasks: list[Task]
    """To be published once the ledgers are stored."""

    @property
    def pause(self) -> float:
        """The seconds until the next tick, unless a report comes first."""
        jobs = [ledger.job for ledger in self.ledgers if ledger.job.active]
        if any(job.running < job.slots + job.slow_slots for job in jobs):
            return HURRIED_SECONDS
        return BUSY_SECONDS if jobs else IDLE_SECONDS


def plan(snapshot: Snapshot) -> Plan:
    now, ledgers = snapshot.now, [ledger.copy() for ledger in snapshot.ledgers]
    for ledger in ledgers:
        account(ledger, now)
        for report in snapshot.reports.get(ledger.job.id, ()):
            absorb(ledger, report, now)
        conclude(ledger, now)
    active = [ledger for ledger in ledgers if ledger.job.wants_slots]
    workers = snapshot.workers.values()
    slow = stragglers(workers)
    share_out([ledger.job for ledger in active], workers, slow, now)
    roles = {}
    for ledger in active:
        review_if_due(ledger.job)
        restart_if_due(ledger)
        drop_dead_leases(ledger, snapshot.workers, now)
        roles[ledger.job.id] = choose_roles(ledger)
        shed_surplus(ledger, roles[ledger.job.id], snapshot.workers, slow, now)
    dispatcher = Dispatcher(workers, slow, active, now, snapshot.nonce)
    for ledger in sorted(active, key=lambda ledger: ledger.job.id not in dispatcher.limited):
        dispatcher.fill(ledger, roles[ledger.job.id])
        order_splits(ledger, roles[ledger.job.id], now)
    busy = Counter(lease.worker for ledger in ledgers for lease in ledger.leases.values())
    for ledger in ledgers:
        note_progress(ledger, snapshot.workers, busy, now)
    return Plan(ledgers, dispatcher.tasks)
