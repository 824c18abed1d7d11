"""Clauses that come from Python. Much can be iterated that is no clause, such as bytes."""

import reprlib
from array import array
from collections.abc import Iterable, Mapping
from contextlib import suppress
from operator import countOf
from typing import Any

from qsat.formula.limits import MAX_VARIABLES
from qsat.native import Span, export, i32

_PLAIN = (list, tuple)
_BLOCK = 1000
_LONG = 32


def checked_clause(clause: Any) -> "array[int]":
    """Its literals and a 0, or else ValueError. What an iterator raises is passed on."""
    row = [*clause, 0] if type(clause) in _PLAIN else [*_items_of(clause), 0]
    try:
        literals = array("i", row)
    except OverflowError:
        raise ValueError(f"the limit is {MAX_VARIABLES:,} variables") from None
    except TypeError:
        raise _no_clause(row[:-1]) from None
    if 1 in row and bool in map(type, row):
        raise _no_clause(row[:-1])
    if row.count(0) > 1:
        raise ValueError(f"0 is not a literal, in the clause {reprlib.repr(row[:-1])}")
    return literals


def checked_clauses(clauses: Iterable[Any]) -> "array[int]":
    """In a row. A list of plain clauses is checked a block at a time, which is faster."""
    literals = array("i")
    if type(clauses) is list:
        blocks: Any = (clauses[at : at + _BLOCK] for at in range(0, len(clauses), _BLOCK))
    else:
        blocks = [clauses]
    for block in blocks:
        if row := type(block) is list and _row_if_plain(block):
            literals += row
        else:
            for clause in block:
                literals += checked_clause(clause)
    return literals


def _row_if_plain(clauses: list[Any]) -> "array[int] | None":
    row: list[int] = []
    for clause in clauses:
        if type(clause) not in _PLAIN:
            return None
        row += clause
        row.append(0)
    if countOf(map(type, row), int) < len(row) or row.count(0) > len(clauses):
        return None
    with suppress(OverflowError):
        return array("i", row)
    return None


def checked_literals_of(clause: Any) -> tuple["array[int]", int]:
    """Without the 0, and with the largest variable, which is within the limit."""
    if type(clause) in _PLAIN and not clause:
        return array("i"), 0
    literals = checked_clause(clause)
    largest = max(map(abs, literals)) if len(literals) < _LONG else largest_variable(literals)
    if largest > MAX_VARIABLES:
        raise ValueError(f"variable {largest:,}: the limit is {MAX_VARIABLES:,} variables")
    literals.pop()
    return literals, largest


@export
def largest_variable(literals: Span[i32]) -> int:
    largest = 0
    for literal in literals:
        largest = max(largest, abs(literal))
    return largest


def is_table(given: object) -> bool:
    """Iterating over a dict, a data frame or a sparse matrix does not give what it holds."""
    kind = type(given)
    return isinstance(given, Mapping) or hasattr(kind, "columns") or hasattr(kind, "toarray")


def _items_of(clause: Any) -> Any:
    is_bytes = isinstance(clause, memoryview) and clause.itemsize == 1
    if is_bytes or isinstance(clause, str | bytes | bytearray) or hasattr(clause, "readline"):
        raise _no_clause(clause, "; give DIMACS text whole, as bytes or as an open file")
    if is_table(clause) or getattr(clause, "ndim", 1) != 1:
        raise _no_clause(clause)
    try:
        return iter(clause)
    except TypeError:
        raise _no_clause(clause) from None


def _no_clause(given: object, hint: str = "") -> ValueError:
    return ValueError(f"a clause is a list of integers, and not {reprlib.repr(given)}{hint}")
