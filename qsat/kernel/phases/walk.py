"""Local search, to find better saved phases.

It starts from an assignment that propagation has made nearly consistent (Cai and Zhang 2021). First
comes ProbSAT (Balint and Schöning 2012), which suits large random formulas; then a search that
weighs stubborn clauses (Thornton et al. 2004), which suits small hard ones.
"""

from qsat.kernel.clause import NO_LITERAL, Lit
from qsat.kernel.collect import clear_watches, restore_watches
from qsat.kernel.phases.walker import add_weight, flip, release_walker, set_up_walker
from qsat.kernel.search.decide import decide
from qsat.kernel.search.propagate import propagate
from qsat.kernel.state import State
from qsat.kernel.trail import backtrack
from qsat.kernel.workspaces import Walker
from qsat.native import inline, jit

_LEAST_EARNED = 10_000_000
_NEARLY_SATISFIED, _EFFORT_WHEN_NEAR = 10, 4
_BASE_BY_LENGTH = (2.0, 2.0, 2.0, 2.5, 2.85, 3.7, 5.1, 7.4)
_MOST_BREAKS = 64
_TICKS_PER_BROKEN, _TICKS_PER_GAIN = 300, 2000
"""ProbSAT goes on while it gains, which solves large easy formulas in linear time."""
_CLAUSES_PER_STEP = 32
_SIDEWAYS_CHANCE = 0.15
_RAISES_PER_DECAY = 80


@inline
def wants_first_walk(s: State) -> bool:
    return s.options.walk and not s.stats.walks and not s.level


@jit
def walk(s: State) -> None:
    """A formula that is no circuit, and was nearly satisfied last time, gets more effort."""
    walker = s.walker
    budget = s.options.walk_effort * max(
        s.stats.search_ticks - s.since.walk, _LEAST_EARNED // s.parts
    )
    if s.stats.walks and walker.fewest <= _NEARLY_SATISFIED and not s.is_circuit:
        budget *= _EFFORT_WHEN_NEAR
    s.since.walk = s.stats.search_ticks
    s.stats.walks += 1
    _warm_up(s)
    clear_watches(s)
    length = set_up_walker(s, walker)
    _walk_by_chance(s, walker, length, s.stats.ticks + int(budget / 4))
    _walk_by_weight(s, walker, s.stats.ticks + int(3 * budget / 4))
    s.fewest_false = min(s.fewest_false, walker.fewest) if s.stats.walks > 1 else walker.fewest
    release_walker(walker)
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
def _walk_by_chance(s: State, walker: Walker, length: int, limit: int) -> None:
    """Flip in a random false clause, the more readily the fewer other clauses that breaks."""
    base = _BASE_BY_LENGTH[min(length, len(_BASE_BY_LENGTH) - 1) * (s.stats.walks & 1)]
    walker.chances.reset(_MOST_BREAKS + 1)
    walker.chances[0] = 1.0
    for breaks in range(_MOST_BREAKS):
        walker.chances[breaks + 1] = walker.chances[breaks] / base
    first, limit = walker.fewest, limit + _TICKS_PER_BROKEN * walker.fewest
    while walker.broken and not s.must_stop(limit + _TICKS_PER_GAIN * (first - walker.fewest)):
        number = walker.broken[s.random.below(len(walker.broken))]
        chosen, total = NO_LITERAL, 0.0
        for lit in s.clause(walker.counters[number].ref):
            if not s.values[lit]:
                chance = walker.chances[min(walker.variables[lit >> 1].breaks, _MOST_BREAKS)]
                total += chance
                if s.random.fraction() * total < chance:
                    chosen = lit
        flip(s, walker, chosen)


@jit
def _walk_by_weight(s: State, walker: Walker, limit: int) -> None:
    """Take the flip that gains most weight. If none gains, the false clauses grow heavier."""
    raises = 0
    while walker.broken and not s.must_stop(limit):
        count = min(len(walker.broken), _CLAUSES_PER_STEP)
        first = s.random.below(len(walker.broken) - count + 1)
        lit = _best_flip(s, walker, first, count)
        if lit and (_gain(walker, lit) or s.random.fraction() < _SIDEWAYS_CHANCE):
            flip(s, walker, lit)
            continue
        for index in range(first, first + count):
            if walker.counters[walker.broken[index]].weight == 1:
                walker.heavy.push(walker.broken[index])
            add_weight(s, walker, walker.broken[index], 1)
        raises += 1
        if raises % _RAISES_PER_DECAY == 0:
            _decay_weights(s, walker)


@inline
def _gain(walker: Walker, lit: Lit) -> int:
    return walker.variables[lit >> 1].makes - walker.variables[lit >> 1].breaks


@inline
def _best_flip(s: State, walker: Walker, first: int, count: int) -> Lit:
    """Of these false clauses, and one that loses nothing. Ties go to the longest unflipped."""
    best, most, oldest = NO_LITERAL, 0, s.stats.flips + 1
    s.stats.ticks += 2 * count
    for index in range(first, first + count):
        for lit in s.clause(walker.counters[walker.broken[index]].ref):
            gain, flipped = _gain(walker, lit), walker.variables[lit >> 1].flipped
            if (gain > most or (gain == most and flipped < oldest)) and not s.values[lit]:
                best, most, oldest = lit, gain, flipped
    return best


@jit
def _decay_weights(s: State, walker: Walker) -> None:
    kept = 0
    s.stats.ticks += len(walker.heavy)
    for number in walker.heavy:
        add_weight(s, walker, number, -1)
        walker.heavy[kept] = number
        kept += walker.counters[number].weight > 1
    walker.heavy.truncate(kept)
