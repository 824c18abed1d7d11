"""Frees the space of jobs that have ended. An answer goes only when its job is deleted."""

from qsat.cluster.protocol.job import Job, Ledger
from qsat.cluster.store import keys
from qsat.cluster.store.connection import Redis
from qsat.cluster.store.jobs import Jobs
from qsat.cluster.store.ledgers import work_keys

DEFAULT_KEEP_DAYS = 30
_DAY, _SWEEP_SECONDS = 86_400, 3600

# A job that was created after the caller looked may need the formula.
_DROP_FORMULA = """
local newest = redis.call('ZRANGE', KEYS[1], -1, -1)[1] or ''
if newest ~= ARGV[1] or redis.call('ZCARD', KEYS[1]) ~= tonumber(ARGV[2]) then return 0 end
redis.call('UNLINK', KEYS[2])
return 1
"""


class Retention:
    def __init__(self, server: Redis, jobs: Jobs) -> None:
        self._server, self._jobs = server, jobs

    def keep_for(self, days: float) -> None:
        self._server.pipeline().set(keys.RETENTION, days).delete(keys.SWEPT).execute()

    def keep_days(self) -> float:
        return float(self._server.get(keys.RETENTION) or DEFAULT_KEEP_DAYS)

    def delete(self, job: str) -> Job:
        """Return the job as it was. A full server takes no transaction, so this uses none."""
        names, server = keys.JobKeys(job), self._server
        server.unlink(names.revision)  # What a scheduler has read is out of date from here on.
        server.srem(keys.ACTIVE, job)
        gone = self._jobs.get(job)
        server.unlink(
            *work_keys(gone),
            *names.all_of_proof,
            *names.history,
            names.inputs,
            names.model,
            names.record,
        )
        server.srem(keys.PROOFS, job)
        server.zrem(keys.JOBS, job)
        server.publish(names.channel, "")
        self._forget_formula(gone.original.formula)
        if self._jobs.answered(gone.original.formula) == job:
            server.hdel(keys.ANSWERS, gone.original.formula)
        return gone

    def sweep_if_due(self) -> None:
        """Anyone may call this at any time. It sweeps once an hour."""
        if not self._server.set(keys.SWEPT, "", nx=True, ex=_SWEEP_SECONDS):
            return
        oldest = self._jobs.now() - self.keep_days() * _DAY

        def is_due(job: Job) -> bool:
            return not job.swept and job.ended is not None and job.ended < oldest

        def sweep(ledger: Ledger) -> None:
            ledger.job.swept |= is_due(ledger.job)

        swept = [self._jobs.change(job.id, sweep) for job in self._jobs.all() if is_due(job)]
        for digest in {job.original.formula for job in swept}:
            self._forget_formula(digest)

    def _forget_formula(self, digest: str) -> None:
        """Unless a job needs it."""
        while True:
            ids = self._server.zrange(keys.JOBS, 0, -1)
            if self._jobs.need_formula(digest):
                return
            seen = ids[-1] if ids else "", len(ids)
            if self._server.eval(_DROP_FORMULA, 2, keys.JOBS, keys.formula(digest), *seen):
                return
