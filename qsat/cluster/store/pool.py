"""A job's shared clauses, in the form of qsat.kernel.sharing.wire.

Batches go into a capped stream, in which each worker has a cursor. The best clauses also go into
a set for each length, from which a new worker starts. The sets are capped too, so the pool's size
stays flat however long the job runs. Only units are never purged.
"""

import json
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from qsat.cluster.store import keys
from qsat.cluster.store.connection import Redis
from qsat.cluster.store.guard import GUARD

STREAM_BATCHES = 1000
_SET_CAPACITY = 200_000
_KEPT_SIZE, _KEPT_GLUE = 8, 2
"""A clause goes into a set if it is within either."""

# After the guard's: the stream, the waiting batches, the mark of a round, the set of units;
# the name of a set without its length, the milliseconds of a round, and the batch.
_ADD = f"""{GUARD}
local by_size = {{}}
for clause in string.gmatch(ARGV[5], '%Z+%z') do
    local glue, size = string.byte(clause, 1, 2)
    if size <= {keys.MOST_CLAUSE_SIZE} and (size <= {_KEPT_SIZE} or glue <= {_KEPT_GLUE}) then
        by_size[size] = by_size[size] or {{}}
        table.insert(by_size[size], string.sub(clause, 2))
    end
end
for size, members in pairs(by_size) do
    local set = ARGV[3] .. size
    for first = 1, #members, 1000 do
        redis.call('SADD', set, unpack(members, first, math.min(first + 999, #members)))
    end
    local surplus = redis.call('SCARD', set) - math.floor({_SET_CAPACITY} / size ^ 2)
    if size > 1 and surplus > 0 then redis.call('SPOP', set, surplus) end
end
if ARGV[4] ~= '0' and not redis.call('SET', KEYS[4], '', 'NX', 'PX', ARGV[4]) then
    redis.call('APPEND', KEYS[3], ARGV[5])
    redis.call('EXPIRE', KEYS[3], 60)
    return
end
local batch = (redis.call('GETDEL', KEYS[3]) or '') .. ARGV[5]
redis.call('XADD', KEYS[2], 'MAXLEN', '~', {STREAM_BATCHES}, '*',
    'batch', batch, 'units', redis.call('SCARD', KEYS[5]))
"""


@dataclass(frozen=True)
class Clauses:
    """They are not yet validated."""

    batch: bytes = b""
    lists: list[Any] = field(default_factory=list)
    """Those that a worker of protocol 1 has stored, which it did in JSON."""


@dataclass(frozen=True)
class News:
    batches: list[bytes]
    cursor: str
    units: int = 0
    """How many the pool had by then. A reader with fewer has missed some."""


def capacity(size: int) -> int:
    """How many clauses of this length are kept. A purge picks at random, so old ones fade."""
    return _SET_CAPACITY // size**2


class Pool:
    def __init__(self, server: Redis) -> None:
        self._server = server

    def add(
        self, pipeline: Redis, job: str, batch: bytes, run_id: str = "", round_seconds: float = 0
    ) -> None:
        """The batches of one round become one entry of the stream, which spares its readers."""
        if batch:
            names = keys.JobKeys(job)
            touched = keys.ACTIVE, names.stream, names.waiting, names.round, names.clauses(1)
            how = names.clause_sets, int(1000 * round_seconds)
            pipeline.eval(_ADD, len(touched), *touched, job, run_id, *how, batch)

    def trade(self, job: str, batch: bytes, cursor: str) -> tuple[News, int]:
        """For a solver that is no worker's. Return the news, and how many leases the job has."""
        pipeline = self._server.pipeline().hlen(keys.JobKeys(job).leases)
        self.ask_news(pipeline, job, cursor)
        self.add(pipeline, job, batch)
        leases, entries, *_ = pipeline.execute()
        return self.read_news(entries, cursor), leases

    def best(self, job: str, most_literals: int) -> Clauses:
        """All units, and the shortest other clauses that fit."""
        names, pipeline = keys.JobKeys(job), self._server.pipeline(transaction=False)
        sizes = range(1, keys.MOST_CLAUSE_SIZE + 1)
        for size in sizes:
            pipeline.scard(names.clauses(size))
        for size, stored in zip(sizes, pipeline.execute(), strict=True):
            if count := stored if size == 1 else min(stored, most_literals // size):
                pipeline.srandmember(names.clauses(size), count)
                most_literals -= count * size * (size > 1)
        return _clauses_of([member for members in pipeline.execute() for member in members])

    def cursor(self, job: str) -> str:
        """From which the stream gives only what comes after now."""
        newest = self._server.xrevrange(keys.JobKeys(job).stream, count=1)
        return str(newest[0][0].decode()) if newest else "0-0"

    def ask_news(self, pipeline: Redis, job: str, cursor: str) -> None:
        """`read_news` takes the reply."""
        pipeline.xrange(keys.JobKeys(job).stream, f"({cursor}")

    def read_news(self, entries: Any, cursor: str) -> News:
        if not entries:
            return News([], cursor)
        units = entries[-1][1].get(b"units", b"")
        batches = [fields.get(b"batch", b"") for _, fields in entries]
        return News(batches, entries[-1][0].decode(), int(units) if units.isdigit() else 0)

    def shed(self) -> None:
        """For a full server: drop the running jobs' clauses but the units. No result needs them."""
        for job in self._server.smembers(keys.ACTIVE):
            names = keys.JobKeys(job.decode())
            self._server.unlink(*(key for key in names.pool if key != names.clauses(1)))


def _clauses_of(members: list[bytes]) -> Clauses:
    """A set holds no glue. Each clause is given the one by which a long clause gets in."""
    binary, lists = [b"", *(member for member in members if member.endswith(b"\0"))], []
    for text in (member for member in members if member.endswith(b"]")):
        with suppress(ValueError):
            lists.append(json.loads(text))
    return Clauses(bytes([_KEPT_GLUE]).join(binary), lists)
