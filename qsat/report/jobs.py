"""Jobs and workers, as tables and as JSON."""

from typing import Any

from qsat.cluster.protocol.job import Job
from qsat.cluster.protocol.messages import Version
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.report.text import count, counted, duration, roughly, table


def time_left(job: Job) -> str:
    return " to ".join(map(roughly, job.time_left)) if job.time_left else "no estimate"


def progress_facts(job: Job, now: float) -> dict[str, str]:
    seconds = job.seconds(now)
    rate = job.rate if job.active else job.effort.conflicts / max(seconds, 1e-3)
    return {
        "time": duration(seconds),
        "refuted": f"{job.searched_share:.1%}",
        **({"time left": time_left(job)} if job.active else {}),
        "subproblems": f"{job.open:,} open, {job.running:,} running, {job.closed:,} closed",
        "epoch": str(job.epoch),
        "conflicts/s": count(rate),
        "shared clauses": count(job.effort.exported),
        **({"machines": str(job.machines)} if job.active else {}),
    }


def size_of(version: Version) -> str:
    return f"{counted(version.variables, 'variable')}, {counted(version.clauses, 'clause')}"


def job_fields(job: Job, now: float) -> dict[str, Any]:
    """What `--json` prints. Fields may be added, but none changes its meaning."""
    effort = job.effort.model_dump(
        include={"load", "search", "split", "exchange", "solved", "aborted"}
    )
    return {
        "id": job.id,
        "name": job.name,
        "state": job.state,
        "reason": job.reason,
        "formula": job.original.formula,
        "variables": job.original.variables,
        "clauses": job.original.clauses,
        "submitted": job.submitted,
        "seconds": job.seconds(now),
        "running": job.running,
        "open": job.open,
        "closed": job.closed,
        "refuted_share": job.refuted_share,
        "searched_share": job.searched_share,
        "seconds_left": job.time_left,
        "machines": job.machines,
        "conflicts_per_second": job.rate,
        "epoch": job.epoch,
        "splits": job.splits,
        "conflicts": job.effort.conflicts,
        "shared_clauses": job.effort.exported,
        "slot_seconds": {"total": job.slot_seconds, **effort},
        "options": job.options.model_dump(),
    }


def jobs_table(jobs: list[Job], now: float) -> str:
    if not jobs:
        return "no jobs yet: `qsat submit FILE` adds one"
    rows = [
        (
            job.id,
            job.state,
            duration(job.seconds(now)),
            f"{job.searched_share:.1%}",
            time_left(job) if job.active else "",
            job.running,
            count(job.effort.conflicts),
            job.name,
        )
        for job in jobs
    ]
    return table([("JOB", "STATE", "TIME", "REFUTED", "LEFT", "SLOTS", "CONFLICTS", "FILE"), *rows])


def job_table(job: Job, now: float) -> str:
    rows = [
        ("job", job.id),
        ("file", job.name),
        ("state", f"{job.state} ({job.reason})" if job.reason else job.state),
        ("formula", size_of(job.original)),
        ("simplified", size_of(job.latest)),
        ("strategy", job.options.strategy),
        *progress_facts(job, now).items(),
    ]
    if job.swept:
        rows.append(("kept", "its outcome only: retention has freed the rest"))
    return table(rows)


def worker_fields(worker: WorkerInfo) -> dict[str, Any]:
    fields = worker.model_dump(include={"slots", "speed", "limits", "protocol"})
    return {
        "name": worker.machine,
        **fields,
        "busy": min(len(worker.tokens), worker.slots),
        "version": worker.qsat,
    }


def workers_table(workers: list[WorkerInfo]) -> str:
    if not workers:
        return "no workers: `qsat worker` lends a machine"
    rows = [
        (w.machine, w.slots, worker_fields(w)["busy"], f"{w.speed:.0f}", w.qsat, _memory_note(w))
        for w in workers
    ]
    return table([("WORKER", "SLOTS", "BUSY", "SPEED", "VERSION", ""), *rows])


def _memory_note(worker: WorkerInfo) -> str:
    limits = [f"{counted(slots, 'slot')} of job {job}" for job, slots in worker.limits.items()]
    return f"has memory for {', '.join(limits)}" if limits else ""
