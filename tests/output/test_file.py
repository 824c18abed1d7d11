"""An output stands under its name whole, or not at all."""

import errno
import os
import stat
from contextlib import closing
from pathlib import Path

import pytest

from qsat.errors import OutputError
from qsat.formula.source import byte_chunks
from qsat.formula.unpack import packing_of
from qsat.output import OutputFile, draft
from tests.support.lab import WINDOWS, posix_only


@pytest.fixture(autouse=True, params=["linked", "copied"])
def each_kind_of_draft(request, monkeypatch):
    """NFS, macOS and Windows cannot give a name to a file that has none."""
    if request.param == "copied":
        monkeypatch.setattr(draft, "_linkable_file", lambda *_: None)


@pytest.fixture
def old(tmp_path):
    (path := tmp_path / "old").write_bytes(b"the old content")
    return path


def write(path, content=b"new\n"):
    with closing(OutputFile(path, "proof")) as file:
        file.keep([content])


def test_the_old_file_stays_until_the_new_one_is_kept(old):
    with closing(OutputFile(old, "proof")) as file:
        file.write(b"dropped")
        assert WINDOWS or list(old.parent.iterdir()) == [old]
    assert (old.read_bytes(), list(old.parent.iterdir())) == (b"the old content", [old])
    write(old)
    assert (old.read_bytes(), list(old.parent.iterdir())) == (b"new\n", [old])


@pytest.mark.parametrize(
    ("suffix", "packing"), [("gz", "gzip"), ("bz2", "bzip2"), ("XZ", "xz"), ("zst", "zstd")]
)
def test_the_name_says_how_to_pack(tmp_path, suffix, packing):
    path = tmp_path / f"proof.{suffix}"
    with closing(OutputFile(path, "proof", rereading=True)) as file:
        file.write(b"1 0\n")
        file.write(b"0\n")
        assert b"".join(file.chunks()) == b"1 0\n0\n"
        file.keep()
    assert packing_of(path.read_bytes()) == packing
    assert b"".join(byte_chunks(path)) == b"1 0\n0\n"


@posix_only
def test_a_replaced_file_keeps_its_owner_its_permissions_and_its_link(old):
    owner = (1234, 4321) if os.geteuid() == 0 else (os.geteuid(), os.getegid())
    os.chown(old, *owner)
    old.chmod(0o460)
    os.utime(old, (0, 0))
    (link := old.with_name("link")).symlink_to(old.name)
    write(link)
    status = old.stat()
    assert (status.st_uid, status.st_gid, stat.S_IMODE(status.st_mode)) == (*owner, 0o460)
    assert (link.is_symlink(), old.read_bytes(), status.st_mtime > 0) == (True, b"new\n", True)


@posix_only
def test_a_new_file_has_the_usual_permissions_and_may_have_the_longest_name(old):
    write(new := old.with_name("n" * 255))
    assert new.stat().st_mode == old.stat().st_mode


@posix_only
@pytest.mark.parametrize(("call", "number"), [("chown", errno.EPERM), ("replace", errno.EBUSY)])
def test_a_file_of_another_user_or_a_mounted_one_is_written_over(old, monkeypatch, call, number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    before = old.stat()
    monkeypatch.setattr(os, call, fail)
    write(old)
    assert os.path.samestat(before, old.stat())
    assert (old.read_bytes(), list(old.parent.iterdir())) == (b"new\n", [old])


def test_a_read_only_file_can_be_replaced(old):
    old.chmod(0o444)
    write(old)
    assert old.read_bytes() == b"new\n"


@pytest.mark.skipif(not WINDOWS, reason="other systems replace an open file")
def test_a_file_that_is_open_is_refused_at_the_start(old):
    with old.open(), pytest.raises(OutputError, match="another program has it open"):
        OutputFile(old, "proof")


def test_the_null_device_takes_anything(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(Path(os.devnull))
    assert not list(tmp_path.iterdir())
