"""Notes in a job's history what has happened to it. No decision depends on any of this."""

from collections.abc import Mapping

from qsat.cluster.protocol.history import EventKind
from qsat.cluster.protocol.job import Ledger
from qsat.cluster.protocol.workers import WorkerInfo


def note_events(
    ledger: Ledger, workers: Mapping[str, WorkerInfo], seconds: float, last_seen: float
) -> None:
    """`last_seen` is about when a scheduler last looked. The last machine leaves unobserved."""
    job, history = ledger.job, ledger.history
    if job.latest.formula != job.original.formula:
        size = f"{job.latest.variables:,} variables and {job.latest.clauses:,} clauses"
        history.note_change(EventKind.SIMPLIFIED, seconds, f"simplified to {size}")
    if not job.active:
        return
    if job.plan:
        history.note_change(EventKind.STRATEGY, seconds, f"strategy: {job.plan}")
    joined = {machine.worker: name for name, machine in history.machines.items() if machine.worker}
    for worker in sorted(joined.keys() - workers.keys()):
        history.note_left(joined[worker], last_seen)
    for worker in sorted({lease.worker for lease in ledger.leases.values()} - joined.keys()):
        machine = history.machines.get(history.machine_of(worker))
        if not (machine and machine.worker):
            history.note_joined(worker, seconds)
