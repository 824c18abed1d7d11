"""Tells by a file's content which kind of output it is, if any."""

import re
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path

from qsat.output.packing import DamagedError, content_of

CORE_COMMENT = b"c qsat check --core\n"
GENERATED_COMMENT = b"c qsat generate "
_HEAD_SIZE = 2**16

_PAGE = rb'(?s)<!doctype html>%b.*<body><main class="qsat">'
_COMPARISON = rb".*<title>qsat compare</title>"
_CLAUSE = rb"(?:-?[1-9]\d* +)*0"
_LRAT_LINE = rb"[1-9]\d* +(?:d +%b|%b +%b)" % (_CLAUSE, _CLAUSE, _CLAUSE)
_LINES = rb"(?:(?:c\b.*\n)*+(?:%b) *\r?\n)++(?:c\b.*\n)*+[-d\d ]*\Z"
"""A head of such lines and of comments, which may end within a line."""
_KINDS = {
    "core": re.escape(CORE_COMMENT),
    "generated formula": re.escape(GENERATED_COMMENT),
    "comparison": _PAGE % _COMPARISON,
    "report": _PAGE % b"",
    "circuit": rb"(?i)a[ai]g \d|(?:\s|#.*\n)*+(?:in|out)put\s*\(",
    "formula": rb"(?:\xef\xbb\xbf)?(?:\s|c.*\n)*+p\s+\w*cnf",
    "proof": rb"(?:[ad][^\0]*+\0)++(?:[ad][^\0]*)?\Z",
    "LRAT proof": _LINES % _LRAT_LINE + rb"|[-d\d ]{%d}" % _HEAD_SIZE,  # One line may fill it.
    "clauses": _LINES % (rb"(?:d +)?" + _CLAUSE),
}
"""How each begins. The first that matches counts."""
_ONLY_IN_A_PROOF = rb"\n[d0]\s"


def kind_of(path: Path) -> str | None:
    with closing(content_of(path)) as chunks:
        head = b""
        with suppress(DamagedError):
            while len(head) < _HEAD_SIZE and (chunk := next(chunks, b"")):
                head += chunk
        kind = next((kind for kind, pattern in _KINDS.items() if re.match(pattern, head)), None)
        if kind != "clauses":
            return kind
        # A formula without a header differs from a proof by its lack of deletions and of an end.
        last = b"\n"
        with suppress(DamagedError):
            for chunk in chain([head], chunks):
                if re.search(_ONLY_IN_A_PROOF, last + chunk):
                    return "proof"
                last = chunk[-2:]
        return "formula"
