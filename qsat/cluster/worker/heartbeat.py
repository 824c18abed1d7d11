"""Keeps a worker's slots in touch with the server, so that none of them waits on the network."""

import time

from qsat.cluster.worker.pacing import IDLE_SECONDS
from qsat.cluster.worker.slots import Slots

_POOL_LITERALS = 200_000


class Heartbeat:
    def __init__(self, slots: Slots) -> None:
        self._slots, self._nothing_queued = slots, time.monotonic()
        self.unfetched_seconds = 0.0
        """For how long tasks have lain in the worker's queue, as far as the server has said."""

    def send(self) -> None:
        """With what is in the outboxes. Pass on the leases and the clauses that come back."""
        info, tasks, jobs = self._slots.snapshot()
        updates = {
            id: job.update([token for token, task in tasks.items() if task.job is job])
            for id, job in jobs.items()
        }
        try:
            synced = self._slots.store.workers.sync(info, updates)
        except BaseException:
            self._note_queue(0)
            for id, update in updates.items():
                jobs[id].outbox.put_back(update)
            raise
        self._note_queue(synced.queued)
        for id, reply in synced.replies.items():
            if not reply.active:
                self._slots.drop_job(jobs[id])
                continue
            for token, lease in reply.leases.items():
                tasks[token].update(lease)
            jobs[id].receive(updates[id], reply, synced.run_id)
            if jobs[id].misses_clauses:
                jobs[id].catch_up(self._slots.store.pool.best(id, _POOL_LITERALS))

    def wait_until_due(self) -> None:
        pauses = (job.pacing.heartbeat_seconds for job in self._slots.jobs())
        self._slots.changed.wait(min(pauses, default=IDLE_SECONDS))
        self._slots.changed.clear()

    def _note_queue(self, queued: int) -> None:
        now = time.monotonic()
        self._nothing_queued = self._nothing_queued if queued else now
        self.unfetched_seconds = now - max(self._nothing_queued, self._slots.last_received)
