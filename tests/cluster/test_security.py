"""Passwords, accounts, certificates and logins."""

import shutil
import subprocess
from urllib.parse import urlsplit

import psutil
import pytest
import redis
from kombu.exceptions import OperationalError

from qsat.cluster.broker import celery_app
from qsat.cluster.network import free_port
from tests.support.lab import ENDLESS, fetch, names_in, wait_for

pytestmark = pytest.mark.slow


def test_the_account_has_no_administrative_command(lab):
    lab.serve()
    for command in ("CONFIG GET dir", "SHUTDOWN", "FLUSHALL", "ACL LIST", "MONITOR", "SWAPDB 0 1"):
        with pytest.raises(redis.exceptions.NoPermissionError):
            lab.redis.execute_command(*command.split())


@pytest.mark.parametrize("form", [["--url", "{}"], ["--url={}"]])
def test_the_join_line_leaves_no_password_on_a_command_line(lab, form):
    lab.serve()
    worker = lab.start("worker", *(word.format(lab.url) for word in form), "--nice", 0)
    wait_for(lambda: names_in(worker.log))
    family = [own := psutil.Process(worker.pid), *own.children(recursive=True)]
    assert urlsplit(lab.url).password not in str([process.cmdline() for process in family])


def test_a_private_server_is_closed_to_other_users(lab):
    submit = lab.start("submit", lab.write(ENDLESS), "--no-factor", "--slots", 1)
    wait_for(lambda: "c job " in submit.log.read_text())
    _, server = psutil.Process(submit.pid).children(recursive=True)
    (address,) = {c.laddr for c in server.net_connections() if c.status == "LISTEN"}
    assert address.ip == "127.0.0.1"
    with pytest.raises(redis.AuthenticationError):
        redis.Redis(*address, retry=None).dbsize()


def test_flower_needs_a_login_beyond_loopback_and_then_has_no_open_page(lab):
    for words in (["flower", "--bind"], ["serve", "--flower-bind"]):
        done = lab.run(*words, "0.0.0.0")
        assert (done.returncode, "QSAT_FLOWER_LOGIN=" in done.stderr) == (1, True)
    lab.environment["QSAT_FLOWER_LOGIN"], port = "lab:open:sesame", free_port()
    lab.serve("--flower-port", port)
    for page in ("/", "/tasks", "/broker", "/jobs", "/metrics", "/api/workers"):
        text = wait_for(lambda page=page: fetch(port, page, "lab:open:sesame"))
        assert urlsplit(lab.url).password not in text
        assert not fetch(port, page) and not fetch(port, page, "lab:wrong")


def certificate(folder, name):
    words = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=qsat"
    files = ["-keyout", f"{name}.key", "-out", f"{name}.pem"]
    address = ["-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([*words.split(), *files, *address], cwd=folder, check=True, capture_output=True)
    return folder / f"{name}.pem"


@pytest.mark.skipif(not shutil.which("redis-server"), reason="needs a redis-server with TLS")
def test_tls_verifies_the_certificate_and_the_name(lab):
    right, wrong = (certificate(lab.folder, name) for name in ("right", "wrong"))
    settings = f"--port 0 --tls-port {lab.port} --bind 127.0.0.1 --requirepass secret"
    tls = "--tls-cert-file right.pem --tls-key-file right.key --tls-auth-clients no"
    lab.start(*settings.split(), *tls.split(), program=["redis-server"])
    bare = f"rediss://:secret@127.0.0.1:{lab.port}"
    lab.environment["QSAT_URL"] = url = f"{bare}?ssl_ca_certs={right}"
    wait_for(lambda: lab.run("status").returncode == 0)
    lab.add_workers()
    assert lab.run("submit", lab.write([[1], [-1]])).returncode == 20

    for bad in (bare, f"{bare}?ssl_ca_certs={wrong}", url.replace("127.0.0.1", "localhost")):
        done = lab.run("status", "--url", bad)
        assert (done.returncode, "certificate verify failed" in done.stderr) == (1, True)
        assert "secret" not in done.stderr
        with pytest.raises(OperationalError, match="certificate verify failed"):
            celery_app(bad).connection_for_read().ensure_connection(max_retries=0)
    assert "not ssl_cert_reqs" in lab.run("status", "--url", f"{bare}?ssl_cert_reqs=none").stderr
