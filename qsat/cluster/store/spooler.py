"""Drains proofs from Redis into spool files while their jobs run.

`qsat serve` does this for all jobs. On any other server, the client that waits for a job does.
"""

import re
from contextlib import suppress
from pathlib import Path

import filelock

from qsat.cluster.store import Store
from qsat.cluster.store.proofs import SERVER
from qsat.errors import ClusterError
from qsat.proof.chunks import append_to_spool, mend_spool

POLL_SECONDS = 0.2


class Spooler:
    def __init__(self, store: Store, folder: Path, name: str = SERVER) -> None:
        self._store, self._folder, self.name = store, folder, name
        self._sizes: dict[str, int] = {}

    def spool(self, job: str) -> Path:
        if not re.fullmatch(r"[0-9a-f]{1,64}", job):
            raise ClusterError(f"{job!r} is not a job's id")
        return self._folder / f"{job}.spool"

    def drain(self, job: str) -> bool:
        """Take some of the waiting chunks. Return whether there were any."""
        proofs = self._store.proofs
        if not proofs.claim(job, self.name):
            return False
        try:
            self._folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            with filelock.FileLock(self._folder / "lock"):
                chunks = proofs.oldest(job)
                size = self._append(job, list(chunks.values())) if chunks else 0
                proofs.drop(job, chunks)
        except OSError as error:
            self._give_up(job, f"it could not be kept in {self._folder}: {error.strerror}")
            return False
        if size and (limit := self._store.jobs.get(job).options.proof_limit) and size > limit << 20:
            self._give_up(job, f"it passed --proof-limit ({limit} MB, packed)")
        return bool(chunks)

    def discard(self, job: str) -> None:
        self._sizes.pop(job, None)
        with suppress(OSError):
            self.spool(job).unlink()

    def _append(self, job: str, chunks: list[bytes]) -> int:
        path = self.spool(job)
        if path.exists() and path.stat().st_size != self._sizes.get(job):
            mend_spool(path)
        self._sizes[job] = append_to_spool(path, chunks)
        return self._sizes[job]

    def _give_up(self, job: str, reason: str) -> None:
        self.discard(job)  # First, since the server may need that disk to note the reason.
        self._store.proofs.give_up(job, reason)
