"""Which running subproblems to split, and into how many."""

import math

from qsat.cluster.protocol.job import Job, Ledger
from qsat.cluster.protocol.messages import Role
from qsat.cluster.scheduler.policy.assign import SLOW_SPLIT_SECONDS
from qsat.cluster.scheduler.policy.strategy import Roles

MOST_CHILDREN = 64
_QUEUE_PER_SLOT, _MOST_QUEUE_PER_SLOT = 4, 64
_SAVING_SECONDS = 10
"""With enough work in the queue, a split is only there to save what has been refuted."""


def order_splits(ledger: Ledger, roles: Roles, now: float) -> None:
    """The longest-running go first. The back-off and the cap on splitters prevent storms."""
    options, slots, held = ledger.job.options, roles[Role.TRAIL], ledger.holding(Role.TRAIL)
    splitting = [lease for lease in held if lease.split_into]
    coming = sum(s.split_into - 1 for s in splitting if now - s.ordered <= SLOW_SPLIT_SECONDS)
    idle = slots - len(held) - ledger.job.open - coming
    idle += ledger.job.by_activity and slots > 0  # Or a slot would run a member between two trails.
    room = math.ceil(options.splitters * slots) - len(splitting)
    age = options.split_after if idle > 0 else _resplit_after(ledger.job, slots)
    ripe = [lease for lease in held if not lease.split_into and now - lease.since >= age]
    chosen = ripe[: max(min(room, idle if idle > 0 else room), 0)]
    for lease in chosen:
        children = min(2 + max(idle, 0) * 2 // len(chosen), MOST_CHILDREN)
        order = {"split_into": children, "ordered": now}
        ledger.leases[lease.token] = lease.model_copy(update=order)


def _resplit_after(job: Job, slots: int) -> float:
    """A split reports progress, which has to be known before the tree is judged by its estimate."""
    options = job.options
    if job.open >= _QUEUE_PER_SLOT * slots and options.restart_on != "queue":
        saves_work = options.keeps_work_at_a_split and job.open < _MOST_QUEUE_PER_SLOT * slots
        return max(options.resplit_after, _SAVING_SECONDS) if saves_work else math.inf
    if job.estimate is None or job.by_activity:
        return options.resplit_after
    return min(
        options.resplit_after, max(job.estimate.seconds / max(job.slots, 1), options.split_after)
    )
