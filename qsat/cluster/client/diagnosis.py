"""The checks of `qsat doctor`: of this machine, and of its way to the cluster."""

import platform
import re
import shlex
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from qsat import __version__
from qsat.cluster import config
from qsat.cluster.config.private import is_private
from qsat.cluster.machine.limits import usable_cores, usable_memory
from qsat.cluster.machine.priority import priority_obstacle
from qsat.cluster.protocol.base import PROTOCOL
from qsat.cluster.store import Store, explaining, rights
from qsat.cluster.store.connection import WrongPasswordError, check_rights
from qsat.cluster.store.urls import without_password
from qsat.errors import (
    ClusterError,
    FullError,
    IncompatibleError,
    InputError,
    PermissionDeniedError,
    UnreachableError,
)
from qsat.native.library import cache_folder

_LEAST_MEMORY = 2**28
_CACHE_BYTES = 2**22
_OLDEST_REDIS = (6, 2)
_NEW_LINE = "use the URL in the line that `qsat serve` prints, with --url or QSAT_URL"


@dataclass(frozen=True)
class Finding:
    check: str
    status: Literal["ok", "warning", "fault", "skipped"]
    detail: str
    remedy: str = ""


def examine(flag: str | None) -> Iterator[Finding]:
    """`flag` is a URL that the user has given. What an earlier fault hides is skipped."""
    yield from (_cores(), _memory(), _priority(), _compile_cache())
    due = ["config", "address", "password", "rights", "versions", "persistence", "space", "workers"]
    try:
        for finding in _way_to_cluster(flag):
            due.remove(finding.check)
            yield finding
    except ClusterError as error:
        yield Finding(due.pop(0), "fault", str(error), "see the server's log, and try again")
    yield from (Finding(check, "skipped", "not checked") for check in due)


def _cores() -> Finding:
    cores = usable_cores()
    return Finding("cores", "ok", f"{cores.amount}, as {cores.source} allows")


def _memory() -> Finding:
    memory = usable_memory()
    detail = f"{memory.amount >> 20} MB, as {memory.source} allows"
    if memory.amount < _LEAST_MEMORY:
        return Finding("memory", "fault", detail, f"allow at least {_LEAST_MEMORY >> 20} MB")
    return Finding("memory", "ok", detail)


def _priority() -> Finding:
    if obstacle := priority_obstacle():
        detail = f"a worker may slow the machine's owner: {obstacle.reason}"
        return Finding("priority", "warning", detail, f"give it --when-idle, or {obstacle.remedy}")
    return Finding("priority", "ok", "a worker started from here gives way to the machine's owner")


def _compile_cache() -> Finding:
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(_CACHE_BYTES))
    except OSError as error:
        detail = f"{folder} cannot be written, so code is compiled at each start: {error.strerror}"
        remedy = "set NUMBA_CACHE_DIR to a folder that you may write to, and that has room"
        return Finding("compile cache", "fault", detail, remedy)
    empty = "" if any(folder.glob("*.o")) else ", still empty: the first run takes a minute longer"
    return Finding("compile cache", "ok", f"{folder}{empty}")


def _way_to_cluster(flag: str | None) -> Iterator[Finding]:
    try:
        url = config.find_url(flag)
    except InputError as error:
        remedy = f"mend or delete that file, or {_NEW_LINE}"
        yield Finding("config", "fault", str(error), remedy)
        return
    yield _config(flag, url)
    if not url:
        return
    yield from (access := _access(url))
    if access[-1].status != "ok":
        return
    try:
        store = Store(url)
        with explaining(url):
            store.workers.check_protocol()
    except IncompatibleError as error:
        yield Finding("versions", "fault", *str(error).rsplit(": ", 1))
        return
    with explaining(url):
        yield from (check(store) for check in (_versions, _persistence, _space, _workers))


def _config(flag: str | None, url: str | None) -> Finding:
    path = config.config_path()
    if config.given_url(flag):
        return Finding("config", "ok", f"the URL is from {'--url' if flag else 'QSAT_URL'}")
    if not url:
        detail = "no cluster is configured, so `qsat submit` uses this machine alone"
        return Finding("config", "warning", detail, f"start `qsat serve`, or {_NEW_LINE}")
    if not is_private(path):
        detail = f"other users may read the password in {path}"
        return Finding("config", "fault", detail, f"run `chmod 600 {shlex.quote(str(path))}`")
    return Finding("config", "ok", f"the URL is from {path}")


def _access(url: str) -> list[Finding]:
    """The address, the password and the rights, up to the first fault."""
    address = Finding("address", "ok", f"{without_password(url)} answers")
    password = Finding("password", "ok", "it is accepted")
    try:
        check_rights(url)
    except WrongPasswordError as error:
        return [address, Finding("password", "fault", str(error), _NEW_LINE)]
    except PermissionDeniedError as error:
        remedy = f"these rules give all that qsat needs: {rights.RULES}"
        return [address, password, Finding("rights", "fault", str(error), remedy)]
    except FullError:
        pass
    except UnreachableError as error:
        remedy = (
            "check that the server runs, as `qsat serve --bind 0.0.0.0` if on another machine, "
            "and that its firewall lets this machine reach that port"
        )
        return [Finding("address", "fault", str(error), remedy)]
    except ClusterError as error:
        return [Finding("address", "fault", str(error), f"correct the URL, or {_NEW_LINE}")]
    return [address, password, Finding("rights", "ok", "the account has all that qsat needs")]


def _versions(store: Store) -> Finding:
    server = store.health.version()
    if tuple(map(int, re.findall(r"\d+", server))) < _OLDEST_REDIS:
        remedy = "use Redis 6.2 or later, or `qsat serve`"
        return Finding("versions", "fault", f"{server} is too old", remedy)
    own = f"qsat {__version__}, protocol {PROTOCOL}, Python {platform.python_version()}"
    return Finding("versions", "ok", f"{own}, {server}")


def _persistence(store: Store) -> Finding:
    health = store.health
    if health.is_replica():
        detail, remedy = "the server is a replica", "give the URL of its primary"
    elif health.fails_to_save():
        detail, remedy = "the server cannot write to its disk", "free some room on its disk"
    elif not health.appends():
        detail = "the server does not save each change, so a restart loses jobs and answers"
        remedy = "set its `appendonly yes`; if it is `qsat serve`, free some room on its disk"
    elif health.evicts():
        detail = "the server drops data when it is full"
        remedy = "set its `maxmemory-policy noeviction`"
    else:
        return Finding("persistence", "ok", "the server saves each change, and drops nothing")
    return Finding("persistence", "fault", detail, remedy)


def _space(store: Store) -> Finding:
    if store.health.takes_no_jobs():
        remedy = "`qsat delete` old jobs, or raise `qsat serve --memory` or Redis's maxmemory"
        return Finding("space", "fault", "the server's memory is too full for a new job", remedy)
    return Finding("space", "ok", "the server has memory for new jobs")


def _workers(store: Store) -> Finding:
    workers = store.workers.alive()
    if not workers:
        return Finding("workers", "warning", "none has joined", "run `qsat worker` on any machine")
    slots = sum(worker.slots for worker in workers)
    return Finding("workers", "ok", f"{len(workers)}, with {slots} slot{'s' * (slots != 1)} in all")
