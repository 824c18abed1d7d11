"""Tells others where the server is: in the line that `serve` prints, and in the config file."""

import logging
import socket
from contextlib import suppress
from urllib.parse import unquote, urlsplit

from qsat.cluster import config
from qsat.cluster.config.hosts import is_loopback, with_host
from qsat.cluster.network import EVERYWHERE, own_addresses
from qsat.cluster.store.urls import without_password
from qsat.errors import InputError, OutputError

log = logging.getLogger(__name__)


class Advertiser:
    def __init__(self, url: str, bind: str, host: str | None) -> None:
        """`url` is for this machine, and `host` is the user's choice for the others."""
        self._url, self._bind, self._host = url, bind, host
        self._bound = bind if bind in EVERYWHERE else _address_of(bind)
        self._saved: config.Config | None = None
        self._has_failed = False

    @property
    def admits_others(self) -> bool:
        return not is_loopback(self._bound)

    def current(self) -> config.Config:
        """Its `url` has an address and no name: others may not know this machine's name."""
        machine, hosts = socket.gethostname(), [self._bound]
        if self._bind in EVERYWHERE:
            addresses = own_addresses(socket.AF_INET6 if ":" in self._bind else socket.AF_INET)
            hosts = [*addresses, machine]
        first, *others = dict.fromkeys([self._host, *hosts] if self._host else hosts)
        loopback = EVERYWHERE.get(self._bind, "")
        return config.Config(with_host(self._url, first), others, machine, loopback)

    def refresh(self) -> None:
        """Make this the default cluster, and keep its addresses current while it is that."""
        if (wanted := self.current()) == self._saved:
            return
        try:
            if self._saved is None:
                _keep_previous(wanted)
            if self._saved is None or self._saved == config.saved():
                config.save(wanted)
        except (InputError, OutputError) as error:
            if not self._has_failed:
                log.warning("%s. Until that works, give every command the printed --url", error)
            self._has_failed = True
            return
        if self._saved and self._saved.url != wanted.url:
            log.info("the server is now at %s", without_password(wanted.url))
        self._saved = wanted


def remembered_password(port: int) -> str | None:
    """That of the config file, if it is of a server on this machine and this port."""
    with suppress(InputError, ValueError):
        if (saved := config.saved()) and (parts := urlsplit(saved.url)).port == port:
            is_here = saved.machine == socket.gethostname() or is_loopback(parts.hostname or "")
            return unquote(parts.password or "") if is_here else None
    return None


def _address_of(host: str) -> str:
    """A machine's own name often stands for loopback."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    return str(socket.getaddrinfo(host, None, family)[0][4][0])


def _keep_previous(wanted: config.Config) -> None:
    path = config.config_path()
    previous = path.with_name("config.previous.json")
    try:
        earlier = config.saved_url()
    except InputError as error:
        if "not valid JSON" not in str(error):
            raise
        with suppress(OSError):
            log.warning("%s; it is now in %s", error, path.replace(previous))
        return
    if earlier and with_host(earlier, "") != with_host(wanted.url, ""):
        with suppress(OSError):
            moved = "%s was the default cluster; that setting is now in %s"
            log.warning(moved, without_password(earlier), path.replace(previous))
