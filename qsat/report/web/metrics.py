"""The jobs' figures, for Prometheus."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress

from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from qsat.cluster.client.client import Client
from qsat.cluster.protocol.job import Job, JobState
from qsat.errors import ClusterError

_LINGER_SECONDS = 300
_FIGURES: dict[str, tuple[str, Callable[[Job], float | None]]] = {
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
}


class JobMetrics(Collector):
    """A job's own figures go soon after its end, which keeps the number of series bounded."""

    def __init__(self, client: Client) -> None:
        self._client = client

    def collect(self) -> Iterator[GaugeMetricFamily]:
        with suppress(ClusterError):
            jobs, now = self._client.jobs(), self._client.now()
            states = Counter(job.state for job in jobs)
            family = GaugeMetricFamily("qsat_jobs", "Jobs in each state", labels=["state"])
            for state in JobState:
                family.add_metric([state], states[state])
            yield family
            recent = [job for job in jobs if now - (job.ended or now) < _LINGER_SECONDS]
            for name, (meaning, figure) in _FIGURES.items():
                family = GaugeMetricFamily(f"qsat_job_{name}", meaning, labels=["id", "file"])
                for job in recent:
                    if (value := figure(job)) is not None:
                        family.add_metric([job.id, job.name], value)
                yield family
