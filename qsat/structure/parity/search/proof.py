"""DRAT for a search that has found no model (after Soos and Bryant 2023).

Each clause that stood for a row of the matrix is derived from a sum of XORs. With all of those,
the learned clauses follow by unit propagation.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from qsat.errors import WrongAnswerError
from qsat.formula.xors import rows_of
from qsat.structure.lemmas import Clause, Lemmas
from qsat.structure.pacing import Ticking
from qsat.structure.parity.elimination import Elimination, Row, clauses_of, row_of, size_of
from qsat.structure.parity.proof import Prover
from qsat.structure.parity.search.problem import LONGEST_AS_CLAUSES


class Log(NamedTuple):
    """Clauses in a row, in the search's own variables."""

    reasons: "array[int]"
    learned: "array[int]"


def prove_log(
    lemmas: Lemmas, system: Elimination, names: list[int], log: Log
) -> Ticking[list[bytes]]:
    """The search was given the `rows` of the system, and has these names for its variables."""
    prover, proof = Prover(lemmas), list[bytes]()
    for number, row in system.rows.items():
        clauses = clauses_of(row) if size_of(row) <= LONGEST_AS_CLAUSES else []
        yield from prover.write(proof, (yield from system.summands(number)), clauses, keep=True)

    reasons = defaultdict[Row, set[Clause]](set)
    for clause in _renamed(log.reasons, names):
        reasons[row_of(clause)].add(clause)
        yield 80 + 10 * len(clause)
    matrix = Elimination(list(map(Row, system.rows.values())))
    yield from matrix.load()
    yield from matrix.eliminate()
    for reason, used in reasons.items():
        if not (summands := (yield from matrix.derivation(reason))):
            raise WrongAnswerError("the search used an XOR constraint that does not follow")
        yield from prover.write(proof, summands, list(used))

    for clause in _renamed(log.learned, names):
        lemmas.add([clause])
        yield 50 + 8 * len(clause)
    lemmas.add([[]])
    return [*proof, lemmas.take()]


def _renamed(clauses: "array[int]", names: list[int]) -> Iterator[Clause]:
    for clause in rows_of(clauses):
        yield tuple(names[lit] if lit > 0 else -names[-lit] for lit in clause)
