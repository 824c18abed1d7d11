"""What a cluster's URL means. It is read once, by redis-py, for the store and for Celery alike."""

import os
import re
import ssl
import sys
from typing import Any
from urllib.parse import urlsplit

import redis
from redis.connection import parse_url

from qsat.errors import ClusterError

SOCKET_SECONDS = 5
_IGNORED = {
    "decode_responses",
    "encoding",
    "encoding_errors",
    "legacy_responses",
    "max_connections",
    "protocol",
    "retry_on_error",
    "retry_on_timeout",
    "timeout",
}
"""They shape a program's replies, its pool and its retries, and qsat needs its own."""
_TLS_PATHS = ("ssl_ca_certs", "ssl_ca_path", "ssl_certfile", "ssl_keyfile")


def connection_options(url: str) -> dict[str, Any]:
    """The arguments of a redis-py connection pool."""
    given = {name: value for name, value in _parsed(url).items() if name not in _IGNORED}
    options = {
        "connection_class": redis.Connection,
        "db": 0,
        "protocol": 2,
        "socket_timeout": SOCKET_SECONDS,
        "socket_connect_timeout": SOCKET_SECONDS,
        **given,
    }
    kind = options.pop("connection_class")
    if kind is not redis.UnixDomainSocketConnection:
        options.setdefault("socket_keepalive", True)
        if sys.platform == "win32":
            options["socket_keepalive_options"] = {}  # Wine refuses one of redis-py's.
    if kind is redis.SSLConnection:
        options |= _verification(given)
    try:
        kind(**options)  # It does not connect yet.
    except (TypeError, ValueError, AttributeError, redis.RedisError) as error:
        unknown = re.search(r"unexpected keyword argument ('\w+')", str(error))
        cause = f"there is no option {unknown[1]}" if unknown else "an option has a bad value"
        raise ClusterError(f"{without_password(url)} is not a valid URL: {cause}") from None
    return {**options, "connection_class": kind}


def without_password(url: str) -> str:
    """For people to read. In a URL that is not valid, the password could be anywhere."""
    try:
        database = _parsed(url).get("db")
    except ClusterError:
        return "the given URL"
    parts = urlsplit(url)
    shown = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}"
    if parts.scheme == "unix":
        return f"{shown}{parts.path}{f'?db={database}' if database else ''}"
    return f"{shown}/{database}" if database else shown


def _parsed(url: str) -> dict[str, Any]:
    if not re.match(r"(rediss?|unix)://", url, re.IGNORECASE):
        raise ClusterError("a cluster's URL has the form redis://:PASSWORD@HOST:PORT")
    try:
        options: dict[str, Any] = parse_url(url)  # type: ignore[no-untyped-call]
    except ValueError as error:
        option = re.match(r"Invalid value for ('\w+')", str(error))
        cause = f"{option[1]} has a bad value" if option else "its host or port cannot be read"
    else:
        if not _has_stray_at(url):
            return options
        cause = "it has an @ after its host"
    hint = "; in a password, write / ? # [ ] as %2F %3F %23 %5B %5D" if "@" in url else ""
    raise ClusterError(f"the cluster's address is not a valid URL: {cause}{hint}")


def _has_stray_at(url: str) -> bool:
    """Then a part of the password has passed for the host and the port."""
    parts = urlsplit(url)
    names = [field.partition("=")[0] for field in parts.query.split("&")]
    return parts.scheme != "unix" and "@" in "".join([parts.path, parts.fragment, *names])


def _verification(given: dict[str, Any]) -> dict[str, Any]:
    """A `rediss://` URL may name certificates, but cannot switch their check off."""
    for name, strict in (("ssl_cert_reqs", "required"), ("ssl_check_hostname", True)):
        if given.get(name, strict) != strict:
            raise ClusterError(
                f"qsat always verifies a server's certificate and name: give ssl_ca_certs=PATH "
                f"for an authority of your own, but not {name}"
            )
    for name in _TLS_PATHS:
        if name in given and not os.access(given[name], os.R_OK):
            raise ClusterError(f"{given[name]}: the URL's {name} cannot be read")
    checks: dict[str, Any] = {"ssl_cert_reqs": ssl.CERT_REQUIRED, "ssl_check_hostname": True}
    if ciphers := given.get("ssl_ciphers"):
        checks["ssl_ciphers"] = f"{ciphers}:!aNULL"  # Those need no certificate.
    return checks
