"""Simplify, shorten a clause by symmetry, and look again. Break what is left by lex-leader."""

from array import array

from qsat.formula import Formula
from qsat.structure.interface import Finding, Request, Steps, Work, Working
from qsat.structure.symmetry import cells
from qsat.structure.symmetry.fixing import Fixing
from qsat.structure.symmetry.reduced import Dropped, Reduced, external
from qsat.structure.symmetry.search import Search

_LEAST_SHARE, _LEAST_CHOICE = 0.2, 8
"""A new start of the search needs symmetry in this share of the literals, or in such a choice."""
_TICKS_PER_LITERAL = 200
"""A formula for which the budget has less is too large."""
_NO_PROOF = "symmetry: lex-leader constraints are left out, since qsat has no DRAT proof for them"


def examine(formula: Formula, request: Request) -> Steps:
    size = len(formula.literals) + formula.variables
    if not request.strengthen or _TICKS_PER_LITERAL * size > request.budget:
        return Finding()
    yield Work(needs=__package__)
    reduced = Reduced(formula, request.budget)
    search = Search(reduced)
    fixing = Fixing(search, exhaustive=request.proving)
    yield from reduced.prepare()
    if reduced.refuted:
        return Finding()
    if (yield from _refutes_a_part(search, fixing)):
        return _refuted(formula, reduced, request.proving)
    yield from search.start()
    is_widespread = cells.symmetric_share(search.left, reduced.graph) >= _LEAST_SHARE
    if not is_widespread and not (yield from fixing.can_drop(_LEAST_CHOICE)):
        return Finding()
    if (yield from fixing.repeat()):
        return _refuted(formula, reduced, request.proving)
    if request.proving:
        return (yield from _with_proof(formula, search))
    return (yield from _with_lex_leader(search))


def _refutes_a_part(search: Search, fixing: Fixing) -> Working[bool]:
    """If not, the formula is as it was."""
    reduced, whole = search.formula, search.formula.checkpoint()
    if not (yield from reduced.relax()):
        return False
    if not reduced.refuted:
        yield from search.start()
        if (yield from fixing.can_drop(_LEAST_CHOICE)) and (yield from fixing.repeat()):
            return True
    yield from reduced.roll_back(whole)
    return False


def _refuted(formula: Formula, reduced: Reduced, proving: bool) -> Finding:
    from qsat.structure.symmetry.proof import refutation

    notes = [f"{note}, which refutes the formula" for note in _fixing_notes(reduced)]
    proof = refutation(formula, reduced.steps) if proving else ()
    return Finding(tuple(notes), refuted=True, proof=proof)


def _with_proof(formula: Formula, search: Search) -> Steps:
    from qsat.structure.symmetry.group import find_group
    from qsat.structure.symmetry.proof import derivation, variables_in_proof

    reduced, group = search.formula, (yield from find_group(search, most=1))
    skipped = [_NO_PROOF] * bool(group.generators)
    if not (notes := _fixing_notes(reduced)):
        return Finding(tuple(skipped))
    added = reduced.added()
    clauses = _as_formula(added, variables_in_proof(formula))
    proof = derivation(formula, reduced.steps, added)
    return Finding((*notes, *skipped), strengthening=clauses, proof=proof)


def _with_lex_leader(search: Search) -> Steps:
    from qsat.structure.symmetry.group import find_group
    from qsat.structure.symmetry.lex import lex_leader

    reduced, group = search.formula, (yield from find_group(search))
    notes, clauses = _fixing_notes(reduced), (yield from lex_leader(group, reduced))
    if clauses:
        size = f"10^{int(group.digits)}" if group.digits >= 6 else f"{round(10**group.digits):,}"
        notes.append(
            f"symmetry: a group of at least {size} symmetries is broken by "
            f"{_counted(len(group.generators), 'lex-leader constraint')}"
        )
    if not notes:
        return Finding()
    strengthening = _as_formula(reduced.added() + clauses, reduced.variables)
    return Finding(tuple(notes), strengthening=strengthening)


def _fixing_notes(reduced: Reduced) -> list[str]:
    dropped = sum(isinstance(step, Dropped) for step in reduced.steps)
    note = f"symmetry: fixing drops {_counted(dropped, 'interchangeable literal')} from clauses"
    return [note] * bool(dropped)


def _counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _as_formula(clauses: list[list[int]], variables: int) -> Formula:
    literals = array("i", [external(lit) for clause in clauses for lit in (*clause, 0)])
    return Formula(max(variables, max(map(abs, literals))), literals)
