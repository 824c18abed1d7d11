"""The assignment, and the counts that say what it leaves of each clause."""

from qsat.engines.common import Clauses, Work
from qsat.native import Struct, Vector, f32, i8, inline, jit, u32
from qsat.native.random import Random


class Counts(Struct):
    true: u32
    unfalsified: u32


class Branch(Struct):
    decision: u32
    start: u32  # On the trail.
    open: bool  # The other side is still to be searched.


class Dpll(Struct):
    work: Work
    random: Random
    heuristic: int
    is_static: bool
    variables: int
    clauses: Clauses
    counts: Vector[Counts]  # By clause.
    unsatisfied: int
    values: Vector[i8]  # This and the next two are by literal.
    occurrences: Vector[u32]  # In the clauses not yet satisfied.
    in_shortest: Vector[u32]  # In the shortest of those.
    first_scores: Vector[f32]  # For a static order: by heuristic and variable.
    trail: Vector[u32]
    units: Vector[u32]  # Clauses that may have one literal left, or none.
    branches: Vector[Branch]
    floor: int  # The branches below this depth are no longer ours to flip.
    failed: bool

    @inline
    def is_open(self, variable: int) -> bool:
        """Whether it is free, and in a clause that is not yet satisfied."""
        lit = 2 * variable
        return not self.values[lit] and self.occurrences[lit] + self.occurrences[lit + 1] > 0


@jit
def assign(d: Dpll, lit: int) -> None:
    d.values[lit], d.values[lit ^ 1] = 1, -1
    d.trail.push(lit)
    d.work.ticks += 1 + len(d.clauses.occurrences[lit]) + len(d.clauses.occurrences[lit ^ 1])
    for clause in d.clauses.occurrences[lit]:
        d.counts[clause].true += 1
        if d.counts[clause].true == 1:
            _count_literals(d, clause, -1)
    for clause in d.clauses.occurrences[lit ^ 1]:
        counts = d.counts[clause]
        counts.unfalsified -= 1
        if counts.unfalsified <= 1 and not counts.true:
            d.units.push(clause)


@jit
def undo(d: Dpll, length: int) -> None:
    d.units.clear()
    while len(d.trail) > length:
        lit = d.trail.pop()
        d.values[lit] = d.values[lit ^ 1] = 0
        for clause in d.clauses.occurrences[lit ^ 1]:
            d.counts[clause].unfalsified += 1
        for clause in d.clauses.occurrences[lit]:
            d.counts[clause].true -= 1
            if not d.counts[clause].true:
                _count_literals(d, clause, 1)


@jit
def propagate(d: Dpll) -> bool:
    """Return whether there is no conflict."""
    while d.units:
        clause = d.units.pop()
        if not d.counts[clause].unfalsified:
            return False
        literals = d.clauses.of(clause)
        for index in range(0 if d.counts[clause].true else d.clauses.size(clause)):
            if not d.values[literals[index]]:
                assign(d, literals[index])
                break
    return True


@inline
def _count_literals(d: Dpll, clause: int, change: int) -> None:
    d.unsatisfied += change
    literals = d.clauses.of(clause)
    for index in range(d.clauses.size(clause)):
        d.occurrences[literals[index]] += change
