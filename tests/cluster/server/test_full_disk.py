"""`qsat serve` on a disk of 4 MB."""

import os
from contextlib import suppress

import pytest
import redis

from tests.support import formulas
from tests.support.hosts import SmallDisk
from tests.support.lab import wait_for

pytestmark = pytest.mark.slow
FULL, SAVED = "is full. Jobs go on", "everything is saved again"


@pytest.fixture
def disk(lab):
    return SmallDisk(lab)


def serve(lab, disk):
    lab.server = disk.serve("--data", "disk/data")
    lab.use(lab.server.url)


def last_word(lab):
    log = lab.server.log.read_text()
    return max(("", FULL, SAVED), key=lambda words: log.rfind(words) if words else -0.5)


def fill_for_good(lab, disk):
    """The server gives back its reserve, and that is taken too."""
    wait_for(lambda: disk.fill() or (last_word(lab) == FULL and not is_saving(lab)), 60)
    disk.fill()


def is_saving(lab):
    about = lab.redis.info("persistence")
    return about["aof_enabled"] and about["aof_last_write_status"] == "ok"


def survives_a_power_cut(lab, disk, job):
    wait_for(lambda: is_saving(lab) and last_word(lab) != FULL, 90)
    lab.kill(lab.server)
    serve(lab, disk)
    return lab.client.job(job.id).progress()


def test_a_proof_that_fills_the_disk_is_dropped_and_the_answer_stays(lab, disk):
    serve(lab, disk)
    lab.add_workers()
    flags = "--no-factor", "--strategy", "portfolio", "--proof", "proof"
    disk.fill(leaving=2**17)
    done = lab.run("submit", lab.write(formulas.pigeonhole(8)), "--no-counting", *flags)
    assert (done.returncode, done.stdout.splitlines()[-1]) == (1, "s UNSATISFIABLE")
    assert "there is no proof" in done.stderr and "No space left" in done.stderr
    assert "is dropped" in lab.server.log.read_text()
    assert survives_a_power_cut(lab, disk, lab.client.jobs()[0]).state == "unsat"


def test_jobs_end_on_a_full_disk_also_after_a_restart_and_are_saved_later(lab, disk):
    serve(lab, disk)
    lab.add_workers()
    proved = lab.client.submit(formulas.pigeonhole(4), keep_proof=True)
    proved.write_proof(lab.folder / "before")
    fill_for_good(lab, disk)
    assert lab.client.submit([[1]]).result(60).status == "sat"
    assert "free some room on its disk" in lab.run("doctor").stdout

    lab.kill(lab.server)
    disk.fill()
    disk.use_up_inodes()
    serve(lab, disk)
    job = lab.client.submit([[2], [-2]])
    assert job.result(90).status == "unsat"
    lab.client.job(proved.id).write_proof(lab.folder / "after")
    disk.empty()
    assert survives_a_power_cut(lab, disk, job).state == "unsat"


def test_a_new_server_starts_on_a_full_disk(lab, disk):
    lab.environment["XDG_CONFIG_HOME"] = str(lab.folder / "disk/config")
    disk.fill()
    serve(lab, disk)
    job, url = lab.client.submit([[1]]), lab.url
    assert (last_word(lab), "printed --url" in lab.server.log.read_text()) == (FULL, True)
    disk.empty()
    wait_for((disk.path / "config/qsat/config.json").exists)
    assert survives_a_power_cut(lab, disk, job).active
    assert lab.url == url


def test_without_inodes_a_proof_is_dropped_and_answers_are_still_saved(lab, disk):
    serve(lab, disk)
    lab.add_workers()
    disk.use_up_inodes()
    done = lab.run("submit", lab.write(formulas.pigeonhole(4)), "--verify")
    assert "No space left" in done.stderr
    assert survives_a_power_cut(lab, disk, lab.client.jobs()[0]).state == "unsat"


def write(lab, key, value):
    with suppress(redis.ResponseError):
        return lab.redis.set(key, value)


def test_a_log_that_fills_the_disk_by_itself_is_rewritten(lab, disk):
    serve(lab, disk)
    disk.use_up_inodes()
    job = lab.client.submit([[1]])
    wait_for(lambda: write(lab, "beat", os.urandom(30_000)) and last_word(lab), 90)
    assert survives_a_power_cut(lab, disk, job).active


def test_on_a_crowded_disk_the_log_is_rewritten_while_a_snapshot_still_fits(lab):
    serve(lab, disk := SmallDisk(lab, "64m"))
    for key in range(24):
        lab.redis.set(key, os.urandom(1_000_000))
    wait_for(lambda: lab.redis.info("persistence")["aof_rewrites"], 60)
    wait_for(lambda: not (disk.path / "data/appendonlydir/appendonly.aof.1.incr.aof").exists(), 60)
    assert not last_word(lab)


def test_a_disk_that_fills_during_a_rewrite_loses_nothing(lab):
    disk = SmallDisk(lab, "64m")
    serve(lab, disk)
    job = lab.client.submit([[1]])
    for key in range(16):
        lab.redis.set(key, os.urandom(2**20))

    def is_caught_rewriting():
        fill_for_good(lab, disk)
        disk.empty()
        while not (about := lab.redis.info("persistence"))["aof_enabled"]:
            pass
        disk.fill()
        return about["aof_rewrite_in_progress"]

    wait_for(is_caught_rewriting, 120)
    late = lab.client.submit([[2]])
    disk.empty()
    assert survives_a_power_cut(lab, disk, job).active
    assert lab.client.job(late.id).progress().active and lab.redis.strlen(15) == 2**20
