"""Keeps a server running on its data folder: it starts it, watches it, and starts it again."""

import logging
import shutil
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from qsat.cluster.network import check_can_listen
from qsat.cluster.server import recovery, valkey
from qsat.cluster.server.advertising import remembered_password
from qsat.cluster.server.folder import DataFolder
from qsat.cluster.server.persistence import Persistence
from qsat.cluster.store import Store, explaining
from qsat.cluster.store.connection import FULL
from qsat.errors import ClusterError, UnreachableError

log = logging.getLogger(__name__)

_CHORE_SECONDS = 1


@dataclass(frozen=True)
class Settings:
    data: Path
    bind: str
    port: int
    memory: int
    keep_days: float


class Service:
    def __init__(self, settings: Settings) -> None:
        valkey.program()  # Where there is none, say so before anything is written.
        self._settings, self._folder = settings, DataFolder(settings.data)
        self._claim, self._running = ExitStack(), ExitStack()
        self._is_declared, self._next_chores = False, 0.0

    @property
    def url(self) -> str:
        return self._server.url

    def start(self, repair: bool) -> None:
        self._claim.enter_context(self._folder.claim())
        valkey.end_leftover(self._folder.path)
        check_can_listen(self._settings.bind, self._settings.port)
        self._claim.callback(self._folder.release_reserve)
        self._folder.release_reserve()
        self._folder.load_password(remembered_password(self._settings.port))
        self._start_server(repair)

    def check(self) -> None:
        """To be called several times a second."""
        try:
            self._server.check_running()
        except ClusterError as error:
            log.warning("%s; starting it again", error)
            self._running.close()
            self._folder.release_reserve()
            self._start_server(repair=False)
        self._persistence.check()
        if time.monotonic() >= self._next_chores:
            self._do_chores()

    def close(self) -> None:
        with self._claim:
            self._running.close()

    def _start_server(self, repair: bool) -> None:
        recovery.recover(self._folder.path, repair)
        self._load(repair)
        self._persistence = Persistence(self._server, self._folder)
        self._running.callback(self._persistence.close)
        self._persistence.check()
        self.store, self._is_declared = Store(self.url), False
        self._do_chores()
        with suppress(UnreachableError), explaining(self.url):
            if self.store.health.is_full():
                log.warning("the server %s", FULL)

    def _load(self, repair: bool) -> None:
        """Valkey may find damage that has left the files' structure whole."""
        data = self._folder.path
        has_data = recovery.has_data(data)
        try:
            self._launch(appending=True)
        except valkey.StoppedError as error:
            if has_data and not error.blames_content:
                raise
            if has_data:
                recovery.give_up_all(data / recovery.FOLDER, f"cannot be loaded: {error}", repair)
                self._load(repair)
            else:
                # The disk may be too full for the first files.
                shutil.rmtree(data / recovery.FOLDER, ignore_errors=True)
                self._launch(appending=False)

    def _launch(self, appending: bool) -> None:
        settings = self._settings
        storage = valkey.Storage(self._folder.path, self._folder.password, appending)
        self._server = valkey.Server(settings.port, settings.bind, storage, settings.memory)
        self._running.callback(self._server.stop)
        self._server.wait_until_ready()

    def _do_chores(self) -> None:
        """A server that is full refuses them, for as long as that lasts."""
        self._next_chores = time.monotonic() + _CHORE_SECONDS
        with suppress(UnreachableError), explaining(self.url):
            if not self._is_declared:
                self.store.workers.declare_protocol()
                self.store.proofs.declare_spooler()
                self.store.retention.keep_for(self._settings.keep_days)
                self._is_declared = True
            self.store.retention.sweep_if_due()
