"""Spools the proofs of all jobs into the data folder, and sends them to the clients that ask."""

import logging
import time
from contextlib import closing, suppress
from pathlib import Path

from qsat.cluster.protocol.job import JobState
from qsat.cluster.store import Store, explaining
from qsat.cluster.store.spooler import POLL_SECONDS, Spooler
from qsat.errors import ClusterError, NoSuchJobError

log = logging.getLogger(__name__)

_CLEANUP_SECONDS = 3
_BLOCK_BYTES = 2**22


class ProofServer:
    def __init__(self, store: Store, folder: Path) -> None:
        self._store, self._folder, self._spooler = store, folder, Spooler(store, folder)

    def run(self) -> None:
        """Forever, through any outage."""
        while True:
            try:
                with suppress(ClusterError), explaining(self._store.url):
                    self._serve()
            except Exception:
                log.exception("a fault in qsat; proofs are still kept")
            time.sleep(POLL_SECONDS)

    def _serve(self) -> None:
        proofs, cleaned = self._store.proofs, 0.0
        with closing(proofs.requests()) as requests:
            while True:
                busy = False
                for job in proofs.to_drain():
                    with suppress(ClusterError):
                        busy |= self._spooler.drain(job)
                if request := requests.message(0 if busy else POLL_SECONDS):
                    with suppress(ValueError):
                        job, offset, nonce = request.decode().split()
                        proofs.answer(nonce, self._block(job, int(offset)))
                if time.monotonic() > cleaned + _CLEANUP_SECONDS:
                    cleaned = time.monotonic()
                    self._discard_useless()

    def _block(self, job: str, offset: int) -> bytes:
        while self._spooler.drain(job):
            pass
        try:
            self._spooler.mend(job)
            with self._spooler.spool(job).open("rb") as file:
                file.seek(max(offset, 0))
                return file.read(_BLOCK_BYTES)
        except OSError as error:
            self._store.proofs.give_up(job, f"the server cannot read its file: {error.strerror}")
            return b""

    def _discard_useless(self) -> None:
        """Free the disk of proofs that nobody can ask for any more."""
        for id in (path.stem for path in self._folder.glob("*.spool")):
            with suppress(ClusterError):
                try:
                    job = self._store.jobs.get(id)
                    useless = job.swept or job.state is JobState.SAT
                except NoSuchJobError:
                    useless = True
                if useless or self._store.proofs.state(id).lost:
                    self._spooler.discard(id)
