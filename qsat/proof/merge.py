"""Merges the chunks of many writers, in their order of arrival, into one DRAT proof.

It reads the spool three times: to list the chunks, to count what is borrowed, and to merge.
"""

import os
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO

from qsat.errors import ProofError
from qsat.formula import Formula
from qsat.native import new
from qsat.proof import holdings
from qsat.proof.chunks import ORIGINAL, Chunk, chunk_at, read_spool
from qsat.proof.holdings import Holder, Merger
from qsat.proof.writing import drained, in_text

_FAULTS = {
    holdings.DAMAGED: "a piece of it is damaged",
    holdings.MISSING: "a piece of it is lost: a clause is used that nobody has derived",
}


class _Stack:
    """Of arrays of numbers, in a file."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def push(self, numbers: "array[int]") -> None:
        self._file.write(numbers + array("q", [len(numbers)]))

    def pop(self) -> "array[int]":
        (length,) = self._take(1)
        return self._take(length)

    def _take(self, length: int) -> "array[int]":
        start = self._file.seek(-8 * length, os.SEEK_CUR)
        numbers = array("q", self._file.read(8 * length))
        self._file.seek(start)
        return numbers


def merge(
    formula: Formula,
    spool: BinaryIO,
    scratch: BinaryIO,
    unpack: Callable[[bytes], bytes],
    binary: bool,
) -> Iterator[bytes]:
    """`scratch` is an empty file. Raises ProofError unless the chunks make a whole proof."""
    merger = new(Merger, holdings.release_entries)
    merger.variables = formula.variables
    offsets, counts = array("q"), _Stack(scratch)
    authors: dict[int, int] = {}
    uses = Counter[int]()  # For each writer: its chunks, and the writers that start from it.
    for offset, chunk in _once_each(read_spool(spool)):
        offsets.append(offset)
        authors.setdefault(chunk.author, len(authors))
        uses.update([chunk.writer, chunk.base] if _has_base(chunk) else [chunk.writer])

    for chunk in _chunks_at(spool, reversed(offsets)):
        merger.author = authors[chunk.author]
        _check(holdings.count_borrowed(merger, unpack(chunk.packed)))
        counts.push(merger.counts.drain_into(array("q")))

    holders = {ORIGINAL: new(Holder)}
    holdings.hold_formula(merger, holders[ORIGINAL], formula.literals)

    def note_use(writer: int) -> None:
        uses[writer] -= 1
        if not uses[writer]:
            holdings.let_go_of_all(merger, holders.pop(writer))

    for chunk in _chunks_at(spool, offsets):
        if not chunk.number:
            holders[chunk.writer] = new(Holder)
        if _has_base(chunk):
            if chunk.base not in holders:
                raise ProofError("a piece of it is lost: a simplified formula has no derivation")
            holdings.hold_same(merger, holders[chunk.writer], holders[chunk.base])
            note_use(chunk.base)
        merger.author = authors[chunk.author]
        holdings.await_counts(merger, counts.pop())
        outcome = _check(holdings.merge_lines(merger, holders[chunk.writer], unpack(chunk.packed)))
        yield drained(merger.output) if binary else in_text(drained(merger.output))
        if outcome == holdings.REFUTED:
            return
        note_use(chunk.writer)
    raise ProofError("a piece of it is lost: it does not reach the empty clause")


def _has_base(chunk: Chunk) -> bool:
    return not chunk.number and chunk.base != chunk.writer


def _chunks_at(spool: BinaryIO, offsets: Iterable[int]) -> Iterator[Chunk]:
    for offset in offsets:
        if not (chunk := chunk_at(spool, offset)):
            raise ProofError("its file was cut short while it was read")
        yield chunk


def _once_each(chunks: Iterable[tuple[int, Chunk]]) -> Iterator[tuple[int, Chunk]]:
    expected = Counter[int]()
    for offset, chunk in chunks:
        if chunk.number > expected[chunk.writer]:
            raise ProofError("a piece of it is lost: a solver's lemmas have a gap")
        if chunk.number == expected[chunk.writer]:
            expected[chunk.writer] += 1
            yield offset, chunk


def _check(outcome: int) -> int:
    if outcome in _FAULTS:
        raise ProofError(_FAULTS[outcome])
    return outcome
