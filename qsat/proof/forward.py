"""The forward check: each lemma is checked as it comes, and what is deleted is forgotten.

So its memory follows the live clauses, however long the proof is. A fixed literal counts as a unit
clause that is never deleted, which makes the clauses that it satisfies dispensable.
"""

from qsat.native import export, inline, jit
from qsat.proof.checker import FIRST_CLAUSE, NO_CLAUSE, Checker, Clause
from qsat.proof.lemmas import holds, list_candidate
from qsat.proof.lines import hash_of
from qsat.proof.propagate import apply_step, undo, watch
from qsat.proof.reading import release_lists


@export
def start_over(c: Checker) -> None:
    """Take back all steps, which were applied unchecked. So no line has to be read twice."""
    c.forwards, c.conflict, c.done, c.fixed = True, NO_CLAUSE, 0, 0
    undo(c, 0)
    release_lists(c)
    for step in c.steps:
        c.clause(step.ref).present = False


@export
def check_next_steps(c: Checker, count: int) -> bool:
    """Apply up to so many. If a lemma does not follow, return False: it is step `done`."""
    for _ in range(min(count, len(c.steps) - c.done)):
        step = c.steps[c.done]
        clause = c.clause(step.ref)
        if step.deletion:
            c.garbage += clause.words()
        elif c.done < c.originals or holds(c, clause):
            list_candidate(c, step.ref)
            clause.needed = True
        else:
            return False
        apply_step(c)
        if c.conflict:
            c.done = len(c.steps)
            return True
    if c.done == len(c.steps):
        _forget_steps(c)
    return True


@inline
def _forget_steps(c: Checker) -> None:
    c.steps.release()
    c.done = c.originals = 0
    if 2 * c.garbage > len(c.arena) + len(c.variables):
        _collect(c)


@jit
def _collect(c: Checker) -> None:
    """Move the live clauses together, and build anew all that refers to them."""
    release_lists(c)
    c.by_hash.release()
    for lit in c.trail:
        c.variables[lit >> 1].reason = NO_CLAUSE
    ref = end = FIRST_CLAUSE
    while ref < len(c.arena):
        clause = c.clause(ref)
        words = clause.words()
        if clause.present and not _is_satisfied(c, clause):
            c.arena.data.plus(end).copy_from(c.arena.data.plus(ref), words)
            _register(c, end)
            end += words
        ref += words
    c.arena.truncate(end)
    c.garbage = 0
    _shrink_arena(c)


@inline
def _is_satisfied(c: Checker, clause: Clause) -> bool:
    for lit in clause:
        if c.values[lit] > 0:
            return True
    return False


@inline
def _register(c: Checker, ref: int) -> None:
    clause = c.clause(ref)
    key = hash_of(clause.literals(), len(clause))
    clause.twin, clause.needed = c.by_hash.get(key), False
    c.by_hash.put(key, ref)
    watch(c, ref)


@inline
def _shrink_arena(c: Checker) -> None:
    data = c.arena.data.reallocated(len(c.arena))
    if data:
        c.arena.data, c.arena.capacity = data, len(c.arena)
