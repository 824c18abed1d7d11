"""Keeps the server at work while its disk is full.

Valkey refuses every write once it cannot append to its log. So the saving is switched off then, and
on again when there is room. That writes a new snapshot, and only then deletes the old files.
"""

import logging
import time
from contextlib import suppress
from typing import Any

import redis

from qsat.cluster.server.folder import DataFolder
from qsat.cluster.server.recovery import remove_drafts
from qsat.cluster.server.valkey import Server
from qsat.cluster.store.connection import connect

log = logging.getLogger(__name__)

_LEAST_BYTES = 2**16
_OVERHEAD_BYTES = 2**21
"""Valkey counts its statistics and scripts as data."""
_RETRY_SECONDS, _RESERVE_SECONDS = 1, 60
_POLL_SECONDS = 0.02
_USUALLY, _EARLY, _NEVER = (100, "64mb"), (10, "1mb"), (0, "64mb")
"""When Valkey rewrites its files: once they have grown by so many percent, and have that size."""


class Persistence:
    def __init__(self, server: Server, folder: DataFolder) -> None:
        self._redis, self._folder = connect(server.administrator_url), folder
        self._is_saving, self._rule = True, _USUALLY
        self._next_attempt = self._next_reserve = 0.0

    def check(self) -> None:
        """To be called several times a second."""
        with suppress(redis.RedisError, OSError):
            if self._is_saving:
                self._watch()
            if not self._is_saving and time.monotonic() >= self._next_attempt:
                self._try_to_save()

    def close(self) -> None:
        """A last attempt, which also ends one that Ctrl-C has interrupted."""
        if self._is_saving:
            return
        with suppress(redis.RedisError, OSError):
            self._redis.config_set("appendonly", "no")  # Valkey would not stop in mid-attempt.
            self._try_to_save()
        if not self._is_saving:
            log.warning("the changes to jobs since the disk became full are lost")

    def _watch(self) -> None:
        info, free = self._info(), self._folder.free_bytes()
        if not _is_appending(info) or free < _LEAST_BYTES or not self._folder.save_password():
            self._redis.config_set("appendonly", "no")
            self._is_saving = False
            self._folder.release_reserve()
            log.warning(
                "the disk of %s is full. Jobs go on and end with their answers, but nothing is "
                "saved until there is room: free some there, or `qsat delete` jobs with proofs",
                self._folder.path,
            )
            return
        if (rule := _rewrite_rule(free, _snapshot_bytes(info))) != self._rule:
            growth, size = rule
            self._redis.config_set(
                "auto-aof-rewrite-percentage", growth, "auto-aof-rewrite-min-size", size
            )
            self._rule = rule
        if time.monotonic() >= self._next_reserve:
            self._next_reserve = time.monotonic() + _RESERVE_SECONDS
            self._folder.hold_reserve()

    def _try_to_save(self) -> None:
        needed = _snapshot_bytes(self._info()) + 2 * _LEAST_BYTES
        if self._folder.free_bytes() < needed:
            return
        started = time.monotonic()
        if self._folder.save_password() and self._rewrite():
            self._is_saving = True
            self._folder.hold_reserve()  # Before the new log has taken that room.
            log.info("there is room in %s: everything is saved again", self._folder.path)
        else:
            self._redis.config_set("appendonly", "no")
            remove_drafts(self._folder.path)
        self._next_attempt = time.monotonic() + _RETRY_SECONDS + 10 * (time.monotonic() - started)

    def _info(self) -> dict[str, Any]:
        return dict(self._redis.info("persistence", "memory"))

    def _rewrite(self) -> bool:
        """Switch the saving on, and wait for the snapshot."""
        try:
            self._redis.config_set("appendonly", "yes")
        except redis.ResponseError:
            return False
        while _is_appending(info := self._info()) and info["aof_rewrite_in_progress"]:
            time.sleep(_POLL_SECONDS)
        is_done = not info["aof_rewrite_scheduled"] and info["aof_last_bgrewrite_status"] == "ok"
        return _is_appending(info) and is_done


def _is_appending(info: dict[str, Any]) -> bool:
    return bool(info["aof_enabled"]) and info["aof_last_write_status"] == "ok"


def _rewrite_rule(free: float, snapshot: int) -> tuple[int, str]:
    """The log must not take the room for a snapshot. One that cannot fit would stop the log."""
    if free < snapshot:
        return _NEVER
    return _EARLY if free < 2 * snapshot else _USUALLY


def _snapshot_bytes(info: dict[str, Any]) -> int:
    """An estimate. Most of it is formulas, which are packed already."""
    return max(int(info["used_memory_dataset"]) - _OVERHEAD_BYTES, 0)
