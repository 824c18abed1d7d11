"""Simplification that treats symmetric literals alike, and so may uncover symmetries.

Each export reads a graph, and writes the clauses of the next.
"""

from qsat.native import Struct, Vector, export, i32, inline, jit, u8, u32
from qsat.native.literals import external
from qsat.structure.symmetry.graph import Graph


class Simplifier(Struct):
    result: Vector[i32]
    trail: Vector[u32]  # The literals made true, or those of the variables eliminated, in order.
    true: Vector[u8]
    gone: Vector[u8]  # For each clause.
    sizes: Vector[u32]  # For each clause, less the false literals.
    degrees: Vector[u32]  # For each literal, less the clauses that are gone.

    @jit
    def begin(self, g: Graph) -> None:
        self.result.clear()
        self.trail.clear()
        self.true.reset(g.literals)
        self.gone.reset(g.clauses())

    @jit
    def assign(self, lit: int) -> None:
        if not self.true[lit] and not self.true[lit ^ 1]:
            self.true[lit] = 1
            self.trail.push(lit)

    @jit
    def write_rest(self, g: Graph) -> None:
        for clause in range(g.clauses()):
            if not self.gone[clause]:
                for at in range(g.bounds[clause], g.bounds[clause + 1]):
                    if not self.true[g.members[at] ^ 1]:
                        self.result.push(external(g.members[at]))
                self.result.push(0)


@export
def leave_out(s: Simplifier, g: Graph, clause: int) -> None:
    s.begin(g)
    if clause >= 0:
        s.gone[clause] = 1
    s.write_rest(g)


@export
def propagate(s: Simplifier, g: Graph) -> bool:
    """Units and pure literals. Return False at a conflict. With no trail, nothing is written."""
    s.begin(g)
    s.sizes.resize(g.clauses())
    s.degrees.resize(g.literals)
    for clause in range(g.clauses()):
        s.sizes[clause] = g.size(clause)
        if not g.size(clause):
            return False
        if g.size(clause) == 1:
            s.assign(g.clause(clause)[0])
    for lit in range(g.literals):
        s.degrees[lit] = g.degree(lit)
        if g.degree(lit) and not g.degree(lit ^ 1):
            s.assign(lit)
    head = 0
    while head < len(s.trail):
        _satisfy(s, g, s.trail[head])
        if not _falsify(s, g, s.trail[head] ^ 1):
            return False
        head += 1
    if s.trail:
        s.write_rest(g)
    return True


@inline
def _satisfy(s: Simplifier, g: Graph, lit: int) -> None:
    for index in range(g.degree(lit)):
        clause = g.clauses_with(lit)[index]
        if not s.gone[clause]:
            s.gone[clause] = 1
            for at in range(g.bounds[clause], g.bounds[clause + 1]):
                other = g.members[at]
                s.degrees[other] -= 1
                if not s.degrees[other] and s.degrees[other ^ 1]:
                    s.assign(other ^ 1)


@inline
def _falsify(s: Simplifier, g: Graph, lit: int) -> bool:
    for index in range(g.degree(lit)):
        clause = g.clauses_with(lit)[index]
        s.sizes[clause] -= 1
        if s.gone[clause] or s.sizes[clause] > 1:
            continue
        if not s.sizes[clause]:
            return False
        for at in range(g.bounds[clause], g.bounds[clause + 1]):
            s.assign(g.members[at])
    return True


@export
def eliminate(s: Simplifier, g: Graph, ladders: bool, most: int) -> bool:
    """Resolve on variables that share no clause. Return False if that writes more than `most`.

    They are those that cut a long clause in two, having one occurrence of each sign. With
    `ladders` they are those in binary clauses only, as in the sequential encoding of at-most-one.
    """
    s.begin(g)
    for lit in range(2, g.literals, 2):
        if _may_eliminate(s, g, lit, ladders) and _may_eliminate(s, g, lit ^ 1, ladders):
            if len(s.result) + 3 * g.degree(lit) * g.degree(lit ^ 1) > most:
                return False
            _resolve_all(s, g, lit)
    if s.trail:
        s.write_rest(g)
    return len(s.result) <= most


@jit
def _may_eliminate(s: Simplifier, g: Graph, lit: int, ladders: bool) -> bool:
    for index in range(g.degree(lit)):
        clause = g.clauses_with(lit)[index]
        if s.gone[clause] or (g.size(clause) != 2 if ladders else index > 0):
            return False
    return g.degree(lit) > 0


@inline
def _resolve_all(s: Simplifier, g: Graph, pivot: int) -> None:
    s.trail.push(pivot)
    for first in range(g.degree(pivot)):
        for second in range(g.degree(pivot ^ 1)):
            _write_side(s, g, g.clauses_with(pivot)[first], pivot)
            _write_side(s, g, g.clauses_with(pivot ^ 1)[second], pivot ^ 1)
            s.result.push(0)


@jit
def _write_side(s: Simplifier, g: Graph, clause: int, pivot: int) -> None:
    s.gone[clause] = 1
    for at in range(g.bounds[clause], g.bounds[clause + 1]):
        if g.members[at] != pivot:
            s.result.push(external(g.members[at]))
