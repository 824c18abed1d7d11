"""Drains proofs from Redis to a disk while their jobs run."""

import logging
import re
import time
from contextlib import closing, suppress
from pathlib import Path

import filelock

from qsat.cluster.job import JobState
from qsat.cluster.store import Store, explaining
from qsat.cluster.store.proofs import SERVER
from qsat.errors import ClusterError, NoSuchJobError
from qsat.proof.chunks import append_to_spool, mend_spool

log = logging.getLogger(__name__)

POLL_SECONDS = 0.2
_TIDY_SECONDS = 3
_BLOCK_BYTES = 2**22


class Keeper:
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

    def serve(self) -> None:
        """For all jobs, for good, through any outage."""
        while True:
            try:
                with suppress(ClusterError), explaining(self._store.url):
                    self._serve()
            except Exception:
                log.exception("a fault in qsat; proofs are still kept")
            time.sleep(POLL_SECONDS)

    def _append(self, job: str, chunks: list[bytes]) -> int:
        path = self.spool(job)
        if path.exists() and path.stat().st_size != self._sizes.get(job):
            mend_spool(path)
        self._sizes[job] = append_to_spool(path, chunks)
        return self._sizes[job]

    def _give_up(self, job: str, reason: str) -> None:
        self.discard(job)  # First, since the server may need that disk to note the reason.
        self._store.proofs.give_up(job, reason)

    def _serve(self) -> None:
        proofs, tidied = self._store.proofs, 0.0
        with closing(proofs.requests()) as requests:
            while True:
                busy = False
                for job in proofs.to_drain():
                    with suppress(ClusterError):
                        busy |= self.drain(job)
                if request := requests.message(0 if busy else POLL_SECONDS):
                    with suppress(ValueError):
                        job, offset, nonce = request.decode().split()
                        proofs.answer(nonce, self._block(job, int(offset)))
                if time.monotonic() > tidied + _TIDY_SECONDS:
                    tidied = time.monotonic()
                    self._tidy()

    def _block(self, job: str, offset: int) -> bytes:
        while self.drain(job):
            pass
        try:
            with self.spool(job).open("rb") as file:
                file.seek(max(offset, 0))
                return file.read(_BLOCK_BYTES)
        except OSError as error:
            self._store.proofs.give_up(job, f"the server cannot read its file: {error.strerror}")
            return b""

    def _tidy(self) -> None:
        """Free the disk of proofs that nobody can ask for any more."""
        for id in (path.stem for path in self._folder.glob("*.spool")):
            with suppress(ClusterError):
                try:
                    job = self._store.jobs.get(id)
                    useless = job.swept or job.state is JobState.SAT
                except NoSuchJobError:
                    useless = True
                if useless or self._store.proofs.state(id).lost:
                    self.discard(id)
