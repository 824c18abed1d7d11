"""A server has several addresses. Which of them work depends on the machine that asks."""

import ipaddress
import queue
import re
import socket
import threading
from contextlib import suppress
from urllib.parse import unquote, urlsplit

_ANSWER_SECONDS, _HEAD_START_SECONDS = 3, 0.25


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_own(host: str) -> bool:
    """Whether it is an address of this machine, as that of Docker's bridge is of many."""
    with suppress(OSError, ValueError):
        family = socket.AF_INET6 if ipaddress.ip_address(host).version == 6 else socket.AF_INET
        with socket.socket(family) as probe:
            probe.bind((host, 0))
        return True
    return False


def with_host(url: str, host: str) -> str:
    """A URL of the form that `qsat serve` writes, with another host."""
    bracketed = f"[{host}]" if ":" in host else host
    return re.sub(r"(?<=@)[^@]*(?=:\d+$)", lambda _: bracketed, url)


def first_answering(urls: list[str]) -> str | None:
    """Each has a short head start on the next, so a silent one does not hold up the others."""
    outcomes: queue.SimpleQueue[str | None] = queue.SimpleQueue()
    pending = 0

    def attempt(url: str) -> None:
        outcomes.put(url if _takes_password(url) else None)

    for url in urls:
        threading.Thread(target=attempt, args=[url], daemon=True).start()
        try:
            if found := outcomes.get(timeout=_HEAD_START_SECONDS):
                return found
        except queue.Empty:
            pending += 1
    with suppress(queue.Empty):  # A name server may never answer.
        for _ in range(pending):
            if found := outcomes.get(timeout=_ANSWER_SECONDS):
                return found
    return None


def _takes_password(url: str) -> bool:
    """So it is our server, and not another at the same private address."""
    with suppress(OSError, ValueError):
        parts = urlsplit(url)
        password = unquote(parts.password or "").encode()
        with socket.create_connection((parts.hostname, parts.port or 0), _ANSWER_SECONDS) as link:
            link.sendall(b"*2\r\n$4\r\nAUTH\r\n$%d\r\n%s\r\n" % (len(password), password))
            return link.recv(3) == b"+OK"
    return False
