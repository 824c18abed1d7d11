"""Where the time of one slot on one task goes."""

import time
from collections import defaultdict
from typing import Any

from qsat.cluster.protocol.effort import Effort
from qsat.engines.figures import Gauges

_CPU_WINDOW_SECONDS = 0.3
_LEAST_CPU_SECONDS = 0.1
"""Windows counts a thread's time in steps of 16 ms."""


class EffortMeter:
    def __init__(self, cpu_share: float) -> None:
        self.cpu_share = cpu_share
        """How much of a core the slot has lately been given."""
        self.conflicts = 0
        self._seconds: defaultdict[str, Any] = defaultdict(float)
        self._counts: dict[str, int] = {}
        self._unsettled = 0.0
        self._began = self._clock = self._measured = time.monotonic()
        self._cpu_clock = time.thread_time()

    @property
    def age(self) -> float:
        return self._clock - self._began

    def begin(self, counts: dict[str, int]) -> None:
        """The solver is loaded. A warm one has counted something already."""
        self._counts = counts
        self.charge("load")

    def charge(self, activity: str) -> None:
        """With the time since the last call."""
        now = time.monotonic()
        self._seconds[activity] += now - self._clock
        self._unsettled += now - self._clock if activity == "search" else 0
        self._clock = now

    def settle(self, outcome: str) -> None:
        """Say what has come of the search since the last call."""
        self._seconds[outcome] += self._unsettled
        self._unsettled = 0

    def take(self, counts: dict[str, int], memory: int, gauges: Gauges | None = None) -> Effort:
        """All since the last call, given the run's counts as they are now."""
        new = {name: count - self._counts[name] for name, count in counts.items()}
        effort = Effort(**new | self._seconds, memory=memory, gauges=gauges)
        self._counts, self.conflicts = counts, self.conflicts + effort.conflicts
        self._seconds.clear()
        return effort

    def measure_cpu_share(self) -> None:
        cpu_clock, seconds = time.thread_time(), self._clock - self._measured
        if seconds < _LEAST_CPU_SECONDS:
            return
        share = min((cpu_clock - self._cpu_clock) / seconds, 1)
        self.cpu_share += (share - self.cpu_share) * min(seconds / _CPU_WINDOW_SECONDS, 1)
        self._measured, self._cpu_clock = self._clock, cpu_clock
