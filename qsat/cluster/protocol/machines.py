"""What is known of a machine, whether or not its worker is at work."""

from dataclasses import dataclass, field
from enum import StrEnum

from qsat.cluster.protocol.base import Message
from qsat.cluster.protocol.job import Job
from qsat.cluster.protocol.messages import Lease
from qsat.cluster.protocol.workers import WorkerInfo

SILENT_SECONDS = 8
"""A machine that has not renewed its profile for this long is taken as switched off."""


class Profile(Message):
    """What a supervisor says of its machine. Unlike a heartbeat, it stays when the machine goes."""

    system: str = ""
    processor: str = ""
    slots: int = 0
    memory: int | None = None
    memory_used: int = 0
    """In bytes: what the worker may use, and what it does."""
    qsat: str = ""
    away: str = ""
    """Why the machine may not be used now, or why its worker has stopped."""
    stopped: bool = False
    booted: float = 0
    pid: int = 0
    started: float = 0
    """These three tell a supervisor whether the one that has a name is still running."""


class Contribution(Message):
    """To all jobs, over all of its worker's processes."""

    milliseconds: int = 0
    """Of one slot."""
    conflicts: int = 0
    shared: int = 0
    speed: float | None = None
    """As it last was."""

    @property
    def seconds(self) -> float:
        return self.milliseconds / 1000


class MachineState(StrEnum):
    WORKING = "working"
    IDLE = "idle"
    STARTING = "starting"
    AWAY = "away"
    GONE = "gone"


@dataclass
class MachineStatus:
    name: str
    profile: Profile = field(default_factory=Profile)
    contribution: Contribution = field(default_factory=Contribution)
    silence: float = 0
    """The seconds since it renewed its profile."""
    worker: WorkerInfo | None = None
    work: list[tuple[Job, list[Lease]]] = field(default_factory=list)
    passed_on: list[Job] = field(default_factory=list)
    """The running jobs that it has too little memory for."""

    @property
    def state(self) -> MachineState:
        if self.worker and self.work:
            return MachineState.WORKING
        if self.worker:
            return MachineState.AWAY if self.passed_on else MachineState.IDLE
        if self.profile.stopped or self.silence > SILENT_SECONDS:
            return MachineState.GONE
        return MachineState.AWAY if self.profile.away else MachineState.STARTING

    @property
    def slots(self) -> int:
        return self.worker.slots if self.worker else self.profile.slots

    @property
    def busy(self) -> int:
        return min(len(self.worker.tokens), self.slots) if self.worker else 0

    @property
    def memory_used(self) -> int:
        return self.profile.memory_used if self.worker else 0

    @property
    def speed(self) -> float | None:
        return self.worker.speed if self.worker else self.contribution.speed
