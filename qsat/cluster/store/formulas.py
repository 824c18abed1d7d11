"""Formulas, each under its hash: a list of a JSON header and zstd chunks of the literals.

Those of a cube file's cubes follow the formula's own. A projection stands in the header. It is part
of the hash, so a qsat that knows of none refuses the formula, and does not count all its models.
"""

import json
import secrets
import threading
import weakref
from array import array
from collections.abc import Iterator

from redis import OutOfMemoryError

from qsat.cluster.protocol.packing import pack, unpack
from qsat.cluster.store import keys
from qsat.cluster.store.connection import MOST_MEMORY_SHARE, Redis, memory_share
from qsat.errors import ClusterError, UnreadableFormulaError
from qsat.formula import Formula

_CHUNK_LITERALS = 2**18
_UNCLAIMED_SECONDS = 3600


class Formulas:
    def __init__(self, server: Redis) -> None:
        self._server = server
        self._in_use: weakref.WeakValueDictionary[str, Formula] = weakref.WeakValueDictionary()
        self._lock = threading.Lock()

    def put(self, formula: Formula, job: str | None = None) -> None:
        """It appears whole or not at all. A job's own expires unless the job comes to use it."""
        key, draft = keys.formula(formula.digest, job), keys.upload(secrets.token_hex(8))
        self._in_use[formula.digest] = formula
        if self._server.exists(key):
            return
        try:
            self._upload(formula, draft)
        except OutOfMemoryError:
            self._server.unlink(draft)
            raise
        pipeline = self._server.pipeline().rename(draft, key)
        if not job:
            pipeline.persist(key)
        pipeline.execute()

    def offer(self, formula: Formula, job: str) -> bool:
        """As `put`, for one that the job can do without. Return whether there was room."""
        try:
            self.put(formula, job)
        except OutOfMemoryError:
            return False
        return True

    def _upload(self, formula: Formula, draft: str) -> None:
        pipeline = self._server.pipeline()
        header: dict[str, object] = {
            "variables": formula.variables,
            "literals": len(formula.literals),
        }
        if formula.projection is not None:
            header["projection"] = formula.projection
        if formula.auxiliary:
            header["auxiliary"] = formula.auxiliary
        literals = formula.literals + formula.cubes.literals if formula.cubes else formula.literals
        pipeline.rpush(draft, json.dumps(header))
        for piece in _pieces(literals):
            pipeline.rpush(draft, piece).expire(draft, _UNCLAIMED_SECONDS).execute()
        pipeline.expire(draft, _UNCLAIMED_SECONDS).execute()
        if memory_share(self._server) > MOST_MEMORY_SHARE:
            raise OutOfMemoryError("the rest is kept for the jobs that are running")

    def get(self, digest: str, job: str | None = None) -> Formula:
        """One copy serves all threads, for as long as any of them holds it."""
        with self._lock:
            formula = self._in_use.get(digest) or self._download(digest, job)
            self._in_use[digest] = formula
            return formula

    def append(self, job: str, literals: "array[int]") -> int:
        """Whole clauses, to those of an incremental job. Return how many pieces these have then."""
        key, pipeline = keys.JobKeys(job).increments, self._server.pipeline()
        for piece in _pieces(literals) if literals else [pack(b"")]:
            pipeline.rpush(key, piece)
        return int(pipeline.llen(key).execute()[-1])

    def increments(self, job: str, pieces: range) -> "array[int]":
        try:
            return self._read(keys.JobKeys(job).increments, pieces)
        except ValueError as error:
            raise ClusterError(f"the stored clauses of job {job} are damaged: {error}") from None

    def drop_increments(self, job: str) -> None:
        self._server.unlink(keys.JobKeys(job).increments)

    def _read(self, key: str, pieces: range) -> "array[int]":
        literals = array("i")
        for index in pieces:
            piece = self._server.lindex(key, index) or b""
            literals.frombytes(unpack(piece, _CHUNK_LITERALS * literals.itemsize))
        return literals

    def is_projected(self, digest: str) -> bool:
        return b'"projection"' in (self._server.lindex(keys.formula(digest), 0) or b"")

    def _download(self, digest: str, job: str | None) -> Formula:
        key = keys.formula(digest, job)
        header, length = self._server.lindex(key, 0), self._server.llen(key)
        if header is None:
            raise UnreadableFormulaError(f"the server no longer has formula {digest[:12]}", digest)
        try:
            literals, fields = self._read(key, range(1, length)), json.loads(header)
            variables, size = int(fields["variables"]), int(fields["literals"])
            projection = tuple(fields["projection"]) if "projection" in fields else None
            cubes = Formula(variables, literals[size:]) if len(literals) > size else None
            del literals[size:]
            auxiliary = int(fields.get("auxiliary", 0))
            formula = Formula(variables, literals, cubes, projection, auxiliary=auxiliary)
            if formula.digest != digest:
                raise ValueError("it has another hash")
        except (ValueError, KeyError, TypeError) as error:
            if job:
                self._server.unlink(key)  # Or `put` would take it for a good copy.
            problem = f"the stored formula {digest[:12]} is damaged: {error}"
            raise UnreadableFormulaError(problem, digest) from None
        return formula


def _pieces(literals: "array[int]") -> Iterator[bytes]:
    for start in range(0, len(literals), _CHUNK_LITERALS):
        yield pack(literals[start : start + _CHUNK_LITERALS].tobytes())
