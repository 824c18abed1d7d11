"""What workers report of the work that they have done."""

from typing import Literal

from qsat.cluster.protocol.base import Message


class Effort(Message):
    """Work done since the last such report. Times are in seconds of one slot."""

    kind: Literal["effort"] = "effort"
    worker: str = ""
    conflicts: int = 0
    exported: int = 0
    imported: int = 0
    imports_used: int = 0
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

    def __add__(self, other: "Effort") -> "Effort":
        theirs = vars(other)
        sums = {name: v + theirs[name] for name, v in vars(self).items() if not isinstance(v, str)}
        return Effort(**sums | {"memory": max(self.memory, other.memory)})
