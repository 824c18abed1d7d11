"""Many jobs and many files in one lab, and the life of a job after its end."""

import json
import signal
from base64 import b64decode
from random import Random

import pytest

from qsat.cluster.store import Store, keys
from tests.support import formulas
from tests.support.lab import ROOT, wait_for

pytestmark = pytest.mark.slow


def test_a_small_job_gets_the_only_slot_and_long_ones_take_turns(lab):
    lab.serve()
    lab.add_workers()
    long = [lab.submit_endless(seed=seed) for seed in range(2)]
    wait_for(lambda: all(job.progress().effort.search > 1.5 for job in long))
    assert lab.client.submit([[1], [-1]], timeout=20).result(30).status == "unsat"


def test_slots_follow_priority(lab):
    lab.serve()
    lab.add_workers(slots=4)
    jobs = [lab.submit_endless(priority=priority) for priority in (1, 3)]
    wait_for(lambda: [job.progress().running for job in jobs] == [1, 3])


@pytest.mark.parametrize("private", [False, True])
def test_many_files_end_with_a_table_and_a_bad_one_does_not_stop_the_rest(lab, private):
    if not private:
        lab.serve()
        lab.add_workers()
    (lab.folder / "set/deep").mkdir(parents=True)
    lab.write([[1], [-1]], "set/deep/\x1b.CNF")
    (lab.folder / "set/bad.cnf").write_text("p cnf 1 1\nx 0\n")
    (lab.folder / "set/notes.txt").write_text("not a formula")
    done = lab.run("submit", "set", "absent.cnf", lab.write([[1]]).name)
    rows = {line.split()[0]: line for line in done.stdout.splitlines()[1:]}
    expected = {
        "set/bad.cnf": "line 2",
        r"set/deep/\x1b.CNF": " UNSAT ",
        "absent.cnf": "no such file",
        "formula.cnf": " SAT ",
    }
    assert (done.returncode, list(rows)) == (1, list(expected))
    assert all(text in rows[file] for file, text in expected.items())
    (lab.folder / "empty").mkdir()
    assert "empty: no file in this folder" in lab.run("compare", "empty").stderr
    listed = json.loads(lab.run("submit", "set/deep", "formula.cnf", "--json").stdout)
    assert [(entry["status"], entry["model"]) for entry in listed] == [
        ("unsat", None),
        ("sat", [1]),
    ]


def test_a_batch_can_be_detached_time_out_or_be_cancelled(lab):
    lab.serve()
    files = [lab.write([[n]], f"{n}.cnf") for n in (1, 2)]
    assert lab.run("submit", *files, "--detach").stdout.split() == [j.id for j in lab.client.jobs()]
    assert lab.run("submit", *files, "--timeout", 0.1).stdout.count("timeout after 0.1 s") == 2
    submit = lab.start("submit", *files)
    wait_for(lambda: "waiting for a worker" in submit.log.read_text())
    submit.send_signal(signal.SIGINT)
    assert submit.communicate(timeout=30)[0].count("was cancelled") == 2


def test_resume_goes_on_from_the_tree_and_the_clauses_after_all_was_switched_off(lab):
    lab.serve()
    (worker,) = lab.add_workers()
    clauses = formulas.random_3sat(Random(1), 280, ratio=4.5)
    job = lab.client.submit(clauses, strategy="split", simplify=False, resplit_after=0.02)
    wait_for(lambda: job.progress().refuted_share > 0)
    before = job.cancel()
    assert before.state == "cancelled"
    pool = lab.redis.keys(f"qsat:job:{job.id}:clauses:*")
    for process in (worker, lab.server):
        process.terminate()
        process.wait(30)

    lab.serve()
    assert lab.run("resume", job.id, "--timeout", 0.3).stdout.startswith("c timeout after 0.3 s")
    assert lab.run("resume", job.id, "--detach").stdout == f"{job.id}\n"
    assert pool and lab.redis.exists(*pool) == len(pool)
    assert (
        Store(lab.url).jobs.read().jobs[job.id].ledger.tree.refuted_share() == before.refuted_share
    )
    lab.add_workers(2)
    done = lab.run("resume", job.id)
    assert (done.returncode, "nothing to resume" in done.stderr) == (20, True)


def test_delete_frees_all_but_a_formula_that_another_job_needs(lab):
    lab.serve()
    lab.add_workers()
    first, second = (lab.client.submit([[1]], fresh=True) for _ in range(2))
    running = lab.submit_endless(share_size=100)
    waiting = lab.start("result", running.id, "--wait")
    wait_for(lambda: running.progress().effort.exported and "job" in waiting.log.read_text())
    assert lab.run("delete", first.id, "typo").returncode == 1
    assert first.result(30).model == second.result(30).model == [1]

    assert f"job {first.id} is deleted: clauses, sat" in lab.run("delete", first.id).stdout
    assert lab.client.job(second.id).result().model == [1]
    assert len(json.loads(lab.run("delete", second.id, running.id, "--json").stdout)) == 2
    assert waiting.wait(30) == 1
    assert "has been deleted" in waiting.log.read_text()
    wait_for(lambda: not lab.busy())
    assert not lab.redis.keys("qsat:job*") + lab.redis.keys("qsat:formula:*")
    assert not lab.redis.exists(keys.ANSWERS)


def test_retention_frees_work_and_keeps_answers(lab):
    server = lab.serve()
    lab.add_workers()
    sat, unsat, endless = (
        lab.client.submit([[1]]),
        lab.client.submit([[]]),
        lab.submit_endless(share_size=100),
    )
    wait_for(lambda: endless.progress().effort.exported and sat.result(30) and unsat.result(30))
    endless.cancel()
    server.terminate()
    server.wait(30)
    lab.serve("--keep-days", 1e-9)
    wait_for(lambda: len(lab.redis.keys("qsat:formula:*")) == 1)
    assert not lab.redis.keys(f"qsat:job:{endless.id}:clauses:*")
    assert [lab.run("result", job.id).returncode for job in (sat, unsat, endless)] == [10, 20, 0]
    assert "retention has freed" in lab.run("resume", endless.id).stderr
    assert "retention" in lab.run("status", endless.id).stdout


def test_stored_data_of_format_1_opens_whole(lab):
    lab.serve()
    for line in (ROOT / "tests/inputs/format-1.jsonl").read_text().splitlines():
        words = json.loads(line)
        lab.redis.execute_command(
            *(w if isinstance(w, str) else b64decode(w["base64"]) for w in words)
        )
    jobs = {job.name: job.id for job in lab.client.jobs()}
    assert lab.client.job(jobs["sat.cnf"]).result().model == [1, 2]
    assert lab.client.submit([[1], [-1]]).id == jobs["unsat.cnf"]
    assert all(lab.run("status", job).returncode == 0 for job in jobs.values())
    lab.add_workers()
    cancelled = lab.client.job(jobs["cancelled.cnf"])
    splits = cancelled.resume().splits
    wait_for(lambda: cancelled.progress().splits > splits > 0)
