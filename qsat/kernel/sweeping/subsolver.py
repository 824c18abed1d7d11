"""A small CDCL solver for many easy questions about a few clauses of a larger formula.

It is emptied and filled in the time that those clauses take to read. It never restarts or forgets,
so every question has a limit. Its variables are numbered from 1 as they are met; the caller's are
called *outer*. Variable 0 is the constant true on both sides.
"""

from qsat.kernel.clause import FALSE, TRUE, Lit
from qsat.native import Struct, Vector, i8, inline, jit, u32
from qsat.native.random import Random

UNDECIDED, HAS_MODEL, NO_MODEL = range(3)
MOST_TRACED = 64
"""Only so many clauses can be told apart in a core."""
_PLACES_PER_VARIABLE = 4


class SubClause(Struct):
    start: u32  # In `Subsolver.literals`. The first two are watched.
    size: u32
    is_lemma: bool  # A proof needs it, and it follows by propagation from the clauses before it.
    origins: int  # The tags of the given clauses that it follows from.


class SubVariable(Struct):
    outer: u32
    level: u32
    reason: u32
    place: u32  # Its last one in `Subsolver.order`.
    negated: bool  # When it last had a value.
    seen: bool
    origins: int  # Of its value at the root.


class Subsolver(Struct):
    inner: Vector[u32]  # By outer variable: its number here, or 0.
    variables: Vector[SubVariable]
    clauses: Vector[SubClause]  # Number 0 stands for none.
    literals: Vector[u32]
    first_watch: Vector[u32]  # By literal. Clause c has the watches 2c and 2c + 1.
    next_watch: Vector[u32]
    values: Vector[i8]
    trail: Vector[u32]
    starts: Vector[u32]  # Of each level above the root, on the trail.
    propagated: int
    order: Vector[u32]  # Decided from the end. A variable is bumped by listing it again.
    undecided: int  # All variables from this place on have values.
    analyzed: Vector[u32]
    inconsistent: bool
    core: int  # If so, the tags of the clauses that it takes.
    random: Random
    ticks: int


@jit
def clear(sub: Subsolver, outer_variables: int) -> None:
    for variable in sub.variables:
        sub.inner[variable.outer] = 0
    sub.inner.resize(max(outer_variables, len(sub.inner)))
    sub.variables.reset(1)
    sub.clauses.reset(1)
    sub.first_watch.reset(2)
    sub.next_watch.reset(2)
    sub.values.reset(2)
    sub.values[TRUE], sub.values[FALSE] = 1, -1
    for vector in (sub.literals, sub.trail, sub.starts, sub.order):
        vector.clear()
    sub.propagated, sub.inconsistent = 0, False


@jit
def inner_literal(sub: Subsolver, outer: Lit) -> Lit:
    """It is created on first use, which is before the first `solve`."""
    if outer > FALSE and not sub.inner[outer >> 1]:
        sub.inner[outer >> 1] = len(sub.variables)
        variable = sub.variables.push_blank()
        variable.outer, variable.seen = outer >> 1, False
        sub.first_watch.resize(2 * len(sub.variables))
        sub.values.resize(2 * len(sub.variables))
    return 2 * sub.inner[outer >> 1] + (outer & 1)


@inline
def outer_literal(sub: Subsolver, lit: Lit) -> Lit:
    return 2 * sub.variables[lit >> 1].outer + (lit & 1)


@jit
def add(sub: Subsolver, outer: Vector[u32], tag: int) -> None:
    """Before the first `solve`. The literals may repeat, and may be constants."""
    sub.ticks += 2
    start, repeats = len(sub.literals), False
    for given in outer:
        lit = inner_literal(sub, given)
        satisfied, is_new = lit == TRUE, lit != FALSE
        for index in range(start, len(sub.literals)):
            satisfied |= sub.literals[index] == lit ^ 1
            is_new &= sub.literals[index] != lit
        if satisfied:
            sub.literals.truncate(start)
            return
        repeats |= not is_new and lit != FALSE
        if is_new:
            sub.literals.push(lit)
    number = _store(sub, start, repeats, tag)
    size = len(sub.literals) - start
    if not size or (size == 1 and sub.values[sub.literals[start]] < 0):
        _refute(sub, number)
    elif size == 1 and not sub.values[sub.literals[start]]:
        _assign(sub, sub.literals[start], number)


@jit
def solve(sub: Subsolver, first: Lit, second: Lit, ticks: int) -> int:
    """Look for a model in which two literals are true. It stays in `values` until the next call.

    Decisions take random values until the first conflict, so that the models differ.
    """
    _backtrack(sub, 0)
    limit, had_conflict = sub.ticks + ticks, False
    while not sub.inconsistent:
        conflict, level = _propagate(sub), len(sub.starts)
        if conflict and not level:
            _refute(sub, conflict)
        elif conflict:
            had_conflict = True
            _learn(sub, conflict)
            if sub.ticks > limit:
                return UNDECIDED
        elif level >= 2 and len(sub.trail) == len(sub.variables) - 1:
            return HAS_MODEL
        else:
            lit = _decision(sub, had_conflict) if level >= 2 else second if level else first
            if sub.values[lit] < 0:
                break
            sub.starts.push(len(sub.trail))
            if not sub.values[lit]:
                _assign(sub, lit, 0)
    return NO_MODEL


@jit
def tell_apart(sub: Subsolver, one: Lit, other: Lit, ticks: int) -> int:
    """Look for a model in which two literals differ."""
    result = solve(sub, one, other ^ 1, ticks)
    return solve(sub, one ^ 1, other, ticks) if result == NO_MODEL else result


@jit
def list_lemma(sub: Subsolver, number: int, outer: Vector[u32], deletion: bool) -> bool:
    """Return whether a proof has a line for this clause. It deletes no unit."""
    clause = sub.clauses[number]
    outer.clear()
    for index in range(clause.start, clause.start + clause.size):
        outer.push(outer_literal(sub, sub.literals[index]))
    return clause.is_lemma and clause.size > deletion


@jit
def _store(sub: Subsolver, start: int, is_lemma: bool, origins: int) -> int:
    """Make a clause of the literals from `start` on."""
    clause = sub.clauses.push_blank()
    clause.start, clause.size = start, len(sub.literals) - start
    clause.is_lemma, clause.origins = is_lemma, origins
    for side in range(2):
        sub.next_watch.push(0)
        if clause.size >= 2:
            lit, watch = sub.literals[start + side], len(sub.next_watch) - 1
            sub.next_watch[watch], sub.first_watch[lit] = sub.first_watch[lit], watch
    return len(sub.clauses) - 1


@jit
def _origins(sub: Subsolver, number: int) -> int:
    """Of a clause, and of the values that the root gives its literals."""
    clause = sub.clauses[number]
    origins = clause.origins
    for index in range(clause.start, clause.start + clause.size):
        if sub.values[sub.literals[index]] < 0:
            origins |= sub.variables[sub.literals[index] >> 1].origins
    return origins


@inline
def _refute(sub: Subsolver, conflict: int) -> None:
    sub.inconsistent, sub.core = True, _origins(sub, conflict)


@jit
def _assign(sub: Subsolver, lit: Lit, reason: int) -> None:
    variable = sub.variables[lit >> 1]
    variable.level, variable.reason, variable.negated = len(sub.starts), reason, lit & 1 != 0
    variable.origins = 0 if sub.starts else _origins(sub, reason)
    sub.values[lit], sub.values[lit ^ 1] = 1, -1
    sub.trail.push(lit)


@jit
def _backtrack(sub: Subsolver, level: int) -> None:
    if level < len(sub.starts):
        while len(sub.trail) > sub.starts[level]:
            lit = sub.trail.pop()
            sub.values[lit] = sub.values[lit ^ 1] = 0
            sub.undecided = max(sub.undecided, sub.variables[lit >> 1].place + 1)
        sub.starts.truncate(level)
        sub.propagated = len(sub.trail)
    if not sub.order:
        for number in range(len(sub.variables) - 1, 0, -1):
            _bump(sub, number)
    elif len(sub.order) > _PLACES_PER_VARIABLE * len(sub.variables):
        _close_gaps(sub)


@jit
def _bump(sub: Subsolver, number: int) -> None:
    sub.variables[number].place = len(sub.order)
    sub.order.push(number)
    sub.undecided = len(sub.order)


@inline
def _close_gaps(sub: Subsolver) -> None:
    kept = 0
    for place in range(len(sub.order)):
        number = sub.order[place]
        if sub.variables[number].place == place:
            sub.order[kept], sub.variables[number].place = number, kept
            kept += 1
    sub.order.truncate(kept)
    sub.undecided = kept


@inline
def _decision(sub: Subsolver, as_before: bool) -> Lit:
    while sub.values[2 * sub.order[sub.undecided - 1]]:
        sub.undecided -= 1
    number = sub.order[sub.undecided - 1]
    return 2 * number + (sub.variables[number].negated if as_before else sub.random.bits() >> 31)


@inline
def _propagate(sub: Subsolver) -> int:
    """Return a false clause, or 0."""
    values = sub.values.data
    while sub.propagated < len(sub.trail):
        false = sub.trail[sub.propagated] ^ 1
        sub.propagated += 1
        link = sub.first_watch.data.plus(false)
        while link[0]:
            sub.ticks += 1
            watch = link[0]
            clause = sub.clauses[watch >> 1]
            literals = sub.literals.data.plus(clause.start)
            other, index = literals[~watch & 1], 2
            if values[other] <= 0:
                while index < clause.size and values[literals[index]] < 0:
                    index += 1
                if index < clause.size:
                    lit = literals[index]
                    literals[watch & 1], literals[index] = lit, false
                    link[0] = sub.next_watch[watch]
                    sub.next_watch[watch], sub.first_watch[lit] = sub.first_watch[lit], watch
                    continue
                if values[other]:
                    return watch >> 1
                _assign(sub, other, watch >> 1)
            link = sub.next_watch.data.plus(watch)
    return 0


@jit
def _learn(sub: Subsolver, conflict: int) -> None:
    """Add the first-UIP clause, jump back, and assign its first literal."""
    literals, start = sub.literals, len(sub.literals)
    literals.push(0)
    reason, position, unresolved, origins, jump = conflict, len(sub.trail), 0, 0, 0
    while True:
        sub.ticks += 1
        clause = sub.clauses[reason]
        origins |= clause.origins
        for index in range(clause.start, clause.start + clause.size):
            lit = literals[index]
            variable = sub.variables[lit >> 1]
            origins |= variable.origins
            if variable.seen or not variable.level:
                continue
            variable.seen = True
            sub.analyzed.push(lit >> 1)
            if variable.level == len(sub.starts):
                unresolved += 1
                continue
            literals.push(lit)
            if variable.level > jump:
                jump = variable.level
                literals[len(literals) - 1], literals[start + 1] = literals[start + 1], lit
        position -= 1
        while not sub.variables[sub.trail[position] >> 1].seen:
            position -= 1
        unresolved -= 1
        if not unresolved:
            break
        reason = sub.variables[sub.trail[position] >> 1].reason
    literals[start] = sub.trail[position] ^ 1
    while sub.analyzed:
        sub.variables[sub.analyzed.last()].seen = False
        _bump(sub, sub.analyzed.pop())
    _backtrack(sub, jump)
    _assign(sub, literals[start], _store(sub, start, True, origins))
