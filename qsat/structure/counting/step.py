"""Tries to refute a formula by counting: by a matching, by division, and then by any sum."""

from collections.abc import Iterable
from itertools import combinations
from typing import TypeVar

from qsat.formula import Formula
from qsat.structure.counting import check, equations, matching, sums
from qsat.structure.counting.constraints import AtMost, Refutation, negated
from qsat.structure.counting.diagrams import prove_sums
from qsat.structure.counting.induction import prove_crowd
from qsat.structure.counting.recovery import Recovered, recoveries
from qsat.structure.interface import Finding, Request, Steps, Working
from qsat.structure.lemmas import TOO_LONG, Lemmas
from qsat.structure.pacing import Ticking, paced
from qsat.structure.parity.elimination import row_of
from qsat.structure.parity.proof import Prover

T = TypeVar("T")

_EFFORT, _LEAST_TICKS = 1000, 1_000_000
"""The budget of each attempt, in ticks for each literal of the formula."""
_MOST_TICKS = 100_000_000
_PROOF_EFFORT = 40
"""A proof by diagrams may take so many times that."""


def examine(formula: Formula, request: Request) -> Steps:
    for recover in (yield from recoveries(formula, request.seed)):
        found = yield from recover()
        if found and (finding := (yield from _Attempt(formula, found, request).refute())):
            return finding
    return Finding()


class _Attempt:
    def __init__(self, formula: Formula, found: Recovered, request: Request) -> None:
        self._formula, self._found, self._request = formula, found, request
        self._lemmas = Lemmas(formula.variables)
        self._budget = min(_LEAST_TICKS + _EFFORT * len(formula.literals), _MOST_TICKS)

    def refute(self) -> Working[Finding | None]:
        """A maximal clique may span several holes. One that is also a clause does not."""
        if finding := (yield from self._by_matching(self._found.cliques)):
            return finding
        exact = (yield from self._within_budget(equations.equations_of(self._found))) or []
        return (
            (yield from self._by_matching([side for side, _ in exact if side.bound == 1]))
            or (yield from self._by_division(exact))
            or (yield from self._by_sum())
        )

    def _by_matching(self, holes: list[AtMost]) -> Working[Finding | None]:
        clauses = self._found.clauses if holes else []
        pigeons = yield from self._within_budget(matching.pigeons_of(clauses, holes))
        if not (crowd := (yield from self._within_budget(matching.find_crowd(pigeons or [])))):
            return None
        what = f"{len(crowd):,} clauses share {len(crowd) - 1:,} at-most-one constraints"
        proof = prove_crowd(self._lemmas, crowd)
        return (yield from self._checked(matching.as_sum(crowd, holes), what, proof))

    def _by_division(self, exact: list[equations.Equation]) -> Working[Finding | None]:
        if not (found := (yield from self._within_budget(equations.find_remainder(exact)))):
            return None
        what = f"{len(found.terms):,} exactly-k constraints have no solution modulo {found.modulus}"
        sides, proof = [equation.at_most for _, equation in found.terms], None
        if found.modulus == 2 and all(side.bound == 1 for side in sides):
            rows = [row_of(side.literals) for side in sides]
            clauses = {row: side.literals for row, side in zip(rows, sides, strict=True)}
            proof = Prover(self._lemmas, clauses).prove(rows, [[]])
        return (yield from self._checked(found.as_sums(), what, proof))

    def _by_sum(self) -> Working[Finding | None]:
        if not (found := (yield from self._within_budget(sums.find_sum(self._found)))):
            return None
        what = f"{len(found[0].terms):,} at-most-k constraints add up to a contradiction"
        return (yield from self._checked(found, what, None))

    def _within_budget(self, steps: Ticking[T]) -> Working[T | None]:
        return paced(steps, self._found.is_promising, self._budget)

    def _checked(
        self, refutation: Refutation, what: str, short_proof: Iterable[bytes] | None
    ) -> Working[Finding | None]:
        """A short proof is made as it is read. One by diagrams may not fit, so it is made now."""
        if not (yield from paced(check.holds(refutation, self._formula), True)):
            return None
        if not self._request.proving:
            return Finding((f"counting: {what}",), refuted=True)
        for terms, _ in refutation:
            for _, (bound, literals, encoding) in terms:
                if encoding and bound == 1:  # The short proofs propagate over its pairs.
                    self._lemmas.add(combinations(negated(literals), 2))
        budget = min(_PROOF_EFFORT * self._budget, self._request.budget // 2)
        writing = paced(prove_sums(self._lemmas, refutation), True, budget)
        if proof := short_proof or (yield from writing):
            return Finding((f"counting: {what}",), refuted=True, proof=proof)
        return Finding((f"counting: {what}; {TOO_LONG}",))
