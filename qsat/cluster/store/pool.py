"""A job's shared clauses.

There is a set for each clause length, which drops duplicates and is the ranking: shorter is better.
New clauses also go into a capped stream, which gives each worker a cursor. Sets are capped too, so
the pool's size stays flat however long the job runs. Only units are never purged.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from qsat.cluster.store import keys
from qsat.cluster.store.connection import Redis
from qsat.cluster.store.guard import GUARD

STREAM_BATCHES = 1000
_NO_CAP = 2**31

# KEYS: the active jobs, the stream, then a set for each length.
# ARGV: job, run_id, origin, stream cap, then for each set: its cap, a count, and that many clauses.
_ADD = (
    GUARD
    + """
local new, at = {}, 5
for set = 3, #KEYS do
    local cap, count = tonumber(ARGV[at]), tonumber(ARGV[at + 1])
    for index = at + 2, at + 1 + count do
        if redis.call('SADD', KEYS[set], ARGV[index]) == 1 then new[#new + 1] = ARGV[index] end
    end
    local surplus = redis.call('SCARD', KEYS[set]) - cap
    if surplus > 0 then redis.call('SPOP', KEYS[set], surplus) end
    at = at + 2 + count
end
if #new > 0 then
    redis.call('XADD', KEYS[2], 'MAXLEN', '~', ARGV[4], '*',
        'origin', ARGV[3], 'clauses', '[' .. table.concat(new, ',') .. ']')
end
"""
)


@dataclass(frozen=True)
class Batch:
    origin: str
    """Who shared these clauses, and so has them already."""
    clauses: bytes
    """A JSON list of lists, not yet validated."""


def capacity(size: int) -> int:
    """How many clauses of this length are kept. A purge picks at random, so old ones fade."""
    return _NO_CAP if size == 1 else 200_000 // size**2


class Pool:
    def __init__(self, server: Redis) -> None:
        self._server = server

    def add(
        self,
        pipeline: Redis,
        job: str,
        origin: str,
        clauses: Iterable[Sequence[int]],
        run_id: str = "",
    ) -> None:
        by_size: dict[int, list[str]] = {}
        for clause in clauses:
            if 0 < len(clause) <= keys.MOST_CLAUSE_SIZE:
                by_size.setdefault(len(clause), []).append(
                    f"[{','.join(map(str, sorted(clause)))}]"
                )
        if not by_size:
            return
        names = keys.JobKeys(job)
        touched = [keys.ACTIVE, names.stream, *map(names.clauses, by_size)]
        arguments: list[Any] = [job, run_id, origin, STREAM_BATCHES]
        for size, texts in by_size.items():
            arguments += [capacity(size), len(texts), *texts]
        pipeline.eval(_ADD, len(touched), *touched, *arguments)

    def best(self, job: str, most_literals: int) -> Batch:
        """All units, and the shortest other clauses that fit."""
        names, pipeline = keys.JobKeys(job), self._server.pipeline(transaction=False)
        sizes = range(1, keys.MOST_CLAUSE_SIZE + 1)
        for size in sizes:
            pipeline.scard(names.clauses(size))
        for size, stored in zip(sizes, pipeline.execute(), strict=True):
            if count := stored if size == 1 else min(stored, most_literals // size):
                pipeline.srandmember(names.clauses(size), count)
                most_literals -= count * size * (size > 1)
        return Batch(
            "", b"[%s]" % b",".join(text for texts in pipeline.execute() for text in texts)
        )

    def cursor(self, job: str) -> str:
        """From which the stream gives only what comes after now."""
        newest = self._server.xrevrange(keys.JobKeys(job).stream, count=1)
        return str(newest[0][0].decode()) if newest else "0-0"

    def read(self, pipeline: Redis, job: str, cursor: str) -> None:
        """Ask for what is new. `batches` reads the reply."""
        pipeline.xrange(keys.JobKeys(job).stream, f"({cursor}")

    def batches(self, reply: Any, cursor: str) -> tuple[list[Batch], str]:
        """The batches, and the next cursor."""
        batches = [
            Batch(fields.get(b"origin", b"").decode(errors="replace"), fields.get(b"clauses", b""))
            for _, fields in reply
        ]
        return batches, reply[-1][0].decode() if reply else cursor

    def shed(self) -> None:
        """For a full server: drop the running jobs' clauses but the units. No result needs them."""
        for job in self._server.smembers(keys.ACTIVE):
            names = keys.JobKeys(job.decode())
            self._server.unlink(*(key for key in names.pool if key != names.clauses(1)))
