"""Turns the lines of a formula and its proof into the checker's clauses and steps.

For a backward check each step is applied at once, unchecked, until propagation finds a conflict.
As in drat-trim, the deletion of a clause that is absent, or is the reason of a unit, is ignored.
"""

from qsat.native import Span, export, i32, inline, jit, u8
from qsat.proof.checker import FIRST_CLAUSE, HEADER_WORDS, NO_CLAUSE, Checker, Clause
from qsat.proof.lines import (
    ADD,
    DELETE,
    MALFORMED,
    UNFINISHED,
    read_binary,
    read_clause,
    read_text,
    tidy,
)
from qsat.proof.propagate import apply_step, is_reason


@export
def read_formula(c: Checker, variables: int, externals: Span[i32]) -> None:
    c.arena.resize(FIRST_CLAUSE)
    c.formula_variables = c.last_name = variables
    c.own_variables = min(variables, len(externals))
    _admit(c, c.own_variables)
    for variable in range(c.own_variables + 1):
        c.variables[variable].name = variable
    position = 0
    while position < len(externals):
        position = read_clause(c.line, externals, position)
        c.complete |= not c.line.literals
        _take_line(c)
    c.originals = len(c.steps)


@export
def read_proof(c: Checker, content: Span[u8], binary: bool) -> int:
    """Return how much of it was whole lines, or MALFORMED. It stops at the empty clause."""
    position, line = 0, c.line
    while position < len(content) and not c.complete:
        after = (
            read_binary(line, content, position) if binary else read_text(line, content, position)
        )
        if after == UNFINISHED and (line.kind == ADD or line.kind == DELETE):
            break
        c.lines_read = c.lines_read + 1 if binary else line.newlines + 1
        if after == MALFORMED or (line.kind != ADD and line.kind != DELETE):
            return MALFORMED
        c.complete = line.kind == ADD and not line.literals
        if not c.complete:
            _note_witness(c)
            _take_line(c)
        position = after
    return position


@export
def held_bytes(c: Checker) -> int:
    """Roughly: of the clauses and the steps, and of the live clauses' watches and hashes."""
    return 4 * len(c.arena) + 12 * len(c.steps) + 80 * c.by_hash.count


@export
def release_lists(c: Checker) -> None:
    for lit in range(len(c.other_watches)):
        c.needed_watches[lit].release()
        c.other_watches[lit].release()
    for refs in c.occurrences:
        refs.release()
    c.occurrences.clear()


@jit
def _admit(c: Checker, variable: int) -> None:
    c.variables.resize(variable + 1)
    c.values.resize(2 * variable + 2)
    c.marks.resize(2 * variable + 2)
    c.needed_watches.resize(2 * variable + 2)
    c.other_watches.resize(2 * variable + 2)
    if c.occurrences:
        c.occurrences.resize(2 * variable + 2)


@inline
def _note_witness(c: Checker) -> None:
    literals = c.line.literals
    if c.line.kind == ADD and not c.witness_line:
        for index in range(1, len(literals)):
            if literals[index] == literals[0]:
                c.witness_line = c.lines_read


@inline
def _renumber(c: Checker) -> None:
    """Densely, so that a large name costs no memory: neither here, nor in an LRAT checker."""
    literals = c.line.literals
    for index in range(len(literals)):
        name = literals[index] >> 1
        if name > c.own_variables:
            if not c.other_variables.get(name):
                c.other_variables.put(name, len(c.variables))
                _admit(c, len(c.variables))
                c.last_name += name > c.formula_variables
                c.variables.last().name = c.last_name if name > c.formula_variables else name
            literals[index] = 2 * c.other_variables.get(name) + (literals[index] & 1)


@jit
def _take_line(c: Checker) -> None:
    if c.conflict:
        return
    _renumber(c)
    written = len(c.line.literals)
    key = tidy(c.line.literals, c.marks)
    ref = _remove(c, key) if c.line.kind == DELETE else _add(c, key, written)
    if ref:
        step = c.steps.push_blank()
        step.ref, step.line, step.deletion = ref, c.lines_read, c.line.kind == DELETE
        if not c.forwards:
            apply_step(c)


@jit
def _add(c: Checker, key: int, written: int) -> int:
    ref, literals = len(c.arena), c.line.literals
    c.arena.resize(ref + HEADER_WORDS + len(literals))
    clause = c.clause(ref)
    clause.size, clause.searched = len(literals), 2
    clause.pivot, clause.twin = literals[0] if literals else 0, c.by_hash.get(key)
    clause.repeats = written > len(literals)
    clause.literals().copy_from(literals.data, len(literals))
    c.by_hash.put(key, ref)
    return ref


@jit
def _remove(c: Checker, key: int) -> int:
    for lit in c.line.literals:
        c.marks[lit] = 1
    ref, later = c.by_hash.get(key), NO_CLAUSE
    while ref and (not _is_the_line(c, c.clause(ref)) or is_reason(c, ref)):
        ref, later = c.clause(ref).twin, ref
    for lit in c.line.literals:
        c.marks[lit] = 0
    if ref:
        if later:
            c.clause(later).twin = c.clause(ref).twin
        else:
            c.by_hash.put(key, c.clause(ref).twin)
    return ref


@inline
def _is_the_line(c: Checker, clause: Clause) -> bool:
    for lit in clause:
        if not c.marks[lit]:
            return False
    return len(clause) == len(c.line.literals)
