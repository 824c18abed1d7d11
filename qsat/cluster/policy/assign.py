"""Gives leases to free slots, and takes back those that a job has too many of."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from qsat.cluster.job import JobState, Ledger
from qsat.cluster.messages import Lease, Role, Task, Trail, WorkerInfo
from qsat.cluster.policy.strategy import Roles

SLOW_SPLIT_SECONDS = 0.3
"""When a split takes longer, idle slots solve the same subproblem rather than wait."""
_MUCH_FASTER = 3
_NEW_LEAD_SECONDS = 30


def shed_surplus(
    ledger: Ledger, roles: Roles, workers: Mapping[str, WorkerInfo], now: float
) -> None:
    """The newest leases go, since they have least to lose. So does a new lead that is slow."""
    for role, wanted in roles.items():
        ledger.revoke(ledger.holding(role)[wanted:])
    for lead in ledger.holding(Role.LEAD):
        fastest = max(ledger.leases.values(), key=lambda lease: workers[lease.worker].speed)
        slow = workers[fastest.worker].speed > _MUCH_FASTER * workers[lead.worker].speed
        if slow and now - lead.since < _NEW_LEAD_SECONDS:
            ledger.revoke([lead, fastest])


class Dispatcher:
    """Hands out the free slots, fastest first."""

    def __init__(
        self, workers: Mapping[str, WorkerInfo], ledgers: Sequence[Ledger], now: float, nonce: str
    ) -> None:
        busy = Counter(lease.worker for ledger in ledgers for lease in ledger.leases.values())
        slowest_first = sorted(workers.values(), key=lambda worker: (worker.speed, worker.name))
        self._free = [w.name for w in slowest_first for _ in range(w.slots - busy[w.name])]
        self._now, self._nonce = now, nonce
        self.tasks: list[Task] = []

    def fill(self, ledger: Ledger, roles: Roles) -> None:
        job = ledger.job
        missing = {role: wanted - len(ledger.holding(role)) for role, wanted in roles.items()}
        if missing[Role.LEAD] and self._free:
            self._lease(ledger, Role.LEAD)
        taken = {lease.member for lease in ledger.holding(Role.MEMBER)}
        members = (member for member in itertools.count(1) if member not in taken)
        for member in itertools.islice(members, min(missing[Role.MEMBER], len(self._free))):
            self._lease(ledger, Role.MEMBER, member=member)
        trails = self._trails_to_solve(ledger)
        for trail in list(itertools.islice(trails, min(missing[Role.TRAIL], len(self._free)))):
            self._lease(ledger, Role.TRAIL, trail=trail)
        job.running = len(ledger.leases)
        job.open = len(_waiting(ledger)) if roles[Role.TRAIL] or job.splits else 0
        job.state = JobState.RUNNING if job.running else JobState.WAITING
        job.accounted = self._now if job.slots else job.accounted

    def _trails_to_solve(self, ledger: Ledger) -> Iterator[Trail]:
        """The largest first, so that the job does not end on one of them."""
        yield from sorted(_waiting(ledger), key=lambda trail: (len(trail), trail))
        held = ledger.holding(Role.TRAIL)
        holders = Counter(lease.trail for lease in held)
        for lease in held:
            slow = lease.split_into and self._now - lease.ordered > SLOW_SPLIT_SECONDS
            if slow and holders[lease.trail] == 1 and not ledger.tree.nodes[lease.trail].branch:
                yield lease.trail

    def _lease(self, ledger: Ledger, role: Role, trail: Trail = (), member: int = 0) -> None:
        job = ledger.job
        versions = {Role.LEAD: job.original, Role.MEMBER: job.latest, Role.TRAIL: job.divided}
        lease = Lease(
            token=f"{self._nonce}-{len(self.tasks)}",
            worker=self._free.pop(),
            role=role,
            version=versions[role],
            trail=trail,
            member=member,
            since=self._now,
        )
        ledger.leases[lease.token] = lease
        self.tasks.append(
            Task(
                job=job.id,
                epoch=job.epoch,
                variables=job.original.variables,
                options=job.options,
                slots=job.slots,
                latest=job.latest,
                cutoff=job.estimate.cutoff if job.estimate else None,
                lease=lease,
            )
        )


def _waiting(ledger: Ledger) -> list[Trail]:
    held = {lease.trail for lease in ledger.holding(Role.TRAIL)}
    return [trail for trail in ledger.tree.open_leaves() if trail not in held]
