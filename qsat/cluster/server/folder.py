"""The server's data folder: its lock, its password, and the room that is left in it."""

import json
import logging
import os
import re
import shutil
from contextlib import AbstractContextManager, suppress
from pathlib import Path

import filelock

from qsat.cluster.config.private import read_private, write_private
from qsat.cluster.server.valkey import new_password
from qsat.cluster.store.damage import try_to_keep_copy
from qsat.errors import ClusterError, InputError, OutputError
from qsat.proof.growth import free_bytes

log = logging.getLogger(__name__)

_RESERVE_BYTES, _RESERVE_SHARE = 16 * 2**20, 1 / 8
_RESERVE_FILES = 4
"""A new snapshot takes three more files for a moment."""
_PASSWORD = re.compile(rb'"password": *("[ !#-\[\]-~]+")')


class DataFolder:
    def __init__(self, path: Path) -> None:
        self.path, self._reserve, self._settings = path, path / "reserve", path / "server.json"
        self.password, self._has_password = "", False
        self._held = 0

    def claim(self) -> AbstractContextManager[object]:
        """Two servers on one folder would ruin its data. Its files are for the owner alone."""
        os.umask(0o077)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            return filelock.FileLock(self.path / "server.lock").acquire(timeout=0)
        except filelock.Timeout:
            raise ClusterError(f"{self.path}: another `qsat serve` is using this folder") from None
        except OSError as error:
            cause = f"cannot keep data there: {error.strerror}; --data names another folder"
            raise ClusterError(f"{self.path}: {cause}") from None

    def load_password(self, remembered: str | None) -> None:
        """`remembered` is the config file's. It stands in for one that a power cut has ruined."""
        try:
            settings = read_private(self._settings, password=str)
        except InputError:
            content = self._settings.read_bytes()
            if _is_json(content):
                raise
            self.password = self._salvage_password(content, remembered)
        else:
            self.password = settings["password"] if settings else new_password()
            self._has_password = bool(settings)
        self.save_password()

    def save_password(self) -> bool:
        """Return whether it is on the disk now."""
        if not self._has_password:
            with suppress(OutputError):
                write_private(self._settings, password=self.password)
                self._has_password = True
        return self._has_password

    def free_bytes(self) -> float:
        return free_bytes(self.path)

    def hold_reserve(self) -> None:
        """Take some room, to give back when the disk is full: at most half of what is left."""
        usage = shutil.disk_usage(self.path)
        size = int(min(_RESERVE_BYTES, _RESERVE_SHARE * usage.total, (usage.free + self._held) / 2))
        if size <= self._held:
            return
        try:
            self._reserve.mkdir(exist_ok=True)
            for number in range(_RESERVE_FILES):
                _allocate(self._reserve / str(number), size // _RESERVE_FILES)
            self._held = size
        except OSError:
            self.release_reserve()

    def release_reserve(self) -> None:
        shutil.rmtree(self._reserve, ignore_errors=True)
        self._held = 0

    def _salvage_password(self, content: bytes, remembered: str | None) -> str:
        found = _PASSWORD.search(content)
        password = json.loads(found[1]) if found else remembered
        loss = (
            "nothing is lost" if password else "the password is new, so workers need the new line"
        )
        kept = try_to_keep_copy(self._settings)
        log.warning("%s: it is broken, and is written anew; %s. %s", self._settings, loss, kept)
        return password or new_password()


def _allocate(path: Path, size: int) -> None:
    if not hasattr(os, "posix_fallocate"):
        path.write_bytes(bytes(size))
        return
    with path.open("wb") as file:
        os.posix_fallocate(file.fileno(), 0, size)


def _is_json(content: bytes) -> bool:
    try:
        json.loads(content)
    except ValueError:
        return False
    return True
