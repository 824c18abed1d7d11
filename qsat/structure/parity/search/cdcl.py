"""CDCL as in MiniSat, which asks the matrix whenever the clauses imply nothing more."""

from qsat.native import Span, export, i32, inline, jit, u8
from qsat.native.literals import internal
from qsat.structure.parity.search.matrix import DE_BRUIJN, propagate_rows
from qsat.structure.parity.search.state import GLUE, LITERALS, NO_CLAUSE, SIZE, State, log_clause

UNKNOWN, SATISFIABLE, UNSATISFIABLE = range(3)
_DECAY, _LARGEST_SCORE = 0.95, 1e100


@export
def load(s: State, variables: int, clauses: Span[i32], matrix: Span[int], basic: Span[i32]) -> None:
    """The matrix is reduced. No clause is empty, or repeats a variable."""
    s.values.resize(2 * variables + 2)
    s.watches.resize(2 * variables + 2)
    s.variables.resize(variables + 1)
    s.heap.admit(variables + 1)
    s.unassigned.resize(variables // 64 + 1)
    s.true.resize(variables // 64 + 1)
    for variable in range(variables + 1):
        s.unassigned[variable >> 6] = -1
        s.variables[variable].is_negative = True
        s.heap.push(variable)
    s.places.resize(64)
    for place in range(64):
        s.places[DE_BRUIJN << place >> 58 & 63] = place
    s.words = len(matrix) // max(len(basic), 1)
    s.matrix.resize(len(matrix))
    s.matrix.data.copy_from(matrix.data, len(matrix))
    for variable in basic:
        s.basic.push(variable)
    s.arena.push(0)
    s.reasons.push(0)
    s.score_increment = 1.0
    s.assign(0, NO_CLAUSE)
    for number in clauses:
        if number:
            s.learned.push(internal(number))
            continue
        if len(s.learned) > 1:
            _store(s, 0)
        elif s.values[s.learned[0]]:
            s.inconsistent |= s.values[s.learned[0]] < 0
        else:
            s.assign(s.learned[0], NO_CLAUSE)
        s.learned.clear()
    s.given_words = len(s.arena)


@export
def release_watches(s: State) -> None:
    for watches in s.watches:
        watches.release()


@export
def search(s: State, tick_limit: int, conflict_limit: int) -> int:
    while not s.inconsistent:
        if s.ticks >= tick_limit or s.conflicts >= conflict_limit:
            return UNKNOWN
        conflict = _propagate(s)
        if not conflict and not s.ignores_matrix:
            conflict = propagate_rows(s)
        if conflict:
            _learn(s, conflict)
        elif len(s.trail) == len(s.variables) and s.propagated == len(s.trail):
            return SATISFIABLE
        elif s.propagated == len(s.trail):
            while s.values[2 * s.heap.top()]:
                s.heap.pop()
                s.ticks += 4
            s.decisions.push(len(s.trail))
            s.assign(2 * s.heap.top() + s.variables[s.heap.top()].is_negative, NO_CLAUSE)
    return UNSATISFIABLE


@export
def restart(s: State, most_words: int) -> None:
    """If the learned clauses take more room, keep the newer half, and those of a low glue."""
    _backtrack(s, 0)
    end = len(s.arena)
    if end - s.given_words <= most_words:
        return
    for watches in s.watches:
        watches.clear()
    ref = kept = 1
    while ref < end:
        words = LITERALS + s.clause(ref)[SIZE]
        if s.clause(ref)[GLUE] <= 2 or ref >= end - most_words // 2:
            s.clause(kept).copy_from(s.clause(ref), words)
            _watch(s, kept, 0)
            _watch(s, kept, 1)
            kept += words
        ref += words
    s.arena.truncate(kept)
    s.ticks += end // 4


@export
def prefer(s: State, literals: Span[i32]) -> None:
    """After a restart: decide these next, the last one first."""
    for number in range(len(s.variables)):
        s.heap.scores[number] = 0.0
    s.score_increment = 1.0 + len(literals)
    for index in range(len(literals)):
        s.variables[abs(literals[index])].is_negative = literals[index] < 0
        s.heap.set_score(abs(literals[index]), 1.0 + index)
    s.ticks += len(s.variables) // 8 + 4 * len(literals)


@export
def copy_values(s: State, values: Span[u8]) -> None:
    """Of as many variables as there is room for, from 0 on."""
    for number in range(len(values)):
        values[number] = s.values[2 * number] > 0


@jit
def _store(s: State, glue: int) -> int:
    ref = len(s.arena)
    s.arena.resize(ref + LITERALS + len(s.learned))
    s.arena[ref + SIZE], s.arena[ref + GLUE] = len(s.learned), glue
    s.clause(ref).plus(LITERALS).copy_from(s.learned.data, len(s.learned))
    _watch(s, ref, 0)
    _watch(s, ref, 1)
    return ref


@inline
def _watch(s: State, ref: int, index: int) -> None:
    watch = s.watches[s.arena[ref + LITERALS + index]].push_blank()
    watch.blocker, watch.ref = s.arena[ref + LITERALS + 1 - index], ref


@jit
def _propagate(s: State) -> int:
    conflict = NO_CLAUSE
    while not conflict and s.propagated < len(s.trail):
        false = s.trail[s.propagated] ^ 1
        s.propagated += 1
        watches, kept = s.watches[false], 0
        s.ticks += 2 + len(watches) // 8
        for watch in watches:
            watches[kept] = watch
            kept += 1
            if conflict or s.values[watch.blocker] > 0:
                continue
            s.ticks += 1
            lits, size = s.arena.data.plus(watch.ref + LITERALS), s.arena[watch.ref + SIZE]
            other = watches[kept - 1].blocker = lits[0] ^ lits[1] ^ false
            if s.values[other] > 0:
                continue
            index = 2
            while index < size and s.values[lits[index]] < 0:
                index += 1
            if index < size:
                lits[0], lits[1], lits[index] = other, lits[index], false
                _watch(s, watch.ref, 1)
                kept -= 1
            elif s.values[other]:
                conflict = watch.ref
            else:
                s.assign(other, watch.ref)
        watches.truncate(kept)
    return conflict


@jit
def _backtrack(s: State, level: int) -> None:
    if level >= len(s.decisions):
        return
    s.propagated = s.decisions[level]
    s.reasons.truncate(s.variables[s.trail[s.propagated] >> 1].reasons_before)
    s.decisions.truncate(level)
    while len(s.trail) > s.propagated:
        variable = s.trail.pop() >> 1
        s.values[2 * variable] = s.values[2 * variable + 1] = 0
        s.unassigned[variable >> 6] |= 1 << (variable & 63)
        s.heap.push(variable)


@jit
def _learn(s: State, conflict: int) -> None:
    s.conflicts += 1
    if not s.decisions:
        s.inconsistent = True
        return
    _deduce(s, conflict)
    learned, level, levels, glue = s.learned, 0, 0, 0
    for index in range(1, len(learned)):
        variable = s.variables[learned[index] >> 1]
        variable.seen = False
        glue += levels >> (variable.level & 63) & 1 == 0
        levels |= 1 << (variable.level & 63)
        if variable.level > level:
            level, learned[1], learned[index] = variable.level, learned[index], learned[1]
    _backtrack(s, level)
    s.assign(learned[0], _store(s, glue) if level else NO_CLAUSE)
    s.score_increment /= _DECAY
    if s.score_increment > _LARGEST_SCORE:
        s.score_increment /= _LARGEST_SCORE
        for number in range(len(s.variables)):
            s.heap.scores[number] /= _LARGEST_SCORE


@jit
def _deduce(s: State, ref: int) -> None:
    """Resolve until one literal of the last level is left. It comes first in `s.learned`."""
    s.learned.reset(1)
    position, unresolved, resolved, has_row = len(s.trail), 0, 0, False
    while True:
        clause = s.clause(ref)
        if ref < 0:
            has_row = True
            log_clause(s, s.used_reasons, clause.plus(LITERALS), clause[SIZE])
        s.ticks += 2 + clause[SIZE] // 2
        for index in range(LITERALS, LITERALS + clause[SIZE]):
            number = clause[index] >> 1
            variable = s.variables[number]
            if variable.seen or not variable.level or number == resolved:
                continue
            variable.seen = True
            s.heap.set_score(number, s.heap.scores[number] + s.score_increment)
            if variable.level == len(s.decisions):
                unresolved += 1
            else:
                s.learned.push(clause[index])
        assert unresolved
        position -= 1
        while not s.variables[s.trail[position] >> 1].seen:
            position -= 1
        resolved = s.trail[position] >> 1
        s.variables[resolved].seen, ref = False, s.variables[resolved].reason
        unresolved -= 1
        if not unresolved:
            break
    s.learned[0] = s.trail[position] ^ 1
    s.matrix_conflicts += has_row
    log_clause(s, s.lemmas, s.learned.data, len(s.learned))
