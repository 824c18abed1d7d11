"""The chunks of proofs, while they wait for their spooler to put them on a disk."""

import math
import secrets
from collections.abc import Sequence
from dataclasses import dataclass

from qsat.cluster.protocol.job import Job
from qsat.cluster.store import keys
from qsat.cluster.store.channels import Subscription
from qsat.cluster.store.connection import Redis
from qsat.cluster.store.guard import GUARD
from qsat.proof.growth import Growth, horizon, shortage

SERVER = "the server"
"""The spooler that is part of `qsat serve`."""
_SPOOLER = b"keeper"
"""The stored name of the field that says who spools a proof."""
_DRAINING_SECONDS = 20
_CHUNKS_AT_A_TIME = 32
_CROWDED_SHARE = 0.25

# After the guard's: the stream, the state, the jobs to drain; the limit, a reason, the chunks.
_STORE = f"""{GUARD}
if redis.call('HEXISTS', KEYS[3], 'lost') == 1 then return end
local waiting
for index = 5, #ARGV do
    redis.call('XADD', KEYS[2], '*', 'chunk', ARGV[index])
    waiting = redis.call('HINCRBY', KEYS[3], 'waiting', #ARGV[index])
end
redis.call('SADD', KEYS[4], ARGV[1])
if waiting > tonumber(ARGV[3]) then
    redis.call('UNLINK', KEYS[2])
    redis.call('HSET', KEYS[3], 'lost', ARGV[4])
end
"""
# These two free something first, after which even a full server lets a script write.
_DROP = """
local freed = 0
for index = 6, #ARGV, 2 do
    freed = freed + redis.call('XDEL', KEYS[1], ARGV[index]) * ARGV[index + 1]
end
if redis.call('XLEN', KEYS[1]) == 0 then redis.call('SREM', KEYS[3], ARGV[1]) end
if freed > 0 then
    redis.call('HINCRBY', KEYS[2], 'waiting', string.format('%d', -freed))
    redis.call('HSET', KEYS[2], 'size', ARGV[3], 'rate', ARGV[4], 'free', ARGV[5])
    redis.call('SET', KEYS[4], '', 'EX', ARGV[2])
end
"""
_GIVE_UP = """
redis.call('UNLINK', KEYS[1])
if redis.call('EXISTS', KEYS[3]) == 1 then redis.call('HSETNX', KEYS[2], 'lost', ARGV[1]) end
"""


@dataclass(frozen=True)
class Spooled:
    """What a spooler tells of a proof's file, in bytes."""

    size: int = 0
    rate: float = 0
    free: float = math.inf
    """On its disk."""


@dataclass(frozen=True)
class ProofState:
    lost: str = ""
    """Why there will be no proof."""
    spooler: str = ""
    waiting: int = 0
    draining: bool = False
    spooled: Spooled = Spooled()

    def is_crowded(self, limit: int) -> bool:
        """Then the solvers wait for the spooler. With none at work they go on, up to the limit."""
        return self.draining and not self.lost and self.waiting > _CROWDED_SHARE * limit

    def growth(self, job: Job, now: float) -> Growth:
        if self.lost:
            return Growth(0, 0, f"there will be no proof: {self.lost}")
        size = self.spooled.size + self.waiting
        rate = self.spooled.rate if job.active and self.draining else 0
        if not rate:
            return Growth(size, 0)
        disk = "the server's disk" if self.spooler == SERVER else f"the disk of {self.spooler}"
        rooms = [(self.spooled.free - self.waiting, disk)]
        if limit := job.options.proof_limit:
            rooms.append(((limit << 20) - size, f"--proof-limit ({limit} MB)"))
        room, bound = min(rooms)
        return Growth(size, rate, shortage(bound, room, rate, horizon_of(job, now)))


def horizon_of(job: Job, now: float) -> float:
    timeout = job.options.timeout
    return horizon(job.seconds(now), timeout and job.resumed_after + timeout)


class Proofs:
    def __init__(self, server: Redis) -> None:
        self._server = server

    def add(
        self, pipeline: Redis, job: str, run_id: str, chunks: Sequence[bytes], limit: int
    ) -> None:
        if chunks:
            names = keys.JobKeys(job)
            touched = keys.ACTIVE, names.proof, names.proof_state, keys.PROOFS
            reason = f"more than --proof-buffer ({limit >> 20} MB) of it had to wait in the server"
            pipeline.eval(_STORE, len(touched), *touched, job, run_id, limit, reason, *chunks)

    def ask_state(self, pipeline: Redis, job: str) -> None:
        """`read_state` takes the two replies."""
        pipeline.hgetall(keys.JobKeys(job).proof_state).exists(keys.JobKeys(job).proof_draining)

    def read_state(self, fields: dict[bytes, bytes], draining: int) -> ProofState:
        lost, spooler = (fields.get(f, b"").decode(errors="replace") for f in (b"lost", _SPOOLER))
        size, waiting = (int(fields.get(field, 0)) for field in (b"size", b"waiting"))
        spooled = Spooled(size, float(fields.get(b"rate", 0)), float(fields.get(b"free", "inf")))
        return ProofState(lost, spooler, waiting, bool(draining), spooled)

    def state(self, job: str) -> ProofState:
        self.ask_state(pipeline := self._server.pipeline(transaction=False), job)
        return self.read_state(*pipeline.execute())

    def growth(self, job: Job, now: float) -> Growth | None:
        """Its size is that of the packed chunks. None for a job that keeps no proof."""
        has_proof = job.options.keep_proof and not job.swept
        return self.state(job.id).growth(job, now) if has_proof else None

    def give_up(self, job: str, reason: str) -> None:
        names = keys.JobKeys(job)
        self._server.eval(_GIVE_UP, 3, names.proof, names.proof_state, names.record, reason)

    def shed(self) -> None:
        """For a full server: answers matter more than proofs that nobody is spooling."""
        for job in self.to_drain():
            if not self.has_spooler() and not self.state(job).draining:
                self.give_up(job, "the server became full while nobody was collecting it")

    def to_drain(self) -> list[str]:
        return [job.decode() for job in self._server.smembers(keys.PROOFS)]

    def claim(self, job: str, spooler: str) -> bool:
        """All chunks of a job go to one spooler: the server's if it has one, else the first."""
        if owner := self.state(job).spooler:
            return owner == spooler
        names = keys.JobKeys(job)
        if (spooler != SERVER and self.has_spooler()) or not self._server.exists(names.proof):
            return False
        return bool(self._server.hsetnx(names.proof_state, _SPOOLER, spooler))

    def declare_spooler(self) -> None:
        self._server.set(keys.SPOOLER, SERVER)

    def has_spooler(self) -> bool:
        return bool(self._server.exists(keys.SPOOLER))

    def oldest(self, job: str) -> dict[bytes, bytes]:
        """Some chunks, by the ids that `drop` takes."""
        entries = self._server.xrange(keys.JobKeys(job).proof, count=_CHUNKS_AT_A_TIME)
        return {id: fields.get(b"chunk", b"") for id, fields in entries}

    def drop(self, job: str, chunks: dict[bytes, bytes], spooled: Spooled) -> None:
        names = keys.JobKeys(job)
        touched = names.proof, names.proof_state, keys.PROOFS, names.proof_draining
        sizes = [part for id, chunk in chunks.items() for part in (id, len(chunk))]
        figures = spooled.size, round(spooled.rate), str(spooled.free)
        self._server.eval(_DROP, len(touched), *touched, job, _DRAINING_SECONDS, *figures, *sizes)

    # The server's spooler hands out its files through channels, which are neither kept nor logged.

    def requests(self) -> Subscription:
        return Subscription(self._server, keys.PROOF_REQUESTS)

    def answer(self, nonce: str, block: bytes) -> None:
        self._server.publish(keys.proof_block(nonce), block)

    def request(self, job: str, offset: int, seconds: float) -> bytes | None:
        """A block of a spool: empty at its end, None if the spooler has not answered."""
        nonce = secrets.token_hex(8)
        replies = Subscription(self._server, keys.proof_block(nonce))
        try:
            heard = self._server.publish(keys.PROOF_REQUESTS, f"{job} {offset} {nonce}")
            return replies.message(seconds if heard else seconds / 20)
        finally:
            replies.close()
