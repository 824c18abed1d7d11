"""One solver's part of a job's proof, cut into chunks. docs/proofs.md says why they add up."""

import secrets
from collections.abc import Iterable, Iterator

from qsat.cluster.protocol.job import Resolution
from qsat.cluster.protocol.messages import Role, Task, Trail, Version
from qsat.cluster.protocol.packing import pack
from qsat.engines.cdcl.cuber import Cuber
from qsat.formula import Formula
from qsat.proof.chunks import Chunk
from qsat.proof.lines import ADD, BORROW, DELETE
from qsat.proof.writing import excluding, formula_lines

_CHUNK_BYTES = 2**21


def new_id() -> int:
    return secrets.randbits(62) + 1


class Writer:
    def __init__(self, base: int | None, author: int | None) -> None:
        """With no `base` it starts from nothing, and with no `author` it is its own."""
        self.id = new_id()
        self.author = self.id if author is None else author
        self._base, self._number = self.id if base is None else base, 0
        self._lines = bytearray()

    def write(self, lines: bytes) -> None:
        self._lines += lines

    def cut(self) -> Iterator[bytes]:
        """All that has been written since the last call, as framed chunks of whole lines."""
        while self._lines:
            end = self._lines.find(0, _CHUNK_BYTES) + 1 or len(self._lines)
            packed = pack(bytes(self._lines[:end]))
            yield Chunk(self.id, self._base, self.author, self._number, packed).framed()
            del self._lines[:end]
            self._number += 1


class ProofLog:
    """CDCL and lookahead write apart, since CDCL deletes clauses that lookahead still uses."""

    def __init__(self, task: Task) -> None:
        version, is_lead = task.lease.version, task.lease.role is Role.LEAD
        is_author = is_lead and not task.is_succession
        self.solver = Writer(version.base, None if is_author else version.author)
        self._lookahead = Writer(version.base, self.solver.author)
        self._cuber: Cuber | None = None
        self._chunks: list[bytes] = []

    def move_to(self, version: Version) -> None:
        """CDCL borrows the new clauses one by one. Lookahead starts afresh on them."""
        if self._cuber:
            self._lookahead.write(self._cuber.take_proof(last=True))
        self._cuber = None
        self._chunks = self.take()
        self.solver.author, self._lookahead = version.author, Writer(version.base, version.author)

    def follow(self, cuber: Cuber) -> None:
        """From now on, in place of the one before."""
        if self._cuber:
            self._lookahead.write(self._cuber.take_proof(last=True))
        self._cuber = cuber

    def conclude(self, cubes: Iterable[Trail]) -> None:
        """Lookahead has just refuted these."""
        assert self._cuber
        self._lookahead.write(self._cuber.take_proof())
        for cube in cubes:
            self._lookahead.write(excluding(ADD, cube) + excluding(DELETE, cube))

    def derive(self, simplified: Formula) -> int:
        """Log the clauses of a new version. Return the base for those who start from it."""
        writer = Writer(None, self.solver.author)
        self.solver.write(formula_lines(ADD, simplified) + formula_lines(DELETE, simplified))
        writer.write(formula_lines(BORROW, simplified) or excluding(DELETE, ()))  # Never nothing.
        self._chunks += [*self.solver.cut(), *writer.cut()]
        return writer.id

    def refute(self, lines: Iterable[bytes]) -> Iterator[None]:
        """Log a proof that starts from the original alone. Yield after each piece."""
        writer = Writer(0, None)
        for piece in lines:
            writer.write(piece)
            self._chunks += writer.cut()
            yield

    def take(self) -> list[bytes]:
        """CDCL's come first: lookahead borrows from them, and never the other way round."""
        if self._cuber:
            self._lookahead.write(self._cuber.take_proof())
        chunks, self._chunks = self._chunks, []
        return [*chunks, *self.solver.cut(), *self._lookahead.cut()]


def tree_chunks(resolutions: Iterable[Resolution]) -> list[bytes]:
    """The scheduler's part."""
    writers: dict[int, Writer] = {}
    for author, (one, other, resolvent) in resolutions:
        lines = excluding(BORROW, one) + excluding(BORROW, other) + excluding(ADD, resolvent)
        writers.setdefault(author, Writer(None, author)).write(lines)
    return [chunk for writer in writers.values() for chunk in writer.cut()]
