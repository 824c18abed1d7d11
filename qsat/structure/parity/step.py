"""Adds up the formula's XOR constraints: first at the root, then in a search of their own."""

from qsat.formula import Formula
from qsat.structure.interface import Finding, Request, Steps, Work
from qsat.structure.lemmas import Clause, Lemmas
from qsat.structure.pacing import Ticking, paced
from qsat.structure.parity.elimination import ONE, Elimination, clauses_of, size_of
from qsat.structure.parity.facts import derive_facts, guess_facts
from qsat.structure.parity.proof import Prover
from qsat.structure.parity.recovery import Recovered, recover
from qsat.structure.parity.search.step import search

_FACT_TICKS = 20_000_000
_LEAST_FACT_SHARE = 0.02  # Of the variables. Fewer facts are not worth a new start of the search.


def examine(formula: Formula, request: Request) -> Steps:
    yield Work(needs="qsat.structure.parity")
    if not (found := (yield from paced(recover(formula), False))):
        return Finding()
    promising = found.is_dominant
    rows = (yield from paced(found.rows(), promising)) or []
    system = Elimination(rows)
    open_variables = (yield from paced(_eliminate(system), promising)) or []
    if system.contradiction is not None or not found.other_count:
        return (yield from paced(_answer(found, system), True)) or Finding()

    if request.strengthen and (finding := (yield from search(found, rows, request))):
        return finding
    facts = _facts(formula, system, open_variables, request)
    return (yield from paced(facts, promising, _FACT_TICKS)) or Finding()


def _eliminate(system: Elimination) -> Ticking[list[int]]:
    """Return the variables that units and equivalences alone do not remove."""
    yield from system.load()
    yield from system.substitute_short_rows()
    variables = sorted(set[int]().union(*system.rows.values()) - {ONE})
    yield from system.eliminate()
    return variables


def _answer(found: Recovered, system: Elimination) -> Ticking[Finding]:
    variables = found.formula.variables
    if system.contradiction is not None:
        rows = yield from system.refutation()
        note = f"parity: {len(rows):,} XOR constraints add up to 0 = 1"
        return Finding((note,), refuted=True, proof=Prover(Lemmas(variables)).prove(rows, [[]]))
    note = f"parity: the formula is {len(system.given):,} XOR constraints, solved by elimination"
    return Finding((note,), model=(yield from system.model([], variables)))


def _facts(
    formula: Formula, system: Elimination, variables: list[int], request: Request
) -> Ticking[Finding]:
    least = _LEAST_FACT_SHARE * formula.variables
    guesses = yield from guess_facts(system, variables, request.seed)
    if len(guesses) < least:
        return Finding()
    facts = yield from derive_facts(system, guesses)
    if len(facts) < least:
        return Finding()
    lemmas, proof, clauses = Lemmas(formula.variables), list[bytes](), list[Clause]()
    for row, summands in facts:
        clauses += (own := clauses_of(row))
        if request.proving:
            yield from Prover(lemmas).write(proof, summands, own)
    units = sum(size_of(fact.row) == 1 for fact in facts)
    note = f"parity: sums of XORs give {units:,} units and {len(facts) - units:,} equivalences"
    return Finding((note,), implied=Formula.from_clauses(clauses, lemmas.variables), proof=proof)
