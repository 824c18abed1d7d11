"""When to simplify, in which order, and with how much effort.

There are two kinds of round, probing and elimination. Each technique gets a share of the work that
search has done since the last round of its kind. The search loop runs one technique at a time.
"""

import math

from qsat.kernel.numbers import stretched
from qsat.kernel.simplify.compact import compact, wants_compact
from qsat.kernel.simplify.congruence import close_congruence
from qsat.kernel.simplify.eliminate import subsume_and_eliminate
from qsat.kernel.simplify.factor import factor
from qsat.kernel.simplify.probe import probe
from qsat.kernel.simplify.substitute import substitute
from qsat.kernel.simplify.vivify import vivify
from qsat.kernel.state import State
from qsat.kernel.sweeping.sweep import sweep
from qsat.kernel.trail import backtrack
from qsat.native import inline, jit

_CONGRUENCE, _SUBSTITUTE, _PROBE, _VIVIFY, _SWEEP, _FACTOR, _ELIMINATE = range(7)
_PROBING_ROUND = (_CONGRUENCE, _SUBSTITUTE, _PROBE, _VIVIFY, _SWEEP, _SUBSTITUTE, _FACTOR)
_LEAST_EARNED = 10_000_000
_LINEAR_PASSES = 30


@inline
def wants_simplify(s: State) -> bool:
    if s.agenda:
        return True
    if s.stats.conflicts < min(s.due.probe, s.due.eliminate) or not s.options.simplify:
        return False
    # A round passes over all clauses several times, which a large formula has to earn first.
    since = s.since.probe if s.stats.conflicts >= s.due.probe else s.since.eliminate
    return s.pace * (s.stats.search_ticks - since) >= s.options.simplify_delay * len(s.arena)


@jit
def simplify(s: State) -> None:
    backtrack(s, 0)
    if not s.agenda:
        _plan_round(s)
    s.simplifying = True
    _take_step(s, s.agenda.pop())
    if not s.agenda and wants_compact(s):
        compact(s)
    s.simplifying = False


@inline
def _plan_round(s: State) -> None:
    now = s.stats.search_ticks
    if s.stats.conflicts >= s.due.probe:
        s.stats.probings += 1
        s.earned, s.since.probe = now - s.since.probe, now
        s.due.probe = _next_due(s, stretched(s.options.probe_interval, s.stats.probings, 3))
        for index in range(len(_PROBING_ROUND)):
            s.agenda.push(_PROBING_ROUND[-1 - index])
    else:
        s.stats.eliminations += 1
        s.earned, s.since.eliminate = int(s.pace * (now - s.since.eliminate)), now
        interval = stretched(s.options.eliminate_interval, s.stats.eliminations, 2)
        s.due.eliminate = _next_due(s, interval)
        s.agenda.push(_ELIMINATE)


@inline
def _next_due(s: State, interval: int) -> int:
    """Large formulas are simplified less often."""
    magnitudes = math.log10(1 + s.irredundant / 100_000)
    return s.stats.conflicts + int(interval * (1 + 0.2 * magnitudes * magnitudes) / s.pace)


@inline
def _take_step(s: State, step: int) -> None:
    options = s.options
    earned, linear = max(s.earned, _LEAST_EARNED // s.parts), _LINEAR_PASSES * len(s.arena)
    if step == _CONGRUENCE and options.congruence:
        close_congruence(s, s.stats.ticks + linear)
    elif step == _SUBSTITUTE and options.substitute:
        substitute(s)
    elif step == _PROBE and options.probe:
        probe(s, s.stats.ticks + int(options.probe_effort * earned))
    elif step == _VIVIFY and options.vivify and s.stats.probings > 1:
        vivify(s, int(options.vivify_effort * earned))
    elif step == _SWEEP and options.sweep:
        sweep(s, int(options.sweep_effort * earned))
    elif step == _FACTOR and options.factor:
        factor(s, s.stats.ticks + int(options.factor_effort * earned))
    elif step == _ELIMINATE and (options.eliminate or options.subsume):
        subsuming = len(s.arena) + int(options.subsume_effort * earned)
        advance = linear // s.stats.eliminations  # The first rounds gain most.
        subsume_and_eliminate(s, subsuming, advance + int(options.eliminate_effort * earned))
