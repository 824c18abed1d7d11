"""Gives a machine its name in the cluster, and keeps its profile there up to date.

This is the supervisor's, so the cluster hears from a machine that is away too. No work depends on
it: whatever goes wrong here, the worker goes on.
"""

import itertools
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import psutil

from qsat import __version__
from qsat.cluster.machine import description
from qsat.cluster.protocol.machines import MachineState, MachineStatus, Profile
from qsat.cluster.store import Store, explaining
from qsat.cluster.store.machines import Machines
from qsat.errors import QsatError

_RENEW_SECONDS, _FAREWELL_SECONDS = 2, 0.2
_CLOCK_SLACK = 5
"""A system works out when it was booted from its clock, which may be adjusted."""


class Presence:
    def __init__(self, url: str, slots: int, memory: int | None, name: str | None = None) -> None:
        """Without a `name`, it is the host's. A name that is in use gets a number, as in lab.2."""
        self.url, self._changed = url, threading.Event()
        self._store: Store | None = None
        process, booted = psutil.Process(), psutil.boot_time()
        self._profile = Profile(
            system=description.system(),
            processor=description.processor(),
            slots=slots,
            memory=memory,
            qsat=__version__,
            booted=booted,
            pid=process.pid,
            started=process.create_time() - booted,
        )
        self.name = self._claim(name or description.host_name())

    @contextmanager
    def kept_up(self) -> Iterator[None]:
        """At the end it says that the worker has stopped, and at a fault, why."""
        thread, reason = threading.Thread(target=self._renew, daemon=True), ""
        thread.start()
        try:
            yield
        except QsatError as error:
            reason = str(error)
            raise
        finally:
            self._update(away=reason, stopped=True)
            thread.join(_FAREWELL_SECONDS)

    def set_away(self, reason: str | None) -> None:
        if (reason or "") != self._profile.away:
            self._update(away=reason or "")

    def _update(self, **news: Any) -> None:
        self._profile = self._profile.model_copy(update=news)
        self._changed.set()

    def _claim(self, wanted: str) -> str:
        names = itertools.chain([wanted], (f"{wanted}.{n}" for n in itertools.count(2)))
        with suppress(QsatError), explaining(self.url):
            claim = self._machines().claim
            return next(name for name in names if claim(name, self._profile, _is_free))
        return wanted

    def _renew(self) -> None:
        stopped = False
        while not stopped:
            self._changed.wait(_RENEW_SECONDS)
            self._changed.clear()
            profile = self._profile
            stopped, used = profile.stopped, 0 if profile.away or profile.stopped else _memory()
            with suppress(QsatError), explaining(self.url):
                profile = profile.model_copy(update={"memory_used": used})
                self._machines().announce(self.name, profile)

    def _machines(self) -> Machines:
        if not self._store or self._store.url != self.url:
            self._store = Store(self.url)
        return self._store.machines


def _is_free(holder: MachineStatus) -> bool:
    """A supervisor of this machine can be looked for. One of another has to fall silent."""
    profile, booted = holder.profile, psutil.boot_time()
    if profile.stopped or abs(profile.booted - booted) > _CLOCK_SLACK:
        return holder.state is MachineState.GONE
    with suppress(psutil.Error, ValueError):
        process = psutil.Process(profile.pid)
        is_same = abs(process.create_time() - booted - profile.started) < _CLOCK_SLACK
        return not is_same or process.status() == psutil.STATUS_ZOMBIE
    return True


def _memory() -> int:
    """That of the process which solves, which is the largest."""
    own, sizes = psutil.Process(), [0]
    for process in (own, *own.children()):
        with suppress(psutil.Error):
            sizes.append(process.memory_info().rss)
    return max(sizes)
