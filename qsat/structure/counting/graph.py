"""Reads a formula into its long clauses and the implications of its binary ones, without its units.

Literals are internal here: 2 * variable, plus 1 if negative.
"""

from qsat.native import Span, Struct, Vector, export, i32, inline, jit, u8, u32
from qsat.native.literals import external, internal
from qsat.native.random import scrambled
from qsat.structure.sieve import Sieve

IN_LONG, IN_PAIR = 1, 2
"""The roles of a literal that is *counted*: it is in a clause of `Graph.clauses`."""
_FEW_IMPLIED = 16
_LONGEST_SUBSET = 12


class Graph(Struct):
    true: Vector[bool]  # By literal, as are the next three.
    roles: Vector[u8]
    stamps: Vector[u32]
    starts: Vector[u32]  # Where the literals that it implies are in `implied`.
    implied: Vector[u32]
    stamp: int
    clause: Vector[u32]  # The one being read.
    is_satisfied: bool
    is_refuted: bool
    clauses: Vector[i32]  # In a row and external: the long ones, and the pairs that may count.
    squares: int  # The sum of the long clauses' squared sizes.
    sieve: Sieve
    output: Vector[i32]


@export
def find_units(g: Graph, literals: Span[i32], variables: int) -> bool:
    """Pass over the clauses once, and return whether that gave a new unit."""
    g.true.resize(2 * variables + 2)
    g.stamps.resize(2 * variables + 2)
    position, found = 0, False
    while position < len(literals):
        position = read_clause(g, literals, position)
        g.is_refuted |= not g.is_satisfied and not g.clause
        if not g.is_satisfied and len(g.clause) == 1:
            g.true[g.clause[0]] = found = True
    return found


@export
def build(g: Graph, literals: Span[i32]) -> None:
    g.roles.resize(len(g.true))
    g.starts.resize(len(g.true) + 1)
    for filling in range(2):
        position = 0
        while position < len(literals):
            position = read_clause(g, literals, position)
            if g.is_satisfied or len(g.clause) < 2:
                continue
            if len(g.clause) > 2 and filling:
                _list_clause(g, IN_LONG)
                g.squares += len(g.clause) * len(g.clause)
            for index in range(2 if len(g.clause) == 2 else 0):
                source = g.clause[index] ^ 1
                g.starts[source] += 1 - 2 * filling
                if filling:
                    g.implied[g.starts[source]] = g.clause[1 - index]
        for lit in range(0 if filling else len(g.true)):
            g.starts[lit + 1] += g.starts[lit]
        g.implied.resize(g.starts.last())
    _list_pairs(g)


@export
def list_subset_clauses(g: Graph) -> None:
    """Those that share all literals but one with another clause, whichever that one is.

    So do all clauses that spell out "at most k of n" by forbidding each subset of k + 1.
    """
    g.sieve.cells.reset(len(g.clauses) + 1)
    for listing in range(2):
        start = total = 0
        for end in range(len(g.clauses)):
            if g.clauses[end]:
                total += scrambled(g.clauses[end])
                continue
            is_shared = 2 < end - start <= _LONGEST_SUBSET
            for position in range(start, end if is_shared else start):
                others = total - scrambled(g.clauses[position])
                if not listing:
                    g.sieve.add(others)
                is_shared &= g.sieve.has_twice(others)
            for position in range(start, end + 1 if listing and is_shared else start):
                g.output.push(g.clauses[position])
            start, total = end + 1, 0
    g.sieve.cells.release()


@jit
def read_clause(g: Graph, literals: Span[i32], position: int) -> int:
    """Put the clause's open literals in `g.clause`, each once. Return where the next one starts."""
    g.clause.clear()
    g.is_satisfied = False
    g.stamp += 1
    while literals[position]:
        lit = internal(literals[position])
        g.is_satisfied |= g.true[lit] or g.stamps[lit ^ 1] == g.stamp
        if not g.true[lit ^ 1] and g.stamps[lit] != g.stamp:
            g.stamps[lit] = g.stamp
            g.clause.push(lit)
        position += 1
    return position + 1


@jit
def _list_clause(g: Graph, role: int) -> None:
    for lit in g.clause:
        g.roles[lit] |= role
        g.clauses.push(external(lit))
    g.clauses.push(0)


@inline
def _list_pairs(g: Graph) -> None:
    """Most binary clauses only forbid. These ask for something, as the long clauses do."""
    g.clause.resize(2)
    for a in range(len(g.true)):
        for index in range(g.starts[a ^ 1], g.starts[(a ^ 1) + 1]):
            b = g.implied[index]
            both = g.roles[a] & g.roles[b] & ~(g.roles[a ^ 1] | g.roles[b ^ 1])
            if a < b and (both & IN_LONG or _soon_implies(g, a, b ^ 1)):
                g.clause[0], g.clause[1] = a, b
                _list_clause(g, IN_PAIR)


@inline
def _soon_implies(g: Graph, lit: int, other: int) -> bool:
    for index in range(g.starts[lit], min(g.starts[lit + 1], g.starts[lit] + _FEW_IMPLIED)):
        if g.implied[index] == other:
            return True
    return False
