"""How a job stands, as people are shown it. Its record says how it stood at its last write."""

from dataclasses import dataclass

from qsat.cluster.protocol.history import Event, History
from qsat.cluster.protocol.job import Job, JobState
from qsat.cluster.protocol.messages import Lease
from qsat.proof.growth import Growth

NOTABLE_SECONDS = 15
_HANDOVER_SECONDS = 4
"""A worker takes over from a scheduler that has died within this time."""


@dataclass(frozen=True)
class Details:
    """All that there is to show of a job."""

    job: Job
    now: float
    leases: list[Lease]
    history: History
    proof: Growth | None = None


class Progress(Job):
    """A job's record, and what is kept beside it."""

    events: tuple[Event, ...] = ()
    proof: Growth | None = None


def silence(job: Job, now: float) -> float:
    """For how long no work has been reported on a job that runs."""
    if job.state is not JobState.RUNNING or (job.call and job.call.outcome != "open"):
        return 0
    return job.seconds(now) - (job.rated if job.search.heard is None else job.search.heard)


def as_it_stands(job: Job, now: float, has_scheduler: bool) -> Job:
    """When the last worker goes, nobody is left to write that down."""
    if not has_scheduler and silence(job, now) > _HANDOVER_SECONDS:
        return job.model_copy(update={"rate": 0, "running": 0, "machines": 0, "time_left": None})
    return job.model_copy(update={"rate": 0}) if silence(job, now) > NOTABLE_SECONDS else job
