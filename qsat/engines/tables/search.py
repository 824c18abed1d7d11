"""The three searches. A *word* is 64 candidates that differ in the last six variables alone.

The words are cut into blocks by prefix. Within a block:

1. the join goes up through them, and skips all that begin with a row which some table forbids;
2. the probe tests them in a random order without repeats;
3. the register has those that either has settled, and tests the rest from the top down.

A block is done when the join and the register meet. Each word is counted by the first to reach it.

Under a projection, the words that differ in hidden variables alone are a *group*. That counts once,
and the join skips what is left of it. A group may lie within a block, or span many.
"""

from qsat.engines.common import SATISFIABLE, UNKNOWN, UNSATISFIABLE, Work
from qsat.native import Span, Struct, Vector, export, i32, inline, jit, u8, u32
from qsat.native.literals import internal
from qsat.native.random import Random

_MUST_HOLD = 1
_JOIN_STEPS = 16
"""For each step of the other two."""


class Tables(Struct):
    work: Work
    random: Random
    counting: bool
    rules: Vector[i32]
    starts: Vector[u32]  # By level, in the rules.
    in_order: Vector[u32]
    block_bits: int
    all_candidates: int
    hidden_bits: int  # The lowest of a word's number, which tell the words of a group apart.
    shown_in_word: int  # How many of a word's variables, the first, are in the projection.

    joined: Vector[int]  # By literal: in which of a word's candidates it is true.
    tested: Vector[int]  # The same, for the probe and the register.
    allowed: Vector[int]  # By level: the candidates that the join's tables leave.
    levels_joined: int
    position: int  # The join's. All words before it are settled.
    end: int

    block: int
    top: int  # The register's. All words of the block from here on are settled.
    settled: Vector[int]  # For each word of a block, the last block in which it was, plus 1.
    probe: int
    stride: int

    models: int
    counted: Vector[int]  # For each group of a block, the last that was counted there, plus 1.
    before: Vector[int]  # By depth: the models that were found before the present prefix.
    witness: Vector[u8]


@export
def load(
    t: Tables, variables: int, in_word: Span[i32], in_order: Span[i32], rules: Span[i32]
) -> None:
    t.joined.resize(2 * variables + 2)
    t.tested.resize(2 * variables + 2)
    for variable in range(variables + 1):  # One that no rule makes true is false.
        t.joined[2 * variable + 1] = t.tested[2 * variable + 1] = -1
    for candidate in range(1 << len(in_word)):
        t.all_candidates |= 1 << candidate
        for index in range(len(in_word)):
            lit = 2 * in_word[index]
            t.joined[lit] = t.tested[lit] = t.tested[lit] | (candidate >> index & 1) << candidate
            t.joined[lit + 1] = t.tested[lit + 1] = ~t.tested[lit]
    for variable in in_order:
        t.in_order.push(variable)
    t.starts.push(0)
    in_rule = False
    for number in rules:
        t.rules.push(internal(number) if in_rule else number)
        if not in_rule and not number:
            t.starts.push(len(t.rules))
        in_rule = number != 0
    t.allowed.resize(len(t.starts))


@export
def begin(t: Tables, first: int, end: int) -> None:
    """With the words from `first` to before `end`, which are whole blocks."""
    t.position, t.end, t.block = first, end, -1
    t.levels_joined = t.models = 0
    t.witness.clear()
    t.before.reset(len(t.starts))
    t.settled.reset(1 << t.block_bits)
    t.counted.reset(1 << max(t.block_bits - t.hidden_bits, 0))
    _enter_block(t)


@export
def search(t: Tables) -> int:
    while t.position < t.end and (t.counting or not t.witness):
        if not t.work.goes_on():
            return UNKNOWN
        for _ in range(_JOIN_STEPS):
            if t.position < t.top:
                _join(t)
        if t.position < t.top:
            t.probe = (5 * t.probe + t.stride) & len(t.settled) - 1
            _test(t, (t.block << t.block_bits) + t.probe)
            _test(t, t.top - 1)
            t.top -= 1
        else:
            _move_to(t, max(t.position, t.block + 1 << t.block_bits))
            _enter_block(t)
    return SATISFIABLE if t.witness else UNSATISFIABLE


@export
def models_before(t: Tables, depth: int) -> int:
    return t.before[depth]


@export
def copy_values(t: Tables, values: Span[u8]) -> None:
    for index in range(len(values)):
        values[index] = t.witness[index + 1]


@jit
def _enter_block(t: Tables) -> None:
    block, depth = t.position >> t.block_bits, len(t.in_order) - t.block_bits
    for length in range(depth + 1 if t.position < t.end else 0):
        if block >> depth - length != t.block >> depth - length:
            t.before[length] = t.models
    t.block, t.top = block, block + 1 << t.block_bits
    t.stride = 2 * t.random.below(len(t.settled)) + 1  # Odd, which gives the probe a full period.


@inline
def _move_to(t: Tables, word: int) -> None:
    """The levels above the highest bit that changes stay joined."""
    changed, kept = word ^ t.position, len(t.in_order) + 1
    while changed:
        changed, kept = changed >> 1, kept - 1
    t.position, t.levels_joined = word, max(min(t.levels_joined, kept), 0)


@jit
def _join(t: Tables) -> None:
    group = t.position >> t.hidden_bits
    if _is_counted(t, group):
        _move_to(t, group + 1 << t.hidden_bits)
        return
    last, allowed = len(t.in_order), 0
    for level in range(t.levels_joined, last + 1):
        so_far = t.allowed[level - 1] if level else t.all_candidates
        allowed = t.allowed[level] = _apply(t, t.joined, t.position, level, so_far)
        t.levels_joined = level
        if not allowed:
            break
    if allowed:
        _settle(t, t.position, t.joined, allowed)
    else:
        t.work.conflicts += 1
    skipped = last - t.levels_joined
    _move_to(t, (t.position >> skipped) + 1 << skipped)


@jit
def _test(t: Tables, word: int) -> None:
    if t.position <= word and t.settled[word & len(t.settled) - 1] != t.block + 1:
        allowed = t.all_candidates
        for level in range(len(t.in_order) + 1):
            allowed = _apply(t, t.tested, word, level, allowed) if allowed else 0
        _settle(t, word, t.tested, allowed)


@jit
def _settle(t: Tables, word: int, truth: Vector[int], allowed: int) -> None:
    place = word & len(t.settled) - 1
    if t.settled[place] == t.block + 1:
        return
    t.settled[place] = t.block + 1
    t.work.decisions += 1
    if allowed and not t.witness:
        for lit in range(0, len(truth), 2):
            t.witness.push(truth[lit] & allowed & -allowed != 0)
    group = word >> t.hidden_bits
    if allowed and not _is_counted(t, group):
        t.counted[group & len(t.counted) - 1] = group + 1
        t.models += _projections(t, allowed)


@inline
def _is_counted(t: Tables, group: int) -> bool:
    return t.counted[group & len(t.counted) - 1] == group + 1


@inline
def _projections(t: Tables, allowed: int) -> int:
    """How many of these candidates differ in the shown variables."""
    half, count = 32, 0
    while half >= 1 << t.shown_in_word:
        allowed, half = (allowed | allowed >> half) & (1 << half) - 1, half >> 1
    while allowed:
        allowed, count = allowed & allowed - 1, count + 1
    return count


@jit
def _apply(t: Tables, truth: Vector[int], word: int, level: int, allowed: int) -> int:
    """Set the level's variables, and return the candidates that its tables allow."""
    if level:
        lit = 2 * t.in_order[level - 1]
        truth[lit] = -(word >> len(t.in_order) - level & 1)
        truth[lit + 1] = ~truth[lit]
    position, computing = t.starts[level], 0
    while t.rules[position] and allowed:
        must_hold, output = t.rules[position] == _MUST_HOLD, t.rules[position + 1]
        position, satisfied = position + (1 if must_hold else 2), 0
        while t.rules[position]:
            satisfied, position = satisfied | truth[t.rules[position]], position + 1
        position += 1
        if must_hold:
            allowed &= satisfied
        else:
            truth[output] = ~satisfied | (truth[output] if output == computing else 0)
            truth[output + 1], computing = ~truth[output], output
    t.work.ticks += 1 + (position - t.starts[level]) // 4
    return allowed
