"""What workers report of themselves."""

from typing import Annotated

from pydantic import Field

from qsat.cluster.protocol.base import PROTOCOL, Message


class WorkerInfo(Message):
    """A worker's heartbeat. The server drops it when it is not renewed."""

    name: str
    """Of its process: its machine's name, and an ending that is new at each start."""
    slots: int = Field(ge=1, le=4096)
    speed: float = Field(1, gt=0)
    """Millions of kernel ticks a second, for one slot."""
    tokens: tuple[str, ...] = ()
    """The leases that it is working on."""
    advances: dict[str, tuple[int, Annotated[float, Field(ge=0, le=1)]]] = Field(
        default_factory=dict
    )
    """For some of them: the length of the trail, and the share of it that is refuted."""
    limits: dict[str, int] = Field(default_factory=dict)
    """For the jobs that its memory is short for, how many slots they may have."""
    qsat: str = ""
    protocol: int = PROTOCOL

    @property
    def machine(self) -> str:
        return machine_name(self.name)

    def slots_for(self, job: str) -> int:
        return min(self.limits.get(job, self.slots), self.slots)


def machine_name(worker: str) -> str:
    """The name that people see. Only leases, keys and queues have that of the worker's process."""
    return worker.rpartition("-")[0] or worker
