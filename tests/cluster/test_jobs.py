"""Jobs on a real server and two worker processes."""

import json
import signal
import time
from random import Random

import pytest

from qsat.cluster.broker import SOLVE, celery_app, queue_of
from qsat.cluster.protocol.messages import Satisfied
from qsat.cluster.protocol.packing import pack
from qsat.cluster.store import Store, keys
from qsat.errors import ClusterError, WrongAnswerError
from qsat.formula import Formula, read_dimacs
from tests.support import formulas
from tests.support.lab import ENDLESS, corpus, model_in, wait_for
from tests.support.options import frantic


@pytest.fixture(autouse=True)
def no_job_left_running(cluster):
    yield
    for job in cluster.client.jobs():
        if job.active:
            cluster.client.job(job.id).cancel()
    wait_for(lambda: not cluster.busy())
    for worker in cluster.workers:
        assert "Traceback" not in worker.log.read_text()


@pytest.mark.parametrize(
    "options",
    [{}, {"strategy": "split", "simplify": False, "split_by": "activity", "slice_conflicts": 300}],
    ids=["defaults", "split"],
)
def test_the_easy_corpus(cluster, options):
    for path, answer in corpus("easy"):
        result = cluster.client.submit(path, fresh=True, **options).result(120)
        assert result.status == answer.lower(), path
        assert answer == "UNSAT" or formulas.satisfies(result.model, read_dimacs(path))


def test_answers_agree_with_a_peer_when_splits_and_restarts_come_every_few_conflicts(cluster):
    splits = restarts = 0
    for seed in range(40):
        rng = Random(seed)
        clauses = formulas.random_3sat(rng, rng.randint(100, 160))
        options = frantic(rng).model_dump() | {"strategy": "split", "resplit_after": 0}
        job = cluster.client.submit(clauses, **options)
        result = job.result(120)
        assert (result.status == "sat") == formulas.peer(clauses), seed
        assert result.status == "unsat" or formulas.satisfies(result.model, clauses)
        splits, restarts = splits + job.progress().splits, restarts + job.progress().restarts
    assert splits and restarts


def test_submit_prints_a_model_and_a_second_submit_is_answered_from_the_store(cluster):
    path = cluster.write([[1, 2], [-1], [-2, 5]])
    first, second, fresh = (cluster.run("submit", path, *f) for f in ([], [], ["--fresh"]))
    assert (first.returncode, second.returncode, fresh.returncode) == (10, 10, 10)
    assert formulas.satisfies(model_in(first.stdout), read_dimacs(path))
    assert ["has answered" in done.stderr for done in (first, second, fresh)] == [
        False,
        True,
        False,
    ]


def test_the_life_of_a_detached_job(cluster):
    path = cluster.write(ENDLESS, "<b>\x1b[2J\n.cnf")
    job = cluster.run("submit", path, "--detach", "--no-factor").stdout.removesuffix("\n")
    wait_for(lambda: len(cluster.busy()) == 2)
    assert json.loads(cluster.run("status", job, "--json").stdout)["state"] == "running"
    assert [w["busy"] for w in json.loads(cluster.run("workers", "--json").stdout)] == [1, 1]
    for output in (cluster.run("status").stdout, cluster.run("status", job).stdout):
        assert job in output
        assert r"<b>\x1b[2J\n.cnf" in output
    assert cluster.workers[0].name in cluster.run("workers").stdout
    assert cluster.run("result", job).stdout == f"c job {job} is still running\ns UNKNOWN\n"

    waiting = cluster.start("result", job, "--wait")
    assert cluster.run("cancel", job).stdout == f"job {job} is cancelled\n"
    assert waiting.communicate(timeout=30)[0] == f"c job {job} was cancelled\ns UNKNOWN\n"


def test_cancelling_an_answered_job_keeps_the_answer(cluster):
    job = cluster.client.submit([[7], [-7]])
    job.result(30)
    assert "had ended already: unsat" in cluster.run("cancel", job.id).stdout
    assert cluster.run("result", job.id).returncode == 20


@pytest.mark.parametrize("command", ["status", "result", "cancel"])
def test_an_unknown_job_is_an_error(cluster, command):
    done = cluster.run(command, "*")
    assert (done.returncode, "no job '*'" in done.stderr) == (1, True)


def test_ctrl_c_cancels_the_job_and_says_so(cluster):
    submit = cluster.start("submit", cluster.write(ENDLESS), "--no-factor")
    wait_for(lambda: cluster.busy() and "c job " in submit.log.read_text())
    submit.send_signal(signal.SIGINT)
    assert "was cancelled\ns UNKNOWN\n" in submit.communicate(timeout=30)[0]
    assert "is cancelled" in submit.log.read_text()
    assert cluster.client.jobs()[-1].state == "cancelled"


def test_the_scheduler_ends_a_job_on_time_though_every_slot_is_busy(cluster):
    cluster.submit_endless()
    wait_for(lambda: len(cluster.busy()) == 2)
    job = cluster.submit_endless(timeout=0.5)
    wait_for(lambda: job.progress().state == "timeout")
    assert job.result().reason == "timeout after 0.5 s"


def test_a_small_job_gets_a_slot_from_a_long_one(cluster):
    long = cluster.submit_endless()
    wait_for(lambda: len(cluster.busy()) == 2)
    assert cluster.client.submit([[3], [-3, 4]]).result(30).status == "sat"
    wait_for(lambda: long.progress().running == 2)


@pytest.mark.parametrize("share", ["none", "conflicts", "learned"])
def test_only_what_is_asked_for_is_shared_and_an_answer_frees_the_pool(cluster, share):
    clauses = formulas.random_3sat(Random(5), 250, ratio=4.4)
    options = {"strategy": "split", "split_by": "activity", "simplify": False, "resplit_after": 0}
    job, pooled = cluster.client.submit(clauses, fresh=True, share=share, **options), set()
    while job.progress().active:
        pooled.update(cluster.redis.keys(f"qsat:job:{job.id}:clauses:*"))
        time.sleep(0.005)
    assert job.result().status == "unsat"
    assert bool(pooled) == (share != "none")
    assert (job.progress().effort.exported > 0) == (share == "learned")
    wait_for(lambda: not cluster.busy())
    left = {key.decode().rpartition(":")[2] for key in cluster.redis.keys(f"qsat:job:{job.id}:*")}
    assert left == {"record", "revision", "samples", "machines", "outline", "events"}


def test_members_move_to_the_formula_that_the_lead_has_simplified(cluster):
    padding = [c for v in range(1000, 3000) for c in formulas.gate_clauses("and", v, [v + 1, 1])]
    job = cluster.client.submit(ENDLESS + padding, factor=False, strategy="portfolio")
    latest = wait_for(lambda: job.progress().latest.removed and job.progress().latest)
    assert latest.variables < 1000
    leases = keys.JobKeys(job.id).leases
    wait_for(lambda: any(b'"removed":"' in lease for lease in cluster.redis.hvals(leases)))


def test_a_false_model_and_broken_messages_change_nothing(cluster):
    job = cluster.submit_endless(strategy="portfolio")
    wait_for(lambda: len(cluster.busy()) == 2)
    names, false = keys.JobKeys(job.id), Satisfied(token="x", packed_model=pack(bytes(900)))
    cluster.redis.rpush(names.reports, false.model_dump_json(), "{", '{"kind":"refuted"}')
    for batch in (b"\1\0\0", b"\1\1\xff\xff\x7f\0", b"\1\1\1\0", b"[[]]"):
        cluster.redis.xadd(names.stream, {"batch": batch, "units": "many"})
    queue = queue_of(cluster.process_name(cluster.workers[0]))
    celery_app(cluster.url).send_task(SOLVE, [{"job": 1}], queue=queue)
    conflicts = job.progress().effort.conflicts
    wait_for(lambda: job.progress().effort.conflicts > conflicts + 20_000)
    assert job.progress().state == "running"
    assert any("withheld" in worker.log.read_text() for worker in cluster.workers)


def test_a_stored_model_is_checked_again_when_it_is_read(cluster):
    job = cluster.client.submit([[1], [2], [9]])
    job.result(30)
    cluster.redis.set(keys.JobKeys(job.id).model, pack(bytes(9)))
    with pytest.raises(WrongAnswerError):
        cluster.client.job(job.id).result()


def test_a_damaged_formula_fails_its_job_with_the_reason(cluster):
    formula, other = Formula.from_clauses([[11], [12]]), Formula.from_clauses([[12], [-12]])
    Store(cluster.url).formulas.put(other)
    cluster.redis.rename(keys.formula(other.digest), keys.formula(formula.digest))
    with pytest.raises(ClusterError, match=r"failed: the stored formula .* another hash"):
        cluster.client.submit(formula).result(60)
