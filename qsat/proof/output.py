"""Reads the models in a solver's output, and checks them against a formula."""

import json
import re
from collections.abc import Iterable, Iterator

from qsat.errors import InputError
from qsat.formula import Formula
from qsat.proof.check import InvalidWitnessError
from qsat.proof.formats import refuse_other_formats

Values = list[tuple[int, int | None]]
"""Literals, each with its line."""

_ANSWER = rb"(?i:s\s|(UN)?SAT|INDET|UNKNOWN)"
_SAYS_SAT = rb"(?i)(s\s+)?SAT(ISFIABLE)?"
_JSON = rb"(?:\s|c.*\n)*+(?=\{)"
_NO_MODEL = "this output has no model; for UNSAT, give the proof that --proof writes"


def is_solver_output(head: bytes) -> bool:
    """Whether the first line that is no comment is an answer, has values, or is JSON."""
    return bool(re.match(rb"(?:\s|c.*\n)*+(%s|v\s|\{)" % _ANSWER, head))


def check_model(formula: Formula, name: str, text: bytes) -> None:
    """Raises InputError unless each model holds. Variables that no clause needs may be left out."""
    refuse_other_formats(formula, name, text)
    if comments := re.match(_JSON, text):
        _check_values(formula, name, _from_json(name, text, comments.end()))
        return
    for values in _from_lines(name, text.splitlines()):
        _check_values(formula, name, values)


def _check_values(formula: Formula, name: str, values: Values) -> None:
    true = set[int]()
    for lit, line in values:
        if -lit in true:
            raise InvalidWitnessError(name, f"variable {abs(lit)} is both true and false", line)
        if abs(lit) > formula.visible:
            raise InvalidWitnessError(name, f"the formula has no variable {abs(lit)}", line)
        true.add(lit)
    for number, clause in enumerate(formula.given_clauses(), 1):
        if true.isdisjoint(clause) and set(clause).isdisjoint(-lit for lit in clause):
            hint = "" if true else "; the output has no values at all"
            raise InvalidWitnessError(name, f"the model does not satisfy clause {number}{hint}")
    if formula.xors and (line := formula.xors.first_false(true)):
        cause = f"the model does not satisfy the XOR on line {line} of the formula"
        raise InvalidWitnessError(name, cause)
    if not any(map(true.issuperset, formula.listed_cubes)):
        raise InvalidWitnessError(name, "the model has none of the cubes")


def _from_lines(name: str, lines: Iterable[bytes]) -> Iterator[Values]:
    """At least one model. A solver that lists many answers SAT for each, and at last UNSAT."""
    values, models = Values(), 0
    for number, line in enumerate(map(bytes.strip, lines), 1):
        if line.startswith(b"c"):
            continue
        if not re.match(_ANSWER, line):
            values += ((lit, number) for lit in _literals(name, line, number))
        elif re.fullmatch(_SAYS_SAT, line):
            if values:
                yield values
                values, models = [], models + 1
        elif not values and not models:
            raise InvalidWitnessError(name, _NO_MODEL, number)
    if values or not models:
        yield values


def _literals(name: str, line: bytes, number: int) -> Iterator[int]:
    for word in line.removeprefix(b"v").split():
        if not re.fullmatch(rb"[-+]?\d{1,10}", word):
            found = ascii(word[:40].decode(errors="replace"))
            raise InputError(name, f"expected a literal, found {found}", number)
        if int(word):
            yield int(word)


def _from_json(name: str, text: bytes, start: int) -> Values:
    """What `qsat solve --json` prints."""
    try:
        answer = json.loads(text[start:].decode(errors="replace"))
    except json.JSONDecodeError as error:
        line = text.count(b"\n", 0, start) + error.lineno
        raise InputError(name, f"this is not JSON: {error.msg.lower()}", line) from None
    except (ValueError, RecursionError):
        raise InputError(name, "this JSON is nested too deeply, or has too long a number") from None
    model = answer.get("model")
    if model is None and "status" in answer:
        raise InvalidWitnessError(name, _NO_MODEL)
    if not isinstance(model, list) or any(type(lit) is not int for lit in model):
        raise InputError(name, "expected a list of literals under 'model', as --json prints it")
    return [(lit, None) for lit in model if lit]
