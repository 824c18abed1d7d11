"""Learns a clause over the circuit's nodes from each conflict, and forgets the poor ones."""

from qsat.engines.gates.state import Circuit, assign, backtrack, list_causes, list_clause, watch
from qsat.native import inline, jit

_DECAY, _MOST_SCORE = 0.95, 1e100
_GLUE_THAT_STAYS = 3


@jit
def learn(c: Circuit) -> None:
    """The first-UIP clause. Afterwards it is the reason of the last literal on the trail."""
    learned, position, unresolved = c.learned, len(c.trail), 0
    learned.reset(1)
    while True:
        for lit in c.false_literals:
            unresolved += _analyze(c, lit)
        position -= 1
        while not c.nodes[c.trail[position] >> 1].seen:
            position -= 1
        unresolved -= 1
        if not unresolved:
            break
        _list_reason(c, c.trail[position] >> 1)
    learned[0] = c.trail[position] ^ 1
    _minimize(c)
    _bump(c)
    for index in range(2, len(learned)):
        if c.nodes[learned[index] >> 1].level > c.nodes[learned[1] >> 1].level:
            learned[1], learned[index] = learned[index], learned[1]
    glue = _glue(c)
    backtrack(c, c.nodes[learned[1] >> 1].level if len(learned) > 1 else 0)
    assign(c, learned[0], _store(c, glue) if len(learned) > 1 else 0, 0, 0)


@jit
def reduce(c: Circuit) -> None:
    """At the root: of the older half of the learned clauses, keep those of low glue."""
    for watches in c.watches:
        watches.clear()
    size, clause, end = len(c.arena), 1, 1
    while clause < size:
        words = c.arena[clause] + 2
        if c.arena[clause + 1] <= _GLUE_THAT_STAYS or 2 * clause > size:
            c.arena.data.plus(end).copy_from(c.arena.data.plus(clause), words)
            _watch_both(c, end)
            end += words
        clause += words
    c.arena.truncate(end)


@inline
def _analyze(c: Circuit, lit: int) -> bool:
    """Return whether the literal is new, and of the conflict's level."""
    node = c.nodes[lit >> 1]
    if node.seen or not node.level:
        return False
    node.seen = True
    c.analyzed.push(lit >> 1)
    if node.level < len(c.frames):
        c.learned.push(lit)
    return node.level == len(c.frames)


@jit
def _list_reason(c: Circuit, number: int) -> bool:
    """Return False for a decision."""
    node = c.nodes[number]
    if node.clause:
        list_clause(c, node.clause, 1)
    elif node.cause:
        list_causes(c, node.cause, node.other_cause)
    return node.clause + node.cause > 0


@inline
def _minimize(c: Circuit) -> None:
    """Drop each literal whose reason is in the clause."""
    kept = 1
    for index in range(1, len(c.learned)):
        follows = _list_reason(c, c.learned[index] >> 1)
        for lit in c.false_literals:
            follows &= c.nodes[lit >> 1].seen or not c.nodes[lit >> 1].level
        c.learned[kept] = c.learned[index]
        kept += not follows
    c.learned.truncate(kept)


@jit
def _bump(c: Circuit) -> None:
    for number in c.analyzed:
        c.nodes[number].seen = False
        c.heap.set_score(number, c.heap.scores[number] + c.increment)
    c.analyzed.clear()
    c.increment /= _DECAY
    if c.increment > _MOST_SCORE:
        for number in range(len(c.nodes)):
            c.heap.scores[number] /= _MOST_SCORE
        c.increment /= _MOST_SCORE


@inline
def _glue(c: Circuit) -> int:
    """Its levels, taken modulo 64."""
    levels = glue = 0
    for lit in c.learned:
        bit = 1 << (c.nodes[lit >> 1].level & 63)
        levels, glue = levels | bit, glue + (levels & bit == 0)
    return glue


@inline
def _store(c: Circuit, glue: int) -> int:
    clause = len(c.arena)
    c.arena.push(len(c.learned))
    c.arena.push(glue)
    for lit in c.learned:
        c.arena.push(lit)
    _watch_both(c, clause)
    return clause


@jit
def _watch_both(c: Circuit, clause: int) -> None:
    watch(c, c.arena[clause + 2], c.arena[clause + 3], clause)
    watch(c, c.arena[clause + 3], c.arena[clause + 2], clause)
