"""Throws away the learned clauses of highest glue (Audemard and Simon 2009)."""

import math

from qsat.kernel.collect import collect_garbage, restore_watches
from qsat.kernel.database import discard, implied_by
from qsat.kernel.learn.tiers import is_protected, update_tiers
from qsat.kernel.state import State
from qsat.kernel.trail import backtrack
from qsat.native import jit

_FIRST_SHARE, _FINAL_SHARE = 0.5, 0.9
_SIZE_BITS = 24
_ALWAYS_KEPT_GLUE = 2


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


@jit
def _rank_candidates(s: State) -> None:
    """Best first: by glue, then by size, then the newer."""
    s.ranking.clear()
    for index in range(len(s.clauses) - 1, -1, -1):
        ref = s.clauses[index]
        clause = s.clause(ref)
        if not clause.redundant or clause.garbage:
            continue
        if s.options.tiers:
            protected = is_protected(s.mode(), clause)
        else:
            protected = clause.glue <= _ALWAYS_KEPT_GLUE
        clause.used = max(clause.used - 1, 0)
        if not protected and not implied_by(s, ref):
            s.ranking.add(clause.glue << _SIZE_BITS | min(len(clause), 2**_SIZE_BITS - 1), ref)
    s.ranking.sort()
