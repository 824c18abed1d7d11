"""Works out how far a job is, and notes it in its history. Decisions use only `searched_share`."""

from collections.abc import Mapping
from dataclasses import replace

from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.history import OUTLINE_DEPTH, Machine, Sample, path_of
from qsat.cluster.protocol.job import Job, Ledger
from qsat.cluster.protocol.messages import Role
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.scheduler.policy.events import note_events
from qsat.engines.figures import Learning, combined

_LEAST_RATE_SECONDS, _MOST_RATE_SECONDS, _RATE_SHARE = 1.0, 5.0, 0.05
"""In a large job each worker reports only about once a second."""
_LEAST_SAMPLE_SECONDS, _SAMPLE_SHARE = 0.2, 0.01
"""Samples thin out with age, so that a year takes some 1,500."""
_LEAST_SHARE = 0.001
_DAMPING, _SOONER, _LATER = 0.6, 3, 2.5


def note_effort(ledger: Ledger, effort: Effort) -> None:
    ledger.history.reported.append(effort.gauges)
    effort = effort.model_copy(update={"gauges": None}) if effort.gauges else effort
    ledger.job.effort += effort
    _add_to_machine(ledger, effort)


def _add_to_machine(ledger: Ledger, effort: Effort, **news: str) -> None:
    machines, name = ledger.history.machines, ledger.history.machine_of(effort.worker)
    machine = machines.get(name) or Machine()
    machines[name] = machine.model_copy(update={"effort": machine.effort + effort, **news})


def note_progress(
    ledger: Ledger, workers: Mapping[str, WorkerInfo], busy: Mapping[str, int], now: float
) -> None:
    """`busy` has each worker's slots that are at work, on any job."""
    job, seconds = ledger.job, ledger.job.seconds(now)
    job.machines = len({lease.worker for lease in ledger.leases.values()})
    job.searched_share = min(job.refuted_share + _share_within_leases(ledger, workers), 1)
    job.time_left = _time_left(job, len(ledger.holding(Role.TRAIL)))
    window = min(max(_LEAST_RATE_SECONDS, _RATE_SHARE * seconds), _MOST_RATE_SECONDS)
    last_seen = min(seconds, (job.search.heard or job.rated) + window)
    note_events(ledger, workers, seconds, last_seen)
    _note_gauges(ledger, seconds)
    if seconds >= job.rated + window or not (job.active and job.rate):
        _update_rates(ledger, seconds)
    interval = max(_LEAST_SAMPLE_SECONDS, _SAMPLE_SHARE * seconds)
    if seconds >= job.sampled + interval or not job.active:
        elapsed = min(seconds - job.sampled, 2 * interval)
        for worker in workers.values():
            idle = max(worker.slots - busy.get(worker.name, 0), 0) * job.active
            known = ledger.history.machines.get(ledger.history.machine_of(worker.name))
            if idle or (known and not known.qsat):
                effort = Effort(worker=worker.name, idle=idle * elapsed)
                _add_to_machine(ledger, effort, qsat=worker.qsat)
        _sample(ledger, seconds)


def _share_within_leases(ledger: Ledger, workers: Mapping[str, WorkerInfo]) -> float:
    """What the runs have refuted and not yet reported. Two on one trail count once."""
    shares: dict[tuple[int, ...], float] = {}
    for lease in ledger.holding(Role.TRAIL):
        depth, share = workers[lease.worker].advances.get(lease.token, (0, 0))
        if depth == len(lease.trail) and not ledger.tree.nodes[lease.trail].branch:
            shares[lease.trail] = max(shares.get(lease.trail, 0), share * 0.5**depth)
    return sum(shares.values())


def _time_left(job: Job, slots: int) -> tuple[float, float] | None:
    """Until the tree is refuted. A portfolio has no measure of progress, so it gets no estimate.

    Nor does a tree that runs beside one, and is begun anew now and then.
    Trees are lopsided, so a share near 0 or 1 overstates its case. The range covers both the
    straight extrapolation and a damped one.
    """
    share = job.searched_share
    is_aside = job.by_activity and 2 * slots <= job.slots
    if not slots or share < _LEAST_SHARE or is_aside:
        return None
    odds = (1 - share) / share
    guesses = [job.tree_seconds / slots * factor for factor in (odds, odds**_DAMPING)]
    return min(guesses) / _SOONER, max(guesses) * _LATER


def _note_gauges(ledger: Ledger, seconds: float) -> None:
    """The lead simplifies for all, so while there is one, the formula's size is the lead's."""
    if not ledger.history.reported:
        return
    search = replace(ledger.job.search, heard=seconds)
    if gauges := combined(ledger.history.reported):
        search = search.with_records(gauges)
        if gauges.is_lead or search.variables is None or not ledger.holding(Role.LEAD):
            search = search.with_size(gauges)
    ledger.job.search = search


def _update_rates(ledger: Ledger, seconds: float) -> None:
    job, machines = ledger.job, ledger.history.machines
    if seconds <= job.rated or not job.effort.conflicts:
        return
    for name, machine in machines.items():
        conflicts = machine.effort.conflicts
        rate = (conflicts - machine.counted) / (seconds - job.rated)
        if rate or machine.rate:
            machines[name] = machine.model_copy(update={"rate": rate, "counted": conflicts})
    job.rate, job.rated = sum(machine.rate for machine in machines.values()), seconds
    counters = vars(job.effort)
    search = job.search.with_counters(counters, job.search.counted)
    job.search = replace(search, counted=Learning.of(counters))


def _sample(ledger: Ledger, seconds: float) -> None:
    job, history = ledger.job, ledger.history
    counts = job.open, job.running, job.effort.conflicts
    least, most = job.time_left or (None, None)
    search, effort = job.search, job.effort
    gauges = search.variables, search.clauses, search.units, search.fewest_false
    counters = effort.imported, effort.imports_used, Learning.of(vars(effort))
    history.samples.append(
        Sample(seconds, job.epoch, job.searched_share, *counts, least, most, *gauges, *counters)
    )
    job.sampled = seconds
    for trail, node in ledger.tree.nodes.items():
        if len(trail) <= OUTLINE_DEPTH:
            history.outline[path_of(trail)] = node.core is not None
