"""Takes in what workers report. Any report may be lost, repeated or late."""

from collections.abc import Mapping

from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.history import path_of
from qsat.cluster.protocol.job import JobState, Ledger
from qsat.cluster.protocol.messages import (
    Analysed,
    Counted,
    Failed,
    GaveUp,
    Lease,
    Refuted,
    Renewed,
    Report,
    Role,
    Sampled,
    Satisfied,
    Saved,
    Simplified,
    Split,
    Trail,
)
from qsat.cluster.protocol.tree import OPEN
from qsat.cluster.protocol.workers import WorkerInfo, machine_name
from qsat.cluster.scheduler.policy.progress import note_effort
from qsat.cluster.scheduler.policy.restarts import adopt_estimate, adopt_version
from qsat.cluster.scheduler.policy.saved import adopt_analysis, adopt_checkpoint, do_without
from qsat.engines.result import timeout_reason

MOST_FAILURES, MOST_KILLS = 3, 10
"""So many on one piece of work fail the job."""
_SUSPICIOUS_SECONDS = 60
"""A process that is killed later than this into a lease says nothing about the work."""
START_SECONDS = 3
"""A task that its worker has not begun after this long is taken as lost."""
SPLIT_SECONDS = 60
CLIENT_SECONDS = 10
"""An attached job is cancelled when its client has been silent for this long."""


def absorb(ledger: Ledger, report: Report, now: float) -> None:
    """A model, or a core over the user's variables, is a fact. All else needs a live lease."""
    job = ledger.job
    if isinstance(report, Effort):
        note_effort(ledger, report)
        return
    if not job.active:
        return
    if isinstance(report, Renewed):
        job.renewed = job.renewed and now
        return
    lease = ledger.leases.get(report.token)
    match report:
        case Satisfied() | Refuted() if job.call:
            if lease:
                _answer_call(ledger, report, now)
        case Satisfied() if job.models is None:
            ledger.packed_model = report.packed_model
            ledger.end(JobState.SAT, now)
        case Refuted():
            _close(ledger, lease, report.core)
            ledger.leases.pop(report.token, None)
            job.refutations += lease is not None
            job.closed += lease is not None
        case Split():
            _split(ledger, lease, report, now)
            for core in report.cores:
                _close(ledger, lease, core)
        case Counted():
            _count(ledger, report)
        case GaveUp() if lease:
            ledger.end(JobState.UNKNOWN, now, report.reason)
        case Simplified() if lease:
            job.simplifications += 1
            if report.version:
                adopt_version(ledger, report.version)
        case Saved():
            adopt_checkpoint(ledger, lease, report, now)
        case Analysed() if lease:
            adopt_analysis(ledger, report)
        case Sampled() if lease:
            adopt_estimate(ledger, report.estimate)
        case Failed(unreadable=str(digest)) if digest in job.own_formulas:
            ledger.leases.pop(report.token, None)
            do_without(ledger, digest)
        case Failed() if lease:
            _strike(ledger, lease, report, now)


def _answer_call(ledger: Ledger, report: Satisfied | Refuted, now: float) -> None:
    """Every lease ends with its call, so a live one tells which call is meant."""
    if isinstance(report, Satisfied):
        ledger.packed_model = report.packed_model
        ledger.end_call(now, outcome="sat")
    else:
        ledger.end_call(now, outcome="unsat", core=report.core)


def _count(ledger: Ledger, report: Counted) -> None:
    """Only an open leaf is counted, and that closes it. So no model counts twice."""
    job = ledger.job
    for trail, models in report.counts:
        if ledger.tree.nodes.get(trail) == OPEN and (report.packed_model or not models):
            job.models, job.closed = (job.models or 0) + models, job.closed + 1
            ledger.packed_model = report.packed_model or ledger.packed_model
            ledger.tree.close(trail)


def _strike(ledger: Ledger, lease: Lease, report: Failed, now: float) -> None:
    job = ledger.job
    ledger.revoke([lease])
    if not report.certain and now - lease.since > _SUSPICIOUS_SECONDS:
        return
    blame = 1 / (MOST_FAILURES if report.certain else MOST_KILLS)
    job.strikes = {**job.strikes, lease.subject: job.strikes.get(lease.subject, 0) + blame}
    if round(job.strikes[lease.subject], 6) >= 1:
        where = f"again and again on {lease.subject}, last on {machine_name(lease.worker)}"
        ledger.end(JobState.FAILED, now, f"{report.reason} ({where})")


def _close(ledger: Ledger, lease: Lease | None, core: Trail) -> None:
    """A variable that one lead has added may mean something else in another's version."""
    if ledger.job.has_all_variables(core) or (lease and lease.version == ledger.job.divided):
        steps = ledger.tree.close(core)
        if ledger.job.options.keep_proof:
            ledger.resolutions += [(ledger.job.divided.author, step) for step in steps]


def _split(ledger: Ledger, lease: Lease | None, report: Split, now: float) -> None:
    """Without a lease it is taken only if it saves work, and cuts across nobody else's."""
    if lease and lease.role is Role.TRAIL and lease.trail == report.trail:
        ledger.revoke([lease])
    else:
        lease, held = None, (other.trail for other in ledger.holding(Role.TRAIL))
        meaningful = all(map(ledger.job.has_all_variables, report.cubes))
        if not report.cores or not meaningful or report.trail in held:
            return
    if not ledger.tree.split(report.trail, report.cubes):
        return
    ledger.job.splits += 1
    ledger.job.closed += len(report.cores)
    for cube in report.cubes:
        ledger.history.outline.setdefault(path_of(cube), False)
    if lease and report.kept is not None and report.kept in report.cubes:
        moved = {"trail": report.kept, "since": now, "split_into": 0}
        ledger.leases[lease.token] = lease.model_copy(update=moved)


def conclude(ledger: Ledger, now: float) -> None:
    job, timeout = ledger.job, ledger.job.options.timeout
    job.refuted_share = ledger.tree.refuted_share()
    if not job.active:
        return
    if ledger.tree.refuted:
        job.open = 0
        ledger.end(JobState.SAT if job.models else JobState.UNSAT, now)
    elif timeout and job.is_overdue(now):
        ledger.end(JobState.TIMEOUT, now, timeout_reason(timeout))
    elif job.renewed and now - max(job.renewed, job.submitted) > CLIENT_SECONDS:
        ledger.end(JobState.CANCELLED, now, f"job {job.id} has ended with its client")


def drop_dead_leases(ledger: Ledger, workers: Mapping[str, WorkerInfo], now: float) -> None:
    """Their work is open again, unless it is no longer needed."""

    def is_dead(lease: Lease) -> bool:
        worker = workers.get(lease.worker)
        if not worker or (lease.token not in worker.tokens and now - lease.since > START_SECONDS):
            return True
        if lease.role is Role.MEMBER:
            return lease.version != ledger.job.latest
        may_refuse = ledger.job.options.kernel.count  # A projection's last variable is not split.
        overdue = lease.split_into and not may_refuse and now - lease.ordered > SPLIT_SECONDS
        return bool(overdue) or not ledger.tree.is_unsolved(lease.trail)

    ledger.revoke([lease for lease in ledger.leases.values() if is_dead(lease)])
