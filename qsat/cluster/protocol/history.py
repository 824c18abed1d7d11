"""What is kept of a job's past, for people to look at. All of it is bounded."""

from dataclasses import dataclass, field
from typing import NamedTuple

from qsat.cluster.protocol.base import Message
from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.messages import Trail

MOST_SAMPLES, MOST_MACHINES, OUTLINE_DEPTH = 2000, 500, 10
OTHER_MACHINES = "others"


class Sample(NamedTuple):
    seconds: float
    epoch: int
    refuted_share: float
    open: int
    running: int
    conflicts: int
    least_left: float | None
    most_left: float | None


class Machine(Message):
    """One worker's part in a job, over all of its processes."""

    effort: Effort = Effort()
    qsat: str = ""
    rate: float = 0
    """Conflicts a second, since it had `counted`."""
    counted: int = 0


@dataclass
class History:
    machines: dict[str, Machine] = field(default_factory=dict)
    outline: dict[str, bool] = field(default_factory=dict)
    """The top of this epoch's tree, closed parts included: for each path, whether it is closed."""
    samples: list[Sample] = field(default_factory=list)
    """In a ledger, only those that are not stored yet."""

    def copy(self) -> "History":
        return History(dict(self.machines), dict(self.outline))

    def machine_of(self, worker: str) -> str:
        name = machine_name(worker)
        return (
            name if name in self.machines or len(self.machines) < MOST_MACHINES else OTHER_MACHINES
        )


def machine_name(worker: str) -> str:
    """The end of a worker's name changes whenever its process is started again."""
    return worker.rpartition("-")[0] or worker


def path_of(trail: Trail) -> str:
    """Its place in the outline: 0 for each true literal, and 1 for each false one."""
    return "".join("01"[lit < 0] for lit in trail[:OUTLINE_DEPTH])
