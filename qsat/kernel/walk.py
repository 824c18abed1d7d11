"""Local search after ProbSAT (Balint and Schöning 2012), to find better saved phases.

It starts from an assignment that propagation has made nearly consistent (Cai and Zhang 2021), and
flips literals of false clauses, the more readily the fewer other clauses that breaks.
"""

from qsat.kernel.clause import Clause, Lit
from qsat.kernel.collect import clear_watches, restore_watches
from qsat.kernel.database import is_satisfied, push_watch
from qsat.kernel.decide import decide
from qsat.kernel.propagate import propagate
from qsat.kernel.state import State
from qsat.kernel.trail import backtrack, sign
from qsat.kernel.workspaces import Walker
from qsat.native import inline, jit

_LEAST_EARNED = 10_000_000
_MOST_BREAKS = 64
_BASE_BY_LENGTH = (2.0, 2.0, 2.0, 2.5, 2.85, 3.7, 5.1, 7.4)


@jit
def walk(s: State) -> None:
    earned = max(s.stats.search_ticks - s.since.walk, _LEAST_EARNED)
    s.since.walk = s.stats.search_ticks
    _warm_up(s)
    clear_watches(s)
    _set_up(s, s.walker)
    _flip_until(s, s.walker, s.stats.ticks + int(s.options.walk_effort * earned))
    s.walker.counters.release()
    restore_watches(s)


@jit
def _warm_up(s: State) -> None:
    """Assign every variable, passing over conflicts. Backtracking saves that as the phases."""
    while s.unassigned() and not s.interrupted:
        decide(s)
        while propagate(s):
            pass
    backtrack(s, 0)


@jit
def _set_up(s: State, walker: Walker) -> None:
    """List each open clause under its literals. The `ref` of such an entry is its counter."""
    walker.values.reset(len(s.values))
    for lit in range(len(s.values)):
        walker.values[lit] = s.values[lit] or s.phases[lit >> 1].saved * sign(lit)
    walker.broken.clear()
    literals = 0
    for ref in s.clauses:
        clause = s.clause(ref)
        if clause.garbage or clause.redundant or is_satisfied(s, clause):
            continue
        number, counter = len(walker.counters), walker.counters.push_blank()
        counter.ref, counter.true_literals = ref, 0
        for lit in clause:
            push_watch(s, lit, lit, False, number)
            counter.true_literals += walker.values[lit] > 0
        if not counter.true_literals:
            _break(walker, number)
        literals += len(clause)
    length = min(literals // max(len(walker.counters), 1), len(_BASE_BY_LENGTH) - 1)
    base = _BASE_BY_LENGTH[length if s.random.below(2) else 0]
    walker.weights.reset(_MOST_BREAKS + 1)
    walker.weights[0] = 1.0
    for breaks in range(_MOST_BREAKS):
        walker.weights[breaks + 1] = walker.weights[breaks] / base


@jit
def _flip_until(s: State, walker: Walker, limit: int) -> None:
    fewest = len(walker.broken)
    walker.flipped.clear()
    walker.overflowed = False
    while walker.broken and not s.must_stop(limit):
        counter = walker.counters[walker.broken[s.random.below(len(walker.broken))]]
        lit = _pick(s, walker, s.clause(counter.ref))
        _flip(s, walker, lit)
        if len(walker.flipped) < len(s.phases):
            walker.flipped.push(lit)
        else:
            walker.overflowed = True
        if len(walker.broken) < fewest:
            fewest = len(walker.broken)
            _save_phases(s, walker)


@inline
def _pick(s: State, walker: Walker, clause: Clause) -> Lit:
    walker.odds.clear()
    total = 0.0
    for lit in clause:
        if not s.values[lit]:
            breaks = 0
            for entry in s.watches[lit ^ 1]:
                breaks += walker.counters[entry.ref].true_literals == 1
            s.stats.ticks += 1 + len(s.watches[lit ^ 1]) // 2
            total += walker.weights[min(breaks, _MOST_BREAKS)]
        walker.odds.push(total)
    index, drawn = 0, s.random.fraction() * total
    while walker.odds[index] <= drawn:
        index += 1
    return clause[index]


@inline
def _flip(s: State, walker: Walker, lit: Lit) -> None:
    """Make `lit` true."""
    s.stats.flips += 1
    s.stats.ticks += 1 + (len(s.watches[lit]) + len(s.watches[lit ^ 1])) // 2
    walker.values[lit], walker.values[lit ^ 1] = 1, -1
    for entry in s.watches[lit]:
        counter = walker.counters[entry.ref]
        counter.true_literals += 1
        if counter.true_literals == 1:
            last = walker.broken.last()
            walker.broken[counter.place], walker.counters[last].place = last, counter.place
            walker.broken.pop()
    for entry in s.watches[lit ^ 1]:
        walker.counters[entry.ref].true_literals -= 1
        if not walker.counters[entry.ref].true_literals:
            _break(walker, entry.ref)


@inline
def _break(walker: Walker, number: int) -> None:
    walker.counters[number].place = len(walker.broken)
    walker.broken.push(number)


@jit
def _save_phases(s: State, walker: Walker) -> None:
    if walker.overflowed:
        for variable in range(len(s.phases)):
            s.phases[variable].saved = walker.values[2 * variable]
    else:
        for lit in walker.flipped:
            s.phases[lit >> 1].saved = sign(lit)
    walker.flipped.clear()
    walker.overflowed = False
