"""Servers and workers that come and go, with real signals."""

import json
import os
import signal
import socket
import stat
import sys
from pathlib import Path

import psutil
import pytest

from qsat.cluster.network import free_port
from qsat.cluster.store import keys
from tests.support import formulas
from tests.support.lab import ENDLESS, ROOT, fetch, is_gone, wait_for

pytestmark = pytest.mark.slow

SPLIT = {"strategy": "split", "simplify": False}


def leases_of(lab, job):
    return [json.loads(lease) for lease in lab.redis.hvals(keys.JobKeys(job.id).leases)]


def test_a_job_waits_for_a_worker_and_says_how_to_add_one(lab):
    lab.serve()
    submit = lab.start("submit", lab.write([[1], [-1]]))
    wait_for(lambda: "run `qsat worker`" in submit.log.read_text())
    lab.add_workers()
    assert submit.wait(30) == 20


def test_a_timeout_holds_with_no_worker(lab):
    lab.serve()
    assert lab.client.submit([[1]], timeout=0.2).result(30).reason == "timeout after 0.2 s"


@pytest.mark.parametrize("options", [{}, SPLIT, {**SPLIT, "split_by": "activity"}])
def test_a_worker_that_joins_mid_job_gets_work(lab, options):
    lab.serve()
    lab.add_workers()
    lab.submit_endless(**options)
    wait_for(lab.busy)
    (late,) = lab.add_workers()
    wait_for(lambda: late.name in lab.busy())


def test_a_killed_workers_trail_and_its_scheduler_are_taken_over(lab):
    lab.serve()
    (first,) = lab.add_workers()
    job = lab.submit_endless(**SPLIT, split_after=999, resplit_after=999)
    wait_for(lab.busy)
    (second,) = lab.add_workers()
    assert lab.redis.get(keys.SCHEDULER).decode() == lab.process_name(first)
    taken_over = [(lab.process_name(second), "trail")]
    lab.kill(first)
    wait_for(lambda: [(s["worker"], s["role"]) for s in leases_of(lab, job)] == taken_over)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_worker_signs_off(lab, number):
    lab.serve()
    (worker,) = lab.add_workers(slots=2)
    lab.submit_endless()
    wait_for(lab.busy)
    worker.send_signal(number)
    assert worker.wait(30) == 0
    assert lab.client.workers() == []
    assert "Traceback" not in worker.log.read_text()


def test_a_busy_cluster_goes_on_after_the_server_is_killed_and_restarted(lab):
    lab.serve()
    workers = lab.add_workers(2)
    answered = lab.client.submit([[1], [-1, 2]])
    answered.result(30)
    job = lab.submit_endless(**SPLIT)
    wait_for(lambda: len(lab.busy()) == 2)
    waiting, url = lab.start("result", job.id, "--wait"), lab.url
    wait_for(lambda: lab.redis.pubsub_channels(keys.JobKeys(job.id).channel))
    os.killpg(lab.server.pid, signal.SIGKILL)
    wait_for(lambda: all("trying again" in p.log.read_text() for p in (*workers, waiting)))

    lab.serve()
    assert lab.url == url
    assert lab.client.job(answered.id).result().model == [1, 2]
    assert lab.client.submit(formulas.pigeonhole(5)).result(60).status == "unsat"
    wait_for(lambda: len(lab.busy()) == 2, seconds=60)
    lab.client.job(job.id).cancel()
    assert "was cancelled" in waiting.communicate(timeout=30)[0]
    assert all(worker.poll() is None for worker in workers)


def test_serve_keeps_its_secrets_and_takes_its_children_with_it(lab):
    port = free_port()
    server = lab.serve("--flower-port", str(port))
    password = lab.url.split(":")[2].partition("@")[0]
    (worker,) = lab.add_workers()
    wait_for(lambda: worker.name in fetch(port, "/workers?json=1"))
    job = lab.client.submit([[1]])
    listing = "/tasks/datatable?draw=1&start=0&length=9&order[0][column]=0&columns[0][data]=name"
    wait_for(lambda: f"job {job.id}" in fetch(port, listing) and "model" in fetch(port, listing))
    page = wait_for(lambda: fetch(port, f"/worker/qsat@{worker.name}"))

    children = psutil.Process(server.pid).children(recursive=True)
    texts = [
        page,
        server.log.read_text(),
        worker.log.read_text(),
        *(str(c.cmdline()) for c in children),
    ]
    assert not any(password in text for text in texts)
    listening = {c.laddr.ip for p in children for c in p.net_connections() if c.status == "LISTEN"}
    assert listening == {"127.0.0.1"}
    for name in ("config.json", "server.json"):
        assert stat.S_IMODE(next(lab.folder.rglob(name)).stat().st_mode) == 0o600

    server.terminate()
    assert server.wait(30) == 0
    assert all(map(is_gone, children))


def test_serve_refuses_a_folder_or_a_port_that_is_in_use(lab):
    lab.serve()
    assert "is using this folder" in lab.run("serve", "--port", free_port()).stderr
    assert "cannot listen" in lab.run("serve", "--port", lab.port, "--data", "other").stderr


def test_serve_can_be_told_the_name_that_others_know_it_by(lab):
    server = lab.start("serve", "--no-flower", "--port", lab.port, "--host", "localhost")
    assert server.stdout.readline().endswith(f"@localhost:{lab.port}\n")
    assert lab.run("status").returncode == 0


def test_a_first_worker_url_becomes_the_default(lab):
    lab.serve()
    config = next(lab.folder.rglob("config.json"))
    config.unlink()
    assert "no cluster is configured" in lab.run("status").stderr
    lab.start("worker", "--url", lab.url, "--slots", 1, "--nice", 0)
    wait_for(config.exists)
    assert lab.run("status").returncode == 0


def test_a_cluster_that_cannot_be_used_is_an_error_and_never_a_local_run(lab):
    lab.serve()
    path = lab.write([[1]])
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        closed = f"redis://:secret@127.0.0.1:{unused.getsockname()[1]}"
        for url, cause in [
            (closed, "does not answer"),
            (f"redis://:secret@127.0.0.1:{lab.port}", "needs another password"),
            (f"redis://127.0.0.1:{lab.port}", "needs another password"),
            ("redis://:secret@127.0.0.1:port", "not a valid URL"),
            ("secret", "has the form redis://"),
        ]:
            done = lab.run("submit", path, env={**lab.environment, "QSAT_URL": url})
            assert (done.returncode, done.stdout) == (1, "")
            assert cause in done.stderr
            assert "secret" not in done.stderr


@pytest.mark.parametrize(
    ("content", "cause"),
    [('{\n"url', "line 2: not valid JSON"), ('{"format": 2}', "is 2"), ('{"format": 1}', '"url"')],
)
def test_a_broken_config_file_is_named_and_left_alone(lab, content, cause):
    config = lab.folder / "config/qsat/config.json"
    config.parent.mkdir(parents=True)
    config.write_text(content)
    done = lab.run("submit", lab.write([[1]]))
    assert (done.returncode, config.read_text()) == (1, content)
    assert str(config) in done.stderr
    assert cause in done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_private_cluster_leaves_nothing_running(lab, number):
    submit = lab.start("submit", lab.write(ENDLESS), "--no-factor", "--slots", 1)
    wait_for(lambda: "c job " in submit.log.read_text())
    children = psutil.Process(submit.pid).children(recursive=True)
    assert len(children) == 2
    submit.send_signal(number)
    submit.wait(30)
    wait_for(lambda: all(map(is_gone, children)))


def test_the_shipped_example_is_solved_on_a_private_cluster(lab):
    done = lab.run("submit", "-", "--quiet", input=(ROOT / "examples/sudoku.cnf").read_text())
    assert (done.returncode, done.stderr) == (10, "")
    assert not list(lab.folder.rglob("*.json"))


def test_the_procfile_starts_server_worker_and_flower(lab):
    port, scripts = free_port(), Path(sys.executable).parent
    environment = {
        **lab.environment,
        "PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}",
        "QSAT_PORT": str(lab.port),
        "FLOWER_PORT": str(port),
    }
    # At its own priority, the worker would get no time on a busy machine.
    processes = (ROOT / "Procfile").read_text().replace("qsat worker", "qsat worker --nice 0")
    (lab.folder / "Procfile").write_text(processes)
    honcho = lab.start("start", program=[scripts / "honcho"], env=environment)
    try:
        wait_for(lambda: "qsat@" in fetch(port, "/workers?json=1"), seconds=60)
        assert lab.run("submit", lab.write([[1], [-1]])).returncode == 20
    finally:
        honcho.terminate()
        honcho.communicate(timeout=30)


def test_serve_takes_half_of_the_memory_that_it_is_allowed(lab):
    lab.environment |= {"SLURM_JOB_ID": "1", "SLURM_MEM_PER_NODE": "600"}
    lab.serve()
    assert lab.redis.info("memory")["maxmemory"] == 300 * 2**20
