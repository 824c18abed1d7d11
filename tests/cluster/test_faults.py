"""Crashes, outages and a full server, on real processes."""

import os
import shutil
import signal
import time
from contextlib import closing, suppress
from random import Random

import numpy as np
import psutil
import pytest
import redis

from qsat.cluster.broker import SOLVE, celery_app, queue_of
from qsat.cluster.protocol.messages import Refuted, Split
from qsat.cluster.store import keys
from qsat.cluster.store.pool import News
from qsat.cluster.store.workers import JobReply
from qsat.cluster.worker.outbox import Outbox
from qsat.cluster.worker.tasks import ignore_once_closed
from qsat.engines.cdcl.exchange import Exchange
from qsat.errors import ClusterError
from tests.support import formulas
from tests.support.chaos import Chaos
from tests.support.faults import FaultyLab, Machine
from tests.support.lab import ENDLESS, child_of, is_gone, names_in, wait_for
from tests.support.links import Relay
from tests.support.simulated import splitting

pytestmark = pytest.mark.slow

SAVING = {"strategy": "split", "simplify": False, "resplit_after": 0.2}


def test_a_short_chaos_run(lab):
    with closing(FaultyLab(lab, Random(1), machines=2)) as faulty:
        chaos = Chaos(faulty, pause=0.15, small=True)
        while chaos.injected.total() < 6:
            chaos.run_job("one model")
            chaos.run_job("no model", "--verify")
    assert len(chaos.injected) >= 4


def test_a_crashed_worker_starts_itself_again(lab):
    lab.serve()
    (worker,) = lab.add_workers()
    lab.submit_endless()
    wait_for(lab.busy)
    child_of(worker).kill()
    wait_for(lambda: names_in(worker.log) == [worker.name] * 2 and lab.busy() == {worker.name})
    assert "died: Killed; starting it again" in worker.log.read_text()


def test_a_worker_whose_supervisor_is_killed_hands_back_its_work(lab):
    lab.serve()
    (worker,) = lab.add_workers()
    child = child_of(worker)
    worker.kill()
    wait_for(lambda: is_gone(child))
    assert lab.client.workers() == []


def test_a_stopped_worker_keeps_what_it_has_refuted(lab):
    lab.serve()
    (first,) = lab.add_workers()
    clauses = formulas.random_3sat(Random(1), 350, ratio=4.5)
    job = lab.client.submit(clauses, **SAVING | {"resplit_after": 999})
    wait_for(lambda: job.progress().effort.conflicts > 50_000)
    first.terminate()
    first.wait(30)
    lab.add_workers()
    wait_for(lambda: job.progress().refuted_share > 0)


def test_work_that_crashes_every_worker_fails_its_job_and_no_other(lab):
    lab.serve()
    (worker,) = lab.add_workers(slots=2)
    innocent, poison = lab.submit_endless(), lab.submit_endless(seed=1, max_slots=1)

    def crash_on_poison():
        tokens = {token.decode() for token in lab.redis.hkeys(keys.JobKeys(poison.id).leases)}
        child = child_of(worker)
        for info in lab.client.workers():
            if tokens & set(info.tokens) and info.name not in crashed:
                crashed.add(info.name)
                child.send_signal(signal.SIGSEGV)
        return not poison.progress().active

    crashed = set()
    wait_for(crash_on_poison, seconds=120)
    done = lab.run("result", poison.id)
    assert done.returncode == 1
    assert "process died: Segmentation fault (again and again on the lead" in done.stderr
    wait_for(lambda: innocent.progress().running)
    assert innocent.progress().strikes == {}


def test_a_connection_that_silently_dies_is_replaced(lab):
    lab.serve()
    with closing(Relay(lab.port)) as link:
        Machine(lab, link)
        assert lab.client.submit([[1]]).result(30).status == "sat"
        link.forget()
        assert lab.client.submit([[2]]).result(90).status == "sat"


def test_a_task_that_is_acknowledged_after_its_channel_has_died_does_no_harm(lab):
    lab.serve()
    app, queue = celery_app(lab.url), queue_of("w")
    app.send_task(SOLVE, queue=queue)
    with app.connection_for_read() as connection:
        ignore_once_closed(channel := connection.channel())
        message = queue(channel).get()
        channel.close()
    message.ack()
    assert not lab.redis.exists(queue.name)


def test_serve_starts_its_killed_server_again(lab):
    server = lab.serve()
    lab.add_workers()
    job = lab.submit_endless()
    wait_for(lab.busy)
    child_of(server).kill()
    wait_for(lambda: "starting it again" in server.log.read_text())
    wait_for(lambda: lab.run("submit", lab.write([[1]])).returncode == 10)
    assert job.progress().active


def test_a_server_that_its_killed_serve_has_left_is_replaced(lab):
    server = lab.serve()
    job, leftover = lab.client.submit([[1]]), child_of(server)
    server.kill()
    server.wait()
    lab.serve()
    assert is_gone(leftover)
    assert lab.client.job(job.id).progress().active


def test_reports_that_a_restart_has_lost_are_sent_again():
    outbox = Outbox(splitting().tick()[0], "0-0", "first run", Exchange(4))
    reports = [
        Split(token="t", trail=(), cubes=((1,), (-1,)), cores=(), kept=(1,)),
        Refuted(token="t", core=(1,)),
    ]
    for report, run_id in zip(reports, ("first run", "second run"), strict=True):
        outbox.report(report)
        outbox.confirm(outbox.take([]), JobReply(True, {}, 1, News([], "0-0")), run_id)
    assert outbox.take([]).reports == reports


def test_when_the_server_comes_back_empty_a_client_submits_again_or_says_so(lab):
    lab.serve()
    submit = lab.start("submit", lab.write([[1], [-1]]))
    (job,) = wait_for(lab.client.jobs)
    result = lab.start("result", job.id, "--wait")
    wait_for(lambda: all("waiting for a worker" in p.log.read_text() for p in (submit, result)))
    submit.send_signal(signal.SIGSTOP)
    lab.kill(lab.server)
    shutil.rmtree(next(lab.folder.rglob("appendonlydir")))
    lab.serve()
    assert result.wait(30) == 1
    assert f"restarted without job {job.id}: submit it again" in result.log.read_text()
    submit.send_signal(signal.SIGCONT)
    lab.add_workers()
    assert submit.wait(30) == 20
    assert "submitting it again" in submit.log.read_text()


def test_a_full_server_refuses_new_jobs_and_goes_on_once_one_is_deleted(lab):
    lab.serve("--memory", "20M")
    lab.add_workers()
    large = np.random.default_rng(0).integers(1, 10**6, (2000, 1000))
    hog = lab.client.submit(large, timeout=0.001)
    hog.result(30)
    running = lab.submit_endless()
    waiting = lab.start("result", running.id, "--wait")
    refused = lab.run("submit", "-", input=formulas.dimacs(large.tolist()).partition("\n")[2] * 4)
    assert (refused.returncode, "is full: `qsat delete`" in refused.stderr) == (1, True)
    assert not lab.redis.keys("qsat:upload:*")

    with suppress(redis.OutOfMemoryError):
        while "is full" not in waiting.log.read_text():
            lab.redis.append("ballast", bytes(100_000))
            time.sleep(0.01)
    assert lab.run("status").returncode == 0
    assert lab.run("delete", hog.id).returncode == 0
    conflicts = running.progress().effort.conflicts
    wait_for(lambda: running.progress().effort.conflicts > conflicts + 1000)


def test_closing_the_terminal_leaves_the_job_running(lab):
    lab.serve()
    submit = lab.start("submit", lab.write([[1], [-1]]), "--proof", "proof")
    (job,) = wait_for(lab.client.jobs)
    os.killpg(submit.pid, signal.SIGHUP)
    submit.wait(30)
    assert not list(lab.folder.glob("proof*"))
    lab.add_workers()
    assert lab.run("result", job.id, "--wait", "--verify").returncode == 20


@pytest.mark.parametrize("victim", ["server", "worker"])
def test_the_death_of_a_private_cluster_is_an_error(lab, victim):
    submit = lab.start("submit", lab.write(ENDLESS), "--no-factor", "--slots", 1)
    wait_for(lambda: "c job " in submit.log.read_text())
    worker, server = psutil.Process(submit.pid).children(recursive=True)
    {"server": server, "worker": worker}[victim].kill()
    assert submit.wait(30) == 1
    assert "the private cluster has died" in submit.log.read_text()


def test_a_job_that_the_scheduler_cannot_read_fails_and_hides_no_other(lab):
    lab.serve()
    job, other = (lab.client.submit([[1]], fresh=True) for _ in range(2))
    record = lab.redis.get(key := keys.JobKeys(job.id).record)
    lab.redis.set(key, record.replace(b'"lookahead"', b'"homemade"'))
    (worker,) = lab.add_workers()
    assert other.result(30).status == "sat"
    assert f"options.split_by of job {job.id}" in worker.log.read_text()
    assert [listed.id for listed in lab.client.jobs()] == [other.id]
    other.delete()

    # As the client that knows this heuristic reads it.
    lab.redis.set(key, lab.redis.get(key).replace(b'"homemade"', b'"lookahead"'))
    assert "failed (the scheduling worker says" in lab.run("status", job.id).stdout
    with pytest.raises(ClusterError, match=r"options\.split_by .* knows more"):
        job.result(30)
    job.resume()
    assert job.result(30).status == "sat"
