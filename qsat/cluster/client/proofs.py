"""A client's side of a proof: it gets hold of the chunks, and merges them."""

import io
import logging
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Set
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import BinaryIO

import platformdirs

from qsat.cluster.protocol.job import Job
from qsat.cluster.protocol.packing import unpack
from qsat.cluster.store import Store, explaining
from qsat.cluster.store.proofs import SERVER, horizon_of
from qsat.cluster.store.spooler import POLL_SECONDS, Spooler
from qsat.errors import ClusterError, NoSuchJobError, ProofError, UnreachableError
from qsat.formula import Formula
from qsat.output.descriptors import is_stream
from qsat.output.draft import nameless_file
from qsat.output.packing import packing_suffix
from qsat.proof.growth import Growth, free_bytes, shortage
from qsat.proof.merge import merge

log = logging.getLogger(__name__)

_BLOCK_SECONDS, _PATIENCE_SECONDS = 10, 60
_unpacked = partial(unpack, most_bytes=2**31 - 2)
_BINARY_FACTOR, _TEXT_FACTOR = 2, 5
"""Roughly how much larger than its packed chunks a merged proof is."""


@dataclass(frozen=True)
class _Output:
    """Where a proof will be put together, and the size of its file for each byte of its chunks."""

    folder: Path
    factor: float


class ProofFetcher:
    """On a server that spools no proofs, it spools those of its own client."""

    def __init__(self, store: Store, folder: Path | None = None) -> None:
        folder = folder or platformdirs.user_data_path("qsat") / "collected"
        self._store = store
        self._spooler = Spooler(store, folder, f"{folder} on {socket.gethostname()}")
        self._drained, self._warned_of = set[str](), set[tuple[str, str]]()
        self._output: _Output | None = None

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

    def expect_output(self, path: Path | None, binary: bool) -> None:
        """So that `warn` looks at its disk. With no `path` the proof will only be checked."""
        with suppress(OSError):
            if not path or is_stream(path):
                self._output = _Output(Path(tempfile.gettempdir()), 0)
                return
            factor = 1 if packing_suffix(path) else _BINARY_FACTOR if binary else _TEXT_FACTOR
            self._output = _Output(path.resolve().parent, factor)

    def warn(self, id: str) -> None:
        """Once for each cause: that the proof is lost, or that some disk will not hold it."""
        job, now = self._store.jobs.get(id), self._store.jobs.now()
        state = self._store.proofs.state(id)
        growth = state.growth(job, now)
        if state.lost:
            self._warn_once(id, "lost", f"{growth.warning}. The search goes on")
            return
        self._warn_once(id, "spool", growth.warning)
        is_fetched = state.spooler != self._spooler.name
        self._warn_once(id, "output", self._shortage(growth, is_fetched, horizon_of(job, now)))

    def discard(self, job: str) -> None:
        self._spooler.discard(job)

    def lines(
        self, job: Job, formula: Callable[[], Formula], binary: bool, scratch: Path | None
    ) -> Iterator[bytes]:
        """The DRAT proof of a job that is UNSAT."""
        try:
            with (
                explaining(self._store.url),
                self._spool(job, scratch) as spool,
                _scratch_file(scratch) as counts,
            ):
                yield from merge(formula(), spool, counts, _unpacked, binary)
        except (ProofError, OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise ProofError(f"there is no proof of job {job.id}: {cause}") from None

    def _warn_once(self, job: str, cause: str, warning: str) -> None:
        if warning and (job, cause) not in self._warned_of:
            log.warning("%s", warning)
            self._warned_of.add((job, cause))

    def _shortage(self, growth: Growth, is_fetched: bool, seconds: float) -> str:
        """The disk has to hold the chunks and the merged proof."""
        if not (output := self._output) or not (output.factor or is_fetched):
            return ""
        room = free_bytes(output.folder) - (output.factor + is_fetched) * growth.size
        disk = f"the disk of {output.folder}, where it will be put together,"
        return shortage(disk, room, (output.factor + 1) * growth.rate, seconds)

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

    @contextmanager
    def _spool(self, job: Job, scratch: Path | None) -> Iterator[BinaryIO]:
        if not job.options.keep_proof:
            raise ProofError("none was asked for when it was submitted")
        if job.swept:
            raise ProofError("retention has freed it")
        while self._spooler.drain(job.id):
            pass
        if (spooler := self._spooler_of(job.id) or SERVER) == self._spooler.name:
            self._spooler.mend(job.id)
            with self._spooler.spool(job.id).open("rb") as own:
                yield own
            return
        if spooler != SERVER:
            raise ProofError(f"it is being kept in {spooler}; ask for it there")
        with _scratch_file(scratch) as copy:
            while block := self._block(job.id, copy.tell()):
                copy.write(block)
            self._spooler_of(job.id)
            yield copy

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


def _scratch_file(folder: Path | None) -> BinaryIO:
    """It has no name, so even SIGKILL leaves nothing."""
    return io.BufferedRandom(nameless_file(folder))
