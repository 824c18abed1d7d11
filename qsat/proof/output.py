"""Reads the model in a solver's output, and checks it against a formula."""

import re
from collections.abc import Iterable, Iterator

from qsat.errors import InputError
from qsat.formula import Formula
from qsat.proof.check import InvalidWitnessError

_SAYS_SAT = (b"s SATISFIABLE", b"SAT", b"SATISFIABLE")


def is_solver_output(head: bytes) -> bool:
    """Whether the first line that is no comment is an answer, or has values."""
    return bool(re.match(rb"(\s|c.*\n)*(s\s|v\s|(UN)?SAT|INDET)", head))


def check_model(formula: Formula, name: str, text: bytes) -> None:
    """Raises InputError unless it holds. Variables that no clause needs may be left out."""
    true = set[int]()
    for line, lit in _literals(name, text.splitlines()):
        if -lit in true:
            raise InvalidWitnessError(name, f"variable {abs(lit)} is both true and false", line)
        if abs(lit) > formula.variables:
            raise InvalidWitnessError(name, f"the formula has no variable {abs(lit)}", line)
        true.add(lit)
    for number, clause in enumerate(formula, 1):
        if true.isdisjoint(clause) and not any(-lit in clause for lit in clause):
            raise InvalidWitnessError(name, f"the model does not satisfy clause {number}")
    if not any(map(true.issuperset, formula.listed_cubes)):
        raise InvalidWitnessError(name, "the model has none of the cubes")


def _literals(name: str, lines: Iterable[bytes]) -> Iterator[tuple[int, int]]:
    for number, line in enumerate(map(bytes.strip, lines), 1):
        if line.startswith(b"c") or b" ".join(line.split()) in _SAYS_SAT:
            continue
        if re.match(rb"s\s|UNSAT|INDET", line):
            cause = "this output has no model; for UNSAT, give the proof that --proof writes"
            raise InvalidWitnessError(name, cause, number)
        for word in line.removeprefix(b"v").split():
            if not re.fullmatch(rb"[-+]?\d{1,10}", word):
                found = ascii(word[:40].decode(errors="replace"))
                raise InputError(name, f"expected a literal, found {found}", number)
            if int(word):
                yield number, int(word)
