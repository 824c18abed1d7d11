"""What workers report of themselves."""

from typing import Annotated

from pydantic import Field

from qsat.cluster.protocol.base import PROTOCOL, Message


class WorkerInfo(Message):
    """A worker's heartbeat. The server drops it when it is not renewed."""

    name: str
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

    def slots_for(self, job: str) -> int:
        return min(self.limits.get(job, self.slots), self.slots)
