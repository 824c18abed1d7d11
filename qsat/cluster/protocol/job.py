"""A job as it is stored: its record, its split tree and its leases."""

from dataclasses import dataclass, field
from enum import StrEnum
from operator import attrgetter
from typing import Any, NamedTuple, TypeAlias

from pydantic import BaseModel, ConfigDict

from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.history import History, Search
from qsat.cluster.protocol.messages import Call, Checkpoint, Estimate, Lease, Role, Trail, Version
from qsat.cluster.protocol.options import JobOptions
from qsat.cluster.protocol.tree import Resolved, Tree


class JobState(StrEnum):
    WAITING = "waiting"
    RUNNING = "running"
    SAT = "sat"
    UNSAT = "unsat"
    TIMEOUT = "timeout"
    CANCELLED = "cancelled"
    FAILED = "failed"
    UNKNOWN = "unknown"
    """A local search has used up its tries."""


class Review(NamedTuple):
    """How a tree stood after so many slot seconds, and how many more it looked like taking."""

    seconds: float = 0
    refuted_share: float = 0
    seconds_left: float = 0


class Job(BaseModel):
    """Its fields are replaced, never changed in place, so a shallow copy is a copy."""

    model_config = ConfigDict(defer_build=True)

    id: str
    name: str
    original: Version
    options: JobOptions
    submitted: float

    state: JobState = JobState.WAITING
    reason: str = ""
    ended: float | None = None
    strikes: dict[str, float] = {}
    """For each piece of work that has failed, how near it is to failing the job, which is 1."""
    models: int | None = None
    """If it counts: those in the closed part of its tree."""
    renewed: float | None = None
    """If it ends with its client: when that was last heard of."""
    swept: bool = False
    """Retention has freed all but its answer."""

    # Its clock stands still while it waits behind other jobs, and between its end and a resume.
    paused: float | None = None
    paused_seconds: float = 0
    resumed_after: float = 0
    """Its clock at the last resume. The timeout counts from there."""

    # With more jobs than slots, they take turns.
    served: float | None = None
    """The seconds of its turns, over its priority. The least served is next."""
    turn_began: float = 0
    turn_seconds: float = 0

    call: Call | None = None
    """If it is solved under assumptions. An incremental job has one call after another."""
    incremental: bool = False

    latest: Version
    """What the portfolio searches."""
    divided: Version
    """What the tree's subproblems are solved on."""
    simplifications: int = 0
    checkpoint: Checkpoint | None = None

    analysed: tuple[str, ...] = ()
    """The methods that have looked for structure."""
    augmented: Version | None = None
    """The original, with the clauses that they have found."""
    strengthened: bool = False
    """Whether some of those only preserve satisfiability. That happens at most once."""

    epoch: int = 0
    restarts: int = 0
    refutations: int = 0
    """In this epoch, as is the next."""
    splits: int = 0
    estimate: Estimate | None = None
    """For the present tree."""
    overruns: int = 0
    """How many trees took far longer than was estimated."""
    by_activity: bool = False
    """Whether `auto` has chosen to split this tree by activity, beside the portfolio."""
    review: Review | None = None
    """The last of this tree."""

    # Slot seconds, accounted up to `accounted`.
    accounted: float
    portfolio_seconds: float = 0
    tree_seconds: float = 0
    earlier_tree_seconds: float = 0
    idle_seconds: float = 0

    slots: int = 0
    """Its share of the cluster, apart from the stragglers' slots, which are the next."""
    slow_slots: int = 0
    running: int = 0
    open: int = 0
    refuted_share: float = 0
    effort: Effort = Effort()

    # For people. The times are on its clock.
    plan: str = ""
    """How its slots are used, and why."""
    findings: tuple[str, ...] = ()
    """The structure that has been found in its formula."""
    saved: float | None = None
    """When its lead's state was last saved."""
    searched_share: float = 0
    """`refuted_share`, and what the runs have refuted without reporting it yet."""
    closed: int = 0
    machines: int = 0
    time_left: tuple[float, float] | None = None
    """The least and the most seconds that it is likely to take if it is UNSAT."""
    rate: float = 0
    """Conflicts a second, up to `rated`."""
    rated: float = 0
    sampled: float = 0
    search: Search = Search()

    @classmethod
    def new(cls, id: str, name: str, formula: Version, options: JobOptions, now: float) -> "Job":
        """A name that is not valid Unicode, as a file's may be, is stored with replacements."""
        name = name.encode(errors="replace").decode()
        fields: dict[str, Any] = dict.fromkeys(("original", "latest", "divided"), formula)
        fields["models"] = 0 if options.kernel.count else None
        return cls(id=id, name=name, options=options, submitted=now, accounted=now, **fields)

    @property
    def active(self) -> bool:
        return self.ended is None

    @property
    def answered(self) -> bool:
        return self.state in (JobState.SAT, JobState.UNSAT)

    @property
    def own_formulas(self) -> set[str]:
        """The hashes of those that are stored for it alone, and that it still needs."""
        versions = [v for v in (self.start, self.latest, self.divided) if v.removed]
        digests = {digest for v in versions for digest in (v.formula, v.removed) if digest}
        return digests | {self.checkpoint.formula} if self.checkpoint else digests

    @property
    def start(self) -> Version:
        """What a lead starts from, unless an earlier one has saved its state."""
        return self.augmented or self.original

    @property
    def wants_slots(self) -> bool:
        return self.active and (not self.call or self.call.outcome == "open")

    @property
    def slot_seconds(self) -> float:
        trees = self.tree_seconds + self.earlier_tree_seconds
        return self.portfolio_seconds + trees + self.idle_seconds

    def has_all_variables(self, literals: Trail) -> bool:
        """Whether they are all the user's, and none was added by simplification."""
        return all(abs(lit) <= self.original.variables for lit in literals)

    def seconds(self, now: float) -> float:
        return (self.paused or self.ended or now) - self.submitted - self.paused_seconds

    def is_overdue(self, now: float) -> bool:
        timeout = self.options.timeout
        return timeout is not None and self.seconds(now) - self.resumed_after >= timeout

    def unpause(self, now: float) -> None:
        if since := self.paused or self.ended:
            self.paused, self.paused_seconds = None, self.paused_seconds + now - since


def ending(state: JobState, now: float, reason: str) -> dict[str, Any]:
    """The fields of a job that its end sets."""
    idle = dict.fromkeys(("slots", "slow_slots", "running", "machines"), 0)
    return {"state": state, "ended": now, "reason": reason, "time_left": None, **idle}


Resolution: TypeAlias = tuple[int, Resolved]
"""With the author of the version that its variables belong to."""


@dataclass
class Ledger:
    """All that the scheduler knows of one job. It is written in one atomic step."""

    job: Job
    tree: Tree = field(default_factory=Tree)
    leases: dict[str, Lease] = field(default_factory=dict)
    history: History = field(default_factory=History)
    packed_model: bytes | None = None
    lemmas: list[Trail] = field(default_factory=list)
    """Clauses on their way to the pool."""
    resolutions: list[Resolution] = field(default_factory=list)
    """Steps on their way to the proof."""

    def copy(self) -> "Ledger":
        return Ledger(
            self.job.model_copy(), self.tree.copy(), dict(self.leases), self.history.copy()
        )

    def differs_from(self, stored: "Ledger") -> bool:
        """In more than the accounts of time, which the next write catches up on."""
        moved = _standing(self.job) != _standing(stored.job)
        return moved or self.leases != stored.leases or self.tree.nodes != stored.tree.nodes

    def holding(self, role: Role) -> list[Lease]:
        """Oldest first."""
        held = (lease for lease in self.leases.values() if lease.role is role)
        return sorted(held, key=lambda lease: (lease.since, lease.token))

    def revoke(self, leases: list[Lease]) -> None:
        for lease in leases:
            del self.leases[lease.token]

    def end(self, state: JobState, now: float, reason: str = "") -> None:
        for name, value in ending(state, now, reason).items():
            setattr(self.job, name, value)
        self.job.swept |= self.job.incremental  # Only its program could have gone on with it.
        self.leases.clear()

    def begin_call(self, call: Call, formula: Version) -> None:
        job = self.job
        job.call, job.original, job.latest, job.divided = call, formula, formula, formula
        job.strikes = {}
        self.leases.clear()

    def end_call(self, now: float, **outcome: Any) -> None:
        """An incremental job then waits for its next call."""
        job = self.job
        assert job.call
        job.call = job.call.model_copy(update=outcome)
        if not job.incremental:
            self.end(JobState(job.call.outcome), now)
            return
        job.state, job.paused = JobState.WAITING, job.paused or now
        job.slots = job.slow_slots = job.running = 0
        job.plan = "waiting for its program's next call"
        self.leases.clear()

    def reopen(self, now: float, timeout: float | None) -> None:
        """Go on from the tree as it stands."""
        job = self.job
        job.unpause(now)
        job.state, job.ended, job.reason, job.strikes = JobState.WAITING, None, "", {}
        job.resumed_after, job.served, job.renewed = job.seconds(now), None, None
        job.options = job.options.model_copy(update={"timeout": timeout})


_standing = attrgetter("state", "slots", "epoch", "paused", "served", "turn_began", "sampled")
