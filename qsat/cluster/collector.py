"""A client's side of a proof: it gets hold of the chunks, and merges them."""

import logging
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Set
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial
from pathlib import Path

import platformdirs

from qsat.cluster.job import Job
from qsat.cluster.keeper import POLL_SECONDS, Keeper
from qsat.cluster.packing import unpack
from qsat.cluster.store import Store, explaining
from qsat.cluster.store.proofs import SERVER
from qsat.errors import ClusterError, NoSuchJobError, ProofError, UnreachableError
from qsat.formula import Formula
from qsat.proof.chunks import read_spool
from qsat.proof.merge import merge

log = logging.getLogger(__name__)

_BLOCK_SECONDS, _PATIENCE_SECONDS = 10, 60
_unpacked = partial(unpack, most_bytes=2**31 - 2)


class Collector:
    """On a server that keeps no proofs itself, it is the keeper of this job's."""

    def __init__(self, store: Store, job: str, folder: Path | None = None) -> None:
        folder = folder or platformdirs.user_data_path("qsat") / "collected"
        self._store, self._job = store, job
        self._keeper = Keeper(store, folder, f"{folder} on {socket.gethostname()}")
        self._warned = False

    def draining(self) -> AbstractContextManager[None]:
        return self._repeating(self._drain_own)

    def draining_all(self, jobs: Set[str]) -> AbstractContextManager[None]:
        return self._repeating(partial(self._drain_active, jobs))

    def discard(self) -> None:
        self._keeper.discard(self._job)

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

    @contextmanager
    def _repeating(self, drain: Callable[[], bool]) -> Iterator[None]:
        done = threading.Event()

        def repeat() -> None:
            busy = False
            while not done.wait(0 if busy else POLL_SECONDS):
                busy = False
                with suppress(ClusterError), explaining(self._store.url):
                    busy = drain()

        thread = threading.Thread(target=repeat, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join(POLL_SECONDS)

    def _drain_own(self) -> bool:
        busy = self._keeper.drain(self._job)
        if not self._warned and (lost := self._store.proofs.state(self._job).lost):
            log.warning("there will be no proof: %s. The search goes on", lost)
            self._warned = True
        return busy

    def _drain_active(self, jobs: Set[str]) -> bool:
        """An ended job adds nothing, and its file may have been discarded."""
        busy = False
        for job in jobs & set(self._store.proofs.to_drain()):
            with suppress(NoSuchJobError):
                busy |= self._store.jobs.get(job).active and self._keeper.drain(job)
        return busy

    def _spool(self, job: Job, scratch: Path) -> Path:
        if not job.options.keep_proof:
            raise ProofError("none was asked for when it was submitted")
        if job.swept:
            raise ProofError("retention has freed it")
        while self._keeper.drain(job.id):
            pass
        if (keeper := self._check_state() or SERVER) == self._keeper.name:
            return self._keeper.spool(job.id)
        if keeper != SERVER:
            raise ProofError(f"it is being kept in {keeper}; ask for it there")
        with (path := scratch / "spool").open("wb") as file:
            while block := self._block(file.tell()):
                file.write(block)
        self._check_state()
        return path

    def _check_state(self) -> str:
        state = self._store.proofs.state(self._job)
        if state.lost:
            raise ProofError(state.lost)
        return state.keeper

    def _block(self, offset: int) -> bytes:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while time.monotonic() < deadline:
            try:
                with explaining(self._store.url):
                    block = self._store.proofs.request(self._job, offset, _BLOCK_SECONDS)
                if block is not None:
                    return block
            except UnreachableError:
                time.sleep(POLL_SECONDS)
        raise ProofError("`qsat serve`, which keeps it, does not answer; try `qsat result` later")
