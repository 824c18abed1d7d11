"""What the scheduler and the workers tell each other about a job."""

from enum import StrEnum
from operator import attrgetter
from typing import Annotated, Literal, TypeAlias

from pydantic import AfterValidator, Field, NonNegativeInt

from qsat.cluster.protocol.base import Message
from qsat.cluster.protocol.effort import Effort
from qsat.cluster.protocol.options import JobOptions
from qsat.formula import Formula
from qsat.formula.limits import MAX_VARIABLES


def _not_zero(literal: int) -> int:
    if not literal:
        raise ValueError("0 is not a literal")
    return literal


Lit = Annotated[int, Field(ge=-MAX_VARIABLES, le=MAX_VARIABLES), AfterValidator(_not_zero)]
Trail: TypeAlias = tuple[Lit, ...]
"""The literals that set a subproblem apart, from the root down."""
Digest = Annotated[str, Field(pattern=r"^[0-9a-f]{64}$")]
WriterId = Annotated[int, Field(ge=0, lt=2**63)]


class Role(StrEnum):
    LEAD = "lead"
    """Searches the whole formula, and is the one solver that simplifies it for the job."""
    MEMBER = "member"
    """Searches the whole formula, with options of its own."""
    TRAIL = "trail"
    """Searches one node of the split tree."""


class Version(Message):
    """A form of the job's formula: the original, or one that the lead has simplified."""

    formula: Digest
    removed: Digest | None = None
    """The clauses that turn a model of this form into one of the original."""
    variables: NonNegativeInt
    """Those still in use."""
    clauses: NonNegativeInt
    literals: NonNegativeInt = 0
    base: WriterId = 0
    author: WriterId = 0
    """Who has derived its clauses in a proof, and the lead whose added variables they have."""
    increments: NonNegativeInt = 0
    """Of an incremental job: how many of its stored pieces of clauses belong to the formula."""

    @classmethod
    def of(cls, original: Formula) -> "Version":
        return cls(
            formula=original.digest,
            variables=original.variables,
            clauses=original.clause_count,
            literals=len(original.literals),
        )

    def can_become(self, other: "Version") -> bool:
        """Whether each of its variables means the same there."""
        return self.removed is None or self.author == other.author != 0

    def is_outdone_by(self, variables: int, clauses: int) -> bool:
        """By enough to be worth having the other solvers start over."""
        return variables < 0.85 * self.variables or (
            clauses < 0.8 * self.clauses and variables < 1.5 * self.variables
        )


class Checkpoint(Message):
    """What a lead has learned, for the solvers that start after it."""

    formula: Digest
    """Its clauses, phases and order of variables, which are stored like a formula."""
    author: WriterId
    conflicts: NonNegativeInt
    """Its own, and those of the leads that it has gone on from."""
    rounds: dict[str, Annotated[int, Field(ge=0, lt=2**31)]]


class Call(Message):
    """A question under assumptions, and how it has ended."""

    number: int = 0
    assumptions: Trail = ()
    outcome: Literal["open", "sat", "unsat", "stopped"] = "open"
    core: Trail = ()


class Estimate(Message):
    """What splitting a version would cost, as sampled."""

    version: Version
    seconds: float = Field(ge=0)
    cutoff: int = Field(ge=0)
    """The depth at which lookahead hands a cube to CDCL."""


# From the scheduler to the workers.


class Lease(Message):
    """A worker's right to one piece of work. Its token fences off all earlier holders."""

    token: str
    worker: str
    role: Role
    version: Version
    trail: Trail = ()
    member: int = 0
    since: float
    """On the server's clock, like all times here."""
    split_into: int = 0
    """An order to split into about this many children."""
    ordered: float = 0
    strengthened: bool = False
    """Whether the job's formula has been. If so, what it shares holds only with that."""

    def is_same_work(self, other: "Lease") -> bool:
        work = attrgetter("role", "version", "trail", "member")
        return bool(work(self) == work(other))

    @property
    def subject(self) -> str:
        """What it is for, in words. All leases on the same work have the same."""
        if self.role is Role.TRAIL:
            return f"the subproblem {list(self.trail)}"
        return f"member {self.member}" if self.member else "the lead"


class Task(Message):
    """The argument of the Celery task: a formula's hash and a trail, but no clause."""

    job: str
    name: str = ""
    epoch: int
    original: Version
    options: JobOptions
    slots: int
    age: float = 0
    """The seconds that the job has run."""
    start: Version
    latest: Version
    checkpoint: Checkpoint | None = None
    analysed: tuple[str, ...] = ()
    is_call: bool = False
    cutoff: int | None = Field(ge=0)
    by_activity: bool = False
    lease: Lease

    @property
    def variables(self) -> int:
        """How many of them are the user's."""
        return self.original.variables

    @property
    def is_succession(self) -> bool:
        """Whether it is for a lead that goes on from an earlier lead's version."""
        return self.lease.role is Role.LEAD and self.lease.version != self.start


# From the workers to the scheduler.


class Refuted(Message):
    """No model of the formula has all of `core`. That holds whatever has become of the lease."""

    kind: Literal["refuted"] = "refuted"
    token: str
    core: Trail


class Satisfied(Message):
    kind: Literal["satisfied"] = "satisfied"
    token: str
    packed_model: bytes


class Split(Message):
    """`cubes` divide `trail`. The worker goes on with `kept`, and `cores` refute some others."""

    kind: Literal["split"] = "split"
    token: str
    trail: Trail
    cubes: tuple[Trail, ...]
    cores: tuple[Trail, ...]
    kept: Trail | None


class Counted(Message):
    """The models of some leaves, and one of them if it has any."""

    kind: Literal["counted"] = "counted"
    token: str
    counts: tuple[tuple[Trail, NonNegativeInt], ...]
    packed_model: bytes | None


class GaveUp(Message):
    kind: Literal["gave up"] = "gave up"
    token: str
    reason: str


class Simplified(Message):
    """The lead has ended a round of elimination, with a new version if that gained enough."""

    kind: Literal["simplified"] = "simplified"
    token: str
    version: Version | None


class Saved(Message):
    """The lead's state, with a new version if its formula has changed."""

    kind: Literal["saved"] = "saved"
    token: str
    checkpoint: Checkpoint
    version: Version | None


class Analysed(Message):
    """These methods have looked for structure. What they have found may give a new start."""

    kind: Literal["analysed"] = "analysed"
    token: str
    methods: tuple[str, ...]
    notes: tuple[str, ...]
    start: Version | None = None
    strengthens: bool = False


class Sampled(Message):
    kind: Literal["sampled"] = "sampled"
    token: str
    estimate: Estimate


class Failed(Message):
    kind: Literal["failed"] = "failed"
    token: str
    reason: str
    certain: bool = True
    """False if the worker's process was killed, which a person may have done."""
    unreadable: Digest | None = None
    """The stored formula that is to blame."""


class Renewed(Message):
    """From a client whose job ends with it: it is still there."""

    kind: Literal["renewed"] = "renewed"


Finding: TypeAlias = Refuted | Satisfied | Split | Counted
"""The reports that hold work which would have to be done again without them."""
Report = Annotated[
    Finding | GaveUp | Simplified | Saved | Analysed | Sampled | Failed | Renewed | Effort,
    Field(discriminator="kind"),
]
