"""Gives leases to free slots, and takes back those that a job has too many of."""

import itertools
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence

from qsat.cluster.protocol.job import JobState, Ledger
from qsat.cluster.protocol.messages import Lease, Role, Task, Trail
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.scheduler.policy.strategy import Roles

SLOW_SPLIT_SECONDS = 0.3
"""When a split takes longer, idle slots solve the same subproblem rather than wait."""
_NEW_LEAD_SECONDS = 30
_LONG_QUEUE_PER_SLOT = 8


def shed_surplus(
    ledger: Ledger, roles: Roles, workers: Mapping[str, WorkerInfo], slow: set[str], now: float
) -> None:
    """Slow workers give up what others would wait for. Then the newest leases go."""
    kept: Counter[str] = Counter()
    for lease in sorted(ledger.leases.values(), key=lambda lease: (lease.since, lease.token)):
        kept[lease.worker] += 1
        if kept[lease.worker] > workers[lease.worker].slots_for(ledger.job.id):
            ledger.revoke([lease])
    new_leads = [lead for lead in ledger.holding(Role.LEAD) if now - lead.since < _NEW_LEAD_SECONDS]
    urgent = new_leads + ledger.holding(Role.TRAIL)
    ledger.revoke([lease for lease in urgent if lease.worker in slow])
    for role in (Role.LEAD, Role.TRAIL):
        ledger.revoke(ledger.holding(role)[roles[role] :])
    members = ledger.holding(Role.MEMBER)
    ledger.revoke([lease for lease in members if lease.worker not in slow][roles[Role.MEMBER] :])
    ledger.revoke([lease for lease in members if lease.worker in slow][ledger.job.slow_slots :])


class Dispatcher:
    """Hands out the free slots, fastest first."""

    def __init__(
        self,
        workers: Iterable[WorkerInfo],
        slow: set[str],
        ledgers: Sequence[Ledger],
        now: float,
        nonce: str,
    ) -> None:
        busy = Counter(lease.worker for ledger in ledgers for lease in ledger.leases.values())
        slowest_first = sorted(workers, key=lambda worker: (worker.speed, worker.name))
        self._workers = {worker.name: worker for worker in slowest_first}
        self._free: dict[bool, list[str]] = {False: [], True: []}
        for worker in slowest_first:
            self._free[worker.name in slow] += [worker.name] * (worker.slots - busy[worker.name])
        self._slow, self._ledgers, self._now, self._nonce = slow, ledgers, now, nonce
        self.limited = {job for worker in slowest_first for job in worker.limits}
        """The jobs that do not fit everywhere. They should be filled first."""
        self.tasks: list[Task] = []

    def fill(self, ledger: Ledger, roles: Roles) -> None:
        job, members = ledger.job, ledger.holding(Role.MEMBER)
        missing = {role: wanted - len(ledger.holding(role)) for role, wanted in roles.items()}
        on_slow = sum(lease.worker in self._slow for lease in members)
        for worker in self._take(ledger, missing[Role.LEAD]):
            self._lease(ledger, worker, Role.LEAD)
        taken = {lease.member for lease in members}
        numbers = (number for number in itertools.count(1) if number not in taken)
        fast = self._take(ledger, missing[Role.MEMBER] + on_slow)
        for worker in itertools.chain(fast, self._take(ledger, job.slow_slots - on_slow, True)):
            self._lease(ledger, worker, Role.MEMBER, member=next(numbers))
        trails = list(itertools.islice(self._trails_to_solve(ledger), missing[Role.TRAIL]))
        for worker, trail in zip(self._take(ledger, len(trails)), trails, strict=False):
            self._lease(ledger, worker, Role.TRAIL, trail=trail)
        job.running = len(ledger.leases)
        job.open = len(_waiting(ledger)) if roles[Role.TRAIL] or job.splits else 0
        job.state = JobState.RUNNING if job.running else JobState.WAITING
        job.accounted = self._now if job.slots or job.running else job.accounted

    def _take(self, ledger: Ledger, count: int, slow: bool = False) -> Iterator[str]:
        """Free slots that the job fits. Each must be leased before the next is asked for."""
        free = self._free[slow]
        for _ in range(count):
            fitting = (at for at in reversed(range(len(free))) if self._has_room(free[at], ledger))
            if (at := next(fitting, None)) is not None:
                yield free.pop(at)
            elif free and (name := self._make_room(ledger, slow)):
                yield name
            else:
                return

    def _has_room(self, worker: str, ledger: Ledger) -> bool:
        limit = self._workers[worker].limits.get(ledger.job.id)
        return limit is None or limit > sum(s.worker == worker for s in ledger.leases.values())

    def _make_room(self, ledger: Ledger, slow: bool) -> str | None:
        """Take a slot from a job that can move to one of those that this job does not fit."""
        for other in (other for other in self._ledgers if other.job.id not in self.limited):
            for lease in other.leases.values():
                if (lease.worker in self._slow) == slow and self._has_room(lease.worker, ledger):
                    other.revoke([lease])
                    return lease.worker
        return None

    def _trails_to_solve(self, ledger: Ledger) -> Iterator[Trail]:
        """The largest first, so that the job does not end on one. A long queue is worked off."""
        waiting = _waiting(ledger)
        is_long = len(waiting) > _LONG_QUEUE_PER_SLOT * ledger.job.slots
        yield from sorted(waiting, key=lambda trail: (len(trail), trail), reverse=is_long)
        held = [] if ledger.job.by_activity else ledger.holding(Role.TRAIL)
        holders = Counter(lease.trail for lease in held)
        for lease in held:
            slow = lease.split_into and self._now - lease.ordered > SLOW_SPLIT_SECONDS
            if slow and holders[lease.trail] == 1 and not ledger.tree.nodes[lease.trail].branch:
                yield lease.trail

    def _lease(
        self, ledger: Ledger, worker: str, role: Role, trail: Trail = (), member: int = 0
    ) -> None:
        job = ledger.job
        resumed = job.latest if job.checkpoint else job.start
        versions = {Role.LEAD: resumed, Role.MEMBER: job.latest, Role.TRAIL: job.divided}
        lease = Lease(
            token=f"{self._nonce}-{len(self.tasks)}",
            worker=worker,
            role=role,
            version=versions[role],
            trail=job.call.assumptions if job.call else trail,
            member=member,
            since=self._now,
            strengthened=job.strengthened,
        )
        ledger.leases[lease.token] = lease
        self.tasks.append(
            Task(
                job=job.id,
                name=job.name,
                epoch=job.epoch,
                original=job.original,
                options=job.options,
                slots=job.slots,
                age=job.seconds(self._now),
                start=job.start,
                latest=job.latest,
                checkpoint=job.checkpoint,
                analysed=job.analysed,
                is_call=job.call is not None,
                cutoff=job.estimate.cutoff if job.estimate else None,
                by_activity=job.by_activity,
                lease=lease,
            )
        )


def _waiting(ledger: Ledger) -> list[Trail]:
    held = {lease.trail for lease in ledger.holding(Role.TRAIL)}
    return [trail for trail in ledger.tree.open_leaves() if trail not in held]
