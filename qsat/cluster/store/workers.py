"""A worker's side of the store: one round trip sends its updates and fetches its leases."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice

from qsat.cluster.protocol.base import PROTOCOL
from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.messages import Lease, Report
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.store import keys
from qsat.cluster.store.connection import Redis
from qsat.cluster.store.guard import GUARD
from qsat.cluster.store.health import RUN_ID
from qsat.cluster.store.machines import contribute
from qsat.cluster.store.parsing import parse_heartbeat, parse_lease
from qsat.cluster.store.pool import News, Pool
from qsat.cluster.store.proofs import Proofs, ProofState
from qsat.errors import IncompatibleError

HEARTBEAT_SECONDS = 8
"""A worker that is silent for this long, by the server's clock, has lost its leases."""
SCHEDULER_SECONDS = 3

_REPORT = GUARD + "for index = 3, #ARGV do redis.call('RPUSH', KEYS[2], ARGV[index]) end"
_HOLD = """
local holder = redis.call('GET', KEYS[1])
if holder and holder ~= ARGV[1] then return 0 end
redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[2])
return 1
"""
_RELEASE = "if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end"


@dataclass
class JobUpdate:
    """What a worker has to say and to ask about one job."""

    tokens: list[str] = field(default_factory=list)
    reports: list[Report] = field(default_factory=list)
    clauses: bytes = b""
    round_seconds: float = 0
    """For how long they may wait in the server, to be read together with the other workers'."""
    cursor: str = "0-0"
    chunks: list[bytes] = field(default_factory=list)
    """Of the proof. They hold all lemmas that the clauses and the reports depend on."""
    proof_buffer: int = 0
    """In bytes, if the job has a proof."""
    run_id: str = ""
    """If given, a server that has restarted since refuses the update."""


@dataclass(frozen=True)
class JobReply:
    active: bool
    """If not, the update was refused."""
    leases: dict[str, Lease | None]
    """For each token asked about; None if it is revoked."""
    solvers: int
    """How many leases the job has, on all workers."""
    news: News
    proof: ProofState = field(default_factory=ProofState)


@dataclass(frozen=True)
class SyncReply:
    """All that comes back from one round trip."""

    replies: dict[str, JobReply]
    run_id: str
    """It changes when the server restarts, and may have lost its last writes."""
    queued: int
    """The tasks that Celery has yet to fetch for this worker."""


class Workers:
    def __init__(self, server: Redis, pool: Pool, proofs: Proofs) -> None:
        self._server, self._pool, self._proofs = server, pool, proofs

    def sync(self, info: WorkerInfo, updates: Mapping[str, JobUpdate]) -> SyncReply:
        """One transaction, so the scheduler never sees a token gone before its report has come."""
        pipeline = self._server.pipeline()
        for job, update in updates.items():
            names = keys.JobKeys(job)
            pipeline.sismember(keys.ACTIVE, job).hlen(names.leases)
            pipeline.hmget(names.leases, update.tokens or [""])
            self._pool.ask_news(pipeline, job, update.cursor)
            if update.proof_buffer:
                self._proofs.ask_state(pipeline, job)
        for job, update in updates.items():
            self._send(pipeline, job, update)
        reports = (report for update in updates.values() for report in update.reports)
        contribute(pipeline, info, [report for report in reports if isinstance(report, Effort)])
        pipeline.set(keys.worker(info.name), info.model_dump_json(), ex=HEARTBEAT_SECONDS)
        pipeline.sadd(keys.WORKERS, info.name).eval(RUN_ID, 0).llen(keys.queue(info.name))
        *answers, joined, run_id, queued, protocol = pipeline.get(keys.PROTOCOL).execute()
        _check_protocol(protocol)
        if joined:
            self._server.publish(keys.SCHEDULER_CHANNEL, "")
        replies, unread, run_id = {}, iter(answers), run_id.decode()
        for job, update in updates.items():
            active, solvers, stored, entries = islice(unread, 4)
            proof = (
                self._proofs.read_state(*islice(unread, 2)) if update.proof_buffer else ProofState()
            )
            leases = dict(zip(update.tokens, map(parse_lease, stored), strict=False))
            news = self._pool.read_news(entries, update.cursor)
            taken = bool(active) and update.run_id in ("", run_id)
            replies[job] = JobReply(taken, leases, solvers, news, proof)
        return SyncReply(replies, run_id, queued)

    def _send(self, pipeline: Redis, job: str, update: JobUpdate) -> None:
        self._proofs.add(pipeline, job, update.run_id, update.chunks, update.proof_buffer)
        self._pool.add(pipeline, job, update.clauses, update.run_id, update.round_seconds)
        if update.reports:
            texts = [report.model_dump_json() for report in update.reports]
            touched = keys.ACTIVE, keys.JobKeys(job).reports
            pipeline.eval(_REPORT, len(touched), *touched, job, update.run_id, *texts)
        if not all(isinstance(report, Effort) for report in update.reports):
            pipeline.publish(keys.SCHEDULER_CHANNEL, "")

    def lease(self, job: str, token: str) -> Lease | None:
        return parse_lease(self._server.hget(keys.JobKeys(job).leases, token))

    def leases_of(self, worker: str) -> dict[str, list[Lease]]:
        """By job."""
        found: dict[str, list[Lease]] = {}
        for job in (job.decode() for job in self._server.smembers(keys.ACTIVE)):
            for lease in map(parse_lease, self._server.hvals(keys.JobKeys(job).leases)):
                if lease and lease.worker == worker:
                    found.setdefault(job, []).append(lease)
        return found

    def report(self, job: str, reports: list[Report]) -> None:
        """Without a heartbeat, so one worker can speak for another."""
        pipeline = self._server.pipeline()
        self._send(pipeline, job, JobUpdate(reports=reports))
        pipeline.execute()

    def check_protocol(self) -> None:
        """The protocol is the one that `serve` has declared, else that of the present workers."""
        others = (str(worker.protocol).encode() for worker in self.alive())
        _check_protocol(self._server.get(keys.PROTOCOL) or next(others, None))

    def declare_protocol(self) -> None:
        self._server.set(keys.PROTOCOL, PROTOCOL)

    def leave(self, name: str) -> None:
        """Give up all leases at once."""
        pipeline = self._server.pipeline().delete(keys.worker(name)).srem(keys.WORKERS, name)
        pipeline.eval(_RELEASE, 1, keys.SCHEDULER, name).publish(
            keys.SCHEDULER_CHANNEL, ""
        ).execute()

    def hold_scheduler(self, name: str) -> bool:
        """Take or renew the lock. It only saves work: two schedulers at once do no harm."""
        return bool(self._server.eval(_HOLD, 1, keys.SCHEDULER, name, 1000 * SCHEDULER_SECONDS))

    def release_scheduler(self, name: str) -> None:
        self._server.eval(_RELEASE, 1, keys.SCHEDULER, name)

    def alive(self) -> list[WorkerInfo]:
        names = sorted(name.decode() for name in self._server.smembers(keys.WORKERS))
        stored = self._server.mget(map(keys.worker, names)) if names else []
        return [info for info in map(parse_heartbeat, stored) if info]


def _check_protocol(found: bytes | None) -> None:
    if found not in (None, str(PROTOCOL).encode()):
        raise IncompatibleError(
            f"the cluster speaks protocol {(found or b'').decode(errors='replace')}, and this qsat "
            f"protocol {PROTOCOL}: install the version that the cluster runs"
        )
