"""Constraints that are not clauses, and the hidden variables of the clauses that stand for them.

A user may name any variable later. So from the first constraint on, the kernel's variables are
numbered apart from the user's.
"""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import product

from qsat.errors import WrongAnswerError
from qsat.formula import Formula, Model
from qsat.formula.xors import XorLines

_Sums = dict[int, int]
"""For each sum that some of the terms can have, a literal that is true if they have it."""


class Constraints:
    def __init__(self, variables: int) -> None:
        """So many variables keep their numbers."""
        self._inner = list(range(variables + 1))
        self._outer = self._inner.copy()  # 0 for a hidden variable.
        self._at_most: list[tuple[dict[int, int], int]] = []
        self._xors: list[tuple[list[int], bool]] = []

    @property
    def variables(self) -> int:
        """The kernel's."""
        return len(self._outer) - 1

    def inward(self, literals: Iterable[int], variables: int) -> "array[int]":
        """The kernel's literals for the user's, who has so many variables by now."""
        inner = self._inner
        inner.extend(map(self._new_variable, range(len(inner), variables + 1)))
        return array("i", [inner[lit] if lit > 0 else -inner[-lit] for lit in literals])

    def outward(self, literals: Iterable[int]) -> list[int]:
        """Without those of hidden variables."""
        outer = self._outer
        return [outer[lit] if lit > 0 else -outer[-lit] for lit in literals if outer[abs(lit)]]

    def visible_part(self, model: Model) -> Model:
        """Checked against the constraints as they were given."""
        values = b"\0" + model.values

        def holds(lit: int) -> bool:
            return bool(values[abs(lit)]) == (lit > 0)

        at_most = (sum(w for lit, w in ws.items() if holds(lit)) <= k for ws, k in self._at_most)
        xors = (sum(map(holds, literals)) % 2 == odd for literals, odd in self._xors)
        if not all(at_most) or not all(xors):
            raise WrongAnswerError("the model found leaves a constraint false, and is withheld")
        return Model(bytes(map(values.__getitem__, self._inner))[1:])

    def at_most(self, literals: Sequence[int], weights: Sequence[int], bound: int) -> Formula:
        """A generalized totalizer (Joshi, Martins and Manquinho 2015), over the kernel's literals.

        Unit propagation finds all that the constraint implies.
        """
        terms = dict.fromkeys(literals, 0)
        for lit, weight in zip(literals, weights, strict=True):
            terms[lit] += weight
        self._at_most.append((terms, bound))
        positive, bound = _with_positive_weights(terms, bound)
        clauses = [[]] if bound < 0 else [[-lit] for weight, lit in positive if weight > bound]
        if fitting := sorted(term for term in positive if term[0] <= bound):
            self._sums(fitting, bound, 0, clauses)
        return Formula.from_clauses(clauses, self.variables)

    def xor(self, literals: Sequence[int], odd: bool) -> Formula:
        self._xors.append((list(literals), odd))
        if not literals:
            return Formula.from_clauses([[]] * odd, self.variables)
        line = array("i", [literals[0] if odd else -literals[0], *literals[1:], 0])
        clauses = array("i")
        variables = XorLines(line, [0], 0).append_clauses(clauses, self.variables)
        self._outer += [0] * (variables - self.variables)
        return Formula(variables, clauses)

    def _sums(
        self, terms: list[tuple[int, int]], bound: int, others: int, clauses: list[list[int]]
    ) -> _Sums:
        """Only the sums that the weight of the `others` could take past the bound."""
        if len(terms) == 1:
            return dict(terms)
        left, right = terms[: len(terms) // 2], terms[len(terms) // 2 :]
        halves = [
            {0: 0, **self._sums(half, bound, others + sum(w for w, _ in rest), clauses)}
            for half, rest in ((left, right), (right, left))
        ]
        sums: _Sums = {}
        for total, condition in _pairs(*halves):
            if total > bound:
                clauses.append(condition)
            elif total and total + others > bound:
                sums[total] = sums.get(total) or self._new_variable()
                clauses.append([*condition, sums[total]])
        return sums

    def _new_variable(self, outer: int = 0) -> int:
        self._outer.append(outer)
        return self.variables


def _pairs(left: _Sums, right: _Sums) -> Iterator[tuple[int, list[int]]]:
    """Each total, with the literals of which one is true unless both halves reach their share."""
    for (one, lit), (other, other_lit) in product(left.items(), right.items()):
        yield one + other, [-each for each in (lit, other_lit) if each]


def _with_positive_weights(terms: dict[int, int], bound: int) -> tuple[list[tuple[int, int]], int]:
    """The same constraint, as (weight, literal) with each variable once, and its bound."""
    positive = []
    for variable in dict.fromkeys(map(abs, terms)):
        if_true, if_false = terms.get(variable, 0), terms.get(-variable, 0)
        bound -= min(if_true, if_false)
        if if_true != if_false:
            positive.append((abs(if_true - if_false), variable * (1 if if_true > if_false else -1)))
    return positive, bound
