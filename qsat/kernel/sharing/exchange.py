"""What the solvers of one formula in one process have in common."""

from qsat.native import Struct, Vector, i32, u8
from qsat.native.lock import Lock
from qsat.native.table import Table

RANKS = 256
MOST_SIZE = 100
HEADER_WORDS = 3


class Cursor(Struct):
    """One solver's place in the exchange."""

    id: int
    author: int  # Whose added variables it has, or 0.
    clauses: int  # How much of each list it has been given.
    units: int
    conflicts: int


class Batch(Struct):
    text: Vector[u8]


class Shared(Struct):
    lock: Lock
    variables: int  # The user's. Those above them mean something only to one author's solvers.

    # In these a clause is its source's id, its author, its glue, its literals, and 0.
    clauses: Vector[int]
    dropped: int  # The words that were once before those.
    units: Vector[int]  # These are never dropped.
    user_units: int

    # The clause in hand. Its literals are sorted, and written as 2 * variable + sign.
    literals: Vector[i32]
    author: int
    glue: int

    # Hashes. The older table is forgotten whenever the newer is full.
    seen: Table
    seen_before: Table
    seen_units: Table

    # The volume of each rank of late, and the worst ranks that are shared.
    learned: Vector[float]
    received: Vector[float]
    conflicts: float  # Of late too. This and the next are the mean of the local solvers'.
    all_conflicts: float
    due: float
    local_limit: int
    remote_limit: int
    local_solvers: int
    solvers: int
    budget: float  # The volume that a solver imports for each of its own conflicts.
    remote_budget: float

    unsent: Vector[u8]
    admitted: int  # How many of this process's clauses have been shared.
