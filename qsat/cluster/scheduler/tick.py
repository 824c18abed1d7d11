"""One tick of the scheduler: read a snapshot, ask the policy, store and publish its decisions."""

import logging
import secrets
from collections.abc import Callable

from qsat.cluster.protocol.job import Job
from qsat.cluster.protocol.messages import Counted, Failed, Report, Satisfied, Task
from qsat.cluster.protocol.models import checked_model
from qsat.cluster.protocol.proof_log import tree_chunks
from qsat.cluster.scheduler.policy import Snapshot, plan
from qsat.cluster.store import Store
from qsat.cluster.store.parsing import parse_reports
from qsat.engines.cdcl.exchange import encoded
from qsat.errors import QsatError

log = logging.getLogger(__name__)


def tick(store: Store, publish: Callable[[Task], None]) -> float:
    """Return the seconds until the next."""
    reading = store.jobs.read()
    reports = {
        job: [_verified(store, reading.jobs[job].ledger.job, r) for r in parse_reports(texts)]
        for job, texts in reading.reports.items()
    }
    ledgers = [stored.ledger for stored in reading.jobs.values()]
    decided = plan(Snapshot(reading.now, secrets.token_hex(6), reading.workers, ledgers, reports))
    for ledger in decided.ledgers:
        stored, read = reading.jobs[ledger.job.id], reading.reports[ledger.job.id]
        if not read and not ledger.differs_from(stored.ledger):
            continue
        lemmas = encoded(ledger.lemmas, ledger.job.original.variables) if ledger.lemmas else b""
        if store.jobs.commit(stored, ledger, read, tree_chunks(ledger.resolutions), lemmas):
            for task in decided.tasks:
                if task.job == ledger.job.id:
                    publish(task)
    return decided.pause


def _verified(store: Store, job: Job, report: Report) -> Report:
    """A model that does not satisfy the original formula becomes a failure."""
    if job.incremental:  # Its program checks them, which has the formula at hand.
        return report
    if isinstance(report, Satisfied | Counted) and report.packed_model is not None:
        try:
            assumptions = job.call.assumptions if job.call else ()
            checked_model(
                report.packed_model, store.formulas.get(job.original.formula), assumptions
            )
        except QsatError as error:
            log.error("job %s: %s", job.id, error)
            return Failed(token=report.token, reason=str(error))
    return report
