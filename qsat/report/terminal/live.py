"""A running job, for a terminal."""

from collections import Counter

from qsat.cluster.protocol.history import Machine
from qsat.cluster.protocol.job import Job
from qsat.cluster.protocol.messages import Lease, Role
from qsat.cluster.protocol.progress import Details
from qsat.cluster.protocol.workers import machine_name
from qsat.report.jobs import progress_facts, time_left
from qsat.report.terminal.console import bar
from qsat.report.text import count, counted, duration, table


def plain_line(job: Job, now: float) -> str:
    facts = progress_facts(job, now)
    return f"{job.state}: {'; '.join(f'{name} {value}' for name, value in facts.items())}"


def live_lines(details: Details) -> list[str]:
    job, facts = details.job, progress_facts(details.job, details.now)
    left = f"   time left: {time_left(job)}" if job.active else ""
    return [
        f"job {job.id}   {job.state}   {duration(job.seconds(details.now))}   {job.name}",
        f"{bar(job.searched_share, 24)} refuted{left}",
        f"subproblems: {facts['subproblems']}   epoch {job.epoch}",
        f"{facts['conflicts/s']} conflicts/s   {facts['shared clauses']} shared clauses   "
        + counted(job.machines, "machine"),
        *machines_table(details).splitlines(),
    ]


def machines_table(details: Details) -> str:
    leases: dict[str, list[Lease]] = {}
    for lease in details.leases:
        leases.setdefault(machine_name(lease.worker), []).append(lease)
    rows = []
    for name in sorted(leases):
        machine, held = details.history.machines.get(name) or Machine(), leases[name]
        rows.append((name, len(held), count(machine.rate), _doing(held)))
    return table([("MACHINE", "SLOTS", "CONFLICTS/S", "DOING"), *rows]) if rows else ""


def _doing(leases: list[Lease]) -> str:
    roles = Counter(lease.role for lease in leases)
    depths = sorted({len(lease.trail) for lease in leases if lease.role is Role.TRAIL})
    depth = " to ".join(map(str, dict.fromkeys(depths[:1] + depths[-1:])))
    parts = {
        Role.LEAD: "the lead",
        Role.MEMBER: counted(roles[Role.MEMBER], "portfolio member"),
        Role.TRAIL: f"{counted(roles[Role.TRAIL], 'subproblem')} at depth {depth}",
    }
    return ", ".join(words for role, words in parts.items() if roles[role])
