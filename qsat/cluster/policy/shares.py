"""Shares the slots among the jobs, and keeps account of what each has had."""

from collections.abc import Sequence

from qsat.cluster.job import Ledger
from qsat.cluster.messages import Role

_LONGEST_GAP = 5.0
"""With no tick for longer than this, nobody was working."""


def share_out(ledgers: Sequence[Ledger], slots: int, slow_slots: int = 0) -> None:
    jobs = sorted((ledger.job for ledger in ledgers), key=lambda job: job.submitted)
    priorities = [job.options.priority for job in jobs]
    for job, *own in zip(
        jobs, _apportion(slots, priorities), _apportion(slow_slots, priorities), strict=True
    ):
        job.slots, job.slow_slots = own


def _apportion(slots: int, priorities: list[int]) -> list[int]:
    """One each, then in proportion, by the highest averages method. Ties go to the earlier."""
    shares = [0] * len(priorities)

    def claim(job: int) -> tuple[bool, float]:
        return not shares[job], priorities[job] / (shares[job] + 0.5)

    for _ in range(slots if shares else 0):
        shares[max(range(len(shares)), key=claim)] += 1
    return shares


def account(ledger: Ledger, now: float) -> None:
    job = ledger.job
    if not job.slots and not ledger.leases:
        return
    seconds = min(max(now - job.accounted, 0), _LONGEST_GAP)
    on_tree = len(ledger.holding(Role.TRAIL))
    job.tree_seconds += seconds * on_tree
    job.portfolio_seconds += seconds * (len(ledger.leases) - on_tree)
    job.idle_seconds += seconds * max(job.slots - len(ledger.leases), 0)
