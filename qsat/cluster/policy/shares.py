"""Shares the slots among the jobs, and keeps account of what each has had."""

from collections.abc import Sequence

from qsat.cluster.job import Ledger
from qsat.cluster.messages import Role

_LONGEST_GAP = 5.0
"""With no tick for longer than this, nobody was working."""


def share_out(ledgers: Sequence[Ledger], slots: int) -> None:
    """In proportion to priority, by the highest averages method. Ties go to the older job."""
    jobs = sorted((ledger.job for ledger in ledgers), key=lambda job: job.submitted)
    for job in jobs:
        job.slots = 0
    for _ in range(slots if jobs else 0):
        max(
            jobs, key=lambda job: (not job.slots, job.options.priority / (job.slots + 0.5))
        ).slots += 1


def account(ledger: Ledger, now: float) -> None:
    job = ledger.job
    if not job.slots and not ledger.leases:
        return
    seconds = min(max(now - job.accounted, 0), _LONGEST_GAP)
    on_tree = len(ledger.holding(Role.TRAIL))
    job.tree_seconds += seconds * on_tree
    job.portfolio_seconds += seconds * (len(ledger.leases) - on_tree)
    job.idle_seconds += seconds * max(job.slots - len(ledger.leases), 0)
