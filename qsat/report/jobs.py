"""Jobs and workers, as tables and as JSON."""

from typing import Any

from qsat.cluster.job import Job
from qsat.cluster.messages import WorkerInfo
from qsat.report.progress import effort_line
from qsat.report.text import count, counted, duration, table


def job_line(job: Job, seconds: float) -> str:
    if not job.running:
        return f"{duration(seconds)}, waiting for a slot"
    line = f"{effort_line(seconds, job.effort.conflicts)}, {counted(job.running, 'slot')}"
    if job.tree_seconds:
        line += f", {job.refuted_share:.1%} refuted, {job.open} open"
    return line


def job_fields(job: Job, now: float) -> dict[str, Any]:
    """What `--json` prints. Fields may be added, but none changes its meaning."""
    effort = job.effort.model_dump(include={"load", "search", "split", "exchange"})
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
        "refuted_share": job.refuted_share,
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
            job.running,
            count(job.effort.conflicts),
            job.name,
        )
        for job in jobs
    ]
    return table([("JOB", "STATE", "TIME", "SLOTS", "CONFLICTS", "FILE"), *rows])


def job_table(job: Job, now: float) -> str:
    original, latest = job.original, job.latest
    rows = [
        ("job", job.id),
        ("file", job.name),
        ("state", f"{job.state} ({job.reason})" if job.reason else job.state),
        (
            "formula",
            f"{counted(original.variables, 'variable')}, {counted(original.clauses, 'clause')}",
        ),
        (
            "simplified",
            f"{counted(latest.variables, 'variable')}, {counted(latest.clauses, 'clause')}",
        ),
        ("strategy", job.options.strategy),
        ("effort", effort_line(job.seconds(now), job.effort.conflicts)),
        ("subproblems", f"{job.running} running, {job.open} open"),
        ("refuted", f"{job.refuted_share:.1%} in epoch {job.epoch}"),
        ("shared", counted(job.effort.exported, "clause")),
    ]
    if job.swept:
        rows.append(("kept", "its outcome only: retention has freed the rest"))
    return table(rows)


def worker_fields(worker: WorkerInfo) -> dict[str, Any]:
    fields = worker.model_dump(include={"name", "slots", "speed", "limits", "protocol"})
    return {**fields, "busy": min(len(worker.tokens), worker.slots), "version": worker.qsat}


def workers_table(workers: list[WorkerInfo]) -> str:
    if not workers:
        return "no workers: `qsat worker` lends a machine"
    rows = [
        (w.name, w.slots, worker_fields(w)["busy"], f"{w.speed:.0f}", w.qsat, _memory_note(w))
        for w in workers
    ]
    return table([("WORKER", "SLOTS", "BUSY", "SPEED", "VERSION", ""), *rows])


def _memory_note(worker: WorkerInfo) -> str:
    limits = [f"{counted(slots, 'slot')} of job {job}" for job, slots in worker.limits.items()]
    return f"has memory for {', '.join(limits)}" if limits else ""
