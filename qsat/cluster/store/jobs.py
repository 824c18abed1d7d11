"""Jobs and their ledgers.

A ledger is written in one transaction, and only if its revision is still the one that was read.
So whoever acts on an old view, a scheduler that lost its lock or a client, changes nothing.
"""

import logging
import secrets
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from pydantic import ConfigDict, TypeAdapter, ValidationError
from redis import WatchError

from qsat.cluster.history import MOST_SAMPLES, History, Machine, Sample
from qsat.cluster.job import Details, Job, JobState, Ledger
from qsat.cluster.messages import PROTOCOL, Lease, Trail, WorkerInfo
from qsat.cluster.store import keys
from qsat.cluster.store.connection import Redis, seconds
from qsat.cluster.store.parsing import parse, parse_heartbeat, parse_lease
from qsat.cluster.store.pool import Pool
from qsat.cluster.store.proofs import Proofs
from qsat.cluster.tree import Node, Tree
from qsat.errors import ClusterError, NoSuchJobError

log = logging.getLogger(__name__)
K = TypeVar("K")
V = TypeVar("V")

_ON_FIRST_USE = ConfigDict(defer_build=True)
_TRAIL: TypeAdapter[Trail] = TypeAdapter(Trail, config=_ON_FIRST_USE)
_SAMPLE = TypeAdapter(Sample, config=_ON_FIRST_USE)
_MACHINE = TypeAdapter(Machine)
_NAMES = TypeAdapter(list[str], config=_ON_FIRST_USE)
_NODE = TypeAdapter(Node, config=_ON_FIRST_USE)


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
            pipeline.publish(keys.SCHEDULER_BELL, "").execute()
            return True
        return False

    def get(self, job: str) -> Job:
        return _record(job, self._server.get(keys.JobKeys(job).record))

    def all(self) -> list[Job]:
        """Oldest first."""
        ids = [job.decode() for job in self._server.zrange(keys.JOBS, 0, -1)]
        records = self._server.mget(keys.JobKeys(job).record for job in ids) if ids else []
        return [_record(job, text) for job, text in zip(ids, records, strict=True) if text]

    def details(self, job: str, with_samples: bool) -> Details:
        names, pipeline = keys.JobKeys(job), self._server.pipeline(transaction=False)
        pipeline.get(names.record).time().hvals(names.leases)
        pipeline.lrange(names.samples, 0 if with_samples else MOST_SAMPLES, -1)
        record, time, leases, samples, *past = _ask_history(pipeline, names).execute()
        history = _history(*past)
        history.samples = [sample for text in samples if (sample := parse(_SAMPLE, text))]
        held = [lease for lease in map(parse_lease, leases) if lease]
        return Details(_record(job, record), seconds(time), held, history)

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
                self._server.srem(keys.ACTIVE, job)
                continue
            if revision and stored.revision == revision:
                jobs[job], reports[job] = stored, texts
        self._known = dict(jobs)
        return Reading(seconds(time), self._workers(names, heartbeats), jobs, reports)

    def commit(
        self, old: Stored, new: Ledger, read: Sequence[bytes] = (), chunks: Sequence[bytes] = ()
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
            self._pool.add(pipeline, new.job.id, "", new.lemmas)
            _write_work(pipeline, old.ledger, new)
            _write_history(pipeline, names, old.ledger.history, new.history)
            if new.packed_model is not None:
                pipeline.set(names.model, new.packed_model)
            if not new.job.active:
                _write_end(pipeline, old.ledger, new)
            elif not old.ledger.job.active:
                pipeline.sadd(keys.ACTIVE, new.job.id).publish(keys.SCHEDULER_BELL, "")
            try:
                pipeline.execute()
            except WatchError:
                return False
        if new.job.active:
            self._known[new.job.id] = Stored(new, revision)
        return True

    def _load(self, job: str) -> Stored:
        names, pipeline = keys.JobKeys(job), self._server.pipeline()
        pipeline.get(names.record).get(names.revision).hgetall(names.tree).hgetall(names.leases)
        record, revision, nodes, leases, *past = _ask_history(pipeline, names).execute()
        try:
            tree = Tree({_TRAIL.validate_json(t): _NODE.validate_json(n) for t, n in nodes.items()})
            held = {lease.token: lease for lease in map(Lease.model_validate_json, leases.values())}
        except ValidationError:
            raise ClusterError(f"the stored work of job {job} is damaged") from None
        return Stored(Ledger(_record(job, record), tree, held, _history(*past)), revision)

    def _workers(self, names: list[str], heartbeats: list[bytes | None]) -> dict[str, WorkerInfo]:
        """A silent worker is struck off. It signs on again with its next heartbeat."""
        found = dict(zip(names, map(parse_heartbeat, heartbeats), strict=False))
        if silent := [name for name, info in found.items() if info is None]:
            self._server.srem(keys.WORKERS, *silent)
        return {name: info for name, info in found.items() if info and info.protocol == PROTOCOL}


def work_keys(job: Job) -> list[str]:
    """What a job needs only in order to go on."""
    names = keys.JobKeys(job.id)
    return [names.tree, names.leases, names.reports, *names.pool, *_own_formulas(job)]


def _write_end(pipeline: Redis, old: Ledger, new: Ledger) -> None:
    """A job without an answer keeps its tree and its clauses, until it is swept."""
    job, names = new.job, keys.JobKeys(new.job.id)
    pipeline.srem(keys.ACTIVE, job.id)
    if job.answered and old.job.active:
        pipeline.hset(keys.ANSWERS, job.original.formula, job.id)
    if job.answered or job.swept:
        pipeline.unlink(*work_keys(job))
    if job.state is JobState.SAT or job.swept:
        pipeline.unlink(*names.all_of_proof).srem(keys.PROOFS, job.id)
    pipeline.publish(names.bell, "").publish(keys.SCHEDULER_BELL, "")


def _write_work(pipeline: Redis, old: Ledger, new: Ledger) -> None:
    names = keys.JobKeys(new.job.id)
    _write_changes(
        pipeline, names.tree, old.tree.nodes, new.tree.nodes, _TRAIL.dump_json, _NODE.dump_json
    )
    _write_changes(pipeline, names.leases, old.leases, new.leases, str, Lease.model_dump_json)
    for worker in {
        lease.worker for token, lease in old.leases.items() if new.leases.get(token) != lease
    }:
        pipeline.publish(keys.worker_bell(worker), "")
    before, after = _own_formulas(old.job), _own_formulas(new.job)
    for key in after - before:
        pipeline.persist(key)
    for key in before - after:
        pipeline.expire(key, 60)  # A worker may be reading it.


def _write_history(pipeline: Redis, names: keys.JobKeys, old: History, new: History) -> None:
    _write_changes(pipeline, names.machines, old.machines, new.machines, str, _MACHINE.dump_json)
    _write_changes(pipeline, names.outline, old.outline, new.outline, str, int)
    if new.samples:
        pipeline.rpush(names.samples, *map(_SAMPLE.dump_json, new.samples))
        pipeline.ltrim(names.samples, -MOST_SAMPLES, -1)


def _ask_history(pipeline: Redis, names: keys.JobKeys) -> Redis:
    return pipeline.hgetall(names.machines).hgetall(names.outline)


def _history(machines: dict[bytes, bytes], outline: dict[bytes, bytes]) -> History:
    return History(
        {
            name.decode(): found
            for name, text in machines.items()
            if (found := parse(_MACHINE, text))
        },
        {
            path.decode(): closed == b"1"
            for path, closed in outline.items()
            if not path.strip(b"01")
        },
    )


def _write_changes(
    pipeline: Redis,
    key: str,
    old: Mapping[K, V],
    new: Mapping[K, V],
    field_of: Callable[[K], Any],
    text_of: Callable[[V], Any],
) -> None:
    if old == new:
        return
    if gone := old.keys() - new.keys():
        pipeline.hdel(key, *map(field_of, gone))
    if changed := {field_of(k): text_of(value) for k, value in new.items() if old.get(k) != value}:
        pipeline.hset(key, mapping=changed)


def _own_formulas(job: Job) -> set[str]:
    versions = [version for version in (job.latest, job.divided) if version.removed]
    return {keys.formula(d, job.id) for v in versions for d in (v.formula, v.removed) if d}


def _record(job: str, text: bytes | None) -> Job:
    if text is None:
        raise NoSuchJobError(f"the cluster has no job {job!r}; `qsat status` lists its jobs")
    try:
        return Job.model_validate_json(text)
    except ValidationError:
        raise ClusterError(f"the stored record of job {job} is damaged") from None
