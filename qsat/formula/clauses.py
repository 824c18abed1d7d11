"""Clauses that come from Python. Much can be iterated that is no clause, such as bytes."""

import reprlib
from array import array
from collections.abc import Mapping
from typing import Any

from qsat.formula.limits import MAX_VARIABLES

_PLAIN = (list, tuple)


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


def checked_literals_of(clause: Any) -> tuple["array[int]", int]:
    """Without the 0, and with the largest variable, which is within the limit."""
    literals = checked_clause(clause)
    if (largest := max(map(abs, literals))) > MAX_VARIABLES:
        raise ValueError(f"variable {largest:,}: the limit is {MAX_VARIABLES:,} variables")
    literals.pop()
    return literals, largest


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
