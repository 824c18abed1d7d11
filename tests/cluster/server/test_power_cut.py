"""What a power cut leaves in the server's files, and damage of other kinds."""

import json
import logging
import shutil
from contextlib import closing
from random import Random

import pytest
import redis

from qsat.cluster import config
from qsat.cluster.network import LOOPBACK, free_port
from qsat.cluster.server.service import Service, Settings
from qsat.cluster.store import keys
from qsat.cluster.store.spooler import Spooler
from qsat.errors import InputError
from qsat.proof.chunks import Chunk, append_to_spool, read_spool
from tests.support import formulas
from tests.support.lab import posix_only

pytestmark = posix_only
LOG, BASE, MANIFEST = (
    f"appendonlydir/appendonly.aof.{name}" for name in ("2.incr.aof", "2.base.rdb", "manifest")
)
JUNK = Random(1).randbytes(300)
TAILS = {
    "zeros": lambda content: content + bytes(512),
    "garbage": lambda content: content + JUNK,
    "cut": lambda content: content[:-7],
    "zeroed": lambda content: content[:-7] + bytes(7),
}


@pytest.fixture(autouse=True)
def own_config(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(config, "config_path", lambda: tmp_path / "config.json")
    caplog.set_level(logging.WARNING)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    """A data folder with one key in its base, and in its log another, then two in a transaction."""
    data = tmp_path_factory.mktemp("saved")
    with closing(service := service_on(data)):
        service.start(repair=False)
        client = redis.Redis.from_url(service.url)
        client.set("k:base", "value")
        redis.Redis.from_url(service._server.administrator_url).config_set("appendonly", "no")
        service.check()
        client.set("k:early", "value")
        client.pipeline().set("k:late", "value").set("k:last", "value").execute()
    return data


@pytest.fixture
def data(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "data")


def service_on(data, port=None):
    return Service(Settings(data, LOOPBACK, port or free_port(), memory=0, keep_days=1))


def keys_after_start(data, repair=False):
    with closing(service := service_on(data)):
        service.start(repair)
        return {key.decode()[2:] for key in redis.Redis.from_url(service.url).keys("k:*")}


def spoil(path, change):
    path.write_bytes(content := change(path.read_bytes()))
    return content


def has_copy(data, content):
    copies = [path for path in data.rglob("*") if "damaged-" in str(path) and path.is_file()]
    return content in (path.read_bytes() for path in copies)


def chunks_in(path):
    with path.open("rb") as file:
        return [chunk for _, chunk in read_spool(file)]


ALL = {"base", "early", "late", "last"}


@pytest.mark.parametrize(
    ("file", "tail", "left"),
    [
        *((MANIFEST, tail, ALL) for tail in TAILS),
        *((file, tail, ALL) for file in (LOG, BASE) for tail in ("zeros", "garbage")),
        *((LOG, tail, {"base", "early"}) for tail in ("cut", "zeroed")),
    ],
)
def test_a_broken_tail_is_copied_dropped_and_told(data, caplog, file, tail, left):
    content = spoil(data / file, TAILS[tail])
    assert keys_after_start(data) == left
    (message,) = caplog.messages
    assert file in message and "lost" in message and has_copy(data, content)
    assert keys_after_start(data) == left and len(caplog.messages) == 1


@pytest.mark.parametrize("lines", [None, 0, 1])
def test_a_manifest_that_has_lost_whole_lines_loses_no_data(data, lines):
    spoil(data / MANIFEST, lambda content: b"".join(content.splitlines(True)[:lines]))
    if lines is None:
        (data / MANIFEST).unlink()
    assert keys_after_start(data) == ALL


def test_the_files_of_a_rewrite_that_did_not_end_are_not_loaded(data, caplog):
    shutil.copy(data / BASE, data / BASE.replace("2", "3"))
    (data / LOG.replace("2", "3")).write_bytes(b"*2\r\n$3\r\nDEL\r\n$6\r\nk:base\r\n")
    (draft := data / "temp-rewriteaof-1.aof").write_bytes(JUNK)
    assert (keys_after_start(data), caplog.messages, draft.exists()) == (ALL, [], False)


@pytest.mark.parametrize(
    ("file", "old", "new", "left"),
    [
        (LOG, b"$6\r\nk:late", bytes(10), {"base", "early"}),
        (LOG, b"$7\r\nk:early", b"$99999\r\nk:early", {"base"}),
        (LOG, b"SET\r\n$6\r\nk:late", b"SEZ\r\n$6\r\nk:late", set()),
        (BASE, b"value", b"valve", set()),
    ],
)
def test_damage_in_the_middle_changes_nothing_until_a_repair(data, file, old, new, left):
    content = spoil(data / file, lambda content: content.replace(old, new))
    with pytest.raises(InputError, match="once with --repair"):
        keys_after_start(data)
    assert (data / file).read_bytes() == content
    assert keys_after_start(data, repair=True) == left
    assert has_copy(data, content) and keys_after_start(data) == left


def test_a_missing_log_is_not_passed_over(data):
    (data / LOG).unlink()
    with pytest.raises(InputError, match="it is missing"):
        keys_after_start(data)
    assert keys_after_start(data, repair=True) == {"base"}


@pytest.mark.parametrize(
    ("change", "has_config", "is_kept"),
    [
        (TAILS["zeros"], False, True),
        (TAILS["garbage"], False, True),
        (TAILS["cut"], True, True),
        (lambda content: bytes(len(content)), False, False),
    ],
)
def test_the_password_is_kept_if_it_can_be_known(data, caplog, change, has_config, is_kept):
    path, port = data / "server.json", free_port()
    password = json.loads(path.read_text())["password"]
    if has_config:
        config.save_url(f"redis://:{password}@127.0.0.1:{port}")
    content = spoil(path, change)
    with closing(service := service_on(data, port)):
        service.start(repair=False)
    assert json.loads(path.read_text())["password"] in service.url
    assert (password in service.url, "nothing is lost" in caplog.text) == (is_kept, is_kept)
    assert has_copy(data, content)


def test_a_data_folder_of_another_format_is_left_alone(data):
    content = spoil(data / "server.json", lambda content: content.replace(b": 1", b": 2"))
    with pytest.raises(InputError, match="is 2"):
        keys_after_start(data, repair=True)
    assert (data / "server.json").read_bytes() == content


@pytest.mark.parametrize(
    ("tail", "left"), [("zeros", 3), ("garbage", 3), ("cut", 2), ("zeroed", 2)]
)
def test_a_spool_goes_on_after_its_last_whole_chunk(tmp_path, caplog, tail, left):
    chunks = [Chunk(1, 0, 0, number, b"lemmas and more") for number in range(4)]
    spooler = Spooler(None, tmp_path)
    append_to_spool(path := spooler.spool("ab"), [chunk.framed() for chunk in chunks[:3]])
    content = spoil(path, TAILS[tail])
    spooler.mend("ab")
    append_to_spool(path, [chunks[3].framed()])
    assert chunks_in(path) == [*chunks[:left], chunks[3]]
    assert has_copy(tmp_path, content) and "the proof of job ab" in caplog.text


def test_of_a_long_spool_only_the_end_is_read_and_copied(tmp_path, monkeypatch):
    monkeypatch.setattr("qsat.cluster.store.spooler._LONG_BYTES", 50)
    frames = [Chunk(1, 0, 0, number, b"lemmas").framed() for number in range(3)]
    with closing(service := service_on(tmp_path)):
        service.start(repair=False)
        client, names = redis.Redis.from_url(service.url), keys.JobKeys("ab")
        path = Spooler(service.store, tmp_path).spool("ab")
        client.hset(names.proof_state, "size", append_to_spool(path, frames[:2]))
        whole = append_to_spool(path, frames[2:])
        spoil(path, lambda content: content.replace(b"lemmas", b"unread", 1) + JUNK)
        Spooler(service.store, tmp_path).mend("ab")
    assert (path.stat().st_size, has_copy(tmp_path, JUNK)) == (whole, True)


@pytest.mark.slow
def test_serve_gives_answers_and_proofs_after_zeros_in_all_its_files_and_after_a_repair(lab):
    lab.serve("--data", "data")
    lab.add_workers()
    job = lab.client.submit(formulas.pigeonhole(5), keep_proof=True)
    job.write_proof(lab.folder / "proof")
    lab.kill(lab.server)
    data = lab.folder / "data"
    for path in [*data.glob("*.json"), *data.glob("*/*.*"), *lab.folder.glob("config/*/*")]:
        spoil(path, TAILS["zeros"])
    server = lab.serve("--data", "data")
    assert lab.run("result", job.id, "--verify").returncode == 20
    assert server.log.read_text().count("A copy is in") == 5

    lab.redis.pipeline().set("victim", "").set("other", "").execute()
    lab.kill(server)
    spoil(next(data.glob("*/*.incr.aof")), lambda log: log.replace(b"$6\r\nvictim", bytes(10)))
    done = lab.run("serve", "--data", "data", "--port", lab.port)
    assert (done.returncode, len(done.stderr.splitlines())) == (1, 1)
    assert "is damaged at byte" in done.stderr and "--repair" in done.stderr
    lab.serve("--data", "data", "--repair")
    assert lab.run("result", job.id, "--verify").returncode == 20
