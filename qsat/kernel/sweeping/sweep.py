"""SAT sweeping on clauses (Biere, Fazekas, Fleury and Froleyks 2024).

Around each variable, the small solver looks for models that tell the variables apart. Two that no
model tells apart are equal, and one that is equal to variable 0 is a unit. All of that follows from
the formula, so it holds under any assumptions and may be shared.

One equality often leads to the next. So the search goes on where it has just succeeded, and each
success adds to the budget.
"""

from qsat.kernel.clause import TRUE, Lit
from qsat.kernel.collect import list_irredundant, restore_watches
from qsat.kernel.database import IRREDUNDANT, derive
from qsat.kernel.drat import log_line
from qsat.kernel.simplify.classes import join, list_pair, start_classes
from qsat.kernel.state import State
from qsat.kernel.sweeping.neighbourhood import current, load_neighbourhood
from qsat.kernel.sweeping.subsolver import (
    HAS_MODEL,
    NO_MODEL,
    list_lemma,
    outer_literal,
    solve,
    tell_apart,
)
from qsat.kernel.workspaces import Sweeper
from qsat.native import inline, jit

_LONGEST = 16
_FIRST_DEPTH, _LAST_DEPTH = 2, 3
_TICKS_PER_QUESTION = 10_000
_TICKS_PER_SUCCESS = 10_000


@jit
def sweep(s: State, budget: int) -> None:
    """Rounds that find nothing make the next ones shorter."""
    work, before = s.sweeper, s.stats.swept
    list_irredundant(s, _LONGEST)
    start_classes(s)
    for variable in range(len(s.assigned)):
        if s.pending[variable].merged:
            work.urgent.push(variable)
    work.limit, tried = s.stats.ticks + budget // (1 + work.fruitless), 0
    while (len(work.urgent) > 0 or tried < len(s.assigned)) and not s.must_stop(work.limit):
        if work.urgent:
            variable = work.urgent.pop()
            s.pending[variable].merged = False
        else:
            tried += 1
            variable = work.last = (work.last + 1) % len(s.assigned)
            work.passes += not variable
        if variable and current(s, 2 * variable) == 2 * variable:
            load_neighbourhood(s, variable, min(_FIRST_DEPTH + work.passes, _LAST_DEPTH))
            _sweep_neighbourhood(s, work)
    work.fruitless = work.fruitless + 1 if s.stats.swept == before else 0
    work.urgent.release()
    s.classes.release()
    restore_watches(s)


@jit
def _sweep_neighbourhood(s: State, work: Sweeper) -> None:
    """A variable's leader is the first literal that has had its value in all models so far."""
    sub = s.subsolver
    work.logged = 0
    work.leaders.reset(len(sub.variables))
    if solve(sub, TRUE, TRUE, _TICKS_PER_QUESTION) == HAS_MODEL:
        for number in range(len(sub.variables)):
            work.leaders[number] = sub.values[2 * number] < 0
        number = 1
        while number < len(sub.variables) and not s.must_stop(work.limit - sub.ticks):
            leader, result = work.leaders[number], NO_MODEL
            if leader != 2 * number:
                result = tell_apart(sub, 2 * number, leader, _TICKS_PER_QUESTION)
                if result == NO_MODEL:
                    _merge(s, work, 2 * number, leader)
            if result == HAS_MODEL:
                _refine(s, work, number)
            else:
                number += 1
    elif sub.inconsistent:
        _merge(s, work, TRUE, TRUE ^ 1)
    _log_lemmas(s, 0, work.logged, True)
    s.stats.ticks += sub.ticks
    sub.ticks = 0


@inline
def _refine(s: State, work: Sweeper, first: int) -> None:
    """Of those that the model parts from a leader, the first leads the others."""
    values, leaders = s.subsolver.values, work.leaders
    work.successors.reset(len(values))
    s.stats.ticks += len(leaders) // 4
    for number in range(first, len(leaders)):
        leader = leaders[number]
        if values[2 * number] != values[leader]:
            if not work.successors[leader]:
                work.successors[leader], work.successors[leader ^ 1] = 2 * number, 2 * number + 1
            leaders[number] = work.successors[leader]


@jit
def _merge(s: State, work: Sweeper, lit: Lit, leader: Lit) -> None:
    """Two literals of the small solver are equal. Substitution will act on the new clauses."""
    sub = s.subsolver
    one, other = current(s, outer_literal(sub, lit)), current(s, outer_literal(sub, leader))
    s.stats.swept += 1
    work.limit += _TICKS_PER_SUCCESS
    _log_lemmas(s, work.logged, len(sub.clauses), False)
    work.logged = len(sub.clauses)
    for negated in range(2):
        if list_pair(s.learned, one ^ negated, other ^ negated ^ 1) and not s.inconsistent:
            derive(s, IRREDUNDANT)
    winner, loser = min(one, other), max(one, other)
    if winner >> 1 and not s.inconsistent:
        join(s.classes, winner, loser)
        for negated in range(2):
            for entry in s.watches[loser ^ negated]:
                s.watches[winner ^ negated].push(entry)
            s.watches[loser ^ negated].release()
        if not s.pending[winner >> 1].merged:
            s.pending[winner >> 1].merged = True
            work.urgent.push(winner >> 1)


@jit
def _log_lemmas(s: State, first: int, end: int, deletion: bool) -> None:
    if s.proof_format and not s.inconsistent:
        for number in range(first, end):
            if list_lemma(s.subsolver, number, s.learned, deletion):
                log_line(s, s.learned.data, len(s.learned), deletion)
