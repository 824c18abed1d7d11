"""What workers report of the work that they have done."""

from typing import Literal

from qsat.cluster.protocol.base import Message
from qsat.engines.figures import Gauges, combined


class Effort(Message):
    """Work done since the last such report. Times are in seconds of one slot."""

    kind: Literal["effort"] = "effort"
    worker: str = ""
    conflicts: int = 0
    exported: int = 0
    imported: int = 0
    imports_used: int = 0
    learned: int = 0
    learned_glue: int = 0
    learned_literals: int = 0
    load: float = 0
    search: float = 0
    split: float = 0
    exchange: float = 0
    solved: float = 0
    aborted: float = 0
    """These two are parts of `search`, told once it is known what came of it."""
    idle: float = 0
    memory: int = 0
    """The most bytes that a solver has had. Measured only in a job with `max_slots`."""
    gauges: Gauges | None = None

    @property
    def busy(self) -> float:
        return self.load + self.search + self.split + self.exchange

    def __add__(self, other: "Effort") -> "Effort":
        ours, theirs = vars(self), vars(other)
        return Effort(
            **{name: ours[name] + theirs[name] for name in _SUMS},
            memory=max(self.memory, other.memory),
            gauges=combined([self.gauges, other.gauges]),
        )


_SUMS = tuple(Effort.model_fields.keys() - {"kind", "worker", "memory", "gauges"})
