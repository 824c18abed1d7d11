"""Addresses and ports."""

import ipaddress
import re
import socket
from contextlib import suppress
from pathlib import Path

from qsat.errors import ClusterError

LOOPBACK = "127.0.0.1"
EVERYWHERE = {"0.0.0.0": LOOPBACK, "::": "::1"}
"""The addresses that stand for all of a machine's, each with its loopback."""
_VIRTUAL = re.compile(
    r"lo\d*$|br-|bridge\d|cali|cni|docker|dummy|flannel|lx[cd]br|podman|tailscale|tap|u?tun"
    r"|vboxnet|virbr|vmnet|wg|zt"
)
"""The interfaces of containers, virtual machines and VPNs, which the lab seldom reaches."""


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as listener:
        return int(listener.getsockname()[1])


def check_can_listen(bind: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in bind else socket.AF_INET
    try:
        socket.create_server((bind, port), family=family).close()
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise ClusterError(f"cannot listen on {bind}, port {port}: {cause}") from None


def own_addresses(family: socket.AddressFamily) -> list[str]:
    """Those at which others may reach this machine, the likeliest first. Nothing is sent."""
    import psutil

    down = {name for name, state in psutil.net_if_stats().items() if not state.isup}
    routed, ranked = _default_interface(family), []
    for name, entries in psutil.net_if_addrs().items():
        for entry in entries if name not in down else ():
            if entry.family == family and "%" not in entry.address:
                address = ipaddress.ip_address(entry.address)
                rank = bool(_VIRTUAL.match(name)), address.is_link_local, name != routed
                ranked += [] if address.is_loopback else [(rank, entry.address)]
    return [address for _, address in sorted(ranked, key=lambda pair: pair[0])]


def _default_interface(family: socket.AddressFamily) -> str | None:
    """That of the cheapest default route. Only Linux tells."""
    with suppress(OSError, ValueError):
        if family == socket.AF_INET:
            rows = map(str.split, Path("/proc/net/route").read_text().splitlines()[1:])
            return min((int(row[6]), row[0]) for row in rows if not int(row[7], 16))[1]
        rows = map(str.split, Path("/proc/net/ipv6_route").read_text().splitlines())
        return min((int(row[5], 16), row[9]) for row in rows if not int(row[1], 16))[1]
    return None
