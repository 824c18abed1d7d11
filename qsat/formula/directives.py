"""The lines of a DIMACS file that say what is to be counted: projections and weights.

Most are comments, and none changes whether there is a model. So they are kept as text, and only
counting reads them.
"""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from qsat.errors import InputError
from qsat.formula.source import quoted

log = logging.getLogger(__name__)

MOST_BYTES = 2**24
"""The reader keeps no more of them."""

_PROJECTION = re.compile(rb"(?:c\s*p\s+show\b|c\s*ind(?=\s*$|\s+[-+]?\d)|vp\b)(.*)")
_PROMISE = re.compile(rb"c\s*t\s+pmc\b|p\s+pcnf\s+\d+\s+\d+(?:\s+(\d{1,10}))?")
_WEIGHTS = "weights ask for a weighted model count"
_NOT_COUNTED = {
    re.compile(rb"c\s*t\s+(wmc|pwmc|wpmc|p?amc)\b"): "this type asks for a count with weights",
    re.compile(rb"c\s*p\s+weight\b"): _WEIGHTS,
    re.compile(rb"c\s*(w|weights?)\s+[-+]?[\d.]+\s+[-+]?[\d.]"): _WEIGHTS,
    re.compile(rb"c\s*must\s+multiply\s+by\s+(?!(1|1/1|2\*\*0)(\s|$))\S"): (
        "MUST MULTIPLY BY gives every model a weight"
    ),
    re.compile(rb"c\s*max(\s+\d+)+\s+0\s*$"): "'c max' asks for the largest count (Max#SAT)",
}


@dataclass(frozen=True)
class Directives:
    name: str
    text: bytes
    """Lines that may be such, each with its line end."""
    lines: Sequence[int] = ()
    """Their numbers in the file, if those are known."""

    def projection(self, variables: int) -> tuple[int, ...] | None:
        """The variables of all its lines, in order. Raise InputError if we cannot count it."""
        if len(self.text) > MOST_BYTES:
            raise InputError(self.name, f"over {MOST_BYTES >> 20} MiB of projections and weights")
        shown, promise = list[set[int]](), None
        for line, text in self._numbered():
            for pattern, cause in _NOT_COUNTED.items():
                if pattern.match(text):
                    raise InputError(self.name, f"{cause}, which --count does not give", line)
            if found := _PROJECTION.match(text):
                shown.append(set(self._variables_in(found[1], variables, line)))
            elif found := _PROMISE.match(text):
                promise = line, int(found[1]) if found[1] else None
        projection = tuple(sorted(set().union(*shown))) if shown else None
        return self._as_promised(projection, *promise) if promise else projection

    def _numbered(self) -> Iterator[tuple[int | None, bytes]]:
        numbers = iter(self.lines)
        return ((next(numbers, None), text) for text in self.text.lower().split(b"\n"))

    def _variables_in(self, text: bytes, variables: int, line: int | None) -> Iterator[int]:
        for word in text.split():
            if word == b"c":
                return
            if not re.fullmatch(rb"\+?\d{1,20}", word) or int(word) > variables:
                cause = f"a projection lists variables from 1 to {variables}, not {quoted(word)}"
                raise InputError(self.name, cause, line)
            if variable := int(word):
                yield variable

    def _as_promised(
        self, projection: tuple[int, ...] | None, line: int | None, size: int | None
    ) -> tuple[int, ...]:
        """Counters disagree on whether no list means no variable, or every one."""
        if projection is None and size != 0:
            cause = "this asks for a projected count, but no line lists the variables"
            raise InputError(self.name, f"{cause}: add 'c p show VARIABLES 0'", line)
        projection = projection or ()
        if size not in (None, len(projection)):
            cause = f"the header says {size} projected variables, but there are {len(projection)}"
            log.warning("%s", InputError(self.name, cause, line))
        return projection
