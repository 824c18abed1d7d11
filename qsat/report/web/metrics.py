"""The figures of the jobs and the machines, for Prometheus."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from typing import Any, TypeAlias, TypeVar

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from qsat.cluster.client.client import Client
from qsat.cluster.protocol.job import Job, JobState
from qsat.cluster.protocol.machines import MachineState, MachineStatus
from qsat.cluster.protocol.progress import Progress, silence
from qsat.errors import ClusterError, NoSuchJobError
from qsat.proof.growth import Growth
from qsat.report.jobs import has_tree

T = TypeVar("T")
Gauges: TypeAlias = dict[str, tuple[str, Callable[[T], float | None]]]
"""By name: its meaning, and how to read it. None gives no series."""

_LINGER_SECONDS = 300
_OF_JOB: Gauges[Job] = {
    "refuted_ratio": ("Share of the search space refuted", lambda job: job.searched_share),
    "open_subproblems": ("Subproblems that wait", lambda job: job.open),
    "running_subproblems": ("Slots at work", lambda job: job.running),
    "closed_subproblems": ("Subproblems refuted in this epoch", lambda job: job.closed),
    "epoch": ("Times that the tree was begun anew", lambda job: job.epoch),
    "conflicts": ("Conflicts so far", lambda job: job.effort.conflicts),
    "conflicts_per_second": ("Conflicts a second, lately", lambda job: job.rate),
    "shared_clauses": ("Clauses shared so far", lambda job: job.effort.exported),
    "machines": ("Workers at work", lambda job: job.machines),
    "least_seconds_left": ("Low estimate", lambda job: job.time_left and job.time_left[0]),
    "most_seconds_left": ("High estimate", lambda job: job.time_left and job.time_left[1]),
    "has_tree": ("1 if it has a split tree", has_tree),
    "variables_left": ("Variables that simplification has left", lambda job: job.search.variables),
    "clauses_left": ("Clauses that simplification has left", lambda job: job.search.clauses),
    "units": ("Units found", lambda job: job.search.units),
    "learned_clauses": ("Learned clauses that one solver holds", lambda job: job.search.learned),
    "learned_glue": ("Mean glue of the clauses learned lately", lambda job: job.search.glue),
    "learned_size": ("Mean size of the clauses learned lately", lambda job: job.search.size),
    "fewest_false_clauses": ("Fewest false clauses reached", lambda job: job.search.fewest_false),
    "imported_clauses": ("Shared clauses taken in by solvers", lambda job: job.search.imported),
    "imported_clauses_used": ("Those that were of use", lambda job: job.search.imports_used),
    "saved_seconds": ("Its clock when its state was last saved", lambda job: job.saved),
}
_OF_PROOF: Gauges[Growth] = {
    "bytes": ("Size of the proof so far", lambda proof: proof.size),
    "bytes_per_second": ("Growth of the proof, lately", lambda proof: proof.rate),
    "warning": ("1 if the proof may not fit, or is lost", lambda proof: bool(proof.warning)),
}
_OF_MACHINE: Gauges[MachineStatus] = {
    "slots": ("Slots that it lends", lambda machine: machine.slots),
    "busy_slots": ("Slots at work", lambda machine: machine.busy),
    "speed": ("Millions of ticks a second, for one slot", lambda machine: machine.speed),
    "memory_bytes": ("Memory that its worker may use", lambda machine: machine.profile.memory),
    "memory_used_bytes": ("Memory that its worker uses", lambda machine: machine.memory_used),
    "slot_seconds": ("Work contributed", lambda machine: machine.contribution.seconds),
    "conflicts": ("Conflicts contributed", lambda machine: machine.contribution.conflicts),
    "shared_clauses": ("Clauses contributed", lambda machine: machine.contribution.shared),
}


class JobMetrics(Collector):
    """A job's own figures go soon after its end, which keeps the number of series bounded."""

    def __init__(self, client: Client) -> None:
        self._client = client

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with suppress(ClusterError):
            jobs, now = self._client.jobs(), self._client.now()
            states = Counter(job.state for job in jobs)
            counts = {(state,): states[state] for state in JobState}
            yield _family("qsat_jobs", "Jobs in each state", ["state"], counts)
            recent = {(j.id, j.name): j for j in jobs if now - (j.ended or now) < _LINGER_SECONDS}
            silent: Gauges[Job] = {
                "silent_seconds": ("Since work was last reported", lambda job: silence(job, now))
            }
            yield from _families("qsat_job", _OF_JOB | silent, ["id", "file"], recent)
            yield from self._of_running(recent)

    def _of_running(self, jobs: Mapping[tuple[str, str], Job]) -> Iterator[GaugeMetricFamily]:
        """What is not in a job's record takes a call for each, so queued jobs go without."""
        running: dict[tuple[str, str], Progress] = {}
        for labels, job in jobs.items():
            with suppress(NoSuchJobError):
                if job.state is JobState.RUNNING and not job.paused:
                    running[labels] = self._client.job(job.id).progress()
        proofs = {labels: job.proof for labels, job in running.items() if job.proof}
        yield from _families("qsat_job_proof", _OF_PROOF, ["id", "file"], proofs)
        times = {(*own, e.kind): e.seconds for own, job in running.items() for e in job.events}
        meaning = "Its clock at the last event of each kind"
        yield _family("qsat_job_last_event_seconds", meaning, ["id", "file", "kind"], times)


class MachineMetrics(Collector):
    def __init__(self, client: Client) -> None:
        self._client = client

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with suppress(ClusterError):
            machines = {(machine.name,): machine for machine in self._client.machines()}
            states = {(m.name, s): m.state is s for m in machines.values() for s in MachineState}
            yield _family("qsat_machine_state", "1 for its state", ["machine", "state"], states)
            yield from _families("qsat_machine", _OF_MACHINE, ["machine"], machines)


def _families(
    prefix: str, gauges: Gauges[T], labels: list[str], subjects: Mapping[Any, T]
) -> Iterator[GaugeMetricFamily]:
    for name, (meaning, read) in gauges.items():
        values = {own: read(subject) for own, subject in subjects.items()}
        yield _family(f"{prefix}_{name}", meaning, labels, values)


def _family(
    name: str, meaning: str, labels: list[str], values: Mapping[Any, float | None]
) -> GaugeMetricFamily:
    """`values` are by the tuples of their labels."""
    family = GaugeMetricFamily(name, meaning, labels=labels)
    for own, value in values.items():
        if value is not None:
            family.add_metric(own, value)
    return family
