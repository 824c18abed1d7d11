"""Splits a formula into the parts that may each encode one constraint.

Encodings have short clauses, so their *inputs* are taken to be the variables of the longest.
Clauses that are connected by other variables are one *component*, named by one of those variables.
Component 0 has the clauses of inputs alone.
"""

from qsat.native import Span, Struct, Vector, export, i32, inline, jit, u32
from qsat.native.literals import external
from qsat.structure.counting.graph import Graph, read_clause

_LEAST_INPUTS = 4


class Member(Struct):
    position: u32  # Of a clause, among the formula's literals.
    previous: u32  # The member before it in its component, or 0.


class Component(Struct):
    parent: u32  # As in any union-find, but 0 for an input.
    last: u32  # Member.
    size: u32  # In literals, and one more for each clause.


class Components(Struct):
    all: Vector[Component]
    members: Vector[Member]
    listed: int
    total: int  # Of the sizes, as is the next. Neither counts component 0.
    largest: int


@export
def split(c: Components, g: Graph, literals: Span[i32]) -> None:
    """List the literals of the longest clauses in `g.output`."""
    c.all.resize(len(g.true) // 2)
    c.members.resize(1)
    for variable in range(len(c.all)):
        c.all[variable].parent = variable
    least = _LEAST_INPUTS
    for stage in range(4):
        position = 0
        while position < len(literals):
            start, position = position, read_clause(g, literals, position)
            if g.is_satisfied:
                continue
            if stage == 0:
                least = max(least, len(g.clause) // 2 + 1)
            elif stage == 1 and len(g.clause) >= least:
                _list_inputs(c, g)
            elif stage > 1:
                root = _unite(c, g)
                if stage == 3:
                    _add_member(c, root, start, len(g.clause) + 1)
        if stage == 1 and not g.output:
            return


@export
def list_next(c: Components, g: Graph, literals: Span[i32]) -> bool:
    """List the clauses of one more in `g.output`, if there is one. Component 0 comes first."""
    while 0 < c.listed < len(c.all) and not c.all[c.listed].last:
        c.listed += 1
    if c.listed == len(c.all):
        return False
    member = c.all[c.listed].last
    while member:
        read_clause(g, literals, c.members[member].position)
        for lit in g.clause:
            g.output.push(external(lit))
        g.output.push(0)
        member = c.members[member].previous
    c.listed += 1
    return True


@inline
def _list_inputs(c: Components, g: Graph) -> None:
    for lit in g.clause:
        c.all[lit >> 1].parent = 0
        g.output.push(external(lit))


@jit
def _unite(c: Components, g: Graph) -> int:
    """Return the component of the clause."""
    root = 0
    for lit in g.clause:
        other = lit >> 1
        while c.all[other].parent != other:
            c.all[other].parent = c.all[c.all[other].parent].parent
            other = c.all[other].parent
        if other:
            c.all[other].parent = root = root if root else other
    return root


@inline
def _add_member(c: Components, root: int, position: int, size: int) -> None:
    member, component = c.members.push_blank(), c.all[root]
    member.position, member.previous = position, component.last
    component.last = len(c.members) - 1
    component.size += size
    if root:
        c.total += size
        c.largest = max(c.largest, component.size)
