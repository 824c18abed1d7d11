"""All that one solver knows."""

from qsat.kernel.clause import Clause, Lit, Ref, Watch, as_clause
from qsat.kernel.numbers import Average
from qsat.kernel.options import Settings
from qsat.kernel.ranking import Ranking
from qsat.kernel.sweeping.subsolver import Subsolver
from qsat.kernel.workspaces import Closure, Eliminator, Factoring, Sweeper, Tarjan, Walker
from qsat.native import SharedFlag, Struct, Vector, i8, i32, inline, u8, u32
from qsat.native.heap import Heap
from qsat.native.random import Random

UNKNOWN, SATISFIABLE, UNSATISFIABLE = 0, 10, 20


class Assigned(Struct):
    """Why and when a variable has its value, and the marks of conflict analysis."""

    level: u32
    position: u32  # On the trail.
    reason: u32
    analyzed: bool
    removable: bool  # Follows from the learned clause.
    poisoned: bool  # Does not.
    in_block: bool  # Open while its level is being shrunk.


class Phases(Struct):
    """Values to try: 1 for true, -1 for false, 0 for none."""

    saved: i8
    target: i8
    best: i8
    forced: i8  # By the user. It goes before the others.


class Pending(Struct):
    """The techniques that should look at a variable again, since its clauses have changed."""

    eliminate: bool
    subsume: bool
    factor: bool
    merged: bool  # With another, so sweeping starts here.


class Link(Struct):
    """A variable's place in the VMTF queue. Variable 0 closes the ring."""

    older: u32
    newer: u32
    stamp: u32


class Frame(Struct):
    """A decision level, and what the clause being learned has on it."""

    decision: u32
    start: u32  # On the trail.
    count: u32
    earliest: u32
    latest: u32
    replacement: u32
    stamp: int


class External(Struct):
    """What has become of one of the user's variables."""

    lit: u32
    alias: i32  # The external literal that was substituted for it, or 0.
    imported: bool
    eliminated: bool


class Mode(Struct):
    """What focused and stable mode each measure for themselves."""

    fast_glue: Average
    slow_glue: Average
    decision_rate: Average
    uses_by_glue: Vector[int]
    tier1: int
    tier2: int


class Due(Struct):
    """The conflict count at which each step is next taken."""

    restart: int
    reduce: int
    trim: int
    rephase: int
    switch: int
    switch_ticks: int
    probe: int
    eliminate: int
    bump_reasons: int


class Since(Struct):
    """The search ticks at which each step was last taken."""

    switch: int
    walk: int
    probe: int
    eliminate: int


class Statistics(Struct):
    conflicts: int
    decisions: int
    propagations: int
    ticks: int  # Roughly, cache lines touched. All budgets count these, so that runs repeat.
    search_ticks: int
    learned: int
    learned_glue: int  # Summed over all those clauses, as are their literals.
    learned_literals: int
    restarts: int
    reductions: int
    trims: int
    switches: int
    rephases: int
    lucky: int
    walks: int
    flips: int
    shrunk: int
    units: int
    exported: int
    imported: int
    imports_used: int
    probings: int
    eliminations: int
    congruent: int
    swept: int
    substituted: int
    failed: int
    vivified: int
    factored: int
    subsumed: int
    strengthened: int
    eliminated: int
    gates: int
    definitions: int
    restored: int
    compactions: int


class State(Struct):
    options: Settings
    stats: Statistics
    random: Random
    interrupted: SharedFlag
    inconsistent: bool  # The empty clause has been derived.

    # The clauses.
    arena: Vector[u32]
    clauses: Vector[u32]  # In the order of the arena.
    irredundant: int  # The clauses of the formula.
    redundant: int  # The learned ones,
    learned_binaries: int  # and those of them that are binary.
    learned_bytes: int
    learned_limit: int  # For those bytes, or 0. Python may set it at any time.
    watches: Vector[Vector[Watch]]  # By literal. Some techniques list every occurrence here.

    # The assignment.
    values: Vector[i8]  # By literal: 1, -1 or 0. Both literals of a removed variable are true.
    assigned: Vector[Assigned]
    trail: Vector[u32]
    frames: Vector[Frame]  # Frame 0 is the root.
    level: int
    propagated: int
    recorded: int  # The root-level units before this position are in the proof.
    cleaned: int  # Those before this one occur in no clause.
    removed: int  # Variables eliminated or substituted, and not yet compacted away.
    removed_in_use: bool  # Learned clauses may still hold some of them.

    # Decisions.
    stable: bool
    by_dlis: bool
    restart_rule: int  # One of restart.RULES.
    focused_mode: Mode
    stable_mode: Mode
    links: Vector[Link]
    next_unassigned: int  # Every variable newer than this one is assigned.
    heap: Heap
    score_increment: float
    phases: Vector[Phases]
    target_size: int
    best_size: int
    fewest_false: int  # The fewest false clauses that local search has reached, once it has run.
    luby_u: int
    luby_v: int

    # Conflict analysis.
    learned: Vector[u32]  # The clause being put together, by any technique.
    analyzed: Vector[u32]
    tested: Vector[u32]
    levels: Vector[u32]
    stamp: int
    decisions_at_conflict: int
    bump_reasons_delay: int

    # Schedules.
    due: Due
    since: Since
    pending: Vector[Pending]
    tried_luck: bool
    simplifying: bool
    agenda: Vector[u8]  # The steps left of a round of simplification, the next one last.
    earned: int  # The search ticks that pay for that round.
    elimination_bound: int
    next_probe: int
    pace: float  # How many solvers' search this one simplifies for.
    part: int  # Solvers of one formula each vivify and probe one of so many parts of it.
    parts: int
    is_circuit: bool  # Many of the variables were found to be outputs of gates.

    # The user's side.
    shared_variables: int  # External variables above this one mean nothing to other solvers.
    externals: Vector[External]
    names: Vector[i32]  # The external variable of each internal one.
    assumptions: Vector[i32]
    assumed: Vector[u32]  # The same as internal literals; number i is decided on level i + 1.
    failed: Vector[i32]
    witnesses: Vector[i32]  # Removed clauses, for Model.extended.
    export_size: int
    exported: Vector[i32]
    imports: Vector[i32]
    borrowing: bool  # The formula's clauses are lemmas of another solver.
    output: Vector[i32]
    proof_format: int
    proof: Vector[u8]

    # Scratch space. Marks are all zero between uses.
    marks: Vector[i8]  # By literal.
    counts: Vector[u32]  # By literal.
    stack: Vector[u32]
    ranking: Ranking
    candidates: Ranking
    schedule: Heap
    tarjan: Tarjan
    classes: Vector[u32]  # By literal.
    closure: Closure
    subsolver: Subsolver
    sweeper: Sweeper
    window: Vector[u32]  # The variables of a truth table.
    eliminator: Eliminator
    factoring: Factoring
    walker: Walker

    @inline
    def clause(self, ref: Ref) -> Clause:
        assert 0 < ref < len(self.arena)
        return as_clause(self.arena.data.plus(ref))

    @inline
    def mode(self) -> Mode:
        return self.stable_mode if self.stable else self.focused_mode

    @inline
    def level_of(self, lit: Lit) -> int:
        return self.assigned[lit >> 1].level

    @inline
    def external(self, lit: Lit) -> int:
        return -self.names[lit >> 1] if lit & 1 else self.names[lit >> 1]

    @inline
    def unassigned(self) -> int:
        return len(self.assigned) - len(self.trail) - self.removed

    @inline
    def must_stop(self, limit: int) -> bool:
        """Whether a technique that may work until `limit` ticks has to end."""
        return self.stats.ticks >= limit or self.inconsistent or self.interrupted
