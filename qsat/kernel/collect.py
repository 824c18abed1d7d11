"""The compacting garbage collector, and the way into and out of full occurrence lists."""

from qsat.kernel.clause import HEADER_WORDS, Clause, Ref
from qsat.kernel.database import (
    discard,
    implied_by,
    is_satisfied,
    prefetch_lists,
    push_watch,
    shorten,
    watch_clause,
)
from qsat.kernel.search.propagate import propagate_root
from qsat.kernel.state import State
from qsat.native import jit

_FEW_WATCHES = 3


@jit
def collect_garbage(s: State) -> None:
    """On any level. Clauses before the first garbage stay where they are, and stay watched."""
    first = 0
    while first < len(s.clauses) and not s.clause(s.clauses[first]).garbage:
        first += 1
    if first == len(s.clauses):
        return
    _unwatch_from(s, s.clauses[first])
    _slide_down(s, first, s.clauses[first])
    _watch_from(s, first)


@jit
def release_spare_memory(s: State) -> None:
    s.arena.shrink_to_fit()
    s.clauses.shrink_to_fit()
    s.ranking.release()
    for watches in s.watches:
        if watches.capacity > 2 * len(watches) + _FEW_WATCHES:
            watches.shrink_to_fit()


@jit
def clear_watches(s: State) -> None:
    """At the root. Nothing propagates until `restore_watches`."""
    assert s.level == 0
    for watches in s.watches:
        watches.clear()


@jit
def restore_watches(s: State) -> None:
    """At the root: clean and compact the clauses, watch them all afresh, and propagate."""
    clear_watches(s)
    clean(s)
    s.propagated = s.cleaned
    _slide_down(s, 0, 1)
    _watch_from(s, 0)
    propagate_root(s)


@jit
def clean(s: State) -> None:
    """Remove satisfied clauses and false literals, none being watched. This may add units."""
    if s.cleaned == len(s.trail) and not s.removed_in_use:
        return
    units = len(s.trail)
    for ref in s.clauses:
        if not s.clause(ref).garbage:
            _clean_clause(s, s.clause(ref))
    s.cleaned, s.removed_in_use = units, False


@jit
def list_occurrences(s: State, ref: Ref) -> None:
    """Enter a clause in the list of each of its literals."""
    clause = s.clause(ref)
    for lit in clause:
        push_watch(s, lit, clause[0] ^ clause[1] ^ lit, len(clause) == 2, ref)


@jit
def list_irredundant(s: State, longest: int) -> None:
    """Replace the watches by the occurrences of the formula's clauses up to a length."""
    clear_watches(s)
    clean(s)
    for number in range(len(s.clauses)):
        prefetch_lists(s, number, 4)
        clause = s.clause(s.clauses[number])
        if not clause.garbage and not clause.redundant and len(clause) <= longest:
            list_occurrences(s, s.clauses[number])


@jit
def _clean_clause(s: State, clause: Clause) -> None:
    if is_satisfied(s, clause):
        discard(s, clause)
        return
    s.learned.clear()
    for lit in clause:
        if not s.values[lit]:
            s.learned.push(lit)
    if len(s.learned) < len(clause):
        shorten(s, clause)


@jit
def _unwatch_from(s: State, start: Ref) -> None:
    for watches in s.watches:
        kept = 0
        for watch in watches:
            watches[kept] = watch
            kept += watch.ref < start
        watches.truncate(kept)


@jit
def _slide_down(s: State, first: int, free: Ref) -> None:
    """Close the gaps from clause number `first` on; `free` is the first free word."""
    kept = first
    for index in range(first, len(s.clauses)):
        ref = s.clauses[index]
        if s.clause(ref).garbage:
            continue
        variable = implied_by(s, ref)
        if variable:
            s.assigned[variable].reason = free
        words = HEADER_WORDS + len(s.clause(ref))
        s.arena.data.plus(free).copy_from(s.arena.data.plus(ref), words)
        s.clauses[kept] = free
        kept += 1
        free += words
    s.clauses.truncate(kept)
    s.arena.truncate(free)


@jit
def _watch_from(s: State, first: int) -> None:
    """Binary clauses come first in each list, since they are the cheapest to visit."""
    for index in range(first, len(s.clauses)):
        if len(s.clause(s.clauses[index])) == 2:
            watch_clause(s, s.clauses[index])
    for index in range(first, len(s.clauses)):
        prefetch_lists(s, index, 2)
        if len(s.clause(s.clauses[index])) > 2:
            watch_clause(s, s.clauses[index])
