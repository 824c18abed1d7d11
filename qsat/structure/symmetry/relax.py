"""Leaves out clauses that seem redundant, since a few of them can hide the symmetry of the rest.

What remains may have more models than the formula, so only a refutation of it is of any use.
"""

from qsat.native import Struct, Vector, export, inline
from qsat.native.random import scrambled
from qsat.native.table import Table
from qsat.structure.symmetry.graph import Graph
from qsat.structure.symmetry.simplify import Simplifier

_MOST_RESOLVENTS, _MOST_VISITS_PER_LITERAL = 4, 100


class Definitions(Struct):
    """A literal is defined by the rest of its clauses, which say when it must be true."""

    codes: Vector[int]  # For each literal, a hash of its definition.
    most_uses: Table  # For each hash, the most clauses that such a literal's negation is in.


@export
def relax(s: Simplifier, definitions: Definitions, g: Graph) -> None:
    """Blocked clauses go, and those that use a literal with a more used one's definition.

    They are listed in the trail, each ended by 0.
    """
    s.begin(g)
    _hash_definitions(definitions, g)
    for lit in range(g.literals):
        if g.degree(lit) and g.degree(lit ^ 1) < definitions.most_uses.get(definitions.codes[lit]):
            for index in range(g.degree(lit ^ 1)):
                s.gone[g.clauses_with(lit ^ 1)[index]] = 1
    limit = g.visits + _MOST_VISITS_PER_LITERAL * len(g.members)
    for clause in range(g.clauses()):
        if s.gone[clause] or (g.visits < limit and _is_blocked(g, clause)):
            s.gone[clause] = 1
            for at in range(g.bounds[clause], g.bounds[clause + 1]):
                s.trail.push(g.members[at])
            s.trail.push(0)
    if s.trail:
        s.write_rest(g)


@inline
def _hash_definitions(definitions: Definitions, g: Graph) -> None:
    definitions.codes.reset(g.literals)
    for clause in range(g.clauses()):
        code = 0
        for at in range(g.bounds[clause], g.bounds[clause + 1]):
            code += scrambled(g.members[at])
        for at in range(g.bounds[clause], g.bounds[clause + 1]):
            definitions.codes[g.members[at]] += scrambled(code - scrambled(g.members[at]))
    for lit in range(g.literals):
        if g.degree(lit ^ 1) > definitions.most_uses.get(definitions.codes[lit]):
            definitions.most_uses.put(definitions.codes[lit], g.degree(lit ^ 1))
    g.visits += 3 * len(g.members) + 16 * g.literals


@inline
def _is_blocked(g: Graph, clause: int) -> bool:
    """Whether all resolvents on one of its literals are tautologies."""
    blocked = False
    for at in range(g.bounds[clause], g.bounds[clause + 1]):
        g.marks[g.members[at] ^ 1] = 1
    for at in range(g.bounds[clause], g.bounds[clause + 1]):
        partner = g.members[at] ^ 1
        if not blocked and g.degree(partner) <= _MOST_RESOLVENTS:
            blocked = _all_have_two_marks(g, partner)
    for at in range(g.bounds[clause], g.bounds[clause + 1]):
        g.marks[g.members[at] ^ 1] = 0
    return blocked


@inline
def _all_have_two_marks(g: Graph, lit: int) -> bool:
    for index in range(g.degree(lit)):
        clause, marked = g.clauses_with(lit)[index], 0
        for at in range(g.bounds[clause], g.bounds[clause + 1]):
            marked += g.marks[g.members[at]]
        g.visits += g.size(clause) // 2
        if marked < 2:
            return False
    return True
