"""Machines and what they do, as words, tables and JSON. Flower and the terminal share them."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from qsat.cluster.protocol.machines import MachineState, MachineStatus
from qsat.cluster.protocol.messages import Lease, Role
from qsat.cluster.protocol.progress import Details
from qsat.cluster.protocol.workers import machine_name
from qsat.report.text import count, counted, duration, in_bytes, roughly, table

_JOBS_NAMED = 3
_NONE = "no workers: `qsat worker` lends a machine"


def leases_by_machine(details: Details) -> dict[str, list[Lease]]:
    leases: dict[str, list[Lease]] = {}
    for lease in details.leases:
        leases.setdefault(machine_name(lease.worker), []).append(lease)
    return leases


def roles_of(leases: list[Lease]) -> str:
    roles = Counter(lease.role for lease in leases)
    depths = sorted({len(lease.trail) for lease in leases if lease.role is Role.TRAIL})
    depth = " to ".join(map(str, dict.fromkeys(depths[:1] + depths[-1:])))
    parts = {
        Role.LEAD: "the lead",
        Role.MEMBER: counted(roles[Role.MEMBER], "portfolio member"),
        Role.TRAIL: f"{counted(roles[Role.TRAIL], 'subproblem')} at depth {depth}",
    }
    return ", ".join(words for role, words in parts.items() if roles[role])


def note_on(machine: MachineStatus) -> str:
    """Why it does less than it could, if it does."""
    profile = machine.profile
    if machine.worker:
        limits = machine.worker.limits
        fewer = [f"{counted(slots, 'slot')} of job {job}" for job, slots in limits.items() if slots]
        none = [f"job {job.id}" for job in machine.passed_on]
        notes = {"has memory for": fewer, "too little memory for": none}
        return "; ".join(f"{start} {_some(jobs)}" for start, jobs in notes.items() if jobs)
    if profile.stopped:
        cause = f": {profile.away}" if profile.away else ""
        return f"its worker stopped {roughly(machine.silence)} ago{cause}"
    if machine.state is MachineState.GONE:
        return f"not heard from for {roughly(machine.silence)}"
    return profile.away


def doing(machine: MachineStatus) -> str:
    work = [f"job {job.id}: {roles_of(leases)}" for job, leases in machine.work]
    return "; ".join(filter(None, [*work, note_on(machine)]))


def cells_of(machine: MachineStatus) -> dict[str, str]:
    profile, given = machine.profile, machine.contribution
    sizes = [machine.memory_used, *filter(None, [profile.memory])]
    return {
        "speed": "-" if machine.speed is None else f"{machine.speed:.0f}",
        "version": _version(machine) or "-",
        "memory": " of ".join(map(in_bytes, sizes)) if any(sizes) else "-",
        "system": profile.system or "-",
        "processor": profile.processor or "-",
        "slot time": duration(given.seconds),
        "conflicts": count(given.conflicts),
        "shared": count(given.shared),
    }


def summary(machines: list[MachineStatus]) -> dict[str, str]:
    states, present = Counter(m.state for m in machines), [m for m in machines if m.worker]
    slots = f"{sum(m.busy for m in present):,} of {sum(m.slots for m in present):,}"
    counts = {str(state): f"{states[state]:,}" for state in MachineState if states[state]}
    return counts | {"slots busy": slots}


def in_order(machines: Iterable[MachineStatus]) -> list[MachineStatus]:
    """Those that are gone come last. The others keep their places, whatever they do."""
    return sorted(machines, key=lambda machine: machine.state is MachineState.GONE)


def machine_fields(machine: MachineStatus) -> dict[str, Any]:
    """What `--json` prints. Fields may be added, but none changes its meaning."""
    profile, given, worker = machine.profile, machine.contribution, machine.worker
    return {
        "name": machine.name,
        "slots": machine.slots,
        "speed": machine.speed,
        "limits": worker.limits if worker else {},
        "protocol": worker and worker.protocol,
        "busy": machine.busy,
        "version": _version(machine),
        "state": machine.state,
        "reason": note_on(machine),
        "jobs": {job.id: len(leases) for job, leases in machine.work},
        "system": profile.system,
        "processor": profile.processor,
        "memory": profile.memory,
        "memory_used": machine.memory_used,
        "slot_seconds": given.seconds,
        "conflicts": given.conflicts,
        "shared_clauses": given.shared,
    }


def workers_table(machines: list[MachineStatus]) -> str:
    """What each is doing. Those that have no worker in the cluster are a table of their own."""
    present = [
        (m.name, m.slots, m.busy, cells["speed"], cells["version"], m.state, doing(m))
        for m in machines
        if m.worker and (cells := cells_of(m))
    ]
    absent = [(m.name, m.slots, m.state, doing(m)) for m in in_order(machines) if not m.worker]
    headings = "WORKER", "SLOTS", "BUSY", "SPEED", "VERSION", "STATE", ""
    parts = [table([headings, *present]) if present else _NONE]
    parts += [table([("ABSENT", "SLOTS", "STATE", ""), *absent])] if absent else []
    return "\n\n".join(parts)


def equipment_table(machines: list[MachineStatus]) -> str:
    """What each is, and what it has contributed."""
    names = "slot time", "conflicts", "shared", "memory", "system", "processor"
    rows = [(m.name, *map(cells_of(m).get, names)) for m in in_order(machines)]
    return table([("MACHINE", *map(str.upper, names)), *rows]) if rows else ""


def _version(machine: MachineStatus) -> str:
    return (machine.worker and machine.worker.qsat) or machine.profile.qsat


def _some(jobs: list[str]) -> str:
    more = f" and {len(jobs) - _JOBS_NAMED} more" if jobs[_JOBS_NAMED:] else ""
    return ", ".join(jobs[:_JOBS_NAMED]) + more
