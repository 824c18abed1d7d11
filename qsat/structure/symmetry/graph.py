"""A formula as a graph, which joins each literal to its negation and to its clauses."""

from qsat.native import Pointer, Span, Struct, Vector, export, i32, inline, jit, u8, u32
from qsat.native.literals import internal
from qsat.native.random import scrambled

NO_CLAUSE, NO_PERMUTATION = -1, -2


class Graph(Struct):
    """It has no tautology, no repeated literal and no repeated clause."""

    literals: int  # As vertices they come first, and clause `c` is the vertex `literals + c`.
    members: Vector[u32]
    bounds: Vector[u32]
    occurrences: Vector[u32]
    firsts: Vector[u32]
    slots: Vector[u32]  # A hash table of the clauses, each as its number plus 1.
    marks: Vector[u8]
    images: Vector[u32]
    visits: int  # The work done on it, in edges.
    out: Vector[u32]  # What an export lists for Python.

    @inline
    def clauses(self) -> int:
        return len(self.bounds) - 1

    @inline
    def size(self, clause: int) -> int:
        return self.bounds[clause + 1] - self.bounds[clause]

    @inline
    def clause(self, clause: int) -> Pointer[u32]:
        return self.members.data.plus(self.bounds[clause])

    @inline
    def degree(self, lit: int) -> int:
        return self.firsts[lit + 1] - self.firsts[lit]

    @inline
    def clauses_with(self, lit: int) -> Pointer[u32]:
        return self.occurrences.data.plus(self.firsts[lit])

    @jit
    def slot_of_marked(self, size: int, code: int) -> int:
        """Where the clause of the marked literals is, or belongs. `code` sums their hashes."""
        mask = len(self.slots) - 1
        slot = code & mask
        while self.slots[slot]:
            clause, marked = self.slots[slot] - 1, 0
            for at in range(self.bounds[clause], self.bounds[clause + 1]):
                marked += self.marks[self.members[at]]
            if marked == size == self.size(clause):
                break
            slot = slot + 1 & mask
        return slot


@export
def load(g: Graph, variables: int, externals: Span[i32]) -> None:
    clauses, slots = 0, 2
    for number in externals:
        clauses += number == 0
    while slots <= 2 * clauses:
        slots *= 2
    g.literals = 2 * variables + 2
    g.slots.reset(slots)
    g.marks.reset(g.literals)
    g.images.reset(g.literals)
    g.members.clear()
    g.bounds.reset(1)
    for number in externals:
        if not number:
            _end_clause(g)
        elif not g.marks[internal(number)]:
            g.marks[internal(number)] = 1
            g.members.push(internal(number))
    _list_occurrences(g)


@inline
def _end_clause(g: Graph) -> None:
    start, end, code, tautology = g.bounds.last(), len(g.members), 0, 0
    for at in range(start, end):
        code += scrambled(g.members[at])
        tautology |= g.marks[g.members[at] ^ 1]
    slot = g.slot_of_marked(end - start, code)
    for at in range(start, end):
        g.marks[g.members[at]] = 0
    if tautology or g.slots[slot]:
        g.members.truncate(start)
    else:
        g.bounds.push(end)
        g.slots[slot] = g.clauses()


@inline
def _list_occurrences(g: Graph) -> None:
    g.firsts.reset(g.literals + 2)
    for lit in g.members:
        g.firsts[lit + 2] += 1
    for lit in range(g.literals):
        g.firsts[lit + 2] += g.firsts[lit + 1]
    g.occurrences.resize(len(g.members))
    for clause in range(g.clauses()):
        for at in range(g.bounds[clause], g.bounds[clause + 1]):
            g.occurrences[g.firsts[g.members[at] + 1]] = clause
            g.firsts[g.members[at] + 1] += 1


@export
def degree(g: Graph, lit: int) -> int:
    return g.degree(lit)


@export
def list_clause(g: Graph, clause: int) -> None:
    for index in range(g.size(clause)):
        g.out.push(g.clause(clause)[index])


@export
def first_lost_clause(g: Graph, sources: Span[u32], images: Span[u32]) -> int:
    """A clause whose image is no clause. NO_CLAUSE means that this is a symmetry.

    This is the check that every generator passes. It relies on nothing that the search has found.
    """
    for index in range(len(sources)):
        g.images[sources[index]] = images[index]
    lost = NO_CLAUSE if _is_permutation(g, sources) else NO_PERMUTATION
    for lit in sources:
        for index in range(g.degree(lit)):
            if lost == NO_CLAUSE and not _has_image(g, g.clauses_with(lit)[index], lit):
                lost = g.clauses_with(lit)[index]
    for lit in sources:
        g.images[lit] = 0
    return lost


@inline
def _is_permutation(g: Graph, sources: Span[u32]) -> bool:
    """Of the sources, and one that keeps a literal and its negation together."""
    holds = True
    for lit in sources:
        image = g.images[lit]
        holds &= g.images[image] != 0 and not g.marks[image] and g.images[lit ^ 1] == image ^ 1
        g.marks[image] = 1
    for lit in sources:
        g.marks[g.images[lit]] = 0
    return holds


@inline
def _has_image(g: Graph, clause: int, moved: int) -> bool:
    """A clause is looked up once, when its first moved literal asks."""
    literals, size, first, code = g.clause(clause), g.size(clause), 0, 0
    while not g.images[literals[first]]:
        first += 1
    g.visits += 2
    if literals[first] != moved:
        return True
    for index in range(size):
        image = g.images[literals[index]] or literals[index]
        g.marks[image] = 1
        code += scrambled(image)
    found = g.slots[g.slot_of_marked(size, code)] != 0
    for index in range(size):
        g.marks[g.images[literals[index]] or literals[index]] = 0
    g.visits += 8 + 2 * size
    return found
