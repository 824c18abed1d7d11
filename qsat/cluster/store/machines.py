"""The machines that have been lent lately: their names, profiles and contributions."""

from collections.abc import Callable, Sequence

from pydantic import TypeAdapter, ValidationError

from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.machines import Contribution, MachineStatus, Profile
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.store import keys
from qsat.cluster.store.connection import Redis, seconds
from qsat.cluster.store.parsing import parse

MOST_KEPT = 1000
LISTED_SECONDS = 7 * 86_400

_PROFILE = TypeAdapter(Profile)
_ANNOUNCE = """
if ARGV[3] and (redis.call('HGET', KEYS[2], 'profile') or '') ~= ARGV[3] then return 0 end
redis.call('HSET', KEYS[2], 'profile', ARGV[2])
redis.call('ZADD', KEYS[1], redis.call('TIME')[1], ARGV[1])
return 1
"""
# It goes with a heartbeat, which must not fail for its sake.
_CONTRIBUTE = """
if redis.call('EXISTS', KEYS[1]) == 0 then return end
redis.pcall('HSET', KEYS[1], 'speed', ARGV[1])
for index, name in ipairs({'milliseconds', 'conflicts', 'shared'}) do
  redis.pcall('HINCRBY', KEYS[1], name, ARGV[index + 1])
end
"""


class Machines:
    def __init__(self, server: Redis) -> None:
        self._server = server

    def claim(self, name: str, profile: Profile, is_free: Callable[[MachineStatus], bool]) -> bool:
        """Take a name, if nobody has it or it `is_free`. Of two that try at once, one gets it."""
        while True:
            pipeline = self._server.pipeline().time().hgetall(keys.machine(name))
            time, fields, seen = pipeline.zscore(keys.MACHINES, name).execute()
            if fields and not is_free(_status(name, fields, seconds(time) - (seen or 0))):
                return False
            if self._announce(name, profile, fields.get(b"profile", b"")):
                self._forget_oldest()
                return True

    def announce(self, name: str, profile: Profile) -> None:
        self._announce(name, profile)

    def all(self) -> list[MachineStatus]:
        """Those that have been heard from lately, without their workers."""
        now, pipeline = seconds(self._server.time()), self._server.pipeline(transaction=False)
        listed = self._server.zrangebyscore(
            keys.MACHINES, now - LISTED_SECONDS, "+inf", withscores=True
        )
        for name, _ in listed:
            pipeline.hgetall(keys.machine(name.decode()))
        return [
            _status(name.decode(), fields, now - seen)
            for (name, seen), fields in zip(listed, pipeline.execute(), strict=True)
        ]

    def _announce(self, name: str, profile: Profile, *replaced: bytes) -> bool:
        touched, text = (keys.MACHINES, keys.machine(name)), profile.model_dump_json()
        return bool(self._server.eval(_ANNOUNCE, len(touched), *touched, name, text, *replaced))

    def _forget_oldest(self) -> None:
        if names := self._server.zrange(keys.MACHINES, 0, -MOST_KEPT - 1):
            pipeline = self._server.pipeline().zrem(keys.MACHINES, *names)
            pipeline.unlink(*(keys.machine(name.decode()) for name in names)).execute()


def contribute(pipeline: Redis, worker: WorkerInfo, efforts: Sequence[Effort]) -> None:
    if not efforts:
        return
    total = sum(efforts[1:], efforts[0])
    amounts = round(1000 * total.busy), total.conflicts, total.exported
    pipeline.eval(_CONTRIBUTE, 1, keys.machine(worker.machine), worker.speed, *amounts)


def _status(name: str, fields: dict[bytes, bytes], silence: float) -> MachineStatus:
    profile = parse(_PROFILE, fields.get(b"profile")) or Profile()
    try:
        contribution = Contribution.model_validate({k.decode(): v for k, v in fields.items()})
    except ValidationError:
        contribution = Contribution()
    return MachineStatus(name, profile, contribution, silence)
