"""Connecting, and saying plainly why that failed."""

import re
import ssl
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias
from urllib.parse import parse_qsl, urlsplit

import redis

from qsat.cluster.store import keys
from qsat.errors import ClusterError, FullError, IncompatibleError, UnreachableError

Redis: TypeAlias = Any
"""redis-py's annotations mix its blocking and its async replies."""

FORMAT_VERSION = 1
SOCKET_SECONDS = 5
FULL = "is full: `qsat delete` frees space, and running jobs go on once there is some"
_TLS_FILES = ("ssl_ca_certs", "ssl_certfile", "ssl_keyfile")


def connect(url: str) -> Redis:
    if not re.match(r"rediss?://", url):
        raise ClusterError("a cluster's URL has the form redis://:PASSWORD@HOST:PORT")
    try:
        return redis.Redis.from_url(
            url,
            **tls_options(url),
            protocol=2,
            socket_timeout=SOCKET_SECONDS,
            socket_connect_timeout=SOCKET_SECONDS,
            socket_keepalive=True,
            **({"socket_keepalive_options": {}} if sys.platform == "win32" else {}),
        )
    except (ValueError, TypeError):
        raise ClusterError(f"{without_password(url)} is not a valid URL") from None


def tls_options(url: str) -> dict[str, Any]:
    """A `rediss://` URL may name certificates, but cannot switch their check off."""
    if not url.startswith("rediss://"):
        return {}
    given = dict(parse_qsl(urlsplit(url).query, keep_blank_values=True))
    if unknown := sorted(given.keys() - _TLS_FILES):
        raise ClusterError(f"a rediss:// URL takes {', '.join(_TLS_FILES)}, but not {unknown[0]}")
    return {**given, "ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True}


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
        if isinstance(error, redis.OutOfMemoryError) or "'maxmemory'" in str(error):
            raise FullError(f"{cluster} {FULL}") from None
        raise ClusterError(f"{cluster} refused: {error}") from None
