"""The config file: its privacy, and the choice among a server's addresses."""

import ctypes
import re
import socket
import stat
from contextlib import ExitStack

import psutil
import pytest

from qsat.cluster import config
from qsat.cluster.config.hosts import with_host
from qsat.cluster.network import free_port
from qsat.cluster.server.valkey import Server
from qsat.errors import InputError
from tests.support.lab import WINDOWS


@pytest.fixture(autouse=True)
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(config, "config_path", lambda: tmp_path / "config.json")
    return config.config_path()


def access_list(path):
    """As Windows writes it: (TYPE;FLAGS;RIGHTS;;;WHO) for each entry."""
    security, descriptor, text = ctypes.windll.advapi32, (ctypes.c_char * 999)(), ctypes.c_wchar_p()
    assert security.GetFileSecurityW(str(path), 4, descriptor, 999, ctypes.byref(ctypes.c_int()))
    convert = security.ConvertSecurityDescriptorToStringSecurityDescriptorW
    assert convert(descriptor, 1, 4, ctypes.byref(text), None)
    return text.value


def test_only_its_owner_may_read_it(path):
    path.write_text("for all to see")
    for url in ("redis://:one@host:1", "redis://:two@host:1"):
        config.save_url(url)
        assert config.find_url() == url
    assert list(path.parent.iterdir()) == [path]
    if WINDOWS:
        (user,) = set(re.findall(r";([^;]+)\)", access_list(path))) - {"SY"}
        assert user.startswith("S-1-5-21-")
    else:
        assert stat.S_IMODE(path.stat().st_mode) == 0o600


@pytest.mark.skipif(not WINDOWS, reason="there is a Valkey for this system")
def test_serve_says_what_to_do_where_it_cannot_run(lab):
    done = lab.run("serve", "--data", "data")
    assert (done.returncode, "on a Linux or macOS machine" in done.stderr) == (1, True)
    assert not (lab.folder / "data").exists()


@pytest.mark.skipif(not psutil.LINUX, reason="others have one loopback address")
def test_a_silent_address_and_a_strangers_server_are_passed_over():
    port = free_port()
    with ExitStack() as stack:
        ours, stranger = (Server(port, f"127.0.0.{number}") for number in (2, 3))
        for server in (ours, stranger):
            stack.callback(server.stop)
            server.wait_until_ready()
        stack.enter_context(socket.create_server(("127.0.0.4", port)))
        silent = with_host(ours.url, "127.0.0.4")
        hosts = ["127.0.0.5", "127.0.0.3", "127.0.0.2"]
        config.save(config.Config(silent, hosts, socket.gethostname()))
        assert config.find_url() == ours.url
        assert config.find_url(silent) == silent


def test_a_machines_own_addresses_are_tried_only_if_it_is_the_servers():
    here, there = (
        config.Config("redis://:x@a:1", ["127.0.0.1", "b"], machine, "::1").urls()
        for machine in (socket.gethostname(), "another")
    )
    assert here == [f"redis://:x@{host}:1" for host in ("[::1]", "a", "127.0.0.1", "b")]
    assert there == here[1::2]


def test_hosts_that_are_no_names_are_refused(path):
    path.write_text('{"format": 1, "url": "redis://a", "hosts": [1]}')
    with pytest.raises(InputError, match="hosts"):
        config.find_url()
