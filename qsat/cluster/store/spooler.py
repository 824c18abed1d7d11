"""Drains proofs from Redis into spool files while their jobs run.

`qsat serve` does this for all jobs. On any other server, the client that waits for a job does.
"""

import logging
import re
from contextlib import suppress
from pathlib import Path

import filelock

from qsat.cluster.store import Store
from qsat.cluster.store.damage import drop_tail
from qsat.cluster.store.proofs import SERVER, Spooled
from qsat.errors import ClusterError, ProofError
from qsat.proof.chunks import SPOOL_HEADER, append_to_spool, read_spool
from qsat.proof.growth import Meter, free_bytes

log = logging.getLogger(__name__)

POLL_SECONDS = 0.2
_LONG_BYTES = 2**26
"""Of a longer file, only the end is looked at. Reading it all would hold up the next chunks."""


class Spooler:
    def __init__(self, store: Store, folder: Path, name: str = SERVER) -> None:
        self._store, self._folder, self.name = store, folder, name
        self._sizes: dict[str, int] = {}
        """Of the files that are known to be whole."""
        self._meters: dict[str, Meter] = {}
        self._unnoted: dict[str, str] = {}
        """Why proofs were given up, until the server has taken note. Its disk may be full too."""

    def spool(self, job: str) -> Path:
        if not re.fullmatch(r"[0-9a-f]{1,64}", job):
            raise ClusterError(f"{job!r} is not a job's id")
        return self._folder / f"{job}.spool"

    def drain(self, job: str) -> bool:
        """Take some of the waiting chunks. Return whether there were any."""
        proofs = self._store.proofs
        if reason := self._unnoted.get(job):
            self._give_up(job, reason)
        if not proofs.claim(job, self.name):
            return False
        try:
            self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            with filelock.FileLock(self._folder / "lock"):
                chunks = proofs.oldest(job)
                spooled = self._append(job, list(chunks.values())) if chunks else Spooled()
                proofs.drop(job, chunks, spooled)
        except OSError as error:
            self._give_up(job, f"it could not be kept in {self._folder}: {error.strerror}")
            return False
        limit = chunks and self._store.jobs.get(job).options.proof_limit
        if limit and spooled.size > limit << 20:
            self._give_up(job, f"it passed --proof-limit ({limit} MB, packed)")
        return bool(chunks)

    def mend(self, job: str) -> None:
        """Drop what a crash or a power cut has left after the last whole chunk."""
        path = self.spool(job)
        if not path.exists() or (size := path.stat().st_size) == self._sizes.get(job):
            return
        synced = self._store.proofs.state(job).spooled.size if size > _LONG_BYTES else 0
        start = synced if synced <= size else 0
        self._sizes[job] = whole = _whole_size(path, start)
        if whole < size:
            loss = f"the proof of job {job} is lost if it needs them"
            drop_tail(path, whole, loss, copy_from=whole if size > _LONG_BYTES else 0)

    def discard(self, job: str) -> None:
        self._sizes.pop(job, None)
        self._meters.pop(job, None)
        with suppress(OSError):
            self.spool(job).unlink()

    def _append(self, job: str, chunks: list[bytes]) -> Spooled:
        self.mend(job)
        meter = self._meters.setdefault(job, Meter(self._sizes.get(job, 0)))
        self._sizes[job] = size = append_to_spool(self.spool(job), chunks)
        return Spooled(size, meter.rate_at(size), free_bytes(self._folder))

    def _give_up(self, job: str, reason: str) -> None:
        self.discard(job)  # First, since the server may need that disk to note the reason.
        if self.name == SERVER and job not in self._unnoted:
            log.warning("the proof of job %s is dropped: %s", job, reason)
        self._unnoted[job] = reason
        self._store.proofs.give_up(job, reason)
        del self._unnoted[job]


def _whole_size(path: Path, start: int) -> int:
    """It is known to be whole up to `start`. All of a file in another format is not ours to cut."""
    with path.open("rb") as file:
        if (header := file.read(len(SPOOL_HEADER))) != SPOOL_HEADER:
            return path.stat().st_size if re.fullmatch(rb"qsat .* format \d[\d\n]", header) else 0
        size = max(start, len(header))
        with suppress(ProofError):
            for _, chunk in read_spool(file, size):
                size += chunk.framed_size
    return size
