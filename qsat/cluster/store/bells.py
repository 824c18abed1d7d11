"""Wake-up calls. They only save time: whoever waits for one also looks by itself now and then."""

from qsat.cluster.store import keys
from qsat.cluster.store.connection import Redis


class Bell:
    def __init__(self, server: Redis, channel: str) -> None:
        self._subscription = server.pubsub(ignore_subscribe_messages=True)
        self._subscription.subscribe(channel)
        self._subscription.get_message(timeout=1)  # From the server's confirmation on, it works.

    def wait(self, seconds: float) -> bool:
        """Return whether it rang. Rings that came together count as one."""
        rang = self._subscription.get_message(timeout=seconds) is not None
        while self._subscription.get_message(timeout=0):
            pass
        return rang

    def message(self, seconds: float) -> bytes | None:
        """For a channel whose rings say something: the next one."""
        message = self._subscription.get_message(timeout=seconds)
        return bytes(message["data"]) if message else None

    def close(self) -> None:
        self._subscription.close()


class Bells:
    def __init__(self, server: Redis) -> None:
        self._server = server

    def for_scheduler(self) -> Bell:
        """Rings for a new job, a report, or a worker that comes or goes."""
        return Bell(self._server, keys.SCHEDULER_BELL)

    def for_worker(self, name: str) -> Bell:
        """Rings when one of its leases is revoked or changed."""
        return Bell(self._server, keys.worker_bell(name))

    def for_job(self, job: str) -> Bell:
        """Rings when the job ends."""
        return Bell(self._server, keys.JobKeys(job).bell)
