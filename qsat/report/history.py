"""A job's past, made fit to show: its figures over time, and its events in words."""

from dataclasses import dataclass
from itertools import pairwise

from qsat.cluster.protocol.history import Event, History, Sample
from qsat.cluster.protocol.progress import Details
from qsat.engines.figures import Figures
from qsat.report.text import duration

_STEADY_SECONDS = 2
"""Over less than this, a rate depends on when the reports happened to come."""
_BEGINNING = Sample(0, 0, 0, 0, 0, 0, None, None)


@dataclass(frozen=True)
class Period:
    """The rate, glue and size are its means. The other figures are as at its end."""

    start: float
    end: float
    rate: float
    figures: Figures


def periods(details: Details, most: int, steady: bool = True) -> list[Period]:
    """From the job's start until now, in at most about so many steps.

    Those that are not `steady` may be too short for their means to tell much.
    """
    samples, job = details.history.samples, details.job
    if not samples:
        return []
    total = job.seconds(details.now)
    step = max(total / most, min(steady * _STEADY_SECONDS, total / 10), 1e-3)
    kept = [_BEGINNING]
    for sample in samples[:-1]:
        if kept[-1].seconds + step <= sample.seconds <= samples[-1].seconds - step / 2:
            kept.append(sample)
    kept.append(samples[-1])
    if job.active and not job.rate and total > kept[-1].seconds + step:
        kept.append(kept[-1]._replace(seconds=total))
    return [_period(*pair) for pair in pairwise(kept)]


def _period(first: Sample, last: Sample) -> Period:
    glue, size = last.learning.means_since(first.learning) or (None, None)
    shared = ("variables", "clauses", "units", "fewest_false", "imported", "imports_used")
    figures = Figures(glue=glue, size=size, **{name: getattr(last, name) for name in shared})
    rate = (last.conflicts - first.conflicts) / max(last.seconds - first.seconds, 1e-3)
    return Period(first.seconds, last.seconds, rate, figures)


def latest_events(history: History, each: int) -> list[Event]:
    """So many of each kind, oldest first. The machines' would soon hide all others."""
    latest = {event for own in history.events.values() for event in own[-each:]}
    return [event for event in history.timeline if event in latest]


def event_line(event: Event) -> str:
    return f"at {duration(event.seconds)}: {event.text}"
