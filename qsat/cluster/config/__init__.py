"""Which cluster to use. With a shared home folder, the config file is how others find a server."""

import os
import socket
from dataclasses import asdict, dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from qsat.cluster.config.hosts import first_answering, is_loopback, is_own, with_host
from qsat.cluster.config.private import read_private, write_private
from qsat.errors import ClusterError, InputError

URL_VARIABLE = "QSAT_URL"
_FOREIGN = (
    "CELERY_",
    "C_BENCH",
    "C_IMPDEBUG",
    "C_STRICT_APP",
    "C_WARN_APP",
    "FLOWER_",
    "KOMBU_",
    "PROMETHEUS_",
    "FORKED_BY_MULTIPROCESSING",
)


@dataclass(frozen=True)
class Config:
    """All but `url` is there only if `qsat serve` has written it."""

    url: str
    hosts: list[str] = field(default_factory=list)
    """Other addresses and names of the server, the likeliest first."""
    machine: str = ""
    """The server's host name."""
    loopback: str = ""
    """Its address for its own machine."""

    def urls(self) -> list[str]:
        """In the order to try. Elsewhere than on the server, any user may be listening locally."""
        is_here = self.machine == socket.gethostname()
        own = [self.loopback] if is_here and self.loopback else []
        others = [host for host in self.hosts if is_here or not is_own(host)]
        urls = [with_host(self.url, host) for host in (*own, *others)]
        urls.insert(len(own), self.url)
        return list(dict.fromkeys(urls))


def config_path() -> Path:
    import platformdirs

    return platformdirs.user_config_path("qsat") / "config.json"


def given_url(flag: str | None = None) -> str | None:
    """One that the user has named. It is taken as it is."""
    return flag or os.environ.get(URL_VARIABLE) or None


def find_url(given: str | None = None) -> str | None:
    """Of a saved server's addresses, this picks one that answers from here."""
    if url := given_url(given):
        return url
    if not (config := saved()):
        return None
    urls = config.urls()
    return (len(urls) > 1 and first_answering(urls)) or config.url


def require_url(given: str | None = None) -> str:
    if url := find_url(given):
        return url
    raise ClusterError(
        f"no cluster is configured: start one with `qsat serve`, or give --url or {URL_VARIABLE}"
    )


def saved() -> Config | None:
    if not (settings := read_private(path := config_path(), url=str)):
        return None
    hosts = settings.get("hosts", [])
    names = [settings.get(name, "") for name in ("machine", "loopback")]
    if not isinstance(hosts, list) or not all(isinstance(name, str) for name in hosts + names):
        raise InputError(str(path), '"hosts", "machine" or "loopback" is not made of names')
    return Config(settings["url"], hosts, *names)


def save(config: Config) -> None:
    write_private(config_path(), **{name: value for name, value in asdict(config).items() if value})


def saved_url() -> str | None:
    return config.url if (config := saved()) else None


def save_url(url: str) -> None:
    save(Config(url))


def advice_if_silent(url: str) -> str:
    """What the config file knows of why a server does not answer, if the URL is from there."""
    try:
        config, host = saved(), urlsplit(url).hostname or ""
    except (InputError, ValueError):
        return ""
    if not config or config.url != url or config.machine == socket.gethostname():
        return ""
    if not is_loopback(host):
        return f"Nor does it answer at {', '.join(config.hosts)}" if config.hosts else ""
    serve = "`qsat serve --bind 0.0.0.0`"
    if config.machine:
        return f"The server on {config.machine} lets no other machine in: start it as {serve}"
    return (
        f"{config_path()} names {host}, which is this machine. If the server is on another, "
        f"start it again as {serve} with this version of qsat, or give --url"
    )


def forget_foreign_settings() -> None:
    """Celery, Flower and their libraries obey variables that are set for some other program."""
    for name in list(os.environ):
        if name.upper().startswith(_FOREIGN):
            del os.environ[name]
