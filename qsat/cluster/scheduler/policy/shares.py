"""Shares the slots among the jobs, and keeps account of what each has had.

With more jobs than slots they take turns (stride scheduling, Waldspurger and Weihl 1995). A turn
is about as long as all the job's earlier ones, so little is lost by stopping it. A new job is
next, which lets a small one finish at once.
"""

import sys
from collections.abc import Collection, Sequence

from qsat.cluster.protocol.job import Job, Ledger
from qsat.cluster.protocol.messages import Role
from qsat.cluster.protocol.workers import WorkerInfo

SHORTEST_TURN = 1.0
_LONG_TURN, _SHARE_OF_LONG_JOB = 600, 0.1
_LONGEST_GAP = 5.0
"""With no tick for longer than this, nobody was working."""


def share_out(
    jobs: Sequence[Job], workers: Collection[WorkerInfo], slow: set[str], now: float
) -> None:
    least = min((job.served for job in jobs if job.served is not None), default=0)
    for job in jobs:
        job.served = least if job.served is None else job.served
    jobs = sorted(jobs, key=lambda job: _place(job, now))
    most = [job.options.max_slots or sys.maxsize for job in jobs]
    fast = _apportion(jobs, [w for w in workers if w.name not in slow], most)
    # Stragglers run portfolio members, which cannot help a job that counts.
    most = [
        (job.models is None) * (limit - own)
        for job, limit, own in zip(jobs, most, fast, strict=True)
    ]
    slower = _apportion(jobs, [w for w in workers if w.name in slow], most)
    queued = {
        job.id
        for job, *slots in zip(jobs, fast, slower, strict=True)
        if not any(slots) and any(worker.slots_for(job.id) for worker in workers)
    }
    for job, *slots in zip(jobs, fast, slower, strict=True):
        _keep_turn(job, any(slots), queued, now)
        job.slots, job.slow_slots = slots


def _place(job: Job, now: float) -> tuple[float, ...]:
    has_turn, taken = job.slots or job.slow_slots, now - job.turn_began
    if has_turn and taken < SHORTEST_TURN:
        return 0, job.submitted
    if not job.turn_began:
        return 1, -job.options.priority, -job.submitted
    if has_turn and taken < job.turn_seconds:
        return 2, job.submitted
    return 3, _served(job, now), job.submitted


def _served(job: Job, now: float) -> float:
    """With the present turn, if it has one."""
    taken = min(now - job.turn_began, job.turn_seconds) if job.slots or job.slow_slots else 0
    return (job.served or 0) + taken / job.options.priority


def _keep_turn(job: Job, gets_slots: bool, queued: set[str], now: float) -> None:
    """While no job is queued, a turn does not end."""
    has_slots = bool(job.slots or job.slow_slots)
    is_over = bool(queued) and now - job.turn_began >= job.turn_seconds
    if job.id in queued:
        job.paused = job.paused or now
    else:
        job.unpause(now)
    if gets_slots != has_slots or (has_slots and is_over):
        job.served = _served(job, now)
        if gets_slots:
            had = job.seconds(now)
            job.turn_began = now
            job.turn_seconds = max(SHORTEST_TURN, min(had, _LONG_TURN), _SHARE_OF_LONG_JOB * had)


def _apportion(jobs: Sequence[Job], workers: list[WorkerInfo], limits: list[int]) -> list[int]:
    """One each in their order, then in proportion, by the highest averages method."""
    total, shares = sum(worker.slots for worker in workers), [0] * len(jobs)
    most = [
        min(sum(worker.slots_for(job.id) for worker in workers), limit)
        for job, limit in zip(jobs, limits, strict=True)
    ]

    def claim(index: int) -> tuple[float, float]:
        return jobs[index].options.priority / (shares[index] + 0.5), -jobs[index].submitted

    served = [index for index in range(len(jobs)) if most[index] > 0][:total]
    for index in served:
        shares[index] = 1
    for _ in range(total - len(served)):
        if wanting := [index for index in served if shares[index] < most[index]]:
            shares[max(wanting, key=claim)] += 1
    return shares


def account(ledger: Ledger, now: float) -> None:
    job = ledger.job
    if not job.slots and not ledger.leases:
        return
    if job.renewed and now - job.accounted > _LONGEST_GAP:
        job.renewed = now  # Nor could its client be heard.
    seconds = min(max(now - job.accounted, 0), _LONGEST_GAP)
    on_tree = len(ledger.holding(Role.TRAIL))
    job.tree_seconds += seconds * on_tree
    job.portfolio_seconds += seconds * (len(ledger.leases) - on_tree)
    job.idle_seconds += seconds * max(job.slots - len(ledger.leases), 0)
