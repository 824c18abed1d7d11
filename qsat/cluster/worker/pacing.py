"""How often a worker calls the server about a job, and how much the job may share over the network.

A late clause costs a job in proportion to its length, so a young job calls often. In a large job
each worker calls less often, which keeps the server's load in bounds.
"""

from collections.abc import Callable

IDLE_SECONDS = 1.0
"""Between two heartbeats of a worker without a job."""
_SHORTEST_SECONDS, _USUAL_SECONDS, _LONGEST_SECONDS = 0.01, 0.15, 0.5
_SHARE_OF_AGE = 0.01
_HEARTBEATS_PER_SECOND = 1000
_EFFORTS_PER_SECOND, _LEAST_EFFORT_SECONDS = 250, 0.1
_BATCHES_PER_ROUND = 8
_SERVER_LITERALS_PER_SECOND = 30_000_000
"""To all workers together. At a little over two bytes each, that is half of a gigabit link."""
_LONE_LITERALS_PER_SECOND = 60_000
"""Of a job's only worker, which shares just for those that may join it."""


class Pacing:
    def __init__(self, clock: Callable[[], float], solvers: int, age: float) -> None:
        """`age` is the seconds that the job has run."""
        self._clock, self._began, self._effort_due = clock, clock() - age, 0.0
        self.local_solvers, self.solvers = 1, max(solvers, 1)

    def note_solvers(self, local: int, total: int) -> None:
        self.local_solvers = max(local, 1)
        self.solvers = max(total, self.local_solvers)

    @property
    def workers(self) -> float:
        """Were the others as large as this one."""
        return self.solvers / self.local_solvers

    @property
    def heartbeat_seconds(self) -> float:
        if self.workers == 1:
            return _USUAL_SECONDS
        by_age = min(_SHARE_OF_AGE * (self._clock() - self._began), _USUAL_SECONDS)
        by_load = min(self.workers / _HEARTBEATS_PER_SECOND, _LONGEST_SECONDS)
        return max(by_age, by_load, _SHORTEST_SECONDS)

    @property
    def round_seconds(self) -> float:
        """For how long the server collects batches before it passes them on as one."""
        is_small = self.workers <= 2 * _BATCHES_PER_ROUND
        return 0 if is_small else self.heartbeat_seconds / _BATCHES_PER_ROUND

    @property
    def literals_per_second(self) -> float:
        if self.workers == 1:
            return _LONE_LITERALS_PER_SECOND
        return _SERVER_LITERALS_PER_SECOND / self.workers

    def is_effort_due(self) -> bool:
        """If so, the next is due a while from now."""
        if (now := self._clock()) < self._effort_due:
            return False
        self._effort_due = now + max(self.workers / _EFFORTS_PER_SECOND, _LEAST_EFFORT_SECONDS)
        return True
