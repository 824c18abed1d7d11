"""What a job's solvers start from: the structure that was found, and the lead's saved state."""

from qsat.cluster.protocol.job import Ledger
from qsat.cluster.protocol.messages import Analysed, Lease, Saved
from qsat.cluster.scheduler.policy.restarts import adopt_version, open_epoch

_MOST_FINDINGS = 50


def adopt_checkpoint(ledger: Ledger, lease: Lease | None, report: Saved, now: float) -> None:
    """A lead also saves once it has lost its lease, which counts unless another has got further."""
    job, known = ledger.job, ledger.job.checkpoint
    if not lease and report.checkpoint.author != job.latest.author and job.latest != job.original:
        return
    if not known or report.checkpoint.conflicts > known.conflicts:
        job.checkpoint, job.saved = report.checkpoint, job.seconds(now)
    if lease and report.version:
        adopt_version(ledger, report.version)


def adopt_analysis(ledger: Ledger, report: Analysed) -> None:
    """Two strengthenings may leave no model between them, so a job takes only its first."""
    job = ledger.job
    job.analysed = tuple(dict.fromkeys(job.analysed + report.methods))
    job.findings = tuple(dict.fromkeys(job.findings + report.notes))[:_MOST_FINDINGS]
    if report.start and not (report.strengthens and job.strengthened):
        job.augmented = report.start
        job.strengthened |= report.strengthens
        _start_over(ledger)


def do_without(ledger: Ledger, digest: str) -> None:
    """One of the job's versions cannot be read. No answer depends on any of them."""
    job = ledger.job
    if digest in (job.start.formula, job.start.removed):
        job.augmented = None
    _start_over(ledger)


def _start_over(ledger: Ledger) -> None:
    job = ledger.job
    job.latest, job.simplifications = job.start, 0
    job.checkpoint = job.saved = job.estimate = None
    open_epoch(ledger, job.start)
    job.by_activity = False
    ledger.leases.clear()
