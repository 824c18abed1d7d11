"""Variable move-to-front, the order of focused mode (Biere and Fröhlich 2015).

The variables form a ring through variable 0, whose `older` is the newest and whose stamp is 0.
"""

from qsat.kernel.ranking import MAX_KEY
from qsat.kernel.state import State
from qsat.native import inline, jit


@inline
def enqueue(s: State, variable: int) -> None:
    """Put a variable that is not in the queue at its front."""
    link, newest = s.links[variable], s.links[0].older
    if s.links[newest].stamp == MAX_KEY:
        restamp(s)
    link.older, link.newer, link.stamp = newest, 0, s.links[newest].stamp + 1
    s.links[newest].newer = s.links[0].older = variable
    if not s.values[2 * variable]:
        s.next_unassigned = variable


@inline
def dequeue(s: State, variable: int) -> None:
    link = s.links[variable]
    s.links[link.older].newer, s.links[link.newer].older = link.newer, link.older


@jit
def move_to_back(s: State, variable: int) -> None:
    """The caller must `restamp` before the next decision."""
    dequeue(s, variable)
    link, oldest = s.links[variable], s.links[0].newer
    link.older, link.newer = 0, oldest
    s.links[oldest].older = s.links[0].newer = variable


@jit
def restamp(s: State) -> None:
    stamp, variable = 0, s.links[0].newer
    while variable:
        stamp += 1
        s.links[variable].stamp = stamp
        variable = s.links[variable].newer
    s.next_unassigned = s.links[0].older


@jit
def move_analyzed_to_front(s: State) -> None:
    """They keep their order among themselves."""
    s.ranking.clear()
    for variable in s.analyzed:
        s.ranking.add(s.links[variable].stamp, variable)
    s.ranking.sort()
    for entry in s.ranking:
        dequeue(s, entry.item)
        enqueue(s, entry.item)


@inline
def newest_unassigned(s: State) -> int:
    variable = s.next_unassigned
    while s.values[2 * variable]:
        variable = s.links[variable].older
    s.next_unassigned = variable
    return variable
