"""Global restarts: a new epoch discards the split tree, and keeps the clauses."""

from qsat.cluster.protocol.job import Job, Ledger, Review
from qsat.cluster.protocol.messages import Estimate, Role, Version
from qsat.cluster.protocol.tree import Tree
from qsat.cluster.scheduler.policy.outlook import PATIENCE, is_going_badly, is_near_its_end

GEOMETRIC_GROWTH = 1.5
_MOSTLY = 0.9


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


def restart_if_due(ledger: Ledger) -> None:
    """By the fixed schedules, or since the variables of a tree by activity have grown stale."""
    job = ledger.job
    indicators = {"unsat": job.refutations, "aborts": job.splits, "queue": job.open}
    is_stale = job.by_activity and job.options.restart_on == "auto" and _has_stalled(job)
    if is_stale or indicators.get(job.options.restart_on, 0) > threshold(job):
        job.restarts += 1
        open_epoch(ledger, job.latest)


def _has_stalled(job: Job) -> bool:
    """Each tree gets as long as all before it, so that one of them is long enough."""
    seconds, _, left = job.review or Review()
    return seconds > job.earlier_tree_seconds and left > PATIENCE * seconds


def adopt_version(ledger: Ledger, version: Version) -> None:
    """A tree is given up for a much smaller formula, unless it is by lookahead or nearly done."""
    job = ledger.job
    job.latest = version
    is_young = job.options.strategy == "split" or (job.by_activity and not is_near_its_end(job))
    is_outdone = job.divided.is_outdone_by(version.variables, version.clauses)
    if is_young and is_outdone and (job.options.restart_on != "never" or not job.splits):
        open_epoch(ledger, version)


def adopt_estimate(ledger: Ledger, estimate: Estimate) -> None:
    """A tree that is unused or going badly is built anew, on what the lead has learned since."""
    job = ledger.job
    if estimate.version != job.latest:
        return
    if job.options.strategy == "split" or job.by_activity:
        job.estimate = estimate
    elif not has_tree(ledger):
        job.estimate, job.divided = estimate, estimate.version
    elif is_going_badly(job) and estimate.seconds > job.tree_seconds and not _is_mostly_done(job):
        job.overruns += 1
        job.estimate = estimate
        if job.options.restart_on == "auto":
            job.restarts += 1
            open_epoch(ledger, estimate.version)


def _is_mostly_done(job: Job) -> bool:
    return job.refuted_share >= _MOSTLY


def has_tree(ledger: Ledger) -> bool:
    """Whether any slot has worked on this epoch's."""
    return bool(ledger.job.tree_seconds or ledger.job.splits or ledger.holding(Role.TRAIL))


def open_epoch(ledger: Ledger, version: Version) -> None:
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
    job.tree_seconds = job.refuted_share = job.searched_share = 0
    job.review = None
