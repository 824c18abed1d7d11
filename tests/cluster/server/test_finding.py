"""Machines with a shared home folder find the server, each from a network namespace of its own."""

import json
from urllib.parse import urlsplit

import pytest

from qsat.cluster.config.hosts import with_host
from tests.support.hosts import Site
from tests.support.lab import names_in, wait_for

pytestmark = pytest.mark.slow
OPEN = "--bind", "0.0.0.0"


@pytest.fixture
def site(lab):
    return Site(lab)


def config_of(lab):
    return lab.folder / "config/qsat/config.json"


def host_in(url):
    return urlsplit(url).hostname


def test_a_bare_worker_waits_finds_the_server_and_follows_it_to_another_machine(lab, site):
    first, second, node = (site.machine(f"pc{n}", eth0=f"10.77.0.{n}") for n in (1, 2, 3))
    worker = node.start("worker", "--wait", "--slots", 1, "--nice", 0)
    wait_for(lambda: "waiting: no cluster is configured" in worker.log.read_text(), 120)
    server = first.serve(*OPEN)
    assert host_in(server.url) == "10.77.0.1"
    wait_for(lambda: names_in(worker.log), 120)
    assert second.run("submit", lab.write([[1], [-1]])).returncode == 20

    server.terminate()
    server.wait()
    moved = second.serve(*OPEN)
    assert moved.url == with_host(server.url, "10.77.0.2")
    assert "was the default cluster" not in moved.log.read_text()
    assert first.run("submit", lab.write([[1]])).returncode == 10


def test_each_machine_finds_the_interface_that_it_can_reach(lab, site):
    addresses = {"docker0": "10.77.9.1", "eth1": "10.77.1.1", "eth0": "10.77.0.1"}
    head = site.machine("head", **addresses)
    node = site.machine("node", eth1="10.77.1.2")
    head.shell("ip route add default via 10.77.0.254")
    node.shell("ip route add default via 10.77.1.254")  # What it sends that way vanishes.
    server = head.serve(*OPEN)
    saved = json.loads(config_of(lab).read_text())
    assert (saved["url"], host_in(server.url)) == (server.url, "10.77.0.1")
    assert saved["hosts"] == ["10.77.1.1", "10.77.9.1", "head"]
    done = node.run("doctor")
    assert (done.returncode, f"10.77.1.1:{lab.port} answers" in done.stdout) == (0, True)

    site.plug(head, "eth2", "fd77::1")
    server.terminate()
    server.wait()
    assert host_in(head.serve("--bind", "::").url) == "fd77::1"
    assert site.machine("six", eth2="fd77::2").run("status").returncode == 0


def test_a_given_name_comes_first_and_addresses_stand_in_where_it_is_unknown(lab, site):
    head, node = site.machine("head", eth0="10.77.0.1"), site.machine("node", eth0="10.77.0.2")
    server = head.serve(*OPEN, "--host", "head")
    assert json.loads(config_of(lab).read_text())["url"] == server.url
    assert (host_in(server.url), node.run("status").returncode) == ("head", 0)


def test_a_server_that_starts_before_its_network_is_found_later(lab, site):
    head, node = site.machine("head"), site.machine("node", eth0="10.77.0.2")
    assert "on no network yet" in head.serve(*OPEN).log.read_text()
    site.plug(head, "eth0", "10.77.0.1")
    wait_for(lambda: "10.77.0.1" in config_of(lab).read_text())
    assert node.run("status").returncode == 0


def test_a_config_that_names_loopback_is_explained_and_then_replaced(lab, site):
    head, node = site.machine("head", eth0="10.77.0.1"), site.machine("node", eth0="10.77.0.2")
    server = head.serve("--bind", "head")
    assert "only this machine can join" in server.log.read_text()
    assert "The server on head lets no other machine in" in node.run("worker").stderr
    server.terminate()
    server.wait()

    as_released = {"format": 1, "url": with_host(server.url, "127.0.0.1")}
    config_of(lab).write_text(json.dumps(as_released))
    worker = node.start("worker", "--wait", "--slots", 1, "--nice", 0)
    wait_for(lambda: "names 127.0.0.1, which is this machine" in worker.log.read_text(), 120)
    assert "was the default cluster" not in head.serve(*OPEN).log.read_text()
    wait_for(lambda: names_in(worker.log), 120)
