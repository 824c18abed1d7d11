"""Throws away the learned clauses of highest glue (Audemard and Simon 2009).

Binary ones stay while they are few, and after that while they are used. Only a limit on memory
takes clauses of any tier.
"""

import math

from qsat.kernel.clause import JUST_USED, Clause
from qsat.kernel.collect import collect_garbage, release_spare_memory, restore_watches
from qsat.kernel.database import discard, implied_by
from qsat.kernel.learn.tiers import is_protected, update_tiers
from qsat.kernel.state import State
from qsat.kernel.trail import backtrack
from qsat.native import inline, jit

_FIRST_SHARE, _FINAL_SHARE = 0.5, 0.9
_SIZE_BITS = 23
_STALE = 2**31
_ALWAYS_KEPT_GLUE = 2
_FEW_BINARIES = 50
"""Times the interval of reduction, and one more for each variable."""
_TRIMS_PER_INTERVAL = 10


@jit
def reduce(s: State) -> None:
    s.stats.reductions += 1
    update_tiers(s.mode())
    _rank_candidates(s)
    share = _FINAL_SHARE - (_FINAL_SHARE - _FIRST_SHARE) / math.log10(s.stats.reductions + 9.0)
    for index in range(int((1 - share) * len(s.ranking)), len(s.ranking)):
        discard(s, s.clause(s.ranking[index].item))
    if s.cleaned < s.recorded:
        backtrack(s, 0)
        restore_watches(s)
    else:
        collect_garbage(s)
    interval = s.options.reduce_interval * math.sqrt(s.stats.reductions)
    s.due.reduce = s.stats.conflicts + int(interval)


@inline
def wants_trim(s: State) -> bool:
    return 0 < s.learned_limit < s.learned_bytes and s.stats.conflicts >= s.due.trim


@jit
def trim(s: State) -> None:
    """Keep the best of the learned clauses that fit in half the limit, those in use first."""
    s.stats.trims += 1
    s.ranking.clear()
    for index in range(len(s.clauses) - 1, -1, -1):
        ref = s.clauses[index]
        clause = s.clause(ref)
        if clause.is_learned() and not clause.garbage and not implied_by(s, ref):
            s.ranking.add(_STALE * (clause.used < JUST_USED - 1) | _rank(clause), ref)
    s.ranking.sort()
    while s.ranking.entries and s.learned_bytes > s.learned_limit // 2:
        discard(s, s.clause(s.ranking.entries.pop().item))
    collect_garbage(s)
    release_spare_memory(s)
    s.due.trim = s.stats.conflicts + 1 + s.options.reduce_interval // _TRIMS_PER_INTERVAL


@jit
def _rank_candidates(s: State) -> None:
    """Best first, and of equals the newer. Unused binary clauses are discarded on the way."""
    many_binaries = s.learned_binaries > _FEW_BINARIES * s.options.reduce_interval + len(s.assigned)
    s.ranking.clear()
    for index in range(len(s.clauses) - 1, -1, -1):
        ref = s.clauses[index]
        clause = s.clause(ref)
        if not clause.is_learned() or clause.garbage:
            continue
        if len(clause) == 2:
            if many_binaries and not clause.used and not implied_by(s, ref):
                discard(s, clause)
        elif not _is_kept(s, clause) and not implied_by(s, ref):
            s.ranking.add(_rank(clause), ref)
        clause.used = max(clause.used - 1, 0)
    s.ranking.sort()


@inline
def _is_kept(s: State, clause: Clause) -> bool:
    return is_protected(s.mode(), clause) if s.options.tiers else clause.glue <= _ALWAYS_KEPT_GLUE


@inline
def _rank(clause: Clause) -> int:
    """By glue, then by size."""
    return clause.glue << _SIZE_BITS | min(len(clause), 2**_SIZE_BITS - 1)
