"""Global restarts: a new epoch discards the split tree, and keeps the clauses."""

from qsat.cluster.protocol.job import Job, Ledger
from qsat.cluster.protocol.messages import Estimate, Role, Version
from qsat.cluster.protocol.tree import Tree

GEOMETRIC_GROWTH = 1.5
OVERRUN, OVERRUN_WITH_PROGRESS = 2, 6
"""A tree is going badly once it has taken this many times its estimate."""
_PROGRESS = 0.1
_LEAST_OVERRUN_SECONDS = 0.5


def luby(index: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, 1, ... from index 0."""
    index += 1
    while index & (index + 1):
        index -= (1 << index.bit_length() - 1) - 1
    return (index + 1) // 2


def threshold(job: Job) -> float:
    if job.options.restart_sequence == "luby":
        return job.options.restart_base * luby(job.restarts)
    return job.options.restart_base * GEOMETRIC_GROWTH**job.restarts


def has_overrun(job: Job) -> bool:
    if job.estimate is None:
        return False
    allowed = OVERRUN_WITH_PROGRESS if job.refuted_share >= _PROGRESS else OVERRUN
    return job.tree_seconds > max(allowed * job.estimate.seconds, _LEAST_OVERRUN_SECONDS)


def restart_if_due(ledger: Ledger) -> None:
    """By the fixed schedules."""
    job = ledger.job
    indicators = {"unsat": job.refutations, "aborts": job.splits, "queue": job.open}
    if indicators.get(job.options.restart_on, 0) > threshold(job):
        job.restarts += 1
        _open_epoch(ledger, job.latest)


def adopt_version(ledger: Ledger, version: Version) -> None:
    """Under `split` the lead is soon done, so a young tree is given up for a smaller formula."""
    job = ledger.job
    job.latest = version
    if job.options.strategy == "split" and (job.options.restart_on != "never" or not job.splits):
        _open_epoch(ledger, version)


def adopt_estimate(ledger: Ledger, estimate: Estimate) -> None:
    """A tree that is unused or going badly is built anew, on what the lead has learned since."""
    job = ledger.job
    if estimate.version != job.latest:
        return
    if job.options.strategy == "split":
        job.estimate = estimate
    elif not job.tree_seconds and not job.splits and not ledger.holding(Role.TRAIL):
        job.estimate, job.divided = estimate, estimate.version
    elif has_overrun(job) and estimate.seconds > job.tree_seconds:
        job.overruns += 1
        job.estimate = estimate
        if job.options.restart_on == "auto":
            job.restarts += 1
            _open_epoch(ledger, estimate.version)


def _open_epoch(ledger: Ledger, version: Version) -> None:
    job = ledger.job
    if ledger.tree.refuted:
        return
    if job.options.share != "none":
        cores = filter(job.has_all_variables, ledger.tree.cores())
        ledger.lemmas += [tuple(-lit for lit in core) for core in cores]
    ledger.tree, ledger.history.outline = Tree(), {}
    ledger.revoke(ledger.holding(Role.TRAIL))
    job.epoch += 1
    job.divided = version
    job.earlier_tree_seconds += job.tree_seconds
    job.refutations = job.splits = job.open = job.closed = 0
    job.tree_seconds = job.refuted_share = 0
