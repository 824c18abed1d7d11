"""Finds at-most-one constraints, however they are encoded (Biere, Le Berre, Lonca, Manthey 2014).

Two counted literals *conflict* if binary clauses lead from one to the negation of the other. The
constraints are cliques of such literals, chosen greedily until each conflict is in one of them.
"""

from qsat.native import Struct, Vector, export, inline, jit, u32
from qsat.native.literals import external, internal
from qsat.structure.counting.graph import Graph

_SLICE_TICKS = 2**17


class Cliques(Struct):
    starts: Vector[u32]  # By literal: where those that it conflicts with are in `conflicts`.
    conflicts: Vector[u32]
    covered: Vector[bool]  # Whether that conflict is within a clique.
    hits: Vector[u32]  # By literal: how many members it conflicts with.
    degrees: Vector[u32]  # By literal that could join: how many other such it conflicts with.
    members: Vector[u32]
    position: int  # In the graph's clauses: the next to try.
    next_literal: int
    ticks: int


@export
def find_conflicts(c: Cliques, g: Graph) -> bool:
    """Go on for a while. Return whether all literals are done."""
    limit, reached = c.ticks + _SLICE_TICKS, g.clause
    while len(c.starts) <= len(g.roles) and c.ticks < limit:
        lit = len(c.starts)
        c.starts.push(len(c.conflicts))
        c.ticks += 1
        if lit == len(g.roles) or not g.roles[lit]:
            continue
        g.stamp += 1
        g.stamps[lit] = g.stamps[lit ^ 1] = g.stamp
        reached.clear()
        reached.push(lit)
        for source in reached:
            c.ticks += 1 + (g.starts[source + 1] - g.starts[source]) // 4
            if g.roles[source ^ 1] and source != lit:
                c.conflicts.push(source ^ 1)
            for index in range(g.starts[source], g.starts[source + 1]):
                if g.stamps[g.implied[index]] != g.stamp:
                    g.stamps[g.implied[index]] = g.stamp
                    reached.push(g.implied[index])
    return len(c.starts) > len(g.roles)


@export
def find_cliques(c: Cliques, g: Graph) -> bool:
    """Go on for a while, and list them in `g.output`. Return whether all conflicts are covered.

    A clause whose literals all conflict says "exactly one", so the clauses are tried first.
    """
    limit = c.ticks + _SLICE_TICKS
    c.covered.resize(len(c.conflicts))
    c.hits.resize(len(g.roles))
    c.degrees.resize(len(g.roles))
    while c.position < len(g.clauses) and c.ticks < limit:
        is_clique = True
        while g.clauses[c.position]:
            is_clique = is_clique and _join(c, internal(g.clauses[c.position]))
            c.position += 1
        c.position += 1
        _finish(c, g, is_clique)
    while c.next_literal < len(g.roles) and c.ticks < limit:
        index, end = c.starts[c.next_literal], c.starts[c.next_literal + 1]
        c.ticks += 1 + (end - index) // 16
        while index < end and c.covered[index]:
            index += 1
        if index == end:
            c.next_literal += 1
            continue
        _join(c, c.next_literal)
        _join(c, c.conflicts[index])
        _finish(c, g, True)
    return c.next_literal == len(g.roles)


@jit
def _join(c: Cliques, lit: int) -> bool:
    if not _can_join(c, lit):
        return False
    c.members.push(lit)
    for index in range(c.starts[lit], c.starts[lit + 1]):
        c.hits[c.conflicts[index]] += 1
    c.ticks += 2 + (c.starts[lit + 1] - c.starts[lit]) // 2
    return True


@inline
def _can_join(c: Cliques, lit: int) -> bool:
    return c.hits[lit] == len(c.members)


@jit
def _finish(c: Cliques, g: Graph, is_wanted: bool) -> None:
    """If the clique is wanted, make it maximal and list it. Afterwards there are no members."""
    if is_wanted:
        _extend(c)
        g.stamp += 1
        for lit in c.members:
            g.stamps[lit] = g.stamp
            g.output.push(external(lit))
        g.output.push(0)
    for lit in c.members:
        for index in range(c.starts[lit], c.starts[lit + 1]):
            c.hits[c.conflicts[index]] = 0
            c.covered[index] |= is_wanted and g.stamps[c.conflicts[index]] == g.stamp
    c.members.clear()


@inline
def _extend(c: Cliques) -> None:
    first, end = c.starts[c.members[0]], c.starts[c.members[0] + 1]
    for index in range(first, end):
        lit = c.conflicts[index]
        if _can_join(c, lit):
            c.degrees[lit] = 1
            for other in range(c.starts[lit], c.starts[lit + 1]):
                c.degrees[lit] += _can_join(c, c.conflicts[other])
            c.ticks += 1 + (c.starts[lit + 1] - c.starts[lit]) // 4
    while True:
        best = 0  # No literal, and of degree 0.
        for index in range(first, end):
            lit = c.conflicts[index]
            if _can_join(c, lit) and c.degrees[lit] > c.degrees[best]:
                best = lit
        c.ticks += 1 + (end - first) // 4
        if not best:
            return
        _join(c, best)
