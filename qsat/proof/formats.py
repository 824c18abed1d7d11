"""Names what is given as a witness and is not read, so that it is not taken for a wrong proof."""

import re
from collections.abc import Iterator
from itertools import islice, pairwise

from qsat.errors import InputError
from qsat.formula import Formula
from qsat.formula.formats import format_of
from qsat.formula.source import as_text

HEAD_SIZE = 2**20
"""So much of a file tells its format."""
_STEPS_LOOKED_AT = 50

_NUMBERS = rb"(?:-?[1-9]\d{0,18} )*+"
_BY_START = {  # Of the text without comments, and with single spaces.
    rb"p (l?idrup|icnf)\b": "a proof in IDRUP or LIDRUP",
    rb"[iql] -?\d+( -?\d+)*+\n": "a proof in IDRUP or LIDRUP",
    rb"p \w*cnf\b|p knf\b": "a formula; give the formula first, and then its witness",
    rb"[oa] [1-9]\d* " + _NUMBERS + rb"0\s": "a proof in FRAT",
    rb"[1-9]\d* d \d": "a proof in LRAT",
    rb"pseudo-Boolean proof": "a proof in VeriPB",
    rb"%RUP": "a proof in the RUP format of 2007; without its first line it is DRAT",
    rb"(unsat\n)?(\(\s*)+(assume|step|anchor|define-fun)\b": "a proof in Alethe",
    rb"(unsat\n)?(\(\s*)+(check|define|declare)\s": "a proof in LFSC",
    rb"(unsat\n)?(\(\s*)+[a-z]": "a proof or a formula in SMT-LIB",
    rb"sat\n([bj]\d+\s)+[#@]": "a BTOR witness",
    rb"[012]\n([bj]\d+\s?)+\n|([01x]+\n)++\.\n|[01x\n]++ ?# DONE": "an AIGER witness",
    rb"a[ai]g( \d+){5}|(#.*\n)*+(INPUT|OUTPUT) ?\(": "a circuit",
    rb"WARNING: for repeatability|=+\[ Problem Statistics": "MiniSat's log; give its result file",
}
_BINARY_BY_START = {
    rb"o[^\0]+\0[oadfr]": "a proof in binary FRAT",
    rb"i[^\0]*\0[ilq]": "a proof in binary IDRUP or LIDRUP",
}
_WITNESS_START = rb"(?i)[-\dadsv{]|unsat|unknown|indet"
_NUMBERED_LINE = rb"([1-9]\d{0,18}) (?:d %s|(\* |%s0 )(%s))0" % ((_NUMBERS,) * 3)
_BINARY_DRAT = rb"(?:[ad][^\0]*+\0)++[^\0]*+"
_BINARY_LRAT_STEP = rb"d[^\0]*+\0|a([^\0]++)\0([^\0]*+)\0"


def unread_format(name: str, what: str) -> InputError:
    return InputError(name, f"qsat checks DRAT proofs and models, and this is {what}")


def refuse_other_formats(formula: Formula, name: str, head: bytes) -> None:
    head = head[:HEAD_SIZE]
    if re.fullmatch(_BINARY_DRAT, head):
        return
    lines = _statements(head)
    what = (
        _first_match(_BY_START, b"".join(line + b"\n" for line in lines))
        or _numbered_format(lines, formula)
        or _bare_model(lines, formula)
        or _first_match(_BINARY_BY_START, head)
        or ("a proof in binary LRAT" if _is_binary_lrat(head) else None)
        or (format_of(head) if lines and not re.match(_WITNESS_START, lines[0]) else None)
    )
    if what:
        raise unread_format(name, what)


def _statements(head: bytes) -> list[bytes]:
    """The first lines that are no comments. The last of a full head is cut short, and left out."""
    lines = b"".join(as_text(iter([head]))).splitlines()
    whole = lines[:-1] if len(head) == HEAD_SIZE and len(lines) > 1 else lines
    statements = (line for line in map(bytes.strip, whole) if line[:1] not in b"c;")
    return [b" ".join(line.split()) for line in islice(statements, _STEPS_LOOKED_AT)]


def _first_match(formats: dict[bytes, str], head: bytes) -> str | None:
    return next((what for start, what in formats.items() if re.match(start, head)), None)


def _numbered_format(lines: list[bytes], formula: Formula) -> str | None:
    """LRAT and TraceCheck have an id, a clause and hints.

    Only the latter repeats the formula, and may have its lines in any order.
    """
    steps = [step for line in lines if (step := re.fullmatch(_NUMBERED_LINE, line))]
    if not steps or len(steps) < len(lines) or (len(steps) == 1 and steps[0][3] == b""):
        return None
    for number, clause, hints in (step.groups() for step in steps):
        if clause == b"* " or (hints == b"" and int(number) <= formula.clause_count):
            return "a proof in TraceCheck"
    ids = [int(step[1]) for step in steps]
    return "a proof in LRAT" if ids == sorted(ids) else "a proof in TraceCheck"


def _bare_model(lines: list[bytes], formula: Formula) -> str | None:
    """As Glucose writes it. It is not read, since it is also a proof that has been cut short."""
    words = lines[0].replace(b"-", b"").split() if len(lines) == 1 else []
    in_order = all(word == b"%d" % number for number, word in enumerate(words[:-1], 1))
    if len(words) - 1 == formula.variables > 1 and in_order:
        return "a single clause, or a model that needs the line SAT before it"
    return None


def _is_binary_lrat(head: bytes) -> bool:
    """Damaged DRAT has not such rising ids, with hints that refer back."""
    ids, position, pattern = list[int](), 0, re.compile(_BINARY_LRAT_STEP)
    while len(ids) < _STEPS_LOOKED_AT and (step := pattern.match(head, position)):
        position = step.end()
        if step[1]:
            ids.append(next(_unpacked(step[1]), 0))
            # Hints are doubled, as literals are. Some writers double the id, and some do not.
            if any(hint >= 2 * ids[-1] for hint in _unpacked(step[2])):
                return False
    return bool(ids) and all(earlier < later for earlier, later in pairwise(ids))


def _unpacked(numbers: bytes) -> Iterator[int]:
    number = shift = 0
    for byte in numbers:
        number, shift = number | (byte & 127) << shift, min(shift + 7, 63)
        if byte < 128:
            yield number
            number = shift = 0
