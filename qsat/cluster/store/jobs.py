"""Jobs and their ledgers.

A ledger is written in one transaction, and only if its revision is still the one that was read.
So whoever acts on an old view, a scheduler that lost its lock or a client, changes nothing.
"""

import logging
import secrets
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from pydantic import ConfigDict, TypeAdapter, ValidationError
from redis import WatchError

from qsat.cluster.protocol.base import PROTOCOL
from qsat.cluster.protocol.history import MOST_SAMPLES
from qsat.cluster.protocol.job import Job, JobState, Ledger
from qsat.cluster.protocol.messages import Lease
from qsat.cluster.protocol.progress import Details, as_it_stands
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.store import keys, ledgers
from qsat.cluster.store.connection import Redis, seconds
from qsat.cluster.store.parsing import parse, parse_heartbeat, parse_lease
from qsat.cluster.store.pool import Pool
from qsat.cluster.store.proofs import Proofs
from qsat.errors import ClusterError, NoSuchJobError

log = logging.getLogger(__name__)

_NAMES = TypeAdapter(list[str], config=ConfigDict(defer_build=True))


@dataclass(frozen=True)
class Stored:
    ledger: Ledger
    revision: bytes


@dataclass(frozen=True)
class Reading:
    """The workers and the reports, as of one instant."""

    now: float
    workers: dict[str, WorkerInfo]
    jobs: dict[str, Stored]
    reports: dict[str, list[bytes]]


class Jobs:
    def __init__(self, server: Redis, pool: Pool, proofs: Proofs) -> None:
        self._server, self._pool, self._proofs = server, pool, proofs
        self._known: dict[str, Stored] = {}

    def now(self) -> float:
        return seconds(self._server.time())

    def create(self, job: Job, inputs: list[str] | None) -> bool:
        """Return False if its formula is not there: `delete` may have taken it meanwhile."""
        names, formula = keys.JobKeys(job.id), keys.formula(job.original.formula)
        with self._server.pipeline() as pipeline, suppress(WatchError):
            pipeline.watch(formula, names.record)
            if not pipeline.exists(formula):
                return False
            pipeline.multi()
            pipeline.set(names.record, job.model_dump_json(), nx=True)
            pipeline.set(names.revision, secrets.token_hex(8), nx=True)
            if inputs is not None:
                pipeline.set(names.inputs, _NAMES.dump_json(inputs))
            pipeline.zadd(keys.JOBS, {job.id: job.submitted}).sadd(keys.ACTIVE, job.id)
            pipeline.publish(keys.SCHEDULER_CHANNEL, "").execute()
            return True
        return False

    def get(self, job: str) -> Job:
        return self._as_they_stand([_record(job, self._server.get(keys.JobKeys(job).record))])[0]

    def all(self) -> list[Job]:
        """Oldest first. One that cannot be read is left out, with a warning."""
        jobs = []
        for job, text in self._records().items():
            try:
                jobs.append(_record(job, text))
            except ClusterError as error:
                log.warning("%s", error)
        return self._as_they_stand(jobs)

    def at_work(self) -> list[tuple[Job, list[Lease]]]:
        """The jobs that have not ended, with their leases. One that cannot be read is left out."""
        ids = sorted(job.decode() for job in self._server.smembers(keys.ACTIVE))
        pipeline, found = self._server.pipeline(transaction=False), []
        for names in map(keys.JobKeys, ids):
            pipeline.get(names.record).hvals(names.leases)
        answers = pipeline.execute()
        for job, record, leases in zip(ids, answers[::2], answers[1::2], strict=True):
            with suppress(ClusterError):
                found.append((_record(job, record), _leases(leases)))
        return found

    def need_formula(self, digest: str) -> bool:
        """Whether any may: to go on, or to check its model whenever that is read."""
        records = self._records().items()
        try:
            jobs = [_record(job, text) for job, text in records if digest.encode() in text]
        except ClusterError:
            return True
        users = (job for job in jobs if job.original.formula == digest)
        return any(not job.swept or job.state is JobState.SAT for job in users)

    def details(self, job: str, with_samples: bool) -> Details:
        names, pipeline = keys.JobKeys(job), self._server.pipeline(transaction=False)
        pipeline.get(names.record).time().exists(keys.SCHEDULER).hvals(names.leases)
        pipeline.lrange(names.samples, 0 if with_samples else MOST_SAMPLES, -1)
        ledgers.ask_history(pipeline, names)
        record, time, has_scheduler, leases, samples, machines, outline, events = pipeline.execute()
        history = ledgers.read_history(machines, outline, events, samples)
        stored, now = _record(job, record), seconds(time)
        current = as_it_stands(stored, now, has_scheduler)
        if stored.machines and not current.machines:
            history.note_all_left(current.search.heard or current.rated)
            leases = []
        return Details(current, now, _leases(leases), history, self._proofs.growth(current, now))

    def answered(self, digest: str) -> str | None:
        """A job that has solved this formula."""
        job = self._server.hget(keys.ANSWERS, digest)
        return str(job.decode()) if job else None

    def inputs(self, job: str) -> list[str] | None:
        """For a circuit, the names of its formula's first variables."""
        return parse(_NAMES, self._server.get(keys.JobKeys(job).inputs))

    def packed_model(self, job: str) -> bytes:
        return bytes(self._server.get(keys.JobKeys(job).model) or b"")

    def end(self, job: str, state: JobState, reason: str) -> Job:
        """End a job, unless it has ended already. Return it as it is then."""

        def end(ledger: Ledger) -> None:
            if ledger.job.active:
                ledger.end(state, self.now(), reason)

        return self.change(job, end)

    def change(self, job: str, change: Callable[[Ledger], None]) -> Job:
        """Apply `change` to the job as it is now, whoever else is writing to it."""
        while True:
            stored = self._load(job)
            change(ledger := stored.ledger.copy())
            if ledger.job == stored.ledger.job or self.commit(stored, ledger):
                return ledger.job

    def read(self) -> Reading:
        """For the scheduler. A ledger is fetched only if somebody else has changed it."""
        pipeline = self._server.pipeline(transaction=False)
        listed = pipeline.smembers(keys.ACTIVE).smembers(keys.WORKERS).execute()
        ids, names = (sorted(member.decode() for member in members) for members in listed)
        pipeline = self._server.pipeline().time().mget([*map(keys.worker, names), keys.FORMAT])
        for job in ids:
            pipeline.get(keys.JobKeys(job).revision).lrange(keys.JobKeys(job).reports, 0, -1)
        time, heartbeats, *answers = pipeline.execute()
        jobs, reports = {}, {}
        for job, revision, texts in zip(ids, answers[::2], answers[1::2], strict=True):
            known = self._known.get(job)
            try:
                stored = known if known and known.revision == revision else self._load(job)
            except ClusterError as error:
                log.warning("%s", error)
                self._fail_unread(job, f"the scheduling worker says that {error}", seconds(time))
                continue
            if revision and stored.revision == revision:
                jobs[job], reports[job] = stored, texts
        self._known = dict(jobs)
        return Reading(seconds(time), self._workers(names, heartbeats), jobs, reports)

    def commit(
        self,
        old: Stored,
        new: Ledger,
        read: Sequence[bytes] = (),
        chunks: Sequence[bytes] = (),
        clauses: bytes = b"",
    ) -> bool:
        """If `old` is still current, store `new` and drop the reports that it accounts for.

        Those must still be there: a server that restarts may have lost its last writes.
        """
        names, revision = keys.JobKeys(new.job.id), secrets.token_hex(8).encode()
        with self._server.pipeline() as pipeline:
            pipeline.watch(names.revision)
            if pipeline.get(names.revision) != old.revision:
                return False
            if read and pipeline.lrange(names.reports, 0, len(read) - 1) != read:
                return False
            pipeline.multi()
            pipeline.set(names.revision, revision).set(names.record, new.job.model_dump_json())
            pipeline.ltrim(names.reports, len(read), -1)
            self._proofs.add(pipeline, new.job.id, "", chunks, new.job.options.proof_buffer << 20)
            self._pool.add(pipeline, new.job.id, clauses)
            ledgers.write(pipeline, old.ledger, new)
            try:
                pipeline.execute()
            except WatchError:
                return False
        if new.job.active:
            self._known[new.job.id] = Stored(new, revision)
        return True

    def _as_they_stand(self, jobs: list[Job]) -> list[Job]:
        if not any(job.state is JobState.RUNNING for job in jobs):
            return jobs
        pipeline = self._server.pipeline(transaction=False)
        time, has_scheduler = pipeline.time().exists(keys.SCHEDULER).execute()
        return [as_it_stands(job, seconds(time), has_scheduler) for job in jobs]

    def _fail_unread(self, job: str, reason: str, now: float) -> None:
        names = keys.JobKeys(job)
        with self._server.pipeline() as pipeline, suppress(WatchError):
            pipeline.watch(names.record)
            failed = ledgers.failed_record(pipeline.get(names.record), reason, now)
            pipeline.multi()
            if failed:
                pipeline.set(names.record, failed)
                pipeline.set(names.revision, secrets.token_hex(8), xx=True)
            pipeline.srem(keys.ACTIVE, job).publish(names.channel, "").execute()

    def _records(self) -> dict[str, bytes]:
        ids = [job.decode() for job in self._server.zrange(keys.JOBS, 0, -1)]
        texts = self._server.mget(keys.JobKeys(job).record for job in ids) if ids else []
        return {job: text for job, text in zip(ids, texts, strict=True) if text}

    def _load(self, job: str) -> Stored:
        names, pipeline = keys.JobKeys(job), self._server.pipeline()
        pipeline.get(names.record).get(names.revision).hgetall(names.tree).hvals(names.leases)
        record, revision, nodes, leases, *past = ledgers.ask_history(pipeline, names).execute()
        work = ledgers.read_work(job, nodes, leases)
        return Stored(Ledger(_record(job, record), *work, ledgers.read_history(*past)), revision)

    def _workers(self, names: list[str], heartbeats: list[bytes | None]) -> dict[str, WorkerInfo]:
        """A silent worker is struck off. It signs on again with its next heartbeat."""
        found = dict(zip(names, map(parse_heartbeat, heartbeats), strict=False))
        if silent := [name for name, info in found.items() if info is None]:
            self._server.srem(keys.WORKERS, *silent)
        return {name: info for name, info in found.items() if info and info.protocol == PROTOCOL}


def _leases(texts: list[bytes]) -> list[Lease]:
    return [lease for lease in map(parse_lease, texts) if lease]


def _record(job: str, text: bytes | None) -> Job:
    if text is None:
        raise NoSuchJobError(f"the cluster has no job {job!r}; `qsat status` lists its jobs")
    try:
        return Job.model_validate_json(text)
    except ValidationError as error:
        field = ".".join(map(str, error.errors()[0]["loc"])) or "record"
        cause = "is damaged, or is from a qsat that knows more than this one"
        raise ClusterError(f"the stored {field} of job {job} {cause}") from None
