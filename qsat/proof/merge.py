"""Merges the chunks of many writers, in their order of arrival, into one DRAT proof."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator

from qsat.errors import ProofError
from qsat.formula import Formula
from qsat.native import new
from qsat.proof import holdings
from qsat.proof.chunks import ORIGINAL, Chunk
from qsat.proof.holdings import Holder, Merger
from qsat.proof.writing import drained, in_text

_FAULTS = {
    holdings.DAMAGED: "a piece of it is damaged",
    holdings.MISSING: "a piece of it is lost: a clause is used that nobody has derived",
}


def merge(
    formula: Formula,
    chunks: Callable[[], Iterable[Chunk]],
    unpack: Callable[[bytes], bytes],
    binary: bool,
) -> Iterator[bytes]:
    """`chunks` is called twice. Raises ProofError unless they make a whole proof."""
    merger = new(Merger, holdings.release_entries)
    merger.variables = formula.variables
    authors: dict[int, int] = {}
    uses = Counter[int]()  # For each writer: its chunks, and the writers that start from it.
    for chunk in _once_each(chunks()):
        merger.author = authors.setdefault(chunk.author, len(authors))
        _check(holdings.count_borrowed(merger, unpack(chunk.packed)))
        uses.update([chunk.writer, chunk.base] if _has_base(chunk) else [chunk.writer])

    holders = {ORIGINAL: new(Holder)}
    holdings.hold_formula(merger, holders[ORIGINAL], formula.literals)

    def note_use(writer: int) -> None:
        uses[writer] -= 1
        if not uses[writer]:
            holdings.let_go_of_all(merger, holders.pop(writer))

    for chunk in _once_each(chunks()):
        if not chunk.number:
            holders[chunk.writer] = new(Holder)
        if _has_base(chunk):
            if chunk.base not in holders:
                raise ProofError("a piece of it is lost: a simplified formula has no derivation")
            holdings.hold_same(merger, holders[chunk.writer], holders[chunk.base])
            note_use(chunk.base)
        merger.author = authors[chunk.author]
        outcome = _check(holdings.merge_lines(merger, holders[chunk.writer], unpack(chunk.packed)))
        yield drained(merger.output) if binary else in_text(drained(merger.output))
        if outcome == holdings.REFUTED:
            return
        note_use(chunk.writer)
    raise ProofError("a piece of it is lost: it does not reach the empty clause")


def _has_base(chunk: Chunk) -> bool:
    return not chunk.number and chunk.base != chunk.writer


def _once_each(chunks: Iterable[Chunk]) -> Iterator[Chunk]:
    expected = Counter[int]()
    for chunk in chunks:
        if chunk.number > expected[chunk.writer]:
            raise ProofError("a piece of it is lost: a solver's lemmas have a gap")
        if chunk.number == expected[chunk.writer]:
            expected[chunk.writer] += 1
            yield chunk


def _check(outcome: int) -> int:
    if outcome in _FAULTS:
        raise ProofError(_FAULTS[outcome])
    return outcome
