"""Puts together what is known of each machine: its profile, its heartbeat and its leases."""

from collections import defaultdict

from qsat.cluster.protocol.machines import MachineStatus
from qsat.cluster.protocol.messages import Lease
from qsat.cluster.store import Store


def list_machines(store: Store) -> list[MachineStatus]:
    """By name. A worker that has no profile is listed too, and so are two that share a name."""
    known = {machine.name: machine for machine in store.machines.all()}
    by_worker: dict[str, MachineStatus] = {}
    for worker in store.workers.alive():
        machine = known.pop(worker.machine, None) or MachineStatus(worker.machine)
        machine.worker, by_worker[worker.name] = worker, machine
    for job, leases in store.jobs.at_work():
        held: defaultdict[str, list[Lease]] = defaultdict(list)
        for lease in leases:
            held[lease.worker].append(lease)
        for name, machine in by_worker.items():
            if name in held:
                machine.work.append((job, held[name]))
            elif machine.worker and not machine.worker.slots_for(job.id):
                machine.passed_on.append(job)
    return sorted([*by_worker.values(), *known.values()], key=lambda machine: machine.name)
