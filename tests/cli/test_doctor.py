"""`qsat doctor` finds each fault, and says what to do."""

import json

import pytest

from qsat.cli import doctor
from qsat.cli.main import build_parser
from qsat.cluster import config
from qsat.cluster.client import diagnosis
from qsat.cluster.machine.limits import Limit
from qsat.cluster.machine.priority import Obstacle
from qsat.cluster.network import free_port
from qsat.cluster.store import keys, rights
from tests.support.lab import posix_only
from tests.support.redis_server import set_user, start_redis


@pytest.fixture
def faults(tmp_path, monkeypatch, capsys):
    """Runs the command in this process, and returns what it says of each fault."""
    monkeypatch.setattr(config, "config_path", lambda: tmp_path / "config.json")

    def run(url=None, status="fault"):
        args = build_parser("doctor").parse_args(
            ["doctor", "--json", *(["--url", url] * bool(url))]
        )
        code, report = doctor.run(args, None), json.loads(output := capsys.readouterr().out)
        found = [check for check in report["checks"] if check["status"] == status]
        assert len(report["checks"]) == 12 and "secret" not in output
        assert all(check["remedy"] for check in found) and report["ok"] == (not code)
        assert status != "fault" or code == bool(found)
        return {check["check"]: f"{check['detail']} {check['remedy']}" for check in found}

    return run


def test_a_healthy_cluster_passes_and_a_stopped_one_does_not(lab):
    server = lab.serve()
    done = lab.run("doctor")
    assert (done.returncode, "Valkey" in done.stdout, "skipped" in done.stdout) == (0, True, False)
    lab.kill(server)
    done = lab.run("doctor")
    assert done.returncode == 1 and "remedy: check that the server runs" in done.stdout


def test_the_faults_of_a_server(lab, faults):
    administrator = start_redis(lab)
    url = f"redis://qsat:secret@127.0.0.1:{lab.port}"
    assert faults(f"redis://:secret@127.0.0.1:{free_port()}").keys() == {"address"}
    assert "%2F" in faults("redis://:secret/@127.0.0.1")["address"]
    assert faults(url).keys() == {"password"}
    set_user(administrator, f"{rights.RULES} -xadd")
    assert "XADD" in faults(url)["rights"]
    set_user(administrator, rights.RULES)
    assert "DB index" in faults(f"{url}/99")["address"]
    assert "appendonly yes" in faults(url)["persistence"]
    administrator.config_set("appendonly", "yes")
    assert faults(url) == {}
    administrator.config_set("maxmemory-policy", "allkeys-lru")
    administrator.config_set("maxmemory", "1gb")
    assert "noeviction" in faults(url)["persistence"]
    administrator.config_set("maxmemory-policy", "noeviction")
    administrator.config_set("maxmemory", 1)
    assert faults(url).keys() == {"space"}
    administrator.config_set("maxmemory", 0)
    for key in (keys.PROTOCOL, keys.FORMAT):
        administrator.set(key, 99)
        assert f"{key[5:]} 99" in faults(url)["versions"]


@posix_only
def test_the_faults_of_a_machine(faults, monkeypatch):
    assert faults() == {} and "qsat serve" in faults(status="warning")["config"]
    (path := config.config_path()).write_text("{")
    assert str(path) in faults()["config"]
    config.save_url(f"redis://:secret@127.0.0.1:{free_port()}")
    path.chmod(0o644)
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(path))
    monkeypatch.setattr(diagnosis, "usable_memory", lambda: Limit(2**26, "Slurm"))
    monkeypatch.setattr(diagnosis, "priority_obstacle", lambda: Obstacle("why", "how"))
    found = faults()
    assert found.keys() == {"memory", "compile cache", "config", "address"}
    assert "chmod 600" in found["config"] and "Slurm" in found["memory"]
    assert "how" in faults(status="warning")["priority"]
