"""The forms in which Python callers may give a formula. Each is read as what it is, or refused.

A caller's object is read in the caller's thread, since it may be bound to that, as a database's
cursor is.
"""

import io
import operator
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, Protocol, TypeAlias

from qsat.errors import InputError
from qsat.formula import Formula
from qsat.formula.clauses import is_table
from qsat.formula.directives import Directives
from qsat.formula.source import STANDARD_INPUT, content_of, name_of, quoted
from qsat.solving.deadline import Deadline
from qsat.solving.problem import Problem, parse_problem, read_problem


class HasClauses(Protocol):
    """Such as PySAT's `CNF`."""

    nv: int
    clauses: list[list[int]]


class Readable(Protocol):
    def read(self, size: int, /) -> str | bytes: ...


Path: TypeAlias = str | os.PathLike[str]
Content: TypeAlias = bytes | bytearray | memoryview
Clauses: TypeAlias = Iterable[Iterable[int]] | HasClauses | Formula
Source: TypeAlias = Path | Readable | Content | Clauses | Problem | Callable[[], Problem]


def problem_from(
    source: Source,
    strict: bool = False,
    output: str | None = None,
    unroll: int | None = None,
    deadline: Deadline | None = None,
) -> Problem:
    """A `deadline` that passes raises ExpiredError."""
    if isinstance(source, str | os.PathLike):
        _refuse_text(source)
        if source != STANDARD_INPUT or sys.stdin is None:
            read = partial(read_problem, source, strict, output, unroll)
            return deadline.run(read) if deadline else read()
        source = sys.stdin  # The caller may have read some of it, or put another in its place.
    deadline = deadline or Deadline()
    if isinstance(source, Content) or _is_stream(source):
        from qsat.solving.streams import stream_chunks

        name = source_name(source)
        stream = io.BytesIO(source) if isinstance(source, Content) else source
        chunks = content_of(name, stream_chunks(stream, deadline))
        return parse_problem(name, chunks, strict, output, unroll)
    if output is not None or unroll is not None:
        raise ValueError("output and unroll are for a circuit's file")
    if isinstance(source, Problem):
        return source
    if callable(source) and not isinstance(source, Iterable) and not hasattr(source, "nv"):
        if not isinstance(problem := deadline.run(source), Problem):
            raise _no_formula(source, ": give what it returns")
        return problem
    return Problem(source if isinstance(source, Formula) else _from_clauses(source, deadline))


def source_name(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return name_of(source)
    if not _is_stream(source):
        return "bytes" if isinstance(source, Content) else "clauses"
    from qsat.solving.streams import stream_name

    return stream_name(source)


def _refuse_text(path: Path) -> None:
    is_text = isinstance(path, str) and ("\n" in path or path.startswith("p cnf "))
    if is_text and not os.path.exists(path):
        cause = "no such file; a str is a path, so give a file's text as io.StringIO(text)"
        raise InputError(quoted(str(path).encode(errors="replace")), cause)


def _is_stream(source: object) -> bool:
    """A class of clauses may have a `read` of its own. A file that can be iterated has lines."""
    if not callable(getattr(source, "read", None)) or hasattr(source, "nv"):
        return False
    return hasattr(source, "readline") or not isinstance(source, Iterable)


def _from_clauses(given: Any, deadline: Deadline) -> Formula:
    if is_table(given):
        raise _no_formula(given, ": give a list or a numpy array of its clauses")
    if any(getattr(given, name, None) for name in ("atmosts", "atms", "soft")):
        raise ValueError("qsat takes plain clauses, and no cardinality constraints or weights")
    if hasattr(given, "nv"):
        return _from_pysat(given, deadline)
    if hasattr(given, "dtype") and given.dtype != object:
        return Formula.from_clauses(deadline.checking(_rows_of(given)))
    try:
        clauses = iter(given)
    except TypeError as error:
        raise _no_formula(given) from error
    if deadline.is_set:
        return Formula.from_clauses(deadline.checking(clauses))
    return Formula.from_clauses(given if type(given) is list else clauses)


def _from_pysat(given: Any, deadline: Deadline) -> Formula:
    """It keeps the comments of its file, and so a projection."""
    clauses = given.hard if hasattr(given, "hard") else given.clauses
    formula = Formula.from_clauses(deadline.checking(clauses), operator.index(given.nv))
    comments = "".join(f"{line}".strip() + "\n" for line in getattr(given, "comments", None) or ())
    return replace(formula, directives=Directives("comments", comments.encode(errors="replace")))


def _rows_of(given: Any) -> Iterator[list[int]]:
    """A row for each clause, filled up with zeros; or one row in which each clause ends in 0."""
    import numpy

    numbers = numpy.asanyarray(given)
    if numbers.ndim not in (1, 2) or (numbers.size and numbers.dtype.kind not in "iu"):
        raise ValueError("an array of clauses has integers, in one or two dimensions")
    if numbers.ndim == 2:
        return map(_unpadded, numbers.tolist())
    flat, ends = numbers.tolist(), (numbers == 0).nonzero()[0].tolist()
    if flat and flat[-1] != 0:
        raise ValueError(
            "in an array of one dimension each clause ends in 0, and the last does not"
        )
    return (flat[a + 1 : b] for a, b in zip([-1, *ends], ends, strict=False))


def _unpadded(row: list[int]) -> list[int]:
    """A masked number is None here, and fills up a row as 0 does."""
    if row and all(number is None for number in row):
        raise ValueError("a row that is wholly masked could mean no clause, or an empty one")
    while row and not row[-1]:
        row.pop()
    return row


def _no_formula(given: object, hint: str = "") -> ValueError:
    forms = "a path, an open file, bytes or clauses"
    return ValueError(f"a formula is {forms}, and not a {type(given).__name__}{hint}")
