"""The state of local search: a full assignment, its false clauses, and the worth of each flip.

The watch lists hold every occurrence meanwhile. The `ref` of such an entry numbers a counter.
"""

from qsat.kernel.clause import Lit
from qsat.kernel.database import is_satisfied, prefetch_lists, push_watch
from qsat.kernel.state import State
from qsat.kernel.trail import sign
from qsat.kernel.workspaces import Walker
from qsat.native import inline, jit


@jit
def set_up_walker(s: State, walker: Walker) -> int:
    """Start from the saved phases, with all weights 1. Return the mean length of a clause."""
    walker.variables.reset(len(s.phases))
    for variable in range(len(s.phases)):
        walker.variables[variable].true = 2 * variable + (s.phases[variable].saved < 0)
    literals = 0
    for index in range(len(s.clauses)):
        prefetch_lists(s, index, 4)
        ref = s.clauses[index]
        clause = s.clause(ref)
        if clause.garbage or clause.redundant or is_satisfied(s, clause):
            continue
        number, counter = len(walker.counters), walker.counters.push_blank()
        counter.ref = ref
        counter.weight = counter.true_literals = counter.true_variables = 0
        for lit in clause:
            if not s.values[lit]:
                push_watch(s, lit, lit, False, number)
                if s.phases[lit >> 1].saved == sign(lit):
                    counter.true_literals += 1
                    counter.true_variables ^= lit >> 1
        if not counter.true_literals:
            _list_broken(walker, number)
        add_weight(s, walker, number, 1)
        literals += len(clause)
    walker.fewest, walker.overflowed = len(walker.broken), False
    return literals // max(len(walker.counters), 1)


@jit
def release_walker(walker: Walker) -> None:
    walker.variables.release()
    walker.counters.release()
    for vector in (walker.broken, walker.heavy, walker.flipped):
        vector.release()


@jit
def add_weight(s: State, walker: Walker, number: int, change: int) -> None:
    counter = walker.counters[number]
    counter.weight += change
    if counter.true_literals == 1:
        walker.variables[counter.true_variables].breaks += change
    elif not counter.true_literals:
        _add_makes(s, walker, counter.ref, change)


@jit
def flip(s: State, walker: Walker, lit: Lit) -> None:
    """Make `lit` true. If fewer clauses are false than ever, save the assignment as the phases."""
    variable, variables = lit >> 1, walker.variables
    s.stats.flips += 1
    s.stats.ticks += 4 + (len(s.watches[lit]) + len(s.watches[lit ^ 1])) // 4
    variables[variable].true, variables[variable].flipped = lit, s.stats.flips
    for entry in s.watches[lit]:
        counter = walker.counters[entry.ref]
        if counter.true_literals == 1:
            variables[counter.true_variables].breaks -= counter.weight
        elif not counter.true_literals:
            variables[variable].breaks += counter.weight
            _add_makes(s, walker, counter.ref, -counter.weight)
            last = walker.broken.last()
            walker.broken[counter.place], walker.counters[last].place = last, counter.place
            walker.broken.pop()
        counter.true_literals += 1
        counter.true_variables ^= variable
    for entry in s.watches[lit ^ 1]:
        counter = walker.counters[entry.ref]
        counter.true_literals -= 1
        counter.true_variables ^= variable
        if counter.true_literals == 1:
            variables[counter.true_variables].breaks += counter.weight
        elif not counter.true_literals:
            variables[variable].breaks -= counter.weight
            _add_makes(s, walker, counter.ref, counter.weight)
            _list_broken(walker, entry.ref)
    walker.overflowed |= len(walker.flipped) == len(variables)
    if not walker.overflowed:
        walker.flipped.push(lit)
    if len(walker.broken) < walker.fewest:
        _save_phases(s, walker)


@inline
def _add_makes(s: State, walker: Walker, ref: int, weight: int) -> None:
    s.stats.ticks += 1
    for lit in s.clause(ref):
        walker.variables[lit >> 1].makes += weight


@inline
def _list_broken(walker: Walker, number: int) -> None:
    walker.counters[number].place = len(walker.broken)
    walker.broken.push(number)


@jit
def _save_phases(s: State, walker: Walker) -> None:
    if walker.overflowed:
        for variable in walker.variables:
            s.phases[variable.true >> 1].saved = sign(variable.true)
    else:
        for lit in walker.flipped:
            s.phases[lit >> 1].saved = sign(lit)
    walker.flipped.clear()
    walker.fewest, walker.overflowed = len(walker.broken), False
