"""Extracts the AND, XOR and ITE gates of the formula, given full occurrence lists."""

from qsat.kernel.clause import Clause, Lit
from qsat.kernel.simplify.definitions import is_and_base, mark_implied
from qsat.kernel.simplify.tables import ALL_ROWS, rows_forcing, set_window
from qsat.kernel.state import State
from qsat.native import inline, jit

CONJUNCTION = 2**16
"""In place of a truth table: the AND of any number of inputs."""
MOST_TABLE_INPUTS = 4
TABLE_ROWS = 2**16 - 1
_IF_THEN_ELSE = 0b11011000
_MOST_XOR_CLAUSES = 128


@jit
def extract_gates(s: State, limit: int) -> None:
    for variable in range(len(s.assigned)):
        if s.must_stop(limit):
            return
        if not s.values[2 * variable]:
            _extract_ands(s, 2 * variable)
            _extract_ands(s, 2 * variable + 1)
            _extract_if_then_elses(s, 2 * variable)
            _extract_wide_xors(s, 2 * variable)


@jit
def _add_gate(s: State, output: Lit, table: int) -> None:
    """Its inputs are in `s.learned`."""
    gate = s.closure.gates.push_blank()
    gate.output, gate.table, gate.queued = output, table, False
    gate.start, gate.arity, gate.key_size = len(s.closure.inputs), len(s.learned), 0
    for lit in s.learned:
        s.closure.inputs.push(lit)


@jit
def _extract_ands(s: State, output: Lit) -> None:
    """A gate with a constant input leaves an equivalence, which is an AND of one input."""
    if mark_implied(s, output, 1):
        for entry in s.watches[output]:
            if entry.is_binary():
                is_base = entry.blocker() < output and not output & 1
                is_base &= s.marks[entry.blocker() ^ 1] != 0
            else:
                is_base = is_and_base(s, s.clause(entry.ref), output)
            if is_base:
                s.learned.clear()
                for lit in s.clause(entry.ref):
                    if lit != output:
                        s.learned.push(lit ^ 1)
                _add_gate(s, output, CONJUNCTION)
    mark_implied(s, output, 0)


@jit
def _extract_if_then_elses(s: State, output: Lit) -> None:
    """Two ternary clauses say "if c, the output equals t". A gate is that for both c and not c.

    An XOR of two inputs is such a gate too.
    """
    halves = s.ranking
    halves.clear()
    if _list_halves(s, output, 0) < 2 or _list_halves(s, output ^ 1, 1) < 2:
        return
    halves.sort()
    for half in halves:
        half.key, half.item = half.item, half.key
    halves.sort()
    condition = then = 0
    for index in range(1, len(halves)):
        first, second = halves[index - 1], halves[index]
        if first.key != second.key or first.item ^ 1 != second.item:
            continue
        if second.key == condition ^ 1:
            s.learned.clear()
            for lit in (condition, then, second.item >> 1):
                s.learned.push(lit)
            _add_gate(s, output, _IF_THEN_ELSE)
        else:
            condition, then = second.key, second.item >> 1


@inline
def _list_halves(s: State, lit: Lit, side: int) -> int:
    """Rank each ternary clause of `lit`, read both ways, as (value and side, condition)."""
    count = 0
    for entry in s.watches[lit]:
        if entry.is_binary():
            continue
        s.stats.ticks += 1
        clause = s.clause(entry.ref)
        if len(clause) == 3:
            one = clause[1] if clause[0] == lit else clause[0]
            other = entry.blocker() ^ clause[2] ^ one
            s.ranking.add((one ^ 1 ^ side) << 1 | side, other ^ 1)
            s.ranking.add((other ^ 1 ^ side) << 1 | side, one ^ 1)
            count += 1
    return count


@jit
def _extract_wide_xors(s: State, output: Lit) -> None:
    positive, negative = len(s.watches[output]), len(s.watches[output ^ 1])
    if min(positive, negative) < 4 or positive + negative > _MOST_XOR_CLAUSES:
        return
    for entry in s.watches[output]:
        if entry.is_binary() or not _is_xor_base(s.clause(entry.ref), output):
            continue
        set_window(s, s.clause(entry.ref), output)
        table = _rows_forced(s, output)
        if table and table | _rows_forced(s, output ^ 1) == ALL_ROWS:
            s.learned.clear()
            for variable in s.window:
                s.learned.push(2 * variable)
            _add_gate(s, output, table & TABLE_ROWS)


@inline
def _is_xor_base(clause: Clause, output: Lit) -> bool:
    """Of an XOR's clauses, exactly one has no negated input, or none but the smallest."""
    if not 4 <= len(clause) <= MOST_TABLE_INPUTS + 1:
        return False
    smallest, negations = 2**32, 0
    for lit in clause:
        if lit != output:
            smallest = min(smallest, lit)
            negations += lit & 1
    return negations == smallest & 1


@jit
def _rows_forced(s: State, lit: Lit) -> int:
    rows = 0
    for entry in s.watches[lit]:
        rows |= rows_forcing(s, s.clause(entry.ref), lit)
    return rows
