"""When a worker may use its machine: `--hours` and `--when-idle`."""

import datetime
import re
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

_SAMPLE_SECONDS, _BUSY_SAMPLES = 1.0, 2


@dataclass(frozen=True)
class Hours:
    """Minutes after midnight, on the machine's own clock. They may run over midnight."""

    start: int
    end: int

    @classmethod
    def parse(cls, text: str) -> "Hours":
        if parts := re.fullmatch(r"(\d\d?):([0-5]\d)-(\d\d?):([0-5]\d)", text, re.ASCII):
            start, end = (60 * int(parts[at]) + int(parts[at + 1]) for at in (1, 3))
            if start < 24 * 60 and end <= 24 * 60 and start != end:
                return cls(start, end)
        raise ValueError("expected two different times of day, as in 19:00-07:00")

    def reason_to_pause(self, now: datetime.time | None = None) -> str | None:
        now = now or datetime.datetime.now().time()
        minute = 60 * now.hour + now.minute
        if (self.start <= minute) + (minute < self.end) + (self.end < self.start) == 2:
            return None
        return f"outside --hours, until {self.start // 60:02}:{self.start % 60:02}"


class IdleMonitor:
    """Watches the CPU time of all other programs. A single busy second does not count."""

    def __init__(self, cores: float, calm_seconds: float) -> None:
        self._cores, self._calm_seconds = cores, calm_seconds
        self._clock, self._used = time.monotonic(), _others_cpu_seconds()
        self._busy_samples, self._free_from = _BUSY_SAMPLES, 0.0
        time.sleep(_SAMPLE_SECONDS)

    def reason_to_pause(self) -> str | None:
        if (now := time.monotonic()) - self._clock >= _SAMPLE_SECONDS:
            used = _others_cpu_seconds()
            busy = (used - self._used) / (now - self._clock) > self._cores
            self._clock, self._used = now, used
            self._busy_samples = self._busy_samples + 1 if busy else 0
            if self._busy_samples >= _BUSY_SAMPLES:
                self._free_from = now + _SAMPLE_SECONDS + self._calm_seconds
        return "other programs are using the processor" if now < self._free_from else None


def _others_cpu_seconds() -> float:
    times, own = psutil.cpu_times(), psutil.Process()
    used = times.user + times.system + getattr(times, "nice", 0)
    for process in (own, *own.children(recursive=True)):
        with suppress(psutil.Error):
            used -= sum(process.cpu_times()[:4])
    return float(used)
