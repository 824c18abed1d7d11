"""Lays out a formula for the searches: its tables, and the order in which they are joined.

A variable that a table fixes for every row of its other variables, as a gate fixes its output, is
computed. Only the others are enumerated: the last six within a machine word, the rest in order.

Under a projection, the variables that it hides are enumerated last. So the models that count as one
lie side by side.
"""

from array import array
from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass

from qsat.errors import QsatError
from qsat.formula import Formula

MOST_ENUMERATED, MOST_VARIABLES, MOST_CLAUSES = 40, 2000, 20_000
IN_A_WORD = 6
_WIDEST_GATE, _MOST_OCCURRENCES = 9, 100

Clause = frozenset[int]
Scope = frozenset[int]


@dataclass(frozen=True)
class Plan:
    in_word: list[int]
    in_order: list[int]
    rules: "array[int]"
    """For each level a run of rules, and a 0. A rule is 1 and a clause that must hold, or 2 and a
    clause whose first literal is to be true if the others are false. Each clause ends in 0."""
    hidden: int
    """How many of the enumerated variables, the last, are outside the projection."""
    unused: int
    """How many variables of the projection occur nowhere."""
    is_blocked: bool
    """Some table allows no row."""


def plan_for(formula: Formula) -> Plan:
    if formula.variables > MOST_VARIABLES or formula.clause_count > MOST_CLAUSES:
        raise _too_large(f"{MOST_VARIABLES:,} variables and {MOST_CLAUSES:,} clauses")
    tables: dict[Scope, set[Clause]] = defaultdict(set)
    for clause in map(frozenset, formula):
        if len(scope := _scope(clause)) == len(clause):
            tables[scope].add(clause)  # A table is kept as the rows that it forbids.
    occurrences: dict[int, list[Clause]] = defaultdict(list)
    for scope, clauses in tables.items():
        for variable in scope:
            occurrences[variable] += clauses
    every = range(1, formula.variables + 1)
    shown = set(every if formula.projection is None else formula.projection)
    enumerated, computed = _divide_variables(occurrences, shown)
    in_order, in_word = enumerated[:-IN_A_WORD], enumerated[-IN_A_WORD:]

    level = dict.fromkeys(in_word, 0) | {variable: n for n, variable in enumerate(in_order, 1)}
    rules: list[list[int]] = [[] for _ in range(len(in_order) + 1)]
    for variable, inputs in computed.items():
        level[variable] = max((level[other] for other in inputs), default=0)
        for clause in occurrences[variable]:
            if variable in clause and _scope(clause) - {variable} <= inputs:
                rules[level[variable]] += [2, variable, *sorted(clause - {variable}), 0]
    for scope, clauses in tables.items():
        for clause in clauses:
            rules[max((level[variable] for variable in scope), default=0)] += [
                1,
                *sorted(clause),
                0,
            ]
    return Plan(
        in_word,
        in_order,
        array("i", (number for run in rules for number in (*run, 0))),
        hidden=len(set(enumerated) - shown),
        unused=len(shown - occurrences.keys()),
        is_blocked=any(len(clauses) == 2 ** len(scope) for scope, clauses in tables.items()),
    )


def _divide_variables(
    occurrences: dict[int, list[Clause]], shown: Set[int]
) -> tuple[list[int], dict[int, Scope]]:
    """The enumerated ones, and the others with their inputs, each after those.

    All that are `shown` are known before any other is enumerated, so none depends on such a one.
    """
    gates = {variable: _gates(variable, clauses) for variable, clauses in occurrences.items()}
    outputs = [v for v, scopes in gates.items() if any(len(scope) != 1 for scope in scopes)]
    for output in outputs:  # It grows: the copy or the negation of an output is one too.
        outputs += {v for scope in gates[output] if len(scope) == 1 for v in scope} - set(outputs)
    waiting = sorted(gates, key=lambda v: (v not in shown, v in outputs, -len(occurrences[v]), v))
    enumerated, computed, known = list[int](), dict[int, Scope](), set[int]()
    while waiting:
        before = len(known)
        for variable in waiting:
            if (inputs := next((s for s in gates[variable] if s <= known), None)) is not None:
                computed[variable] = inputs
                known.add(variable)
        if len(known) == before:
            enumerated.append(waiting[0])
            known.add(waiting[0])
        if len(enumerated) > MOST_ENUMERATED:
            raise _too_large(f"{MOST_ENUMERATED} variables, besides those that gates define")
        waiting = [variable for variable in waiting if variable not in known]
    return enumerated, computed


def _gates(variable: int, clauses: list[Clause]) -> list[Scope]:
    """The sets of other variables under whose every row it has at most one value."""
    if len(clauses) > _MOST_OCCURRENCES:
        return []
    rests = [clause - {variable, -variable} for clause in clauses]
    scopes = {scope for scope in map(_scope, rests) if len(scope) <= _WIDEST_GATE}
    return [scope for scope in sorted(scopes, key=sorted) if _leave_no_row(rests, scope)]


def _leave_no_row(clauses: list[Clause], scope: Scope) -> bool:
    rows = [frozenset[int]()]
    inside = [clause for clause in clauses if _scope(clause) <= scope]
    if sum(0.5 ** len(clause) for clause in inside) < 1:
        return False
    for variable in scope:
        rows = [row | {lit} for row in rows for lit in (variable, -variable)]
    return all(any(row.isdisjoint(clause) for clause in inside) for row in rows)


def _scope(clause: Clause) -> Scope:
    return frozenset(map(abs, clause))


def _too_large(limit: str) -> QsatError:
    return QsatError(f"--engine ssat takes exponential time, and refuses more than {limit}")
