"""Replaces equivalent literals by one of them (Aspvall, Plass and Tarjan 1979).

They are the strongly connected components of the graph of binary implications.
"""

from qsat.kernel.clause import Clause, Lit
from qsat.kernel.collect import clear_watches, restore_watches
from qsat.kernel.database import discard, shorten
from qsat.kernel.drat import log_lemma
from qsat.kernel.search.propagate import propagate_root
from qsat.kernel.sharing.offer import offer
from qsat.kernel.state import State
from qsat.kernel.trail import learn_unit
from qsat.kernel.variables import map_assumptions, remove_variable
from qsat.kernel.witness import keep_with_witness
from qsat.kernel.workspaces import Tarjan
from qsat.native import inline, jit

_CLOSED = 2**32 - 1
_ROUNDS = 2


@jit
def substitute(s: State) -> None:
    tarjan = s.tarjan
    for _ in range(_ROUNDS):
        if not _find_components(s, tarjan):
            break
        _replace_everywhere(s, tarjan)
    tarjan.order.release()
    tarjan.lowest.release()
    tarjan.representative.release()


@jit
def _find_components(s: State, tarjan: Tarjan) -> bool:
    """Give each literal the smallest of its component. Return whether there is work to do."""
    tarjan.order.reset(len(s.values))
    tarjan.lowest.reset(len(s.values))
    tarjan.representative.reset(len(s.values))
    tarjan.visited = 0
    found = False
    for lit in range(len(s.values)):
        if s.inconsistent or s.interrupted:
            return False
        if s.values[lit]:
            tarjan.representative[lit] = lit
        elif not tarjan.order[lit]:
            _search_from(s, tarjan, lit)
        if tarjan.representative[lit] == lit ^ 1:
            learn_unit(s, lit)
            return propagate_root(s)
        found |= tarjan.representative[lit] != lit
    return found


@jit
def _search_from(s: State, tarjan: Tarjan, lit: Lit) -> None:
    """Tarjan's depth-first search. The stack holds pairs: literal, index of its current watch."""
    s.stack.clear()
    index = _enter(s, tarjan, lit)
    while True:
        watches = s.watches[lit ^ 1]
        if index == len(watches):
            if tarjan.lowest[lit] == tarjan.order[lit]:
                _close_component(tarjan, lit)
            if not s.stack:
                return
            index, lit = s.stack.pop(), s.stack.pop()
            continue
        implied = watches[index].blocker()
        if watches[index].is_binary() and not s.values[implied]:
            if not tarjan.order[implied]:
                s.stack.push(lit)
                s.stack.push(index)
                lit, index = implied, _enter(s, tarjan, implied)
                continue
            tarjan.lowest[lit] = min(tarjan.lowest[lit], tarjan.lowest[implied])
        index += 1


@inline
def _enter(s: State, tarjan: Tarjan, lit: Lit) -> int:
    s.stats.ticks += 1
    tarjan.visited += 1
    tarjan.order[lit] = tarjan.lowest[lit] = tarjan.visited
    tarjan.open.push(lit)
    return 0


@inline
def _close_component(tarjan: Tarjan, root: Lit) -> None:
    start, smallest = len(tarjan.open) - 1, root
    while tarjan.open[start] != root:
        smallest = min(smallest, tarjan.open[start])
        start -= 1
    while len(tarjan.open) > start:
        lit = tarjan.open.pop()
        tarjan.representative[lit], tarjan.lowest[lit] = smallest, _CLOSED


@jit
def _replace_everywhere(s: State, tarjan: Tarjan) -> None:
    clear_watches(s)
    for lit in range(len(s.values)):
        if tarjan.representative[lit] != lit:
            _keep_implication(s, tarjan.representative[lit], lit)
    for ref in s.clauses:
        if not s.clause(ref).garbage:
            _replace_in(s, tarjan, s.clause(ref))
    for variable in range(len(s.assigned)):
        representative = tarjan.representative[2 * variable]
        if representative != 2 * variable:
            s.stats.substituted += 1
            s.externals[s.names[variable]].alias = s.external(representative)
            pending = s.pending[representative >> 1]
            pending.eliminate = pending.merged = True
            remove_variable(s, variable)
    map_assumptions(s)
    restore_watches(s)


@inline
def _keep_implication(s: State, representative: Lit, lit: Lit) -> None:
    """The proof needs it to justify the new clauses, and the model to give `lit` its value."""
    s.learned.clear()
    s.learned.push(lit)
    s.learned.push(representative ^ 1)
    log_lemma(s, s.learned)
    offer(s, s.learned.data, 2, 1)
    keep_with_witness(s, lit, s.learned.data, 2)


@jit
def _replace_in(s: State, tarjan: Tarjan, clause: Clause) -> None:
    s.learned.clear()
    changed = tautology = False
    for old in clause:
        lit = tarjan.representative[old]
        changed |= lit != old
        tautology |= s.marks[lit ^ 1] != 0
        if not s.marks[lit]:
            s.marks[lit] = 1
            s.learned.push(lit)
    for lit in s.learned:
        s.marks[lit] = 0
    if tautology:
        discard(s, clause)
    elif changed:
        shorten(s, clause)
