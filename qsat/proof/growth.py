"""How fast a proof grows while it is being found, and whether a disk will hold it."""

import math
import shutil
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

_WINDOW_SECONDS, _LEAST_SECONDS = 60, 2
_YOUNG_SECONDS = 60
_YOUNG_HORIZON, _HORIZON = 10 * 60, 12 * 3600
"""How far a warning looks ahead. Most searches end young, and the others may take a night."""


@dataclass(frozen=True)
class Growth:
    size: int
    rate: float
    """Bytes a second, over the last minute."""
    warning: str = ""

    def __str__(self) -> str:
        return f"{_amount(self.size)} ({_amount(self.rate)}/s)"


class Meter:
    """Tells a rate from the sizes that it is shown."""

    def __init__(self, size: int = 0, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock, self._sizes = clock, deque([(clock(), size)])

    def rate_at(self, size: int) -> float:
        now, sizes = self._clock(), self._sizes
        if now >= sizes[-1][0] + 1:
            sizes.append((now, size))
        while len(sizes) > 1 and sizes[1][0] <= now - _WINDOW_SECONDS:
            sizes.popleft()
        then, earlier = sizes[0]
        return max(size - earlier, 0) / max(now - then, _LEAST_SECONDS)


def horizon(seconds: float, timeout: float | None) -> float:
    """For how much longer a search of this age should have room."""
    ahead = _YOUNG_HORIZON if seconds < _YOUNG_SECONDS else _HORIZON
    return ahead if timeout is None else min(ahead, max(timeout - seconds, 0))


def shortage(limit: str, room: float, rate: float, seconds: float) -> str:
    """A warning, unless `room` bytes last for so long at that rate."""
    if room >= rate * seconds:
        return ""
    if room <= 0:
        return f"the proof has outgrown {limit}"
    return f"at its present rate, the proof will outgrow {limit} in about {_span(room / rate)}"


def free_bytes(folder: Path) -> float:
    """Some file systems do not tell, and none tells of a quota."""
    try:
        usage = shutil.disk_usage(folder)
    except OSError:
        return math.inf
    return usage.free if usage.total else math.inf


def _amount(size: float) -> str:
    scale, unit = (1e9, "GB") if size >= 1e9 else (1e6, "MB") if size >= 1e6 else (1e3, "kB")
    return f"{size / scale:,.1f} {unit}"


def _span(seconds: float) -> str:
    return f"{seconds / 3600:.0f} h" if seconds >= 2 * 3600 else f"{math.ceil(seconds / 60)} min"
