"""A client's side of a proof: it gets hold of the chunks, and merges them."""

import logging
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import platformdirs

from qsat.cluster.protocol.job import Job
from qsat.cluster.protocol.packing import unpack
from qsat.cluster.store import Store, explaining
from qsat.cluster.store.proofs import SERVER
from qsat.cluster.store.spooler import POLL_SECONDS, Spooler
from qsat.errors import ClusterError, NoSuchJobError, ProofError, UnreachableError
from qsat.formula import Formula
from qsat.proof.chunks import read_spool
from qsat.proof.merge import merge

log = logging.getLogger(__name__)

_BLOCK_SECONDS, _PATIENCE_SECONDS = 10, 60
_unpacked = partial(unpack, most_bytes=2**31 - 2)


class ProofFetcher:
    """On a server that spools no proofs, it spools those of its own client."""

    def __init__(self, store: Store, folder: Path | None = None) -> None:
        folder = folder or platformdirs.user_data_path("qsat") / "collected"
        self._store = store
        self._spooler = Spooler(store, folder, f"{folder} on {socket.gethostname()}")
        self._drained, self._warned_of = set[str](), set[str]()

    @contextmanager
    def draining(self, jobs: Set[str]) -> Iterator[None]:
        """In the background. Those that it is draining already are not drained twice."""
        if not (new := jobs - self._drained):
            yield
            return
        done = threading.Event()
        self._drained |= new
        thread = threading.Thread(target=self._drain_until, args=[done, new], daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join(POLL_SECONDS)
            self._drained -= new

    def warn_if_lost(self, job: str) -> None:
        if job not in self._warned_of and (lost := self._store.proofs.state(job).lost):
            log.warning("there will be no proof: %s. The search goes on", lost)
            self._warned_of.add(job)

    def discard(self, job: str) -> None:
        self._spooler.discard(job)

    def lines(
        self, job: Job, formula: Callable[[], Formula], binary: bool, scratch: Path | None
    ) -> Iterator[bytes]:
        """The DRAT proof of a job that is UNSAT."""
        try:
            with explaining(self._store.url), tempfile.TemporaryDirectory(dir=scratch) as folder:
                chunks = partial(read_spool, self._spool(job, Path(folder)))
                yield from merge(formula(), chunks, _unpacked, binary)
        except (ProofError, OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise ProofError(f"there is no proof of job {job.id}: {cause}") from None

    def _drain_until(self, done: threading.Event, jobs: Set[str]) -> None:
        busy = False
        while not done.wait(0 if busy else POLL_SECONDS):
            busy = False
            with suppress(ClusterError), explaining(self._store.url):
                busy = self._drain_active(jobs)

    def _drain_active(self, jobs: Set[str]) -> bool:
        """An ended job adds nothing, and its file may have been discarded."""
        busy = False
        for job in jobs & set(self._store.proofs.to_drain()):
            with suppress(NoSuchJobError):
                busy |= self._store.jobs.get(job).active and self._spooler.drain(job)
        return busy

    def _spool(self, job: Job, scratch: Path) -> Path:
        if not job.options.keep_proof:
            raise ProofError("none was asked for when it was submitted")
        if job.swept:
            raise ProofError("retention has freed it")
        while self._spooler.drain(job.id):
            pass
        if (spooler := self._spooler_of(job.id) or SERVER) == self._spooler.name:
            self._spooler.mend(job.id)
            return self._spooler.spool(job.id)
        if spooler != SERVER:
            raise ProofError(f"it is being kept in {spooler}; ask for it there")
        with (path := scratch / "spool").open("wb") as file:
            while block := self._block(job.id, file.tell()):
                file.write(block)
        self._spooler_of(job.id)
        return path

    def _spooler_of(self, job: str) -> str:
        """Raises ProofError if the proof has been given up."""
        state = self._store.proofs.state(job)
        if state.lost:
            raise ProofError(state.lost)
        return state.spooler

    def _block(self, job: str, offset: int) -> bytes:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                with explaining(self._store.url):
                    block = self._store.proofs.request(job, offset, _BLOCK_SECONDS)
                if block is not None:
                    return block
            except UnreachableError:
                time.sleep(POLL_SECONDS)
        raise ProofError("`qsat serve`, which keeps it, does not answer; try `qsat result` later")
