"""Proofs from real clusters, through the real commands."""

import json
import resource
import signal
import time
from random import Random

import pytest

from qsat.cluster.protocol.messages import Refuted
from qsat.cluster.protocol.workers import WorkerInfo
from qsat.cluster.server.valkey import Server
from qsat.cluster.store import Store, keys
from qsat.cluster.store.workers import JobUpdate
from qsat.errors import ProofError
from qsat.proof.growth import Growth
from tests.support import formulas
from tests.support.lab import ENDLESS, corpus, wait_for
from tests.support.proofs import binary_to_text, check_proof

pytestmark = pytest.mark.slow

SMALL = formulas.random_3sat(Random(2), 190, ratio=4.5)
WORDY = formulas.pigeonhole(9), ["--no-factor", "--no-counting", "--strategy", "portfolio"]
"""Its proof has some megabytes, packed."""


def check(path, proof, binary=True):
    content = proof.read_bytes()
    check_proof(path.read_text(), binary_to_text(content) if binary else content.decode())


@pytest.fixture
def plain_server(lab):
    """One that `serve` does not run, so nobody there keeps proofs."""
    server = Server()
    server.wait_until_ready()
    lab.use(server.url)
    lab.environment["QSAT_URL"] = server.url
    lab.add_workers(slots=2)
    yield
    server.stop()


@pytest.mark.parametrize(
    "flags",
    [
        ["--no-binary"],
        ["--strategy", "portfolio"],
        ["--strategy", "split", "--resplit-after", 0],
        ["--strategy", "split", "--split-by", "activity", "--slice-conflicts", 100],
        [
            "--strategy",
            "split",
            "--resplit-after",
            0,
            "--restart-on",
            "aborts",
            "--restart-base",
            1,
        ],
    ],
)
def test_submit_writes_a_proof_that_the_outside_checker_accepts(cluster, flags):
    path, proof = cluster.write(SMALL), cluster.folder / "proof"
    proof.unlink(missing_ok=True)
    assert cluster.run("submit", path, "--fresh", "--proof", proof, *flags).returncode == 20
    check(path, proof, binary="--no-binary" not in flags)


def test_the_easy_corpus_is_verified_as_a_batch(cluster):
    files = [path for path, answer in corpus("easy") if answer == "UNSAT"]
    done = cluster.run("submit", *files, "--verify", "--json")
    assert {entry["status"] for entry in json.loads(done.stdout)} == {"unsat"}
    assert done.stderr.count("verified: the proof holds") == len(files)


def test_a_detached_job_keeps_its_proof_on_the_servers_disk_until_it_is_deleted(cluster):
    path, proof = cluster.write(formulas.pigeonhole(6)), cluster.folder / "late"
    unproved = cluster.client.submit(path)
    assert unproved.result(30).status == "unsat"
    done = cluster.run("result", unproved.id, "--proof", proof)
    assert (done.returncode, done.stdout, proof.exists()) == (1, "s UNSATISFIABLE\n", False)
    assert "none was asked for" in done.stderr

    job = cluster.run("submit", path, "--detach", "--proof", proof).stdout.strip()
    assert (job != unproved.id, proof.exists()) == (True, False)
    cluster.client.job(job).result(30)
    wait_for(lambda: not cluster.redis.xlen(keys.JobKeys(job).proof))
    assert cluster.run("result", job, "--proof", proof, "--verify").returncode == 20
    check(path, proof)
    assert cluster.client.submit(path, keep_proof=True).id == job

    (spool,) = cluster.folder.rglob(f"{job}.spool")
    cluster.run("delete", job)
    wait_for(lambda: not spool.exists())


def test_a_client_that_is_killed_while_it_fetches_a_proof_leaves_nothing(lab):
    lab.serve()
    lab.add_workers()
    job = lab.client.submit(formulas.pigeonhole(4), keep_proof=True)
    job.write_proof(lab.folder / "spooled")
    (folder := lab.folder / "out").mkdir()
    lab.server.send_signal(signal.SIGSTOP)  # Valkey goes on, but nobody sends the proof.
    (requests := lab.redis.pubsub(ignore_subscribe_messages=True)).subscribe(keys.PROOF_REQUESTS)
    client = lab.start("result", job.id, "--proof", folder / "proof")
    wait_for(requests.get_message, 60)
    lab.kill(client)
    assert not list(folder.iterdir())


def test_the_size_and_rate_of_a_proof_are_known_while_it_grows(cluster):
    job, store = cluster.submit_endless(keep_proof=True), Store(cluster.url)

    def growth():
        return store.proofs.growth(job.progress(), store.jobs.now())

    early = wait_for(lambda: growth().rate and growth())
    wait_for(lambda: growth().size > early.size)
    job.cancel()
    (spool,) = cluster.folder.rglob(f"{job.id}.spool")
    wait_for(lambda: growth() == Growth(spool.stat().st_size, 0))


def test_a_model_leaves_no_proof(cluster):
    job = cluster.client.submit([[1, 2, 3]], keep_proof=True, fresh=True)
    with pytest.raises(ProofError, match="its answer is sat"):
        job.write_proof(cluster.folder / "none")
    assert not list(cluster.folder.glob("none*")) + cluster.redis.keys(f"qsat:job:{job.id}:proof*")


def test_a_false_unsat_is_caught_by_verify(lab):
    lab.serve()
    submit = lab.start("submit", lab.write(WORDY[0][1:]), "--verify")
    (job,) = wait_for(lab.client.jobs)
    Store(lab.url).workers.report(job.id, [Refuted(token="liar", core=())])
    lab.add_workers()
    assert (submit.wait(30), submit.stdout.read()) == (1, "")
    assert "is not verified" in submit.log.read_text()


def test_a_private_cluster_proves_and_leaves_only_the_proof(lab):
    path = lab.write(SMALL)
    assert lab.run("submit", path, "--proof", "proof", "--verify").returncode == 20
    check(path, lab.folder / "proof")
    assert sorted(entry.name for entry in lab.folder.iterdir()) == ["formula.cnf", "proof"]


def test_a_resumed_job_has_a_whole_proof(cluster):
    path = cluster.write(formulas.random_3sat(Random(1), 280, ratio=4.5))
    job = cluster.client.submit(path, strategy="split", resplit_after=0.02, keep_proof=True)
    wait_for(lambda: job.progress().refuted_share)
    assert job.cancel().state == "cancelled"
    assert cluster.run("resume", job.id, "--verify").returncode == 20


def test_a_passed_limit_is_an_error_that_keeps_the_answer(cluster):
    path = cluster.write(WORDY[0])
    done = cluster.run("submit", path, *WORDY[1], "--proof", "limited", "--proof-limit", 1)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (1, "s UNSATISFIABLE")
    assert "there is no proof of job" in done.stderr and "--proof-limit" in done.stderr
    assert not list(cluster.folder.glob("limited*"))


def test_on_a_plain_server_the_client_drains_and_an_undrained_proof_is_bounded(lab, plain_server):
    assert lab.run("submit", lab.write(SMALL), "--verify").returncode == 20
    flags = [lab.write(WORDY[0]), *WORDY[1], "--fresh"]
    job = lab.run("submit", *flags, "--detach", "--keep-proof", "--proof-buffer", 1).stdout.strip()
    lab.client.job(job).result(60)
    assert not lab.redis.exists(keys.JobKeys(job).proof)
    done = lab.run("result", job, "--proof", "proof")
    assert (done.returncode, "--proof-buffer (1 MB)" in done.stderr) == (1, True)


def test_solvers_wait_for_a_slow_spooler_but_not_for_one_that_has_gone(lab, plain_server):
    job, proofs = lab.submit_endless(keep_proof=True, proof_buffer=12).id, Store(lab.url).proofs
    lab.redis.set(sign_of_life := keys.JobKeys(job).proof_draining, "")

    def is_held_up():
        before = proofs.state(job)
        time.sleep(1)
        return before.is_crowded(12 << 20) and proofs.state(job) == before

    wait_for(is_held_up, seconds=60)
    lab.redis.delete(sign_of_life)
    wait_for(lambda: proofs.state(job).lost, seconds=60)
    waiting = lab.start("result", job, "--wait", "--verify")
    wait_for(lambda: "will be no proof: more than --proof-buffer" in waiting.log.read_text())


def test_a_batch_drains_the_proofs_that_it_is_not_yet_waiting_for(lab, plain_server):
    files = lab.write(ENDLESS, "first.cnf"), lab.write(WORDY[0], "second.cnf")
    submit = lab.start("submit", *files, *WORDY[1], "--verify")
    wait_for(lambda: len(list(lab.folder.rglob("*.spool"))) == 2)
    assert submit.poll() is None


def test_a_full_disk_is_an_error_that_keeps_the_answer(lab, plain_server):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    done = lab.run("submit", lab.write(SMALL), "--proof", "proof", preexec_fn=limit_files)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (1, "s UNSATISFIABLE")
    assert "File too large" in done.stderr
    assert not list(lab.folder.glob("proof*"))


def test_a_restarted_server_takes_nothing_that_builds_on_its_last_life(lab):
    lab.serve()
    job, store = lab.client.submit([[1]], keep_proof=True).id, Store(lab.url)
    update = JobUpdate(reports=[Refuted(token="", core=())], clauses=b"\1\1\2\0", chunks=[b"x"])
    update.proof_buffer, update.run_id = 1, store.health.run_id()
    before = lab.redis.keys("qsat:job:*")
    lab.kill(lab.server)
    lab.serve()
    assert not store.workers.sync(WorkerInfo(name="w", slots=1), {job: update}).replies[job].active
    assert sorted(lab.redis.keys("qsat:job:*")) == sorted(before)
