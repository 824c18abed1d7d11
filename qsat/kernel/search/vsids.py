"""Exponential VSIDS, the order of stable mode (Moskewicz et al. 2001, Eén and Sörensson 2003)."""

from qsat.kernel.state import State
from qsat.native import inline, jit

_MAX_SCORE = 1e150


@jit
def bump_analyzed_scores(s: State) -> None:
    """Rather than decay every score, raise the worth of later bumps."""
    for variable in s.analyzed:
        s.heap.set_score(variable, s.heap.scores[variable] + s.score_increment)
    s.score_increment /= s.options.decay
    if s.score_increment > _MAX_SCORE:
        for variable in range(len(s.heap.scores)):
            s.heap.scores[variable] /= _MAX_SCORE
        s.score_increment /= _MAX_SCORE


@jit
def fill_heap(s: State) -> None:
    for variable in range(1, len(s.assigned)):
        if not s.values[2 * variable]:
            s.heap.push(variable)


@inline
def best_unassigned(s: State) -> int:
    while s.values[2 * s.heap.top()]:
        s.heap.pop()
    return s.heap.top()
