"""Jobs, as words, tables and JSON."""

from dataclasses import asdict, fields
from typing import Any

from qsat.cluster.protocol.job import Job, JobState
from qsat.cluster.protocol.messages import Role, Version
from qsat.cluster.protocol.progress import NOTABLE_SECONDS, Details, Progress, silence
from qsat.engines.figures import Figures
from qsat.report import search
from qsat.report.text import count, counted, duration, roughly, table


def has_tree(job: Job) -> bool:
    """Whether any slot has worked on a subproblem in this epoch."""
    return bool(job.tree_seconds or job.splits)


def is_mainly_tree(job: Job) -> bool:
    """A small tree beside a portfolio tells little about the job, so it is not shown first."""
    trees = job.tree_seconds + job.earlier_tree_seconds
    return has_tree(job) and (bool(job.time_left) or trees >= job.portfolio_seconds)


def time_left(job: Job) -> str:
    return " to ".join(map(roughly, job.time_left)) if job.time_left else "no estimate"


def plan_of(job: Job) -> str:
    """Unless it says no more than the job's options do."""
    return job.plan if job.active and job.options.strategy == "auto" else ""


def headline(job: Job) -> str:
    """The one figure that says most of how far it is."""
    if is_mainly_tree(job):
        return f"{job.searched_share:.1%} refuted"
    if job.search.variables is None or job.answered:
        return ""
    return f"{job.search.variables:,} of {job.original.variables:,} variables left"


def progress_facts(details: Details) -> dict[str, str]:
    job = details.job
    time = {"time": duration(job.seconds(details.now))}
    return time | tree_facts(details) | work_facts(details) | search_facts(job)


def tree_facts(details: Details) -> dict[str, str]:
    if not has_tree(job := details.job):
        return {}
    running = sum(lease.role is Role.TRAIL for lease in details.leases)
    return {
        "refuted": f"{job.searched_share:.1%}",
        **({"time left": time_left(job)} if job.active and is_mainly_tree(job) else {}),
        "subproblems": f"{job.open:,} open, {running:,} running, {job.closed:,} closed",
        "epoch": str(job.epoch),
    }


def work_facts(details: Details) -> dict[str, str]:
    job, seconds = details.job, details.job.seconds(details.now)
    rate = job.rate if job.active else job.effort.conflicts / max(seconds, 1e-3)
    facts = {"conflicts/s": count(rate), "shared clauses": count(job.effort.exported)}
    if job.active:
        facts |= {"machines": str(job.machines), "slots": str(job.running)}
    if details.proof and details.proof.size:
        facts["proof"] = str(details.proof)
    if job.saved is not None and not job.answered and not job.swept:
        facts["saved"] = f"at {duration(job.saved)}"
    return facts


def search_facts(job: Job) -> dict[str, str]:
    return search.search_facts(job.search, (job.original.variables, job.original.clauses))


def warnings(details: Details) -> list[str]:
    job, found = details.job, []
    if (seconds := silence(job, details.now)) > NOTABLE_SECONDS:
        cause = "no work has been reported" if job.machines else "no machine has worked on it"
        found.append(f"{cause} for {roughly(seconds)}")
    if details.proof and details.proof.warning and job.state is not JobState.SAT:
        found.append(details.proof.warning)
    return found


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
        "plan": job.plan,
        "findings": job.findings,
        "saved": job.saved,
        "silent_seconds": silence(job, now),
        "search": {field.name: getattr(job.search, field.name) for field in fields(Figures)},
    }


def progress_fields(job: Progress, now: float) -> dict[str, Any]:
    """For one job, `--json` prints these too."""
    events = [event.model_dump(include={"seconds", "kind", "text"}) for event in job.events]
    return job_fields(job, now) | {"events": events, "proof": job.proof and asdict(job.proof)}


def jobs_table(jobs: list[Job], now: float) -> str:
    if not jobs:
        return "no jobs yet: `qsat submit FILE` adds one"
    rows = [
        (
            job.id,
            job.state,
            duration(job.seconds(now)),
            f"{job.searched_share:.1%}" if has_tree(job) or job.searched_share else "-",
            time_left(job) if job.active and is_mainly_tree(job) else "",
            job.running,
            count(job.effort.conflicts),
            count(job.rate) if job.running else "",
            "" if job.search.variables is None else f"{job.search.variables:,}",
            job.name,
        )
        for job in jobs
    ]
    headings = "JOB STATE TIME REFUTED LEFT SLOTS CONFLICTS CONFLICTS/S VARIABLES FILE"
    return table([headings.split(), *rows])
