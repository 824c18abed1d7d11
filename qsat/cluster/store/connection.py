"""Connecting, and saying plainly why that failed."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

import redis

from qsat.cluster import config
from qsat.cluster.store import keys, rights
from qsat.cluster.store.urls import connection_options, without_password
from qsat.errors import (
    ClusterError,
    FullError,
    IncompatibleError,
    PermissionDeniedError,
    UnreachableError,
)

Redis: TypeAlias = Any
"""redis-py's annotations mix its blocking and its async replies."""

FORMAT_VERSION = 1
MOST_MEMORY_SHARE = 0.9
"""From here on the server's memory is kept for the jobs that are running."""
FULL = "is full: `qsat delete` frees space, and running jobs go on once there is some"
_PASSING = ("BUSY ", "MASTERDOWN", "NOREPLICAS", "TRYAGAIN", "read only replica", "max number of")
"""Signs of a refusal that ends by itself."""


class WrongPasswordError(PermissionDeniedError):
    """Or none was given, or the account does not exist."""


class DiskFullError(FullError):
    """The server takes no writes, since it cannot save them. `qsat serve` ends that at once."""


def connect(url: str) -> Redis:
    return redis.Redis.from_pool(redis.ConnectionPool(**connection_options(url)))


def check_format(server: Redis) -> None:
    found = server.get(keys.FORMAT)
    if found is None:
        server.set(keys.FORMAT, FORMAT_VERSION, nx=True)
    elif found != str(FORMAT_VERSION).encode():
        raise IncompatibleError(
            f"the cluster's data has format {found.decode(errors='replace')}, and this qsat "
            f"reads format {FORMAT_VERSION}: install the version that the cluster runs"
        )


def memory_share(server: Redis) -> float:
    """How much of its limit the server uses; 0 if it has none."""
    memory = server.info("memory")
    return float(memory["used_memory"] / memory["maxmemory"]) if memory.get("maxmemory") else 0


def seconds(server_time: tuple[int, int]) -> float:
    return server_time[0] + server_time[1] / 1e6


def check_rights(url: str) -> None:
    """Raises PermissionDeniedError, and names all that the URL's account lacks."""
    with explaining(url):
        missing = rights.missing_rights(connect(url).connection_pool)
    if missing:
        raise _lacking(url, missing)


@contextmanager
def explaining(url: str) -> Iterator[None]:
    """Turn Redis's errors into one line for the user."""
    try:
        yield
    except redis.RedisError as error:
        raise _explained(url, error) from None


def _explained(url: str, error: redis.RedisError) -> ClusterError:
    cluster, said = f"the cluster at {without_password(url)}", str(error)
    if isinstance(error, redis.AuthenticationError):
        return WrongPasswordError(f"{cluster} needs another password: see `qsat serve`'s output")
    if isinstance(error, redis.ConnectionError | redis.TimeoutError):
        causes = filter(None, [said.rstrip("."), config.advice_if_silent(url)])
        return UnreachableError(f"{cluster} does not answer: {'. '.join(causes)}")
    if isinstance(error, redis.OutOfMemoryError) or "'maxmemory'" in said:
        return FullError(f"{cluster} {FULL}")
    if "MISCONF" in said:
        return DiskFullError(f"{cluster} cannot write to its disk, which may be full")
    if rights.is_denial(error):
        with suppress(redis.RedisError):
            if missing := rights.missing_rights(connect(url).connection_pool):
                return _lacking(url, missing)
        return PermissionDeniedError(f"{cluster} denies your account a right: {_cause(said)}")
    kind = UnreachableError if any(sign in said for sign in _PASSING) else ClusterError
    return kind(f"{cluster} refused: {_cause(said)}")


def _cause(said: str) -> str:
    """Without the command, which redis-py quotes for a pipeline and which may be a whole script."""
    return said.rpartition("of pipeline caused error: ")[2]


def _lacking(url: str, missing: list[str]) -> PermissionDeniedError:
    kinds = {"+": "the command", "~": "the keys", "&": "the channels"}
    names = [f"{kinds[r[0]]} {r[1:].upper() if r[0] == '+' else r[1:]}" for r in missing[:3]]
    more = f" and {len(missing) - 3} more" if missing[3:] else ""
    return PermissionDeniedError(
        f"your account at {without_password(url)} may not use {', '.join(names)}{more}: "
        f"ask its administrator for ACL SETUSER NAME {' '.join(missing)}"
    )
