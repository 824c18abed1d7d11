"""Connecting, and saying plainly why that failed."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias

import redis

from qsat.cluster.store import keys
from qsat.errors import ClusterError, UnreachableError

Redis: TypeAlias = Any
"""redis-py's annotations mix its blocking and its async replies."""

FORMAT_VERSION = 1
SOCKET_SECONDS = 5


def connect(url: str) -> Redis:
    if not re.match(r"rediss?://", url):
        raise ClusterError("a cluster's URL has the form redis://:PASSWORD@HOST:PORT")
    try:
        return redis.Redis.from_url(
            url,
            protocol=2,
            socket_timeout=SOCKET_SECONDS,
            socket_connect_timeout=SOCKET_SECONDS,
            socket_keepalive=True,
        )
    except (ValueError, TypeError):
        raise ClusterError(f"{without_password(url)} is not a valid URL") from None


def check_format(server: Redis) -> None:
    found = server.get(keys.FORMAT)
    if found is None:
        server.set(keys.FORMAT, FORMAT_VERSION, nx=True)
    elif found != str(FORMAT_VERSION).encode():
        raise ClusterError(
            f"the cluster's data has format {found.decode(errors='replace')}, and this qsat "
            f"reads format {FORMAT_VERSION}: install the version that the cluster runs"
        )


def seconds(server_time: tuple[int, int]) -> float:
    return server_time[0] + server_time[1] / 1e6


def without_password(url: str) -> str:
    return re.sub(r"//.*@", "//", url).partition("?")[0]


@contextmanager
def explaining(url: str) -> Iterator[None]:
    """Turn Redis's errors into one line for the user."""
    cluster = f"the cluster at {without_password(url)}"
    try:
        yield
    except redis.AuthenticationError:
        raise ClusterError(f"{cluster} needs another password: see `qsat serve`'s output") from None
    except (redis.ConnectionError, redis.TimeoutError) as error:
        raise UnreachableError(f"{cluster} does not answer: {error}") from None
    except redis.RedisError as error:
        raise ClusterError(f"{cluster} refused: {error}") from None
