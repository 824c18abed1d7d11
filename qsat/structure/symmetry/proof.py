"""DRAT for the steps of fixing, by the swaps of Heule, Hunt and Wetzler (2015).

To drop a literal from a clause, new variables are defined: if the literal is true they are the old
ones under the symmetry, and otherwise copies. The formula holds for them, and so does the shorter
clause. Then the old ones are deleted. So each variable has two names, which it takes in turn.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import TypeAlias

from qsat.formula import Formula
from qsat.structure.symmetry.reduced import Dropped, Eliminated, LeftOut, Permutation, Step, Units

Clause: TypeAlias = frozenset[int]
Lines: TypeAlias = Iterator[bytes]


def variables_in_proof(formula: Formula) -> int:
    return 2 * formula.variables + 1


def refutation(formula: Formula, steps: list[Step]) -> Lines:
    yield from _Replay(formula).lines(steps)
    yield _line(b"a", [])


def derivation(formula: Formula, steps: list[Step], added: list[list[int]]) -> Lines:
    """It ends with the formula and the added clauses in force, in the formula's own variables."""
    replay = _Replay(formula)
    yield from replay.lines(steps)
    yield from replay.restore(added)


def _packed(lit: int) -> bytes:
    groups = [lit >> shift & 127 for shift in range(0, lit.bit_length(), 7)]
    return bytes([*(group | 128 for group in groups[:-1]), groups[-1]])


def _line(kind: bytes, parts: Iterable[bytes]) -> bytes:
    return kind + b"".join(parts) + b"\0"


def _lines(kind: bytes, clauses: Iterable[bytes]) -> bytes:
    return b"".join([kind + clause + b"\0" for clause in clauses])


def _clauses_of(formula: Formula) -> Iterator[Clause]:
    return (frozenset(2 * abs(number) + (number < 0) for number in clause) for clause in formula)


def _is_tautology(clause: Clause) -> bool:
    return any(lit ^ 1 in clause for lit in clause)


class _Replay:
    """Takes the steps again, on the clauses that the checker has."""

    def __init__(self, formula: Formula) -> None:
        self._formula, literals = formula, 2 * formula.variables + 2
        self._own = [b"", b"", *map(_packed, range(2, literals))]
        self._names = self._own.copy()
        self._spare = [b"", b"", *map(_packed, range(literals, 2 * literals - 2))]
        self._guards = _packed(2 * literals - 2), _packed(2 * literals - 1)
        self._with: defaultdict[int, set[Clause]] = defaultdict(set)
        self._units: list[int] = []
        self._eliminated: list[tuple[int, Clause]] = []

    def lines(self, steps: list[Step]) -> Lines:
        for clause in _clauses_of(self._formula):
            if not self._insert(clause):
                yield _line(b"d", [self._text(clause)])
        for step in steps:
            match step:
                case Units(literals):
                    yield from map(self._assign, literals)
                case Eliminated(literals):
                    yield from map(self._eliminate, literals)
                case LeftOut(literals):
                    runs = groupby(literals, bool)
                    yield self._replace([frozenset(run) for within, run in runs if within], [])
                case Dropped():
                    yield self._drop(step)

    def restore(self, added: list[list[int]]) -> Lines:
        """Eliminated clauses come back by RAT, the latest first. Then the others are implied."""
        own, names = self._own, self._names
        yield _lines(b"a", (own[lit] for lit in self._units if names[lit] != own[lit]))
        renamed = [lit for lit, clauses in self._with.items() if clauses and names[lit] != own[lit]]
        yield self._copy({lit & ~1 for lit in renamed})
        self._names = own
        for pivot, clause in reversed(self._eliminated):
            yield _line(b"a", [own[pivot], self._text(clause - {pivot})])
        for clause in (*_clauses_of(self._formula), *map(frozenset, added)):
            yield _line(b"a", [self._text(clause)])

    def _text(self, clause: Iterable[int]) -> bytes:
        return b"".join(map(self._names.__getitem__, clause))

    def _insert(self, clause: Clause) -> bool:
        """Return whether it is new, and no tautology. Checkers keep every unit."""
        if len(clause) < 2:
            return True
        if clause in self._with[min(clause)] or _is_tautology(clause):
            return False
        for lit in clause:
            self._with[lit].add(clause)
        return True

    def _replace(self, old: list[Clause], new: Iterable[Clause]) -> bytes:
        lemmas = _lines(b"a", (self._text(clause) for clause in new if self._insert(clause)))
        for clause in old:
            for lit in clause:
                self._with[lit].remove(clause)
        return lemmas + _lines(b"d", map(self._text, old))

    def _assign(self, lit: int) -> bytes:
        self._units.append(lit)
        satisfied, shortened = list(self._with[lit]), list(self._with[lit ^ 1])
        shorter = [clause - {lit ^ 1} for clause in shortened]
        return _line(b"a", [self._names[lit]]) + self._replace(satisfied + shortened, shorter)

    def _eliminate(self, lit: int) -> bytes:
        ones, others = list(self._with[lit]), list(self._with[lit ^ 1])
        self._eliminated += [(lit, c) for c in ones] + [(lit ^ 1, c) for c in others]
        resolvents = [(one | other) - {lit, lit ^ 1} for one in ones for other in others]
        return self._replace(ones + others, resolvents)

    def _drop(self, step: Dropped) -> bytes:
        """A unit would propagate through the definitions, so it waits until they are deleted."""
        condition, clause = self._names[step.literal], frozenset(step.clause)
        definitions = self._definitions(step.symmetry, step.literal)
        old, new = self._rename(step.symmetry)
        shorter = clause - {step.literal}
        guarded = [self._text(shorter) + guard for guard in self._guards]
        lemmas = [*new, *guarded]
        return b"".join(
            [
                _lines(b"a", definitions),
                *(b"a%b%b\0a%b\0d%b%b\0" % (c, condition, c, c, condition) for c in lemmas),
                _lines(b"d", old + definitions),
                self._replace([] if _is_tautology(clause) else [clause], [shorter]),
                _lines(b"d", guarded),
            ]
        )

    def _definitions(self, symmetry: Permutation, condition: int) -> list[bytes]:
        """If the condition holds, each literal's image takes its value. Pivots come first."""
        clauses = []
        for lit, image in symmetry.items():
            for reason in ({condition ^ 1, lit ^ 1}, {condition, image ^ 1}):
                if not _is_tautology(frozenset(reason)):
                    clauses.append(self._spare[image] + self._text(reason))
        return clauses

    def _copy(self, variables: set[int]) -> bytes:
        literals = [variable + sign for variable in variables for sign in (0, 1)]
        definitions = [self._spare[lit] + self._names[lit ^ 1] for lit in literals]
        old, new = self._rename(literals)
        return _lines(b"a", definitions + new) + _lines(b"d", old + definitions)

    def _rename(self, literals: Iterable[int]) -> tuple[list[bytes], list[bytes]]:
        """Return the clauses with these literals, before and after."""
        clauses = set[Clause]().union(*(self._with[lit] for lit in literals))
        old = list(map(self._text, clauses))
        for lit in literals:
            self._names[lit], self._spare[lit] = self._spare[lit], self._names[lit]
        return old, list(map(self._text, clauses))
