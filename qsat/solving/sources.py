"""The forms in which Python callers may give a formula."""

import os
from collections.abc import Callable, Iterable
from typing import Any, Protocol, TypeAlias

from qsat.formula import Formula
from qsat.solving.problem import Problem, read_problem


class HasClauses(Protocol):
    """Such as PySAT's `CNF`."""

    nv: int
    clauses: list[list[int]]


Path: TypeAlias = str | os.PathLike[str]
Source: TypeAlias = (
    Path | Iterable[Iterable[int]] | HasClauses | Formula | Problem | Callable[[], Problem]
)


def problem_from(
    source: Source, strict: bool = False, output: str | None = None, unroll: int | None = None
) -> Problem:
    if isinstance(source, str | os.PathLike):
        return read_problem(source, strict, output, unroll)
    if output is not None or unroll is not None:
        raise ValueError("output and unroll are for a circuit's file")
    if isinstance(source, Problem):
        return source
    if callable(source) and not hasattr(source, "nv"):
        return source()
    return Problem(source if isinstance(source, Formula) else _from_clauses(source))


def _from_clauses(given: Any) -> Formula:
    if any(getattr(given, name, None) for name in ("atmosts", "atms", "soft")):
        raise ValueError("qsat takes plain clauses, and no cardinality constraints or weights")
    if hasattr(given, "nv"):
        return Formula.from_clauses(
            given.hard if hasattr(given, "hard") else given.clauses, given.nv
        )
    if hasattr(given, "dtype") and given.dtype != object:
        return _from_array(given)
    return Formula.from_clauses(given)


def _from_array(numbers: Any) -> Formula:
    """A row for each clause, filled up with zeros; or one row in which each clause ends in 0."""
    if numbers.ndim not in (1, 2) or (numbers.size and numbers.dtype.kind not in "iu"):
        raise ValueError("an array of clauses has integers, in one or two dimensions")
    if numbers.ndim == 2:
        return Formula.from_clauses(_unpadded(row) for row in numbers.tolist())
    if numbers.size and numbers[-1]:
        raise ValueError(
            "in an array of one dimension each clause ends in 0, and the last does not"
        )
    flat, ends = numbers.tolist(), (numbers == 0).nonzero()[0].tolist()
    return Formula.from_clauses(flat[a + 1 : b] for a, b in zip([-1, *ends], ends, strict=False))


def _unpadded(row: list[int]) -> list[int]:
    while row and not row[-1]:
        row.pop()
    return row
