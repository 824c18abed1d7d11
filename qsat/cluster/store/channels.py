"""Notifications by publish and subscribe. They only save time: each subscriber also polls."""

from qsat.cluster.store import keys
from qsat.cluster.store.connection import Redis


class Subscription:
    def __init__(self, server: Redis, channel: str) -> None:
        self._subscription = server.pubsub(ignore_subscribe_messages=True)
        self._subscription.subscribe(channel)
        self._subscription.get_message(timeout=1)  # From the server's confirmation on, it works.

    def wait(self, seconds: float) -> bool:
        """Return whether a message came. Those that came together count as one."""
        notified = self._subscription.get_message(timeout=seconds) is not None
        while self._subscription.get_message(timeout=0):
            pass
        return notified

    def message(self, seconds: float) -> bytes | None:
        """For a channel whose messages have content: the next one."""
        message = self._subscription.get_message(timeout=seconds)
        return bytes(message["data"]) if message else None

    def close(self) -> None:
        self._subscription.close()


class Channels:
    def __init__(self, server: Redis) -> None:
        self._server = server

    def for_scheduler(self) -> Subscription:
        """Tells of a new job, a report, or a worker that comes or goes."""
        return Subscription(self._server, keys.SCHEDULER_CHANNEL)

    def for_worker(self, name: str) -> Subscription:
        """Tells when one of its leases is revoked or changed."""
        return Subscription(self._server, keys.worker_channel(name))

    def for_job(self, job: str) -> Subscription:
        """Tells when the job ends."""
        return Subscription(self._server, keys.JobKeys(job).channel)
